"""The stage of each loan under IPSAS 41, from its default, its arrears, and its risk now beside its risk at first."""

from collections import defaultdict
from datetime import date
from decimal import Decimal
from functools import cached_property
from typing import NamedTuple, NotRequired, TypedDict

from django.utils.translation import gettext_lazy as _

from clregister.common.dates import add_years, years_between
from clregister.common.schema import Values
from clregister.common.templatetags.figures import percent
from clregister.credit.chances import Chances
from clregister.reference.policy import fraction
from clregister.register.events import receivables
from clregister.register.models import Event, EventType, Liability
from clregister.risk.models import Rating
from provisioning.ledger.attribution.side import Inputs
from provisioning.ledger.models import Period
from provisioning.standards import ipsas41
from provisioning.standards.ipsas41 import Staging
from simulations.engine import curves
from simulations.runs.models import Run, RunLiability

_GROUNDS = {
    Staging.UNGRADED: _("It has no grade to compare, and no material arrears of over 30 days."),
    Staging.UNCHANGED: _("Grade %(grade)s, against %(first)s at origination, is not a significant downgrade."),
    Staging.LOW_RISK: _("Grade %(grade)s is still low credit risk."),
    Staging.LOW_PROBABILITY: _("A probability of default of %(now)s a year is low credit risk."),
    Staging.AS_EXPECTED: _("Its probability of default is %(now)s a year, against %(then)s expected at origination."),
    Staging.DOWNGRADED: _("The grade has fallen from %(first)s at origination to %(grade)s."),
    Staging.WORSENED: _(
        "Its probability of default has risen to %(now)s a year, from %(then)s expected at origination."
    ),
    Staging.UNKNOWN_ORIGIN: _("Its risk at origination is not on record, and it is not low credit risk now."),
    Staging.PAST_DUE: _("It is %(days)d days past due."),
    Staging.IN_DEFAULT: _("The beneficiary is in default."),
    Staging.IN_ARREARS: _("It is in arrears, or a call on it has not been recovered."),
}


class OwnProbabilities(TypedDict):
    """As a liability's risk stores them."""

    pd_percent: list[str]
    pd_date: str | None
    # Set on a loan's first probabilities if it had been without any.
    added_later: NotRequired[bool]


class Stage(NamedTuple):
    number: int
    grounds: str


def _own(risk: Values | None) -> OwnProbabilities | None:
    if not (risk and risk.get("pd_percent")):
        return None
    return {"pd_percent": risk["pd_percent"], "pd_date": risk.get("pd_date")}


def _at_origination(day: date | None, start: date | None) -> bool:
    """What dates from over a year after the start says nothing of the risk then."""
    return day is not None and start is not None and day <= add_years(start, 1)


