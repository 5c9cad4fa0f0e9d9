from django.apps import AppConfig


class RunsConfig(AppConfig):
    name = "simulations.runs"

    def ready(self) -> None:
        from simulations.runs import sections

        sections.register()
