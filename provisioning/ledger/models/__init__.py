"""The ledger's tables."""

from provisioning.ledger.models.explanations import Digest, Driver, Explanation, Shift
from provisioning.ledger.models.journal import Account, JournalEntry
from provisioning.ledger.models.periods import Line, Override, Period, PeriodQuerySet
from provisioning.ledger.models.receivables import BookedReceivable, Confirmation

__all__ = [
    "Account",
    "BookedReceivable",
    "Confirmation",
    "Digest",
    "Driver",
    "Explanation",
    "JournalEntry",
    "Line",
    "Override",
    "Period",
    "PeriodQuerySet",
    "Shift",
]
