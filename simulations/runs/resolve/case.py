"""What a resolver is given and what it gives back."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from functools import cache, cached_property, lru_cache

from django.utils.translation import gettext as _

from clregister.common.dates import years_between
from clregister.common.schema import Values
from clregister.credit.chances import Chances, Curve
from clregister.reference.market import Market
from clregister.reference.policy import fraction
from clregister.reference.stress import StressSchema
from clregister.register.models import CALLS, Event, Liability, fold, stable_key
from simulations.engine import curves
from simulations.engine.costs import CostModel


class Setting:
    """What holds for every liability of a run: in normal conditions, or `under_stress`."""

    def __init__(self, as_of: date, currency: str, assumptions: Values, *, under_stress: bool = False) -> None:
        self.as_of, self.currency, self.assumptions = as_of, currency, assumptions
        stress = assumptions["stress"] if under_stress else StressSchema.load({})
        self.market = Market(as_of, stress["interest_rise_percent"])
        self.chances = Chances(as_of, stress["grades_down"], stress["scenario"])
        # Remembered, since a beneficiary has many liabilities.
        self.curve_of = cache(self.chances.of)

    @cached_property
    def stressed(self) -> "Setting | None":
        """None unless the stress changes what a liability resolves to. The engine applies the rest of it."""
        if not any(self.assumptions["stress"][name] for name in ("grades_down", "interest_rise_percent", "scenario")):
            return None
        return Setting(self.as_of, self.currency, self.assumptions, under_stress=True)

    def grade_hazard(self, grade: int, years: int) -> list[float]:
        """A grade's curve starts on the valuation's date."""
        return list(_hazard(self.chances.of_grade(grade), years))


@lru_cache(maxsize=4096)
def _hazard(marginal: tuple[float, ...], years: int) -> tuple[float, ...]:
    return tuple(curves.extended(curves.conditional(marginal), years).tolist())


@dataclass
class Resolved:
    """In the liability's own currency. With no `parts`, `reason` says why it cannot be modelled."""

    parts: Sequence[CostModel] = ()
    maximum: float | None = None
    reason: str = ""
    outstanding: float | None = None
    undrawn: float = 0.0
    fees: Sequence[float] = ()
    in_arrears: bool = False
    # For a floating rate, by year: the balance whose interest is not yet set, and that interest as now expected.
    floating: Sequence[float] = ()
    interest: Sequence[float] = ()
    # Whether its risk factors can drive it.
    driven: bool = True


@dataclass
class Case:
    """One liability on the valuation's date, with only the events and amendments known by then."""

    setting: Setting
    liability: Liability
    values: Values
    events: list[Event]
    # Where its inputs came from, for the reader of the working.
    notes: list[str] = field(default_factory=list)
    grade: int | None = None
    fully_stressed: bool = False
    # Stands in for the beneficiary's, in a question about what might be.
    assumed_grade: int | None = None

    def __post_init__(self) -> None:
        self.as_of = self.setting.as_of
        self.terms, self.risk = self.values["terms"], self.values["risk"]
        self.share = fraction(self.values["guaranteed_percent"])

    def cap_left(self, cap: Decimal | None) -> float | None:
        """A lifetime cap, less the calls already paid under it."""
        if cap is None:
            return None
        currency = self.liability.currency
        calls = [event for event in self.events if event.type in CALLS and event.amount]
        paid = sum((call.amount or 0) * Market(call.date).quote(call.currency, currency).rate for call in calls)
        if paid:
            self.notes.append(_("Calls of %(paid)s have used part of the cap.") % {"paid": f"{paid:,.2f}"})
        return max(float(cap - paid), 0.0)

    def charges(self, years: int) -> list[float]:
        return [float(self.terms["annual_charge"])] * years if self.terms["annual_charge"] else []

    def own_chances(self, years: int, *, marginal: bool) -> list[float] | None:
        """The liability's own probabilities from the valuation's date on, if it has them by then."""
        percents, start = self.risk["pd_percent"], self.risk["pd_date"] or self.as_of
        if not percents:
            return None
        if start > self.as_of:
            self.notes.append(_("Its own probabilities start only on %(date)s.") % {"date": start})
            return None
        self.notes.append(_("Probabilities: its own, from %(date)s.") % {"date": start})
        given = [fraction(percent) for percent in percents]
        hazard = curves.conditional(given) if marginal else given
        chances: list[float] = curves.rolled_forward(hazard, years_between(start, self.as_of), years).tolist()
        return chances

    def graded_chances(self, years: int) -> list[float] | None:
        chances, party = self.setting.chances, self.liability.beneficiary_id
        if self.assumed_grade is None:
            curve = (party and self.setting.curve_of(party)) or None
        else:
            note = _("Probabilities: an assumed grade of %d.") % self.assumed_grade
            curve = Curve(chances.of_grade(self.assumed_grade), note, self.assumed_grade)
        if curve is None:
            return None
        self.grade, self.fully_stressed = curve.grade, curve.fully_stressed
        self.notes.append(curve.note)
        return list(_hazard(curve.marginal, years))


@lru_cache(maxsize=4096)
def variable_key(kind: str, name: str) -> int:
    """The key of a sector, or of a variable of the market model."""
    return stable_key(fold(name) if kind == "sector" else f"{kind}:{fold(name)}")


def number(value: Decimal | None) -> float | None:
    return None if value is None else float(value)


def part_of(percent: Decimal | None) -> float:
    return fraction(percent or Decimal(0))


def capped(amount: float, cap: float | None) -> float:
    return amount if cap is None else min(amount, cap)
