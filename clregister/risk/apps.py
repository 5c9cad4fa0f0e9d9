from django.apps import AppConfig


class RiskConfig(AppConfig):
    name = "clregister.risk"

    def ready(self) -> None:
        from clregister.risk import sections

        sections.register()
