from django.apps import AppConfig


class CompaniesConfig(AppConfig):
    name = "simulations.studies.companies"

    def ready(self) -> None:
        from simulations.studies.companies import sections

        sections.register()
