"""What a study is asked: the losses, the strategies, and any search."""

from collections.abc import Iterable, Iterator
from decimal import Decimal
from typing import Any, Unpack

from django.utils.translation import gettext_lazy as _
from rest_framework.exceptions import ValidationError

from clregister.common import fields
from clregister.common.errors import Fault, Invalid
from clregister.common.fields import FieldOptions
from clregister.common.money import plain
from clregister.common.protocol import SerializerFields
from clregister.common.schema import Rows, Schema, Values, in_order
from clregister.common.spelling import SpellingError, parse_number
from clregister.common.types import Input, JsonObject
from clregister.register.kinds.implicit import ReturnPeriod
from clregister.register.values import ReturnPeriodValues
from simulations.engine.fund.strategy import MULTIPLES
from simulations.studies.disasters.terms import (
    MOST_YEARS,
    StrategySchema,
    TermsSchema,
    faults_in,
    of_expected_loss,
    terms_of,
)

MOST_HISTORY_YEARS = 100_000_000
MOST_CANDIDATES = 5000
FITS = [
    ("best", _("The better fit")),
    ("lognormal", _("Lognormal")),
    ("gamma", _("Gamma")),
    ("observed", _("The years as observed")),
]


def _pairs(data: Input) -> list[tuple[Input, Input]]:
    """Return periods and losses from an object, from rows, or from a cell such as "10: 172; 100: 307"."""
    if isinstance(data, dict):
        return list(data.items())
    if isinstance(data, list) and all(isinstance(row, dict) and row.keys() <= {"years", "loss"} for row in data):
        return [(row.get("years"), row.get("loss")) for row in data]
    if not isinstance(data, str) or not all(":" in item for item in data.split(";") if item.strip()):
        raise ValidationError(_("Give a loss for each return period, as in 10: 172; 100: 307."))
    try:
        items = [item.split(":", 1) for item in data.split(";") if item.strip()]
        return [(parse_number(years), parse_number(loss, money=True)) for years, loss in items]
    except SpellingError as error:
        raise ValidationError(str(error)) from None


class Points(fields.Value):
    """Losses by return period. JSON has them as an object."""

    def to_internal_value(self, data: Input) -> list[ReturnPeriodValues]:
        pairs, points, messages = _pairs(data), [], []
        if len(pairs) > 100:
            raise ValidationError(_("Give at most 100 return periods."))
        for years, loss in pairs:
            try:
                points.append(ReturnPeriod.clean({"years": years, "loss": loss}))
            except Invalid as invalid:
                place = _("The point at %(years)s years, ") % {"years": fields.quoted("" if years is None else years)}
                messages += [f"{place}{fault}" for fault in invalid.faults]
        if messages:
            raise ValidationError(list(messages))
        return points

    def to_representation(self, value: Iterable[ReturnPeriodValues]) -> Any:
        return {plain(point["years"]): f"{point['loss']:.2f}" for point in value}

    def json_schema(self) -> JsonObject:
        losses = {"type": "string", "format": "decimal"}
        return {"type": "object", "additionalProperties": losses, "example": {"10": "172", "500": "464"}}


class PointGrid(Points, Rows[ReturnPeriodValues]):
    """The same, which a form shows as a grid."""


def point_grid(**options: Unpack[FieldOptions]) -> PointGrid:
    note = _("The total loss of a year that is reached once in so many. Paste from a spreadsheet if you like.")
    return PointGrid(_("Yearly loss by return period"), note, row=ReturnPeriod, **options)


class PerilSchema(Schema):
    """One source of losses: return periods, a loss table, or a liability."""

    title = fields.Text(_("Name of the peril"), limit=80)
    expected = fields.Money(_("Annual expected loss"), _("The average over all years."), above=True)
    return_periods = Points(_("Return period: loss; …"))
    table = fields.Text(_("Loss table"), _("An imported history or model, by name."), suggest="loss-tables")
    peril = fields.Text(_("Only this peril of it"))
    from_year = fields.Integer(_("Only from the year"), least=1, most=9999)
    fit = fields.Choice(
        _("Fit"), _("For a history."), choices=FITS, aliases={"The likelier fit": "best"}, default="best"
    )
    liability = fields.Text(
        _("Disaster in the register"), _("Its reference. The government's share applies."), suggest="disasters"
    )
    share_percent = fields.Percent(_("Part that the fund bears, %"), _("Of this peril alone."), default=100, above=True)

    def sources(self, values: Values) -> list[str]:
        return [name for name in ("return_periods", "table", "liability") if values[name]]

    def check(self, values: Values) -> Iterator[Fault]:
        sources = self.sources(values)
        if len(sources) > 1:
            yield Fault(sources[1], str(_("Give only one of return periods, a loss table and a liability.")))
        elif not sources and not values.get("perils"):
            yield Fault("return_periods", str(_("Give return periods, a loss table or a disaster in the register.")))
        elif values["return_periods"] and values["expected"] is None:
            yield Fault(
                "expected", str(_("This is needed with the return periods, to estimate the frequent small losses."))
            )
        elif values["expected"] is not None and not values["return_periods"]:
            yield Fault("expected", str(_("This goes only with return periods. Other sources give their own.")))
        elif not sources and values["share_percent"] != 100:
            yield Fault("share_percent", str(_("This does not apply to the listed perils. Give each its own part.")))
        for name in ("peril", "from_year"):
            if values[name] and not values["table"]:
                yield Fault(name, str(_("This goes only with a loss table.")))


