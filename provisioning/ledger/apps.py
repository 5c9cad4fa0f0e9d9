from django.apps import AppConfig


class LedgerConfig(AppConfig):
    name = "provisioning.ledger"

    def ready(self) -> None:
        from provisioning.ledger import sections

        sections.register()
