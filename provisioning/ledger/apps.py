from django.apps import AppConfig


class LedgerConfig(AppConfig):
    name = "provisioning.ledger"

    def ready(self) -> None:
        from clregister.common.doubts import STANDING
        from clregister.imports.undoing import UNDO_CHECKS
        from clregister.reference.policy import KIND_LABELS
        from clregister.register.doubts import MORE_EVENT_DOUBTS
        from clregister.register.kinds import KIND_CHOICES
        from clregister.register.merging import MERGE_RULES
        from clregister.risk.defaults import REBUTTALS
        from provisioning.ledger import _corrections, cautions, journal, overrides, postings, sections, services
        from provisioning.ledger._doubts import doubts_of_payments, standing_payments

        STANDING["payments"] = standing_payments
        MORE_EVENT_DOUBTS.append(doubts_of_payments)
        KIND_LABELS.update(KIND_CHOICES)
        REBUTTALS.append(overrides.rebuttals_on)
        journal.add_accounts(*postings.ROLES)
        journal.add_source(journal.OWN, postings.entries)
        cautions.MORE_CAUTIONS.append(services.outdated_by_withdrawal)
        sections.register()
        UNDO_CHECKS.append(_corrections.check_undo)
        MERGE_RULES.append(_corrections.join_confirmations)
