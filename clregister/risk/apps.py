from django.apps import AppConfig


class RiskConfig(AppConfig):
    name = "clregister.risk"

    def ready(self) -> None:
        from clregister.register.merging import MERGE_RULES
        from clregister.risk import _default_sections, _merging, sections

        sections.register()
        _default_sections.register()
        MERGE_RULES.append(_merging.settle_grades)
