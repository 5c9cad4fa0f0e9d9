"""What a closed period's valuation expected to be called in the next year, and what it found to be owed already."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from math import fsum
from typing import NamedTuple

from django.db.models import F, Func, JSONField, Value

from clregister.common.money import to_money
from clregister.register.kinds import KINDS
from provisioning.planning._cost import EXPLICIT, group_of
from provisioning.planning.timeline import payment_days
from simulations.engine.basics import floats
from simulations.engine.costs import CostModel
from simulations.engine.costs.credit import Credit
from simulations.runs import stored
from simulations.runs.models import Run
from simulations.runs.payments import has_own_dates


class Forecast(NamedTuple):
    beneficiary: str
    grade: int | None
    credit: bool
    chance: float
    amount: Decimal


@dataclass
class Forecasts:
    """By liability's id."""

    made: dict[int, Forecast] = field(default_factory=dict)
    # On-lending and implicit liabilities.
    never_called: set[int] = field(default_factory=set)
    in_default: set[int] = field(default_factory=set)
    # Those in default, and those with material arrears.
    failing: set[int] = field(default_factory=set)
    # What was overdue or owed for a contract year that had ended, in the liability's currency.
    owed: dict[int, Decimal] = field(default_factory=dict)


class _Part(NamedTuple):
    """The probability of a payment in the year, and the expected payment."""

    chance: float
    amount: float


def _first_year(column: str) -> Func:
    path = Value(f"$.parts[*].years.{column}[0]")
    return Func(F("working"), path, function="jsonb_path_query_array", output_field=JSONField())


def _on_own_dates(models: Sequence[CostModel], rows: Sequence[_Part], as_of: date, end: date) -> Iterator[_Part]:
    """A default that begins in the year is called in it only if a payment date follows by its end."""
    for model, row in zip(models, rows, strict=True):
        if not isinstance(model, Credit):
            yield row
        elif not model.certain:
            due = (payment_days(as_of, model.payment_times) <= end.toordinal()) & (floats(model.exposure) > 0)
            calls = model.before_recoveries().expected_payments()
            yield _Part(float(model.chance_by_payment()[due].max(initial=0.0)), fsum(calls[due]))


def forecasts_of(run: Run, end: date) -> Forecasts:
    """From the working stored at the time, and for payments on their own dates from the sealed inputs."""
    found, models = Forecasts(), dict[int, Sequence[CostModel]]()
    if has_own_dates(run):
        sealed = stored.sealed_of(run)
        for entry, position in zip(sealed.entries, sealed.portfolio.positions, strict=True):
            pk = entry["row"]["liability_id"]
            models[pk] = position.parts
            if position.in_default or entry.get("standing", {}).get("material"):
                found.failing.add(pk)
            if owed := fsum(part.largest for part in position.parts if part.certain):
                found.owed[pk] = to_money(owed)
    rows = run.rows.order_by().values_list(
        *("liability_id", "kind", "basis", "beneficiary", "grade", "in_default", "working__rate"),
        *map(_first_year, ("probability", "exposure", "loss")),
    )
    for pk, kind, basis, beneficiary, grade, in_default, rate, chances, exposures, losses in rows:
        if group_of(kind, basis) != EXPLICIT:
            found.never_called.add(pk)
        elif in_default:
            found.in_default.add(pk)
        elif chances:
            credit = KINDS[kind].is_called_on_default
            paid = zip(chances, exposures if credit else losses, strict=True)
            parts = [_Part(chance * bool(size), chance * size) for chance, size in paid]
            if pk in models:
                parts = list(_on_own_dates(models[pk], parts, run.as_of, end))
            if parts:
                chance, amount = max(part.chance for part in parts), fsum(part.amount for part in parts)
                found.made[pk] = Forecast(beneficiary, grade, credit, chance, to_money(amount * rate))
    return found
