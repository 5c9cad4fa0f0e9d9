"""What a resolver is given and what it gives back."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from functools import cache, cached_property, lru_cache
from typing import Any, Generic, NamedTuple

import numpy as np
from django.utils.translation import gettext as _
from typing_extensions import TypeVar

from clregister.common.dates import MAX_YEARS, add_years, year_of, years_between
from clregister.common.schema import Values
from clregister.credit.chances import Chances, Curve
from clregister.reference.market import Market, MissingData
from clregister.reference.policy import fraction
from clregister.reference.stress import StressSchema
from clregister.register import dated
from clregister.register.kinds import KINDS
from clregister.register.loans.movements import Movement
from clregister.register.loans.periods import Periods
from clregister.register.models import PAYMENTS, Event, Liability, fold, stable_key
from clregister.register.values import ChargedTerms, CreditRiskValues, LiabilityValues, RiskValues, TermsValues
from clregister.risk.defaults import DEFAULT_GRADE, Default, Defaults
from simulations.engine import curves
from simulations.engine.basics import Floats, Integers, floats
from simulations.engine.costs import CostModel

TermsT_co = TypeVar("TermsT_co", bound=TermsValues, default=Any, covariant=True)
RiskT_co = TypeVar("RiskT_co", bound=RiskValues, default=Any, covariant=True)


class Setting:
    """What holds for every liability of a run: in normal conditions, or `under_stress`."""

    def __init__(self, as_of: date, currency: str, assumptions: Values, *, under_stress: bool = False) -> None:
        self.as_of, self.currency, self.assumptions = as_of, currency, assumptions
        stress = assumptions["stress"] if under_stress else StressSchema.load({})
        self.market = Market(as_of, stress["interest_rise_percent"])
        self.chances = Chances(as_of, stress["grades_down"], stress["scenario"])
        # Remembered, since a beneficiary has many liabilities.
        self.curve_of = cache(self.chances.of)
        self.defaults = Defaults(as_of, currency, assumptions["materiality_percent"], assumptions["cure_months"])

    @cached_property
    def _year_ends(self) -> tuple[Floats, Floats]:
        """The valuation's date and its anniversaries, as ordinals. A loan may start later and run a century."""
        years = range(min(4 * MAX_YEARS, date.max.year - self.as_of.year))
        return floats([add_years(self.as_of, year).toordinal() for year in years]), floats(years)

    def times(self, days: Integers) -> Floats:
        """For ordinals: whole years since the valuation's date, plus the part of the next year that has run."""
        return floats(np.interp(days, *self._year_ends))

    @cached_property
    def stressed(self) -> "Setting | None":
        """None unless the stress changes what a liability resolves to. The engine applies the rest of it."""
        if not any(self.assumptions["stress"][name] for name in ("grades_down", "interest_rise_percent", "scenario")):
            return None
        stressed = Setting(self.as_of, self.currency, self.assumptions, under_stress=True)
        stressed.defaults = self.defaults
        return stressed

    def grade_hazard(self, grade: int, years: int) -> list[float]:
        """A grade's curve starts on the valuation's date."""
        return hazard_of(self.chances.of_grade(grade), years)


def hazard_of(marginal: tuple[float, ...], years: int) -> list[float]:
    """Conditional probabilities for so many years, from marginal ones."""
    return list(_hazard(marginal, years))


@lru_cache(maxsize=4096)
def _hazard(marginal: tuple[float, ...], years: int) -> tuple[float, ...]:
    return tuple(curves.extended(curves.conditional(marginal), years).tolist())


class AgedCurve(NamedTuple):
    """Yearly probabilities from the curve's year that is under way, of which `offset` has run.

    `years_done` of its years are over. A liability's own curve started on `own_since`.
    """

    chances: list[float]
    offset: float = 0.0
    years_done: int = 0
    own_since: date | None = None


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
    # For a floating rate, by payment: what it is charged on if it is not yet set, and that interest as now expected.
    floating: Sequence[float] = ()
    interest: Sequence[float] = ()
    # Whether its risk factors can drive it.
    driven: bool = True


