"""Merton estimates of a beneficiary's default probability: their inputs, pages and API."""

from collections.abc import Iterable, Iterator
from decimal import Decimal
from typing import Any

from django.db.models import QuerySet
from django.shortcuts import get_object_or_404
from django.urls import reverse
from django.utils.translation import gettext_lazy as _
from rest_framework import serializers

from clregister.accounts.record_views import RecordsEndpoint, RecordsPage
from clregister.accounts.records import Records
from clregister.accounts.schemas import RecordSchema
from clregister.common import fields, tables
from clregister.common.dates import years_between
from clregister.common.describe import facts
from clregister.common.errors import Fault, Invalid
from clregister.common.pages import Button, Page
from clregister.common.roles import Permission
from clregister.common.schema import Schema, Values
from clregister.common.types import Context
from clregister.credit.models import Estimate, Statement
from clregister.credit.sources.market import BeneficiaryFilters
from clregister.credit.sources.merton import Firm, book_volatility, floored
from clregister.reference.policy import fraction
from clregister.risk.schemas import beneficiary_field
from clregister.risk.services import with_beneficiary

CURVE_YEARS, FEWEST_ACCOUNTS, MOST_ACCOUNTS = 10, 3, 10
_FROM_SHARES = ("equity_value", "equity_volatility_percent", "debt")
CAVEATS = [
    _("Book values come once a year and move less than market values, so their volatility is probably too low."),
    _("A few past years say little about the business cycle, and nothing about a change in the company's structure."),
    _("South Africa's National Treasury tried this model for its power utility, and chose not to keep it."),
]


class MertonInputsSchema(Schema):
    headings = {"equity_value": _("From the share price"), "barrier_cover": _("From the accounts")}

    rate_percent = fields.Percent(_("Risk-free rate, %"), _("Compounded continuously."), required=True, least=-20)
    horizon_years = fields.Number(_("Horizon, years"), _("When the debt falls due."), default=1, least="0.1", most=30)
    equity_value = fields.Money(_("Market value of equity"), above=True)
    equity_volatility_percent = fields.Percent(_("Volatility of equity, % a year"), least="0.1", most=500)
    debt = fields.Money(_("Debt"), _("From the accounts, it may be left blank."), above=True)
    barrier_cover = fields.Number(
        _("Debt service cover at which it defaults"),
        _("If blank, it defaults when assets fall below its debt."),
        above=True,
        most=10,
    )


class MertonResultSerializer(serializers.Serializer[Any]):
    assets = serializers.FloatField()
    volatility = serializers.FloatField()
    barrier = serializers.FloatField()
    distance = serializers.FloatField()
    probability = serializers.FloatField(help_text="Of default at the horizon.")
    guarantee_value = serializers.FloatField(help_text="The value of a put option on the assets.")
    cumulative = serializers.ListField(child=serializers.FloatField())
    accounts = serializers.ListField(child=serializers.DateField())


class MertonEstimateSchema(RecordSchema):
    beneficiary = beneficiary_field()
    date = fields.Date(_("Date"), required=True)
    model = fields.Choice(_("Model"), choices=Estimate.Model.choices, default="merton")
    given = MertonInputsSchema(required=False)
    result = MertonResultSerializer(read_only=True)

    def check(self, values: Values) -> Iterator[Fault]:
        given, merton = values["given"], values["model"] == Estimate.Model.MERTON
        for name in _FROM_SHARES if merton else ():
            if given[name] is None:
                yield Fault(f"given.{name}", str(_("This is required.")))
        unused = ("barrier_cover",) if merton else (*_FROM_SHARES[:2], *["debt"] * bool(given["barrier_cover"]))
        for name in unused:
            if given[name] is not None:
                yield Fault(f"given.{name}", str(_("This model would not use this. Leave it blank.")))


def _barrier(latest: Statement, given: Values) -> Decimal:
    """The default barrier. Cash from operations is taken to move in proportion to the assets."""
    if cover := given["barrier_cover"]:
        if not latest.debt_service or (latest.operating_cash_flow or 0) <= 0:
            message = _("The latest accounts need a debt service, and cash from operations above nil.")
            raise Invalid.at("given.barrier_cover", str(message))
        return Decimal(latest.total_assets * cover * latest.debt_service / latest.operating_cash_flow)
    parts = (latest.short_term_debt, latest.long_term_debt)
    debt = given["debt"] or (0 if None in parts else sum(parts))
    if not debt:
        raise Invalid.at("given.debt", str(_("The latest accounts show no debt, or only part of it. Give it here.")))
    return Decimal(debt)


