"""A valuation's rows as a period's lines: the prudential figure by policy, and the accounting one by the standards."""

from collections import defaultdict
from datetime import date
from decimal import Decimal
from functools import cached_property
from typing import Any

from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from clregister.common.money import ZERO, to_money
from clregister.common.templatetags.figures import percent
from clregister.reference.models import Policy
from clregister.reference.policy import CASH, AccountingSchema, fraction
from clregister.register.events import receivables
from clregister.register.kinds import KINDS
from clregister.register.models import Basis, Event, Liability
from clregister.risk.models import Rating
from provisioning.ledger import measures
from provisioning.ledger.attribution.side import Inputs
from provisioning.ledger.models import Line, Override
from provisioning.ledger.overrides import overrides_on
from provisioning.standards import ipsas19, ipsas41
from provisioning.standards.ipsas41 import Staging
from simulations.runs.models import Run, RunLiability

_STAGINGS = {
    Staging.UNGRADED: gettext_lazy("It has no grade to compare, and no material arrears of over 30 days."),
    Staging.UNCHANGED: gettext_lazy("Grade %(grade)s, against %(first)s at origination, is no significant fall."),
    Staging.LOW_RISK: gettext_lazy("Grade %(grade)s is still low credit risk."),
    Staging.DOWNGRADED: gettext_lazy("The grade has fallen from %(first)s at origination to %(grade)s."),
    Staging.PAST_DUE: gettext_lazy("It is %(days)d days past due."),
    Staging.IN_DEFAULT: gettext_lazy("The beneficiary is in default."),
    Staging.IN_ARREARS: gettext_lazy("It is in arrears, or a call on it has not been recovered."),
}
_OUTCOMES = {
    ipsas19.Outcome.RECOGNISED: gettext_lazy("An outflow is more likely than not, at %(chance)s."),
    ipsas19.Outcome.DISCLOSED: gettext_lazy("An outflow is possible but not probable, at %(chance)s."),
    ipsas19.Outcome.REMOTE: gettext_lazy("An outflow is remote, at %(chance)s."),
}


def standard_of(kind: str, guarantee_standard: str) -> str:
    if not KINDS[kind].has_balance:
        return "ipsas_19"
    return "ipsas_41" if KINDS[kind].is_asset else guarantee_standard


