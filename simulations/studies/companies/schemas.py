"""What a cash-flow study is asked."""

from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any

from django.utils.translation import gettext_lazy as _

from clregister.common import fields
from clregister.common.errors import Fault
from clregister.common.schema import Rows, Schema, Values
from clregister.common.types import Input, JsonObject, Label
from clregister.credit.scenarios import DRIVERS, PathsSchema
from clregister.risk.schemas import BeneficiarySchema
from simulations.engine.company.cash_flow import INDEXED, MOVED_LINES

MOST_SCENARIOS = 12
DRIVER_LABELS = {
    **DRIVERS,
    "gdp": _("Real GDP"),
    "revenue": _("Its own revenue"),
    "operating_costs": _("Its own costs"),
}
# A starting point of this product's own, for a company with regulated prices and some debt in foreign currency.
STARTING_SENSITIVITIES = [
    dict(zip(("driver", *MOVED_LINES, "volatility_percent", "downturn"), row.split(), strict=True))
    for row in (
        "gdp 1 0.3 0 0 2 -0.8",
        "cpi 0 0.4 0 0 2 0.2",
        "ppi 0 0.2 0.5 0 3 0.2",
        "oil 0 0.1 0 0 25 0",
        "coal 0 0 0 0 25 0",
        "exchange_rate 0 0.15 0.4 0.5 10 0.6",
        "tariff 1 0 0 0 2 0",
        "policy_rate 0 0 0 0 1.5 0.4",
        "collection 0 0 0 0 1 -0.5",
        "operating_costs 0 0 0 0 2 0",
    )
]


def _elasticity(label: Label) -> fields.Number:
    return fields.Number(label, default=0, least=-10, most=10)


class SensitivitySchema(Schema):
    driver = fields.Choice(_("Driver"), required=True, choices=list(DRIVER_LABELS.items()))
    revenue = _elasticity(_("Revenue"))
    operating_costs = _elasticity(_("Operating costs"))
    investment = _elasticity(_("Investment"))
    debt_service = _elasticity(_("Debt service"))
    volatility_percent = fields.Percent(_("Volatility, % a year"), default=0)
    downturn = fields.Number(_("Correlation with a downturn"), default=0, least=-1, most=1)

    def check(self, values: Values) -> Iterator[Fault]:
        for line in () if values["driver"] in INDEXED else MOVED_LINES:
            if values[line]:
                yield Fault(line, str(_("This driver acts on the cash directly, so it takes no elasticity.")))


class Names(fields.Text):
    """A list of names. In a form they are parted by semicolons."""

    def to_internal_value(self, data: Input) -> Any:
        items = data if isinstance(data, list) else fields.Text.to_internal_value(self, data).split(";")
        return [name for item in items if (name := fields.Text.to_internal_value(self, item))]

    def to_representation(self, value: Iterable[str]) -> list[str]:
        return list(value)

    def json_schema(self) -> JsonObject:
        return {"type": "array", "items": {"type": "string"}}


class CompanyStudySchema(BeneficiarySchema):
    headings = {
        "opening_cash": _("The company"),
        "gdp_percent": _("What its plan assumes. Where a path is blank, it is the baseline's"),
        "paths": _("Simulation"),
    }

    name = fields.Text(_("Name of this study"))
    baseline = fields.Text(_("The budget's baseline"), _("A macro scenario."), suggest="scenarios")
    downsides = Names(
        _("Downside scenarios"),
        _("Separated by semicolons. If blank, every other scenario."),
        limit=3000,
        default=None,
        suggest="scenarios",
    )
    opening_cash = fields.Money(_("Opening cash"), _("If blank, the cash in its latest accounts."))
    minimum_cash = fields.Money(_("Minimum cash balance"), default=0)
    floating_debt_percent = fields.Percent(_("Debt at a floating rate, %"), default=25)
    sensitivities = Rows(
        _("Elasticities and volatilities"),
        _(
            "An elasticity is the percent by which a line moves when the driver is one percent above the plan's. "
            "For a cost it is that input's share: 0.3 if coal is 30% of costs. The policy rate's volatility is in "
            "points. The starting figures are ours; replace them with the company's own."
        ),
        row=SensitivitySchema,
    )
    plan_assumes = PathsSchema(required=False)
    paths = fields.Integer(_("Simulated paths"), default=100_000, least=100, most=1_000_000)
    seed = fields.Integer(_("Seed"), _("The same seed gives the same paths."), default=1, most=2**53)

    def check(self, values: Values) -> Iterator[Fault]:
        for driver, count in Counter(row["driver"] for row in values["sensitivities"] or ()).items():
            if count > 1:
                yield Fault("sensitivities", _("%(name)s appears more than once.") % {"name": DRIVER_LABELS[driver]})
