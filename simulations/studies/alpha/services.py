"""Calibrating alpha: the average exposure is the average expected loss plus alpha deviations."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from statistics import mean, stdev

from django.db.models import Model
from django.shortcuts import get_object_or_404
from django.utils.translation import gettext_lazy as _

from clregister.accounts.models import Installation
from clregister.common import fields
from clregister.common.database import writing
from clregister.common.dates import add_years
from clregister.common.errors import Conflict, Fault, Invalid
from clregister.common.money import ZERO, to_money
from clregister.common.roles import Actor, Permission
from clregister.common.schema import Rows, Schema, Values
from clregister.common.types import Input
from clregister.reference.assumptions import AssumptionsSchema
from clregister.reference.models import Policy
from clregister.reference.policy import PolicySchema, policy_on
from clregister.reference.services import policies
from simulations.studies.alpha import cases
from simulations.studies.alpha.models import Calibration

FEWEST_LOSSES = 30
Method = Calibration.Method


class CaseSchema(Schema):
    reference = fields.Text(_("Liability"))
    exposure = fields.Money(_("Fixed exposure"), required=True, above=True)
    loss = fields.Money(_("Loss, for the first method"))
    probability_percent = fields.Percent(_("Probability, %, for the second"))

    def check(self, values: Values) -> Iterator[Fault]:
        if (values["loss"] or 0) > values["exposure"]:
            yield Fault("loss", str(_("This is more than the exposure.")))


class CalibrationSchema(Schema):
    date = fields.Date(_("From what was known on"), required=True)
    method = fields.Choice(
        _("Method"),
        _("If blank, recorded losses where there are 30, and otherwise probabilities."),
        choices=Method.choices,
    )
    note = fields.Paragraph(_("Note"))
    cases = Rows(
        _("Cases of your own, in the reporting currency"),
        _("Leave these blank to take the cases from the register."),
        row=CaseSchema,
        limit=2000,
    )


class AdoptionSchema(Schema):
    effective_date = fields.Date(_("In force from"), required=True)


def moments(case: Values) -> tuple[Decimal, Decimal]:
    """The mean and the standard deviation of a loss that is all or nothing."""
    exposure, chance = Decimal(case["exposure"]), Decimal(case["probability_percent"]) / 100
    return exposure * chance, exposure * (chance * (1 - chance)).sqrt()


def _cases(values: Values, currency: str) -> tuple[str, list[Values]]:
    method, own = values["method"], values["cases"]
    if own:
        method = method or (Method.LIABILITIES if own[0]["loss"] is None else Method.LOSSES)
        needed = "loss" if method == Method.LOSSES else "probability_percent"
        if lacking := [number for number, case in enumerate(own, 1) if case[needed] is None]:
            raise Invalid.at("cases", _("Row %(row)d has no %(field)s.") % {"row": lacking[0], "field": needed})
        return method, own
    losses = [] if method == Method.LIABILITIES else list(cases.recorded_losses(values["date"], currency))
    if method == Method.LOSSES or len(losses) >= FEWEST_LOSSES:
        return Method.LOSSES, losses
    return Method.LIABILITIES, list(cases.past_liabilities(values["date"], currency))


def _averages(method: str, found: list[Values]) -> tuple[Decimal, Decimal]:
    """The expected loss, and its deviation."""
    if method == Method.LOSSES:
        if len(found) < FEWEST_LOSSES:
            message = _("This method needs %(fewest)d losses, and there are %(count)d. Use the other.")
            raise Invalid.at("method", message % {"fewest": FEWEST_LOSSES, "count": len(found)})
        losses = [case["loss"] for case in found]
        return mean(losses), stdev(losses)
    if not found:
        raise Invalid.at("date", str(_("No liability had been valued by then. Value the register, or give cases.")))
    means, deviations = zip(*map(moments, found), strict=True)
    return mean(means), mean(deviations)


def calibrate(actor: Actor, data: Input) -> Calibration:
    with writing(actor, Permission.RUN):
        values, currency = CalibrationSchema.clean(data), Installation.current().reporting_currency
        method, found = _cases(values, currency)
        expected, deviation = _averages(method, found)
        if to_money(deviation) == ZERO:
            raise Invalid.at("cases", str(_("These losses do not vary, so no alpha fits them.")))
        exposure = mean(case["exposure"] for case in found)
        return Calibration.objects.create(
            date=values["date"],
            method=method,
            from_register=not values["cases"],
            currency=currency,
            cases=[CaseSchema.dump(dict.fromkeys(CaseSchema.inputs()) | case) for case in found],
            average_exposure=to_money(exposure),
            average_expected_loss=to_money(expected),
            deviation=to_money(deviation),
            alpha=float(round((exposure - expected) / deviation, 6)),
            note=values["note"],
            made_by=actor.username,
        )


def calibration_adopt(actor: Actor, pk: int, data: Input) -> Model:
    """Propose the policy that then holds, with this alpha."""
    actor.require(Permission.PROPOSE_POLICY)
    calibration, day = get_object_or_404(Calibration, pk=pk), AdoptionSchema.clean(data)["effective_date"]
    if calibration.alpha > (most := getattr(AssumptionsSchema.inputs()["alpha"], "most")):  # noqa: B009
        message = _("The policy takes an alpha of at most %(most)s. These cases carry too little risk to calibrate on.")
        raise Conflict(message % {"most": most})
    then, note = policy_on(day), _("Alpha as calibrated on %(date)s.") % {"date": calibration.date}
    same_day = Policy.objects.filter(effective_date=day).first()
    policy = PolicySchema.dump(then) | {"effective_date": day, "note": f"{then.note}\n{note}" if same_day else note}
    policy["assumptions"] = {**policy["assumptions"], "alpha": calibration.alpha}
    return policies.save(actor, pk=same_day and same_day.pk, data=policy)


def reminder(day: date, alpha: float | None = None) -> str | None:
    """Says so if the calibration that gave `alpha`, or else the latest by this day, is over a year old."""
    made = Calibration.objects.filter(date__lte=day).only("date")
    latest = made.first()
    used = (None if alpha is None else made.filter(alpha=float(alpha)).first()) or latest
    if used is None or used.date >= add_years(day, -1):
        return None
    if used == latest:
        return _("Alpha was last calibrated on %(date)s, over a year before.") % {"date": used.date}
    message = _("This alpha was calibrated on %(date)s, over a year before. A later calibration has not been adopted.")
    return message % {"date": used.date}
