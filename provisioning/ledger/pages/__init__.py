"""The pages of the accounts."""

from provisioning.ledger.pages.periods import BookingForm, PeriodClose, PeriodDiscard, PeriodList, PeriodPage

__all__ = ["BookingForm", "PeriodClose", "PeriodDiscard", "PeriodList", "PeriodPage"]
