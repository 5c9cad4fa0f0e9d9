"""A valuation's rows as a period's lines: the prudential figure by policy, and the accounting one by the standards."""

from dataclasses import replace
from datetime import date
from decimal import Decimal
from functools import cached_property
from math import fsum

from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from clregister.common.money import ZERO, to_money
from clregister.common.templatetags.figures import percent
from clregister.reference.market import Market
from clregister.reference.models import Policy
from clregister.reference.policy import CASH, AccountingSchema, first_chosen, fraction
from clregister.register import dated
from clregister.register.kinds import KINDS, codes_of
from clregister.register.models import Basis, Liability
from provisioning.ledger import measures
from provisioning.ledger._lending import LentLoan
from provisioning.ledger._staging import Stage, Stager
from provisioning.ledger.attribution.side import Inputs
from provisioning.ledger.models import Line, Override, Period
from provisioning.ledger.overrides import overrides_on
from provisioning.standards import ipsas19, ipsas41
from simulations.engine.position import Position
from simulations.runs.models import Run, RunLiability
from simulations.runs.provision import figure_under

_OUTCOMES = {
    ipsas19.Outcome.RECOGNISED: gettext_lazy("An outflow is more likely than not, at %(chance)s."),
    ipsas19.Outcome.DISCLOSED: gettext_lazy("An outflow is possible but not probable, at %(chance)s."),
    ipsas19.Outcome.REMOTE: gettext_lazy("An outflow is remote, at %(chance)s."),
}


def _converted(amount: Decimal | float, position: Position) -> Decimal:
    return to_money(amount * Decimal(str(position.rate)) if isinstance(amount, Decimal) else amount * position.rate)


def standard_of(kind: str, guarantee_standard: str) -> str:
    if not KINDS[kind].has_balance:
        return "ipsas_19"
    return "ipsas_41" if KINDS[kind].is_asset else guarantee_standard


class Booker:
    """`framework` is the one for every liability that neither an override nor the policy's kinds set apart.

    `previous` is the period before, and `since` the day before this one's first.
    """

    def __init__(
        self,
        run: Run,
        inputs: Inputs,
        policy: Policy,
        framework: int,
        previous: Period | None = None,
        since: date | None = None,
    ) -> None:
        self.run, self.inputs, self.policy, self.framework = run, inputs, policy, framework
        self.rules = AccountingSchema.load(policy.accounting)
        self.overrides = overrides_on(run.as_of)
        self.since = since or run.as_of
        self._stager, self._market = Stager(run, inputs, self.rules, previous), Market(run.as_of)
        # A restatement cannot bring receivables or concessions onto books that the period after it keeps without them.
        following = Period.objects.closed().filter(end_date__gt=run.as_of).last()
        self.holds_assets = self.rules["basis"] != CASH and (following is None or following.holds_assets)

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
        position = self.inputs.positions[row.liability_id]
        line.probability = measures.chance_of_outflow(position, small_arrears=small)
        if self.rules["basis"] != CASH:
            line.unearned_fee = _converted(self._unearned(row, override), position)
        if line.standard == "ipsas_41" and self.rules["basis"] != CASH:
            self._under_ipsas_41(line, row, override)
        else:
            self._under_ipsas_19(line, override)
            if self.rules["single_obligation"] == "likeliest_outcome":
                self._take_likeliest(line, position)
        return line

    def _provide(self, line: Line, row: RunLiability, override: Override) -> None:
        of_kind, implicit_too = self.policy.frameworks.get(row.kind), self.policy.include_implicit
        line.framework = first_chosen(override.framework, of_kind, self.framework)
        if override.framework is not None:
            line.framework_reason = override.reason
        elif of_kind is not None:
            line.framework_reason = _("The policy for its kind.")
        line.amount = figure_under(row, line.framework, include_implicit=implicit_too)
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

    def _take_likeliest(self, line: Line, position: Position) -> None:
        likeliest = [part.likeliest_payment(position.spot) for part in position.parts]
        if line.recognition == Line.Recognition.RECOGNISED and None not in likeliest:
            line.accounted = to_money(fsum(filter(None, likeliest)) * position.rate)
            line.grounds += " " + _("It is measured at its most likely outcome.")

    def _under_ipsas_41(self, line: Line, row: RunLiability, override: Override) -> None:
        line.first_probabilities = self._stager.first_probabilities(row.liability_id)
        overridden = override.stage and Stage(override.stage, _("Overridden: %(reason)s") % vars(override))
        line.stage, line.grounds = overridden or self._stager.stage(row)
        position = self.inputs.positions[row.liability_id]
        counted = measures.twelve_months(position) if line.stage == 1 else position
        if KINDS[row.kind].is_asset:
            self._as_an_asset(line, row, counted)
        elif line.estimate is not None:
            line.expected_credit_loss = (
                line.estimate if line.stage > 1 else _converted(counted.expected_loss(), counted)
            )
        if line.estimate is None:
            line.grounds += " " + _("With no probability or schedule, its expected credit loss cannot be measured.")
        line.accounted = ipsas41.carried_at(line.expected_credit_loss or ZERO, line.unearned_fee)
        if line.unearned_fee > (line.expected_credit_loss or ZERO):
            line.grounds += " " + _("It is carried at its unamortised initial value, which is higher than the loss.")
        measured = line.estimate is not None or line.unearned_fee
        line.recognition = Line.Recognition.RECOGNISED if measured else Line.Recognition.DISCLOSED

    def _as_an_asset(self, line: Line, row: RunLiability, position: Position) -> None:
        """Its loss is discounted at its effective rate, and is no more than the loan stands at."""
        loan = LentLoan(self._lent[row.liability_id], self._market)
        if self.holds_assets:
            line.concession = _converted(loan.concession(self.run.as_of), position)
            line.opening_concession = _converted(loan.concession(self.since), position)
        if line.estimate is None:
            return
        loss = _converted(replace(position, spot=[loan.effective_rate]).expected_loss(), position)
        # Few losses come near the principal, and the rest of what is owed takes a whole schedule to work out.
        if loss > (row.outstanding or ZERO) - line.concession:
            loss = max(min(loss, _converted(loan.owed, position) - line.concession), ZERO)
        line.expected_credit_loss = loss

    def _unearned(self, row: RunLiability, override: Override) -> Decimal:
        """In its own currency. Its initial value is the up-front fee, or an override's fair value if that is more."""
        charged = self._charged.get(row.liability_id)
        fee = charged and dated.values_on(charged, self.run.as_of)["terms"]["upfront_fee"]
        initial = max(override.initial_value or ZERO, fee or ZERO)
        if not initial or KINDS[row.kind].is_asset:
            return ZERO
        liability = charged or override.liability
        # One in arrears has no last day, and one that was later ended early ran to its maturity as far as was known.
        end = max(KINDS[row.kind].due_dates(dated.values_on(liability, self.run.as_of)), default=liability.ends_on)
        start = liability.start_date or override.effective_date or self.run.as_of
        return initial if end is None else ipsas41.unamortised(initial, start, end, self.run.as_of)

    @cached_property
    def _lent(self) -> dict[int, Liability]:
        assets = self.run.rows.filter(kind__in=codes_of(lambda kind: kind.is_asset)).values("liability_id")
        return {loan.pk: loan for loan in Liability.objects.filter(pk__in=assets).with_parties().with_events()}

    @cached_property
    def _charged(self) -> dict[int, Liability]:
        """The loans that have an up-front fee."""
        loans = Liability.objects.filter(terms__has_key="upfront_fee").with_parties().with_events()
        return {loan.pk: loan for loan in loans}