class Booker:
    """`framework` is the one for every liability that neither an override nor the policy's kinds set apart."""

    def __init__(self, run: Run, inputs: Inputs, policy: Policy, framework: int) -> None:
        self.run, self.inputs, self.policy, self.framework = run, inputs, policy, framework
        self.rules = AccountingSchema.load(policy.accounting)
        self.overrides = overrides_on(run.as_of)

    def lines(self) -> list[Line]:
        return [self._line(row) for row in self.run.rows.defer("working", "notes").iterator()]

    def _line(self, row: RunLiability) -> Line:
        override = self.overrides.get(row.liability_id) or Override()
        names = ("liability_id", "reference", "title", "kind", "beneficiary")
        line = Line(**{name: getattr(row, name) for name in names}, withheld_reason=override.withheld_reason)
        self._provide(line, row, override)
        if row.basis == Basis.IMPLICIT:
            line.recognition, line.grounds = Line.Recognition.NONE, _("Neither law nor contract binds the government.")
            return line
        line.standard = standard_of(row.kind, self.rules["guarantee_standard"])
        line.estimate = row.expected_loss
        standing = self.inputs.entries[row.liability_id].get("standing", {})
        small = "overdue_since" in standing and not (standing.get("material") or row.in_default)
        line.probability = measures.chance_of_outflow(self.inputs.positions[row.liability_id], small_arrears=small)
        if line.standard == "ipsas_41" and self.rules["basis"] != CASH:
            self._under_ipsas_41(line, row, override)
        else:
            self._under_ipsas_19(line, override)
        return line

    def _provide(self, line: Line, row: RunLiability, override: Override) -> None:
        of_kind, implicit_too = self.policy.frameworks.get(row.kind), self.policy.include_implicit
        line.framework = override.framework or of_kind or self.framework
        line.framework_reason = (
            override.reason if override.framework else _("The policy for its kind.") if of_kind else ""
        )
        among_explicit = line.framework == 4 and row.basis == Basis.EXPLICIT and not implicit_too
        line.amount = row.framework_4_explicit if among_explicit else getattr(row, f"framework_{line.framework}")
        if row.basis == Basis.IMPLICIT and not implicit_too:
            line.treatment = Line.Treatment.MEMORANDUM
        else:
            line.treatment = Line.Treatment.LOSS_ALLOWANCE if KINDS[row.kind].is_asset else Line.Treatment.PROVISION

    def _under_ipsas_19(self, line: Line, override: Override) -> None:
        outcome = ipsas19.outcome(line.probability, fraction(self.rules["remote_percent"]))
        grounds = [_OUTCOMES[outcome] % {"chance": percent(line.probability, 1)}] if line.estimate is not None else []
        if override.recognition:
            outcome, grounds = ipsas19.Outcome(override.recognition), [_("Overridden: %(reason)s") % vars(override)]
        recognisable = line.estimate is not None and self.rules["basis"] != CASH
        if line.estimate is None:
            grounds.append(_("No reliable estimate can be made."))
        elif outcome == ipsas19.Outcome.RECOGNISED and not recognisable:
            grounds.append(_("On the cash basis nothing is recognised."))
        if outcome == ipsas19.Outcome.RECOGNISED and recognisable:
            line.accounted = line.estimate
        elif outcome == ipsas19.Outcome.RECOGNISED:
            outcome = ipsas19.Outcome.DISCLOSED
        line.recognition, line.grounds = outcome.value, " ".join(grounds)

    def _under_ipsas_41(self, line: Line, row: RunLiability, override: Override) -> None:
        line.stage, grounds = self._stage(row, override)
        position = self.inputs.positions[row.liability_id]
        if line.estimate is None:
            grounds += " " + _("With no probability or schedule, its expected credit loss cannot be measured.")
        elif line.stage == 1:
            line.expected_credit_loss = to_money(measures.twelve_months(position).expected_loss() * position.rate)
        else:
            line.expected_credit_loss = line.estimate
        unearned = to_money(self._unamortised(row, override) * Decimal(str(position.rate)))
        line.accounted = ipsas41.carried_at(line.expected_credit_loss or ZERO, unearned)
        if unearned > (line.expected_credit_loss or ZERO):
            grounds += " " + _("It is carried at its unamortised initial value, which is higher than the loss.")
        measured = line.estimate is not None or unearned
        line.recognition = Line.Recognition.RECOGNISED if measured else Line.Recognition.DISCLOSED
        line.grounds = grounds

    def _stage(self, row: RunLiability, override: Override) -> tuple[int, str]:
        if override.stage:
            return override.stage, _("Overridden: %(reason)s") % vars(override)
        party, start = self._origins[row.liability_id]
        history = self._grades.get(party, [])
        grade = row.grade or (history[-1][1] if history else None)
        # A beneficiary that was first graded after the start is taken to have had that grade then.
        known_then = [given for day, given in history if start and day <= start]
        first = known_then[-1] if known_then else history[0][1] if history else grade
        thresholds = ipsas41.Thresholds(self.rules["stage_2_grades"], self.rules["low_risk_grade"])
        standing, days = self.inputs.entries[row.liability_id].get("standing"), 0
        if standing is None:
            # A valuation by engine 2 does not know who is in default.
            staging = ipsas41.staging(grade, first, row.in_arrears or row.liability_id in self._owing, thresholds)
        else:
            if standing.get("material"):
                days = (self.run.as_of - date.fromisoformat(standing["overdue_since"])).days
            staging = ipsas41.staging_by_default(grade, first, row.in_default, days, thresholds)
        return staging.stage, _STAGINGS[staging] % {"grade": grade, "first": first, "days": days}

    def _unamortised(self, row: RunLiability, override: Override) -> Decimal:
        if not override.initial_value or KINDS[row.kind].is_asset:
            return ZERO
        liability = override.liability
        if liability.ends_on is None:
            return Decimal(override.initial_value)
        start = liability.start_date or override.effective_date
        return ipsas41.unamortised(override.initial_value, start, liability.ends_on, self.run.as_of)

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
    def _owing(self) -> set[Any]:
        """The liabilities on which the government has paid what it has neither recovered nor written off."""
        events = Event.objects.in_force().filter(date__lte=self.run.as_of)
        return {row["liability"] for row in receivables(events, "liability", "currency") if row["receivable"] > 0}
