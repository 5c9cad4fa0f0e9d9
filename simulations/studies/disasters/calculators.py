"""The three calculators of Clarke and Mahul's section 2. They store nothing."""

from collections.abc import Iterator

import numpy as np
from django.utils.translation import gettext_lazy as _

from clregister.common import fields
from clregister.common.errors import Fault, Invalid
from clregister.common.schema import Schema, Values
from clregister.common.types import Input
from simulations.engine.fund import multiples
from simulations.engine.fund.optimum import TwoPeriods
from simulations.engine.return_periods import Inconsistent
from simulations.studies.disasters.schemas import point_grid
from simulations.studies.disasters.sealing import curve_of

_DISCOUNTS = [step / 100 for step in range(16)]


def _parts(values: Values, *names: str) -> list[float]:
    return [float(values[f"{name}_percent"] / 100) for name in names]


class MultiplesSchema(Schema):
    headings = {"discount_percent": _("Credit"), "premium": _("Reinsurance for the same layer")}

    discount_percent = fields.Percent(_("Discount rate, %"), _("What money is worth to the government."), default=5)
    interest_percent = fields.Percent(_("Interest on the loan, %"), default="4.4")
    repayment = fields.Choice(
        _("Repayment"), choices=[("grace", _("Equal principal after grace")), ("level", _("Level"))], default="grace"
    )
    maturity_years = fields.Integer(_("Maturity, years"), default=30, least=1, most=100)
    grace_years = fields.Integer(_("Grace period, years"), _("Not for level repayments."), default=5, most=99)
    fee_percent = fields.Percent(_("Fee a year, %"), _("All fees, averaged over the line's life."), default="0.1")
    loss_on_line_percent = fields.Percent(
        _("Loss on line, %"), _("The layer's expected loss over its size."), default=10, above=True
    )
    premium = fields.Money(_("Annual premium"))
    layer_expected_loss = fields.Money(_("The layer's annual expected loss"), above=True)

    def check(self, values: Values) -> Iterator[Fault]:
        if values["repayment"] == "grace" and values["grace_years"] >= values["maturity_years"]:
            yield Fault("grace_years", str(_("This must be shorter than the maturity.")))
        if (values["premium"] is None) != (values["layer_expected_loss"] is None):
            missing = "premium" if values["premium"] is None else "layer_expected_loss"
            yield Fault(missing, str(_("The multiple of reinsurance needs both the premium and the expected loss.")))


def multiples_of(data: Input) -> Values:
    values = MultiplesSchema.clean(data)
    discount, interest, fee, on_line = _parts(values, "discount", "interest", "fee", "loss_on_line")

    def direct(discount: float, rate: float) -> float:
        if values["repayment"] == "level":
            return multiples.level_repayments(discount, rate, values["maturity_years"])
        return multiples.repayments_after_grace(discount, rate, values["maturity_years"], values["grace_years"])

    def line(rate: float, on_line: float) -> Values:
        found = [multiples.contingent_multiple(fee, on_line, direct(step, rate)) for step in _DISCOUNTS]
        return {"interest": rate, "loss_on_line": on_line, "multiples": found}

    return {
        "reinsurance": None if values["premium"] is None else float(values["premium"] / values["layer_expected_loss"]),
        "direct_credit": direct(discount, interest),
        "contingent_credit": multiples.contingent_multiple(fee, on_line, direct(discount, interest)),
        "discounts": _DISCOUNTS,
        "by_interest": [line(rate, on_line) for rate in sorted({0.02, 0.06, 0.08, interest})],
        "by_loss_on_line": [line(interest, share) for share in sorted({0.001, 0.01, 1.0, on_line})],
    }


class ExposureLimitSchema(Schema):
    loss = fields.Money(_("Loss"), required=True, above=True)
    probability_percent = fields.Percent(_("Its probability, %"), required=True, above=True)
    limit = fields.Money(_("Country exposure limit"), _("What the lender offers at its low rate."), required=True)
    weight_percent = fields.Percent(_("Part of a credit line that counts towards it, %"), default=100)
    low_interest_percent = fields.Percent(_("Interest within the limit, %"), required=True)
    high_interest_percent = fields.Percent(_("Interest above the limit, %"), required=True)
    discount_percent = fields.Percent(_("Discount rate, %"), required=True)
    reinsurance_multiple = fields.Number(_("Reinsurance multiple"), required=True, most=100)

    def check(self, values: Values) -> Iterator[Fault]:
        if values["limit"] < values["loss"]:
            yield Fault("limit", str(_("This must be at least the loss.")))
        if values["high_interest_percent"] < values["low_interest_percent"]:
            yield Fault("high_interest_percent", str(_("This cannot be below the interest within the limit.")))
        if values["weight_percent"] < values["probability_percent"]:
            yield Fault("weight_percent", str(_("This cannot be below the probability that the line is drawn.")))


