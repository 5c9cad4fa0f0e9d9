"""Where the register stands now, for the top of the overview."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from django.utils import timezone

from clregister.common.models import Status
from simulations.runs.models import Run


@dataclass(frozen=True)
class PositionNow:
    as_of: date
    currency: str
    outstanding: Decimal
    address: str


def position_now() -> PositionNow | None:
    """From the latest valuation of the whole register that is not dated in the future."""
    runs = Run.objects.filter(status=Status.SUCCEEDED, scope={}, as_of__lte=timezone.localdate())
    run = runs.only("as_of", "currency", "totals").order_by("-as_of", "-pk").first()
    if run is None or run.totals is None:
        return None
    return PositionNow(run.as_of, run.currency, Decimal(run.totals["outstanding"]), run.get_absolute_url())