@dataclass
class Case(Generic[TermsT_co, RiskT_co]):
    """One liability on the valuation's date, with only the events and amendments known by then."""

    setting: Setting
    liability: Liability
    values: LiabilityValues
    events: list[Event]
    # Where its inputs came from, for the reader of the working.
    notes: list[str] = field(default_factory=list)
    grade: int | None = None
    fully_stressed: bool = False
    # Stands in for the beneficiary's, in a question about what might be.
    assumed_grade: int | None = None
    # A plain loan's, if they were worked out together with other loans'.
    periods: Periods | None = None
    # The oldest due date that is unpaid, and the start of its curve if that is one that ages.
    overdue_since: date | None = None
    curve_since: date | None = None

    def __post_init__(self) -> None:
        self.as_of = self.setting.as_of
        self.terms: TermsT_co = self.values["terms"]
        self.risk: RiskT_co = self.values["risk"]
        self.share = fraction(self.values["guaranteed_percent"])

    @property
    def start_date(self) -> date:
        """For a kind whose schema requires one, since its years are counted from it."""
        start = self.values["start_date"]
        assert start is not None
        return start

    @cached_property
    def movements(self) -> list[Movement]:
        return dated.movements(self.liability, self.as_of)

    @property
    def beneficiary_grade(self) -> int | None:
        rating = self.setting.chances.ratings.get(self.liability.beneficiary_id)
        return self.assumed_grade or (rating.grade if rating else None)

    @cached_property
    def beneficiary_default(self) -> Default | None:
        """Unless an override rebuts it for this liability."""
        defaults, party = self.setting.defaults, self.liability.beneficiary_id
        found = defaults.of(party, by_grade=self.assumed_grade is None) if party else None
        if self.assumed_grade == DEFAULT_GRADE:
            found = found or Default(self.as_of, _("It is assumed to have grade 9."))
        if found and (reason := defaults.rebuttals.get(self.liability.pk)):
            self.notes.append(_("An override states that it is not in default: %s") % reason)
            return None
        if found:
            self.notes.append(f"{_('The beneficiary is in default.')} {found.reason}")
        return found

    @property
    def default(self) -> Default | None:
        """A beneficiary's default covers its loans and payment guarantees."""
        return self.beneficiary_default if KINDS[self.liability.kind].gives_recourse else None

    def in_own_currency(self, payment: Event) -> Decimal:
        """At the rate of its day, or if there is none at the valuation's."""
        if not payment.amount:
            return Decimal(0)
        try:
            quote = Market(payment.date).quote(payment.currency, self.liability.currency)
        except MissingData:
            quote = self.setting.market.quote(payment.currency, self.liability.currency)
        return Decimal(payment.amount) * quote.rate

    def cap_left(self, cap: Decimal | None) -> float | None:
        """A lifetime cap, less the calls already paid under it."""
        if cap is None:
            return None
        paid = sum(self.in_own_currency(event) for event in self.events if event.type in PAYMENTS)
        if paid:
            self.notes.append(_("Calls of %(paid)s have used part of the cap.") % {"paid": f"{paid:,.2f}"})
        return max(float(cap - paid), 0.0)

    def charges(self: "Case[ChargedTerms, RiskValues]", years: int) -> list[float]:
        return [float(self.terms["annual_charge"])] * years if self.terms["annual_charge"] else []

    def aged(self, given: Sequence[float], since: date, last_day: int, *, marginal: bool) -> AgedCurve:
        """What is left, up to the day with this ordinal, of a curve that started on a date."""
        elapsed, years = years_between(since, self.as_of), year_of(since, date.fromordinal(last_day))
        done, given = int(elapsed), tuple(given)
        whole = _hazard(given, years) if marginal else curves.extended(given, years).tolist()
        return AgedCurve(list(whole[done:]), elapsed - done, done)

    def _own_start(self: "CreditCase") -> date | None:
        """When the liability's own probabilities started, if it has them by the valuation's date."""
        if not self.risk["pd_percent"]:
            return None
        start = self.risk["pd_date"] or self.as_of
        if start > self.as_of:
            self.notes.append(_("Its own probabilities start only on %(date)s.") % {"date": start})
            return None
        self.notes.append(_("Probabilities: its own, from %(date)s.") % {"date": start})
        return start

    def _beneficiary_curve(self) -> Curve | None:
        party = self.liability.beneficiary_id
        if self.assumed_grade is None:
            curve = (party and self.setting.curve_of(party)) or None
        else:
            note = _("Probabilities: an assumed grade of %d.") % self.assumed_grade
            curve = Curve(self.setting.chances.of_grade(self.assumed_grade), note, self.assumed_grade)
        if curve:
            self.grade, self.fully_stressed = curve.grade, curve.fully_stressed
            self.notes.append(curve.note)
        return curve

    def credit_curve(self: "CreditCase", last_day: int, *, marginal: bool) -> AgedCurve | None:
        """Its own probabilities, or else its beneficiary's. Own ones are `marginal`, or are those of distress."""
        if since := self._own_start():
            self.curve_since, given = since, [fraction(percent) for percent in self.risk["pd_percent"] or ()]
            return self.aged(given, since, last_day, marginal=marginal)._replace(own_since=since)
        curve = self._beneficiary_curve()
        if curve is None:
            return None
        self.curve_since = curve.since
        return self.aged(curve.as_adopted or curve.marginal, curve.since or self.as_of, last_day, marginal=True)

    def own_chances(self: "CreditCase", years: int, *, marginal: bool) -> list[float] | None:
        """The liability's own probabilities for whole years from the valuation's date, if it has them by then."""
        if (start := self._own_start()) is None:
            return None
        given = [fraction(percent) for percent in self.risk["pd_percent"] or ()]
        hazard = curves.conditional(given) if marginal else given
        rolled: list[float] = curves.rolled_forward(hazard, years_between(start, self.as_of), years).tolist()
        return rolled

    def graded_chances(self, years: int) -> list[float] | None:
        """The beneficiary's probabilities for whole years from the valuation's date."""
        curve = self._beneficiary_curve()
        return None if curve is None else hazard_of(curve.marginal, years)


CreditCase = Case[TermsValues, CreditRiskValues]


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
