"""Working out an appraisal. Amounts are in the reporting currency, except an option's own terms and `increase`."""

from collections.abc import Callable
from decimal import ROUND_CEILING, Decimal
from functools import cached_property

from django.utils.translation import gettext as _

from clregister.common.errors import Conflict
from clregister.common.money import CENT, ZERO, plain, to_money
from clregister.common.schema import Values, overlay
from clregister.register import dated
from clregister.register.kinds import KINDS
from clregister.register.models import Liability
from clregister.risk.defaults import Defaults
from provisioning.committee.applications import proposal
from provisioning.committee.appraisal import answers, options, portfolio
from provisioning.committee.limits.exposure import of_option
from provisioning.committee.limits.headroom import Limits, as_text
from provisioning.committee.models import Appraisal, Measure
from provisioning.committee.values import (
    AppraisalFigures,
    Costs,
    GapChange,
    LimitedOption,
    OptionFigures,
    Price,
    VarChange,
)
from provisioning.fees.quotes import Quote, quote_for
from provisioning.planning.projection import Cost
from simulations.engine.basics import NORMAL
from simulations.runs.whatif import Change, Unsaved, incremental, value_unsaved

_QUICK = {"scenarios": 1000}
_WHOLE_LIFE = {"horizon_years": None}


def _costs(unsaved: Unsaved) -> Costs:
    row, stressed = unsaved.row, None
    if scenario := row.working.get("framework_2"):
        stressed = to_money(min(scenario["stressed"], scenario["stressed_maximum_loss"]) * unsaved.position.rate)
    return {
        "maximum_exposure": as_text(row.maximum_exposure),
        "maximum_loss": as_text(row.maximum_loss),
        "expected_loss": as_text(row.expected_loss),
        "expected_fees": as_text(row.expected_fees),
        "net_expected_loss": as_text(row.net_expected_loss),
        "stressed_cost": as_text(stressed),
    }


