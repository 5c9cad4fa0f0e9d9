from django.apps import AppConfig


class DisastersConfig(AppConfig):
    name = "simulations.studies.disasters"

    def ready(self) -> None:
        from simulations.studies.disasters import sections

        sections.register()
