"""The ledger's tables."""

from provisioning.ledger.models.explanations import Driver, Explanation, Shift
from provisioning.ledger.models.journal import Account, JournalEntry
from provisioning.ledger.models.periods import Line, Override, Period, PeriodQuerySet

__all__ = ["Account", "Driver", "Explanation", "JournalEntry", "Line", "Override", "Period", "PeriodQuerySet", "Shift"]
