from django.apps import AppConfig


class FeesConfig(AppConfig):
    name = "provisioning.fees"

    def ready(self) -> None:
        from provisioning.fees import journal, reserve, sections
        from provisioning.planning.gap import OPENING_CASH

        OPENING_CASH.append(reserve.funded_balance)
        journal.register()
        sections.register()