def _from_accounts(values: Values, rate: float) -> tuple[Firm, list[Statement]]:
    known = values["beneficiary"].statements.filter(basis="actual", year_end__lte=values["date"], total_assets__gt=0)
    years = [year for year in reversed(known[:MOST_ACCOUNTS]) if year.currency == known[0].currency]
    if len(years) < FEWEST_ACCOUNTS:
        message = _("This needs accounts in one currency for %(fewest)d years up to its date. There are %(count)d.")
        raise Invalid.at("model", message % {"fewest": FEWEST_ACCOUNTS, "count": len(years)})
    times = [years_between(years[0].year_end, year.year_end) for year in years]
    volatility = book_volatility([(time, float(year.total_assets)) for time, year in zip(times, years, strict=True)])
    if volatility < 1e-6:
        raise Invalid.at("model", str(_("Total assets grew at one steady rate, so they show no volatility.")))
    return Firm(float(years[-1].total_assets), volatility, float(_barrier(years[-1], values["given"])), rate), years


def _estimated(values: Values, record: Estimate) -> Values:
    values, given = with_beneficiary(values), values["given"]
    rate, horizon, years = fraction(given["rate_percent"]), float(given["horizon_years"]), list[Statement]()
    if values["model"] == Estimate.Model.MODIFIED:
        firm, years = _from_accounts(values, rate)
    else:
        if not 1e-6 <= given["equity_value"] / given["debt"] <= 1e6:
            raise Invalid.at(
                "given.debt", str(_("Debt and equity differ by a factor of over a million. Check their units."))
            )
        volatility = fraction(given["equity_volatility_percent"])
        firm = Firm.from_equity(float(given["equity_value"]), volatility, float(given["debt"]), rate, horizon)
    result = {
        **{name: getattr(firm, name) for name in ("assets", "volatility", "barrier")},
        "distance": firm.distance(horizon),
        "probability": firm.probability(horizon),
        "guarantee_value": firm.put(horizon),
        "cumulative": firm.cumulative(CURVE_YEARS),
        "accounts": [year.year_end.isoformat() for year in years],
    }
    return values | {"given": MertonInputsSchema.dump(given), "result": result}


estimates = Records(
    "estimate", Estimate, MertonEstimateSchema, ["date", "beneficiary", "model"], prepare=_estimated, fact_date="date"
)


class EstimateList(RecordsPage[Estimate]):
    records = estimates
    filters = BeneficiaryFilters
    place = "estimates"
    title = _("Merton estimates")
    lead = _("A company defaults when its assets fall below its debt, so a guarantee is a put option on those assets.")

    def rows(self) -> QuerySet[Estimate]:
        return Estimate.objects.select_related("beneficiary")

    def table(self, rows: QuerySet[Estimate]) -> tables.Table:
        return tables.table(
            rows,
            _("No estimate yet. One needs a share price, or three years of accounts."),
            date=tables.Day(_("Date"), linkify=lambda record: record.get_absolute_url()),
            beneficiary=tables.Text(_("Beneficiary"), linkify=True, order_by="beneficiary__folded"),
            model=tables.Text(_("Model")),
            volatility=tables.Chance(_("Volatility of assets"), 1, accessor="result__volatility"),
            probability=tables.Chance(_("Probability of default at the horizon"), accessor="result__probability"),
        )


class EstimatePage(Page):
    template_name = "credit/estimate.html"
    place = "estimates"

    def context(self) -> Context:
        estimate = get_object_or_404(Estimate, pk=self.kwargs["pk"])
        years = [
            {"year": year, "chance": chance} for year, chance in enumerate(floored(estimate.result["cumulative"]), 1)
        ]
        return {
            "title": estimate.beneficiary.name,
            "kind": estimate.get_model_display(),
            "estimate": estimate,
            "facts": facts(MertonInputsSchema, estimate.given),
            "caveats": CAVEATS if estimate.model == Estimate.Model.MODIFIED else [],
            "table": tables.table(
                years, year=tables.Figure(_("Year")), chance=tables.Chance(_("Cumulative probability of default"))
            ),
        }

    def buttons(self) -> Iterable[Button]:
        yield Button(_("Edit"), reverse("estimate-edit", args=[self.kwargs["pk"]]), Permission.RECORD)


class EstimateEndpoint(RecordsEndpoint[Estimate]):
    """Merton estimates. Saving one calculates its `result`."""

    records = estimates
    filterset_class = BeneficiaryFilters

    def visible(self) -> QuerySet[Estimate]:
        return Estimate.objects.select_related("beneficiary")