def exposure_limit_of(data: Input) -> Values:
    values = ExposureLimitSchema.clean(data)
    chance, weight, low, high, discount = _parts(
        values, "probability", "weight", "low_interest", "high_interest", "discount"
    )
    loss, limit, multiple = (float(values[name]) for name in ("loss", "limit", "reinsurance_multiple"))
    case = multiples.ExposureLimit(loss, chance, limit, weight, low, high, discount, multiple)
    names = [_("Reinsure the loss"), _("Borrow above the limit after a loss"), _("Keep a credit line within the limit")]
    rows = [{"name": str(name), **costs._asdict()} for name, costs in zip(names, case.strategies(), strict=True)]
    warnings = []
    if discount < low:
        warnings.append(_("At this discount rate even the cheap credit costs more than it is worth: borrow less."))
    elif discount > high:
        warnings.append(
            _("At this discount rate even the expensive credit is worth taking: borrow above the limit too.")
        )
    return {
        "strategies": rows,
        "cheapest": min(rows, key=lambda row: row["expected"])["name"],
        "credit_within_limit_preferred": case.prefers_within(),
        "break_even_multiple": case.break_even_multiple(),
        "warnings": warnings,
    }


class OptimumSchema(Schema):
    headings = {"expected": _("The shock in the first period"), "first_income": _("The government and its markets")}

    expected = fields.Money(_("Annual expected loss"), required=True, above=True)
    return_periods = point_grid(required=True)
    first_income = fields.Money(_("Income in the first period"), required=True, above=True)
    second_income = fields.Money(_("Income in the second period"), required=True, above=True)
    risk_aversion = fields.Number(_("Relative risk aversion"), _("Often 1 to 4."), default=2, least="0.1", most=30)
    discount_factor = fields.Number(
        _("Discount factor"), _("The weight of the second period."), default="0.97", least="0.1", most=1
    )
    return_percent = fields.Percent(_("Return on savings, %"), default=3)
    interest_percent = fields.Percent(_("Interest on drawings, %"), default="4.4")
    fee_percent = fields.Percent(_("Front-end fee, %"), default="0.5", least="0.001", most=50)
    insurance_multiple = fields.Number(_("Insurance multiple"), default="1.5", least=1, most=100)

    def check(self, values: Values) -> Iterator[Fault]:
        if values["interest_percent"] <= values["return_percent"]:
            yield Fault("interest_percent", str(_("This must be above the return on savings.")))


def optimum_of(data: Input) -> Values:
    values = OptimumSchema.clean(data)
    losses = curve_of(values["return_periods"], values["expected"])
    plainly = ("first_income", "second_income", "risk_aversion", "discount_factor")
    numbers = [*(float(values[name]) for name in plainly), *_parts(values, "return", "interest", "fee")]
    model = TwoPeriods(losses, *numbers, float(values["insurance_multiple"]))  # type: ignore[call-arg]
    try:
        best = model.solve()
    except Inconsistent as error:
        raise Invalid.at("first_income", str(error)) from None
    insured, edges = best.deductible < losses.values[-1], [0.0, *best.boundaries]
    most = max(losses.loss_at(500), 1.2 * best.deductible if insured else 0.0)
    shocks = np.unique([*np.linspace(0.0, most, 31), *(edge for edge in edges if edge < most)])
    plan = model.plan(best.credit, best.deductible, shocks)._asdict()
    ways = [_("Save less"), _("Spend less"), _("Draw on the credit line"), _("Spend less, with the line used up")]
    # A loss of nothing belongs to the lowest layer that has any width.
    beyond = [1.0 if not edge else float(losses.chance_above(edge)) for edge in edges]
    layers = [
        {"name": str(way), "start": edges[n], "end": edges[n + 1], "probability": beyond[n] - beyond[n + 1]}
        for n, way in enumerate(ways)
    ]
    if insured:
        layers.append(
            {"name": str(_("Claim on the insurance")), "start": edges[4], "end": None, "probability": beyond[4]}
        )
    return {
        "contingent_credit": best.credit,
        "deductible": best.deductible if insured else None,
        "premium": best.premium,
        "boundaries": best.boundaries,
        "layers": layers,
        "plan": [{"loss": shock, **{name: plan[name][n] for name in plan}} for n, shock in enumerate(shocks)],
    }
