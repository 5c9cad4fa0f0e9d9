from django.apps import AppConfig


class CommitteeConfig(AppConfig):
    name = "provisioning.committee"

    def ready(self) -> None:
        from clregister.common.jobs import register_study
        from clregister.common.tasks import HOURLY
        from clregister.register.merging import MERGE_RULES
        from clregister.search.sources import add_sources
        from provisioning.committee import _merging, _search, sections
        from provisioning.committee.appraisal.figures import figures_of
        from provisioning.committee.models import Appraisal
        from provisioning.committee.monitoring.chores import CHORES

        sections.register()
        MERGE_RULES.extend((_merging.settle_limits, _merging.rename_in_applications))
        add_sources(*_search.SOURCES)
        HOURLY.extend(CHORES)
        register_study(Appraisal, lambda appraisal, tell: {"figures": figures_of(appraisal, tell)})
