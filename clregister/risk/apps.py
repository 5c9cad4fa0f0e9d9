from django.apps import AppConfig


class RiskConfig(AppConfig):
    name = "clregister.risk"

    def ready(self) -> None:
        from clregister.risk import _default_sections, sections

        sections.register()
        _default_sections.register()