class Stager:
    def __init__(self, run: Run, inputs: Inputs, rules: Values, previous: Period | None) -> None:
        self.run, self.inputs, self.previous = run, inputs, previous
        self.thresholds = ipsas41.Thresholds(rules["stage_2_grades"], rules["low_risk_grade"])
        self.multiple = float(rules["stage_2_multiple"])

    def first_probabilities(self, key: int) -> OwnProbabilities | None:
        """The earliest that are on record, so that replacing them without an amendment hides no worsening."""
        now = _own(self.inputs.entries[key].get("risk"))
        if now is None or key in self._carried:
            return self._carried.get(key)
        replaced = self._replaced.get(key)
        if replaced and replaced["risk.pd_percent"]:
            return {"pd_percent": replaced["risk.pd_percent"], "pd_date": replaced.get("risk.pd_date", now["pd_date"])}
        if key in self._sealed_before:
            return self._sealed_before[key]
        return {**now, "added_later": True} if replaced or key in self._booked_before else now

    def stage(self, row: RunLiability) -> Stage:
        party, start = self._origins[row.liability_id]
        history = self._grades.get(party, [])
        grade = row.grade or (history[-1][1] if history else None)
        known_then = [given for day, given in history if start and day <= start]
        first = known_then[-1] if known_then else None
        if first is None and history and _at_origination(history[0][0], start):
            first = history[0][1]
        standing, days = self.inputs.entries[row.liability_id].get("standing"), 0
        now, then = self._probabilities(row.liability_id, start, first)
        if standing is None and (row.in_arrears or row.liability_id in self._owing or grade == ipsas41.DEFAULT_GRADE):
            # A valuation by engine 2 does not know who is in default.
            staging = Staging.IN_DEFAULT if grade == ipsas41.DEFAULT_GRADE else Staging.IN_ARREARS
        else:
            if standing and standing.get("material"):
                days = (self.run.as_of - date.fromisoformat(standing["overdue_since"])).days
            staging = ipsas41.staging_by_default(grade, first, row.in_default, days, self.thresholds)
            if now is not None and (staging.stage == 1 or staging == Staging.UNKNOWN_ORIGIN):
                staging = ipsas41.staging_by_probability(now, then, self._low_probability, self.multiple)
        facts = {"grade": grade, "first": first, "days": days, "now": percent(now, 2), "then": percent(then, 2)}
        return Stage(staging.stage, _GROUNDS[staging] % facts)

    def _probabilities(self, key: int, start: date | None, grade: int | None) -> tuple[float | None, float | None]:
        """Of default in the next year, by its own probabilities: now, and as was expected at origination."""
        risk = self.inputs.entries[key].get("risk") or {}
        own, first = _own(risk), self.first_probabilities(key)
        if own is None or first is None or (own["pd_date"] or "") > self.run.as_of.isoformat():
            return None, None
        marginal = risk.get("exposure_basis", "acceleration") == "acceleration"
        since = date.fromisoformat(first["pd_date"]) if first["pd_date"] else None
        if _at_origination(since, start) and not (grade and first.get("added_later")):
            return self._next_year(own, marginal), self._next_year(first, marginal)
        return self._next_year(own, marginal), None if grade is None else self._chances.of_grade(grade)[0]

    def _next_year(self, own: OwnProbabilities, marginal: bool) -> float:
        given = [fraction(Decimal(figure)) for figure in own["pd_percent"]]
        since = min(date.fromisoformat(own["pd_date"]) if own["pd_date"] else date.max, self.run.as_of)
        yearly = curves.conditional(given) if marginal else given
        return float(curves.rolled_forward(yearly, years_between(since, self.run.as_of), 1)[0])

    @cached_property
    def _chances(self) -> Chances:
        return Chances(self.run.as_of)

    @cached_property
    def _low_probability(self) -> float:
        return self._chances.of_grade(self.thresholds.low_risk)[0] if self.thresholds.low_risk else 0.0

    @cached_property
    def _carried(self) -> dict[int, OwnProbabilities]:
        if self.previous is None:
            return {}
        lines = self.previous.lines.filter(first_probabilities__isnull=False)
        return {key: own for key, own in lines.values_list("liability_id", "first_probabilities") if own}

    @cached_property
    def _replaced(self) -> dict[int | None, Values]:
        """What the first amendment of each liability's own probabilities replaced."""
        amendments = Event.objects.in_force().filter(type=EventType.AMENDMENT, replaced__has_key="risk.pd_percent")
        rows = amendments.filter(date__lte=self.run.as_of).order_by("-pk").values_list("liability_id", "replaced")
        return dict(rows)

    @cached_property
    def _booked_before(self) -> set[int]:
        return set(self.previous.lines.values_list("liability_id", flat=True)) if self.previous else set()

    @cached_property
    def _sealed_before(self) -> dict[int, OwnProbabilities]:
        """From the previous period's valuation, if that period kept none itself."""
        if self.previous is None or self.previous.holds_assets:
            return {}
        entries = Inputs(self.previous.run).entries
        return {key: own for key, entry in entries.items() if (own := _own(entry.get("risk")))}

    @cached_property
    def _origins(self) -> dict[int, tuple[int, date | None]]:
        rows = Liability.objects.values_list("pk", "beneficiary_id", "start_date")
        return {pk: (party, start) for pk, party, start in rows}

    @cached_property
    def _grades(self) -> dict[int, list[tuple[date, int]]]:
        """Each beneficiary's grades so far, oldest first."""
        ratings = Rating.objects.filter(effective_date__lte=self.run.as_of).order_by("effective_date")
        grades = defaultdict(list)
        for party, day, grade in ratings.values_list("beneficiary_id", "effective_date", "grade"):
            grades[party].append((day, grade))
        return grades

    @cached_property
    def _owing(self) -> set[int]:
        """The liabilities on which the government has paid what it has neither recovered nor written off."""
        events = Event.objects.in_force().filter(date__lte=self.run.as_of)
        return {row["liability"] for row in receivables(events, "liability", "currency") if row["receivable"] > 0}
