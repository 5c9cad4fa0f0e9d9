"""The sums over an explanation's liabilities. Its rows never change, so they are added up once."""

from collections.abc import Collection
from decimal import Decimal
from typing import Any

from django.db.models import Count, F, Q, Sum
from django.db.models.functions import Abs

from clregister.common.money import ZERO
from clregister.register.models import Basis
from provisioning.ledger.models import Digest, Driver, Explanation, Period
from provisioning.standards.ipsas19 import LINES
from simulations.runs.comparison import sums_by_kind

LARGEST = 8
# What adds up over a run of periods.
FLOWS = (*Driver.values, *LINES, *(f"accounted_{name}" for name in LINES), "paid", "recovered")
_CHANGE = F("closing") - F("opening")
_THROUGHOUT = Q(booked_before=True, booked_after=True)
_DIRECTIONS = {
    Driver.NEW.value: Q(booked_before=False, booked_after=True),
    Driver.ENDED.value: Q(booked_after=False),
    Driver.INCREASED.value: _THROUGHOUT & Q(closing__gt=F("opening")),
    Driver.RELEASED.value: _THROUGHOUT & Q(closing__lt=F("opening")),
}


def _exposures(period: Period) -> list[dict[str, Any]]:
    rows: Any = period.run.rows.filter(basis=Basis.EXPLICIT).exclude(maximum_exposure=None).order_by()
    sums = rows.values("beneficiary").annotate(
        count=Count("pk"), exposure=Sum("maximum_exposure"), expected=Sum("expected_loss")
    )
    largest = {
        row["beneficiary"]: row | {"booked": ZERO} for row in sums.order_by("-exposure", "beneficiary")[:LARGEST]
    }
    # Not a join: the planner has no statistics yet for rows of this transaction, and could make one quadratic.
    counted = set(rows.filter(beneficiary__in=largest).values_list("liability_id", flat=True))
    lines = period.lines.filter(beneficiary__in=largest).order_by()
    for key, name, amount in lines.values_list("liability_id", "beneficiary", "amount").iterator():
        if key in counted:
            largest[name]["booked"] += amount or ZERO
    return list(largest.values())


def digest(explanation: Explanation) -> None:
    """Add it up, and keep the sums. Two readers who do so at once find the same."""
    sums = explanation.shifts.aggregate(
        **{f"all_{name}": Sum(name, default=ZERO) for name in FLOWS},
        **{f"went_{way}": Sum(_CHANGE, filter=which, default=ZERO) for way, which in _DIRECTIONS.items()},
    )
    moved = explanation.shifts.exclude(closing=F("opening")).order_by(Abs(_CHANGE).desc(), "reference")
    made = Digest(
        explanation=explanation,
        flows={name: sums[f"all_{name}"] for name in FLOWS},
        directions={way: sums[f"went_{way}"] for way in _DIRECTIONS},
        movers=list(moved.values_list("pk", flat=True)[:LARGEST]),
        exposures=_exposures(explanation.period),
        kinds=sums_by_kind(explanation.period.run),
    )
    Digest.objects.bulk_create([made], ignore_conflicts=True)


def digests_of(steps: Collection[int]) -> dict[int, Digest]:
    """Each explanation's digest, by its id. One that has none gets it now."""
    kept = Digest.objects.in_bulk(list(steps))
    if missing := set(steps) - kept.keys():
        for explanation in Explanation.objects.filter(pk__in=missing):
            digest(explanation)
        kept |= Digest.objects.in_bulk(missing)
    return kept


def with_amounts(stored: dict[str, Any], *names: str) -> dict[str, Any]:
    """JSON holds amounts as text. This reads those of these names."""
    return stored | {name: Decimal(stored[name]) for name in names if stored[name] is not None}
