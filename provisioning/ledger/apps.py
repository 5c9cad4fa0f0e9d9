from django.apps import AppConfig


class LedgerConfig(AppConfig):
    name = "provisioning.ledger"

    def ready(self) -> None:
        from clregister.reference.policy import KIND_LABELS
        from clregister.register.kinds import KIND_CHOICES
        from provisioning.ledger import journal, postings, sections

        KIND_LABELS.update(KIND_CHOICES)
        journal.add_accounts(*postings.ROLES)
        journal.add_source(journal.OWN, postings.entries)
        sections.register()
