"""The overrides of the policy that hold on a date."""

from datetime import date

from django.utils import timezone

from provisioning.ledger.models import Override, Period


def overrides_on(day: date) -> dict[int, Override]:
    """Each liability's latest override by a date, keyed by the liability's id."""
    latest = Override.objects.filter(effective_date__lte=day).order_by("liability_id", "-effective_date")
    return {override.liability_id: override for override in latest.distinct("liability_id")}


def rebuttals_on(day: date) -> dict[int, str]:
    """The reason for each liability that is held not to be in default, by its id."""
    return {key: override.reason for key, override in overrides_on(day).items() if override.not_in_default}


def withheld_in(period: Period) -> dict[int, str]:
    """The reason for each liability whose detail was withheld in a period, or is today.

    A statement of an earlier period is published today, and could harm a case that has been withheld since.
    """
    today = {key: found.withheld_reason for key, found in overrides_on(timezone.localdate()).items()}
    then = dict(period.lines.exclude(withheld_reason="").values_list("liability_id", "withheld_reason"))
    return {key: reason for key, reason in today.items() if reason} | then
