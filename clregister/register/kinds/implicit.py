"""Disasters, and other liabilities whose cost comes from an analysis of how things can fail."""

from collections.abc import Callable, Iterable, Iterator
from typing import ClassVar

from django.utils.translation import gettext_lazy as _

from clregister.common import fields
from clregister.common.errors import Fault
from clregister.common.schema import Rows, Schema, Values, flatten, in_order
from clregister.register.kinds import base
from clregister.register.values import (
    AnalysisRiskValues,
    DisasterRiskValues,
    FailureModeValues,
    LiabilityValues,
    OpenTermsValues,
    ReturnPeriodValues,
    RiskT,
)


class OpenTerms(base.Terms[OpenTermsValues]):
    headings = {"worst_case": _("Size and horizon")}

    worst_case = base.worst_case()
    end_date = base.end_date()
    horizon_years = base.horizon()
    description = fields.Paragraph(_("Description"))


class OpenEnded(base.Kind[OpenTermsValues, RiskT]):
    """A kind with no natural maximum or end, which must therefore state both."""

    terms = OpenTerms
    amount_fields = ("terms.worst_case",)

    def check(self, values: LiabilityValues[OpenTermsValues, RiskT]) -> Iterator[Fault]:
        yield from base.within_life(values, "terms.end_date")
        if flatten(values)[self.model_fields[0]]:
            yield from base.needs_an_end(values)
            yield from base.needed(values, _("This has no natural maximum, so state one."), "terms.worst_case")


class ReturnPeriod(Schema[ReturnPeriodValues]):
    years = fields.Number(_("Once in this many years"), required=True, least=1, above=True, most=100_000)
    loss = fields.Money(_("The loss is at least"), required=True)


class DisasterRisk(base.Risk[DisasterRiskValues]):
    headings = {"return_periods": _("Risk")}
    # Whether the points make a distribution is for the engine to say, so it adds its rule here.
    rules: ClassVar[list[Callable[[DisasterRiskValues], Iterable[Fault]]]] = []

    return_periods = Rows(_("Yearly loss by return period"), _("Before the government's share."), row=ReturnPeriod)
    annual_expected_loss = fields.Money(_("Annual expected loss"), _("The average over all years."), above=True)

    def check(self, values: DisasterRiskValues) -> Iterator[Fault]:
        if not values["return_periods"]:
            return
        if values["annual_expected_loss"] is None:
            yield Fault(
                "annual_expected_loss",
                str(_("This is needed with the return periods, to estimate the frequent small losses.")),
            )
        else:
            for rule in self.rules:
                yield from rule(values)


class Disaster(OpenEnded[DisasterRiskValues]):
    code = "disaster"
    label = _("Disaster")
    description = _("The government's share of the losses from storms, floods or earthquakes.")
    class_name = _("Disasters")
    nature = _("The government bears part of the cost of relief and rebuilding.")
    gfsm_line = base.GfsmLine.OTHER
    is_issued = False
    gives_recourse = False
    has_return_periods = True
    risk = DisasterRisk
    model_fields = ("risk.return_periods",)


ADEQUACY = [("adequate", _("Adequate")), ("partial", _("Partial")), ("inadequate", _("Inadequate"))]


class FailureMode(Schema[FailureModeValues]):
    mode = fields.Text(_("Failure mode"), required=True)
    cause = fields.Text(_("Cause"), limit=500)
    effect = fields.Text(_("Effect"), limit=500)
    controls = fields.Text(_("Controls"), limit=500)
    adequacy = fields.Choice(_("Their adequacy"), choices=ADEQUACY)
    likelihood_percent = fields.Percent(_("Likelihood a year, %"), required=True)
    severity_low = fields.Money(_("Severity from"), required=True)
    severity_high = fields.Money(_("to"))
    is_default = fields.Flag(_("It is the beneficiary's default"))

    @classmethod
    def dump(cls, source: FailureModeValues) -> Values:
        """The mark is kept only where it is set, so that saving a record that lacks it is no change."""
        return {name: value for name, value in super().dump(source).items() if value or name != "is_default"}

    def check(self, values: FailureModeValues) -> Iterator[Fault]:
        return in_order(values, "severity_low", "severity_high")


class AnalysisRisk(base.Risk[AnalysisRiskValues]):
    headings = {"scope": _("Failure mode, effects and criticality analysis (FMECA)")}

    scope = fields.Paragraph(_("Scope"), _("What the analysis covers and leaves out, and its sources."))
    team = fields.Paragraph(_("Team"), _("Who took part."))
    failure_modes = Rows(
        _("Failure modes"),
        _(
            "Give likelihood and severity with the controls as they are. A mode that is the beneficiary's default "
            "happens once, and together with the default on its loans."
        ),
        row=FailureMode,
        limit=30,
    )


class Other(OpenEnded[AnalysisRiskValues]):
    code = "other"
    label = _("Other or implicit")
    description = _("A bank rescue, a failed utility, a local government, or anything else.")
    class_name = _("Other obligations")
    nature = _("The government pays for some other event, such as a body that fails.")
    gfsm_line = base.GfsmLine.OTHER
    is_issued = True
    gives_recourse = False
    risk = AnalysisRisk
    model_fields = ("risk.failure_modes",)