class _Appraiser:
    def __init__(self, appraisal: Appraisal) -> None:
        self.application, self.inputs = appraisal.application, appraisal.inputs
        self.day, self.run = appraisal.as_of, appraisal.run
        self.limits, self.target = Limits(self.day), appraisal.application.target_id
        self.cautions: dict[str, None] = {}
        if self.run is None:
            self.cautions[_("The register has not been valued, so value at risk and liquidity are left out.")] = None

    def _value(self, liability: Liability, *, in_full: bool = False) -> Unsaved:
        """Costs have closed forms, so only the request's own distribution needs the policy's scenarios."""
        grade = None if options.grade_held(options.party_of(self.application), self.day) else self.inputs["grade"]
        return value_unsaved(
            liability, self.day, _WHOLE_LIFE if in_full else _QUICK, grade=grade, sector=self.inputs["sector"]
        )

    @cached_property
    def present(self) -> Unsaved | None:
        """The liability that is to be changed, as it stands."""
        return self._value(self.application.target) if self.application.target else None

    def _incremental_var(self, unsaved: Unsaved) -> Change | None:
        """The explicit liabilities' value at risk with this one, counting in full those that have no model."""
        try:
            return incremental(self.run, add=[unsaved], explicit=True)["framework_4"] if self.run else None
        except Conflict as conflict:
            self.cautions[_("Value at risk is left out. %s") % conflict] = None
            return None

    @cached_property
    def _var_at_present(self) -> Change | None:
        return self._incremental_var(self.present) if self.present else None

    def _var(self, unsaved: Unsaved) -> VarChange:
        """A change is measured against the present terms on the same day, so that time passing is no part of it."""
        change = self._incremental_var(unsaved) if unsaved.row.maximum_exposure is not None else None
        if change is None:
            return {"var_before": None, "var_after": None, "var_increase": None, "var_standard_error": None}
        before = self._var_at_present.after if self._var_at_present else change.before
        return {
            "var_before": as_text(before),
            "var_after": as_text(change.after),
            "var_increase": as_text(change.after - before),
            "var_standard_error": as_text(change.standard_error),
        }

    def _quote(self, liability: Liability, unsaved: Unsaved, var_increase: str | None) -> Quote | None:
        """Unexpected loss is what it adds to the value at risk, less its expected loss."""
        unexpected = Decimal(var_increase or 0) + self._var_of_present - (unsaved.row.expected_loss or ZERO)
        spread = self.inputs["unguaranteed_spread_percent"]
        return quote_for(
            dated.values_on(liability),
            unsaved.position,
            unsaved.as_of,
            grade=unsaved.row.grade,
            unexpected_loss=max(float(unexpected), 0.0) / unsaved.position.rate,
            spread_percent=None if spread is None else Decimal(spread),
            movements=dated.movements(liability, unsaved.as_of),
        )

    @cached_property
    def _var_of_present(self) -> Decimal:
        """The fee is on the whole liability, so for a change it prices the risk that is there already too."""
        if not (self.run and self.target and self._var_at_present):
            return ZERO
        valued = self.run.rows.filter(liability_id=self.target).exists()
        without = incremental(self.run, remove=[self.target], explicit=True)["framework_4"].after if valued else None
        added: Decimal = self._var_at_present.after - (self._var_at_present.before if without is None else without)
        return added

    @cached_property
    def _liquidity(self) -> portfolio.Liquidity | None:
        return portfolio.Liquidity(self.run) if self.run else None

    @cached_property
    def _gap_at_present(self) -> list[Decimal] | None:
        target = self.application.target
        return (
            self._liquidity.with_(target, self.present.position, self.present.as_of)
            if self._liquidity and target and self.present
            else None
        )

    def _gap(self, liability: Liability, unsaved: Unsaved) -> GapChange:
        if self._liquidity is None or not unsaved.position.parts:
            return {
                "gap_date": None,
                "gap_before": None,
                "gap_after": None,
                "funding_before": None,
                "funding_after": None,
            }
        gap = self._liquidity.with_(liability, unsaved.position, unsaved.as_of)
        return self._liquidity.change(gap, self._gap_at_present)

    def _risk_based_fee(self, data: Values, liability: Liability, quote: Quote | None) -> dict[str, str]:
        """As the kind's own term: a loan's rate rounded up to a hundredth of a point, or a level yearly charge."""
        terms = KINDS[liability.kind].terms.inputs()
        if quote is None or quote.risk_based_percent is None:
            return {}
        if "fee_percent" in terms:
            return {"fee_percent": plain(min(quote.risk_based_percent.quantize(CENT, ROUND_CEILING), Decimal(100)))}
        if "annual_charge" not in terms:
            return {}
        # Each kind has its own rule for a part of a year, so the valuation is asked what a charge of 1 brings.
        at_one = proposal.staged(self.application, overlay(data, {"terms": {"annual_charge": "1"}}), self.day)
        annuity = Cost(self._value(at_one).position, NORMAL, {}).present_value("fees")
        return {"annual_charge": str(to_money(float(quote.risk_based_value) / annuity))} if annuity else {}

    @cached_property
    def _default(self) -> str:
        """Why the beneficiary is in default today, if it is."""
        party = options.party_of(self.application)
        found = Defaults.under_policy(self.day).of(party.pk) if party else None
        return found.reason if found else ""

    def _caution_on_default(self, unsaved: Unsaved) -> None:
        if self._default or unsaved.position.in_default:
            self.cautions[f"{_('The beneficiary is in default.')} {self._default}".strip()] = None
        if unsaved.position.in_default:
            self.cautions[_("The liability is valued as being in default, so it has no risk-based fee.")] = None
            if unsaved.position.is_loan and all(part.certain for part in unsaved.position.parts):
                words = _("The costs count only what is owed on the first day. Anything drawn later would add to them.")
                self.cautions[words] = None

    def option(self, alternative: Values, *, is_request: bool) -> OptionFigures:
        data = options.data_of(self.application, self.inputs, alternative)
        liability = proposal.staged(self.application, data, self.day)
        unsaved = self._value(liability, in_full=is_request)
        var = self._var(unsaved)
        quote = self._quote(liability, unsaved, var["var_increase"])
        fee = self._risk_based_fee(data, liability, quote)
        if alternative.get("risk_based_fee") and fee:
            # A loan's risk-based rate takes the place of a fixed yearly fee too.
            replaced = {"annual_charge": None} if liability.terms.get("annual_charge") else {}
            data = overlay(data, {"terms": {**replaced, **fee}})
            liability = proposal.staged(self.application, data, self.day)
            unsaved = self._value(liability)
            quote = self._quote(liability, unsaved, var["var_increase"])
        self._caution_on_default(unsaved)
        if reason := unsaved.row.fallback_reason:
            self.cautions[_("It has no expected loss, and would be provided for in full. %s") % reason] = None
        increase = proposal.increase(self.application, data, self.day)
        terms, gap = self._terms(liability, var), self._gap(liability, unsaved)
        exposure = of_option(terms, increase)
        return {
            **terms,
            **_costs(unsaved),
            **gap,
            **_price(quote, fee, unsaved),
            "name": alternative["name"],
            "data": data,
            "amount": as_text(liability.amount),
            "increase": as_text(increase),
            "exposure_increase": None if increase is None else str(self.limits.convert(increase, liability.currency)),
            "grade": unsaved.row.grade,
            "starts": unsaved.as_of.isoformat(),
            "concentration": portfolio.concentration(self.limits, exposure),
            "headroom": [row.as_json() for row in self.limits.after(exposure)],
            "by_year": answers.by_year(unsaved) if is_request else [],
            "levels": answers.levels(unsaved) if is_request else [],
            "notes": [str(note) for note in unsaved.row.notes],
        }

    def _terms(self, liability: Liability, var: VarChange) -> LimitedOption:
        party = liability.beneficiary
        sector = party.sector or self.inputs["sector"]
        if not sector and any(limit.measure == Measure.SECTOR for limit in self.limits.limits):
            self.cautions[_("The beneficiary has no sector, so no limit on a sector is applied to it.")] = None
        return {**options.granted(liability), **var, "beneficiary": party.name, "sector": sector}


def _price(quote: Quote | None, fee: dict[str, str], unsaved: Unsaved) -> Price:
    def converted(amount: Decimal | None) -> str | None:
        return None if amount is None else as_text(to_money(float(amount) * unsaved.position.rate))

    return {
        "risk_based_fee_percent": fee.get("fee_percent"),
        "risk_based_annual_charge": fee.get("annual_charge"),
        "policy_fee_percent": as_text(quote.policy_percent if quote else None),
        "subsidy": converted(quote.subsidy if quote else None),
        "interest_saving": converted(quote.interest_saving if quote else None),
    }


def figures_of(appraisal: Appraisal, tell: Callable[[float], None]) -> AppraisalFigures:
    """`options` has the request and each alternative. For a change, `present` has the costs as things stand."""
    appraiser, choices = _Appraiser(appraisal), options.choices(appraisal.inputs)
    found: list[OptionFigures] = []
    for alternative in choices:
        found.append(appraiser.option(alternative, is_request=not found))
        tell(len(found) / (len(choices) + 1))
    return {
        "currency": appraiser.limits.currency,
        "confidence": appraisal.run.assumptions["confidence"] if appraisal.run else None,
        "present": _costs(appraiser.present) if appraiser.present else None,
        "options": found,
        "cautions": list(appraiser.cautions),
    }
