from django.apps import AppConfig


class CommitteeConfig(AppConfig):
    name = "provisioning.committee"

    def ready(self) -> None:
        from clregister.common.tasks import HOURLY
        from provisioning.committee import sections
        from provisioning.committee.monitoring.chores import CHORES

        sections.register()
        HOURLY.extend(CHORES)