class LossSchema(PerilSchema):
    headings = {
        "title": _("Losses"),
        "table": _("Or losses from a table or from the register"),
        "perils": _("More perils"),
    }

    def get_fields(self) -> SerializerFields:
        note = _("Their losses are added to those above, as independent of one another.")
        perils = Rows(_("Perils"), note, row=PerilSchema, limit=12)
        return super().get_fields() | {"return_periods": point_grid(), "perils": perils}


class BandSchema(Schema):
    from_percent = of_expected_loss(_("From this % of expected loss"), required=True)
    multiple = fields.Number(_("Multiple"), required=True, most=100)


USUAL_BANDS = [{"from_percent": Decimal(round(start * 100)), "multiple": Decimal(str(m))} for start, m in MULTIPLES]


class SearchSchema(Schema):
    """Every combination of the three is tried, on the study's other terms."""

    headings = {"enabled": _("Search"), "credit_from": _("Ranges of the search")}

    enabled = fields.Flag(
        _("Also search for the cheapest strategy"),
        _("Tries credit lines, reserves and buffers, and confirms the best one on new scenarios."),
        default=True,
    )
    credit_from = fields.Money(_("Credit line from"), default=0)
    credit_to = fields.Money(_("Credit line to"), _("Blank for about the 1-in-100 loss, within the Cat DDO ceiling."))
    credit_steps = fields.Integer(_("Credit lines to try"), default=10, least=1, most=100)
    reserves_from = fields.Money(_("Reserves from"), default=0)
    reserves_to = fields.Money(_("Reserves to"), _("Blank for about the 1-in-100 loss."))
    reserves_steps = fields.Integer(_("Reserves to try"), default=10, least=1, most=100)
    buffer_from_percent = of_expected_loss(_("Buffer from, %"), default=0)
    buffer_to_percent = of_expected_loss(_("Buffer to, %"), default=200)
    buffer_steps = fields.Integer(_("Buffers to try"), default=5, least=1, most=100)

    def check(self, values: Values) -> Iterator[Fault]:
        yield from in_order(values, "credit_from", "credit_to")
        yield from in_order(values, "reserves_from", "reserves_to")
        yield from in_order(values, "buffer_from_percent", "buffer_to_percent")
        if (count := values["credit_steps"] * values["reserves_steps"] * values["buffer_steps"]) > MOST_CANDIDATES:
            message = _("These make %(count)d strategies. A search may try at most %(most)d.")
            yield Fault("credit_steps", message % {"count": count, "most": MOST_CANDIDATES})


class DisasterStudySchema(Schema):
    headings = TermsSchema.headings | {"strategies": _("Strategies to compare"), "years": _("Simulation")}

    def get_fields(self) -> SerializerFields:
        terms = list(TermsSchema().get_fields().items())
        before_multiples = [name for name, _field in terms].index("within_year_return_percent")
        return {
            "name": fields.Text(_("Name of the study"), required=True),
            "currency": fields.Currency(_("Currency"), _("Blank for the losses' own, or the reporting currency.")),
            "crunch_target_percent": fields.Percent(
                _("Accepted probability of a funding shortfall, %"),
                _("The probability of running out of cash and credit in any year of the study."),
                default=5,
            ),
            "discount_percent": fields.Percent(
                _("Discount rate, %"), _("What money is worth to the government, for comparing costs."), default=5
            ),
            "loss": LossSchema(),
            **dict(terms[:2]),
            **self.strategy_fields(),
            "search": SearchSchema(required=False),
            **dict(terms[2:before_multiples]),
            "multiples": Rows(
                _("Multiples"),
                _("Premium over expected loss, for each part of the layer."),
                row=BandSchema,
                default=USUAL_BANDS,
                limit=30,
            ),
            **dict(terms[before_multiples:]),
            "years": fields.Integer(_("Years"), default=10, least=1, most=MOST_YEARS),
            "scenarios": fields.Integer(_("Scenarios"), default=100_000, least=100, most=5_000_000),
            "seed": fields.Integer(_("Seed"), _("The same seed gives the same scenarios."), default=1, most=2**53),
            "gdp": fields.Money(_("GDP"), _("For the Cat DDO ceiling. Blank for the latest recorded."), above=True),
        }

    def strategy_fields(self) -> SerializerFields:
        return {"strategies": Rows(_("Strategies"), _("The others are compared with the first."), row=StrategySchema)}

    def check(self, values: Values) -> Iterator[Fault]:
        if values["years"] * values["scenarios"] > MOST_HISTORY_YEARS:
            message = _("Over this many years, a study may have at most %(most)d scenarios.")
            yield Fault("scenarios", message % {"most": MOST_HISTORY_YEARS // values["years"]})
        starts = [band["from_percent"] for band in values["multiples"]]
        if starts[0]:
            yield Fault("multiples", str(_("Row 1 must start from 0.")))
        for row in range(1, len(starts)):
            if starts[row] <= starts[row - 1]:
                yield Fault("multiples", _("Row %(row)d must start above the row before it.") % {"row": row + 1})
        yield from dict.fromkeys(_faults_of_strategies(values))


def _faults_of_strategies(values: Values) -> Iterator[Fault]:
    """A fault that the study's own terms have is put beside them, and any other beside the strategies."""
    common, names = list(faults_in(values)), set()
    if values["search"]["enabled"] or not values["strategies"]:
        yield from (fault for fault in common if fault.field != "initial_reserves" or not values["strategies"])
    for strategy in values["strategies"] or ():
        if strategy["name"].casefold() in names:
            yield Fault("strategies", _("Two strategies are named “%(name)s”.") % strategy)
        names.add(strategy["name"].casefold())
        for fault in faults_in(terms_of(values, strategy)):
            yield fault if fault in common else Fault("strategies", f"“{strategy['name']}”, {fault}")
