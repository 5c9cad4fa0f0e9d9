from django.apps import AppConfig


class LedgerConfig(AppConfig):
    name = "provisioning.ledger"

    def ready(self) -> None:
        from clregister.reference.policy import KIND_LABELS
        from clregister.register.kinds import KIND_CHOICES
        from clregister.risk.defaults import REBUTTALS
        from provisioning.ledger import cautions, journal, overrides, postings, sections, services

        KIND_LABELS.update(KIND_CHOICES)
        REBUTTALS.append(overrides.rebuttals_on)
        journal.add_accounts(*postings.ROLES)
        journal.add_source(journal.OWN, postings.entries)
        cautions.MORE_CAUTIONS.append(services.outdated_by_withdrawal)
        sections.register()
