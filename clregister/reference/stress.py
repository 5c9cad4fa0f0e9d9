"""The stressed conditions of framework 2."""

from collections.abc import Iterable

from django.utils.translation import gettext_lazy as _

from clregister.common import fields
from clregister.common.errors import Fault
from clregister.common.schema import Schema, Values
from clregister.reference.models import MacroScenario


class ShocksSchema(Schema):
    """A field left out means no stress of that sort."""

    pd_multiplier = fields.Real(
        _("Probability multiplier"), _("Scales each conditional probability."), default=1, most=1000
    )
    grades_down = fields.Integer(
        _("Downgrade, in grades"), _("For every graded beneficiary and segment."), default=0, most=8
    )
    lgd_add_percent = fields.Percent(_("Points added to loss given default"), default=0)
    fx_rise_percent = fields.Percent(_("Rise in foreign currencies, %"), default=0, least=-99, most=10_000)
    interest_rise_percent = fields.Percent(_("Points added to floating interest rates"), default=0)
    revenue_cut_percent = fields.Percent(_("Cut in revenue, %"), default=0, most=99)


class StressSchema(ShocksSchema):
    scenario = fields.Text(
        _("Named macro scenario"), _("If one is named, its figures replace those here."), suggest="scenarios"
    )

    def check(self, values: Values) -> Iterable[Fault]:
        if values["scenario"] and scenario_named(values["scenario"]) is None:
            yield Fault("scenario", no_such_scenario(values["scenario"]))


def scenario_named(name: str) -> MacroScenario | None:
    return MacroScenario.objects.filter(name__iexact=name).first()


def no_such_scenario(name: str) -> str:
    return _("There is no macro scenario called %(name)s.") % {"name": fields.quoted(name)}


def spelled_out(stress: Values) -> Values:
    """A stress with the figures of the scenario that it names, as they stand now."""
    scenario = scenario_named(stress["scenario"]) if stress["scenario"] else None
    return stress if scenario is None else ShocksSchema.load(scenario.shocks) | {"scenario": scenario.name}
