"""What the rating agencies and the market say of a beneficiary."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import date
from decimal import Decimal
from itertools import pairwise
from typing import TypeVar

from django.db.models import QuerySet
from django.utils.translation import gettext_lazy as _
from rest_framework import serializers

from clregister.accounts.record_views import RecordsEndpoint, RecordsPage
from clregister.accounts.records import Records
from clregister.accounts.schemas import RecordSchema
from clregister.common import fields, tables
from clregister.common.errors import Conflict, Fault
from clregister.common.filters import Filters, Search
from clregister.common.schema import Values
from clregister.common.templatetags.figures import number
from clregister.credit.models import AgencyRating, Spread
from clregister.credit.sources import curves
from clregister.reference.policy import fraction
from clregister.register.filters import Folded
from clregister.register.models import Party
from clregister.risk.scales import MOODYS_NOTCHES, SP_NOTCHES, grade_of, notch_on
from clregister.risk.schemas import beneficiary_field
from clregister.risk.services import with_beneficiary

Agency = AgencyRating.Agency


def _scale(agency: str) -> dict[int, list[str]]:
    return MOODYS_NOTCHES if agency == Agency.MOODYS else SP_NOTCHES


class AgencyRatingSchema(RecordSchema):
    beneficiary = beneficiary_field()
    agency = fields.Choice(
        _("Agency"),
        required=True,
        choices=Agency.choices,
        aliases={"Moody’s": "moodys", "Standard & Poor's": "sp", "S&P Global": "sp", "Fitch Ratings": "fitch"},
    )
    date = fields.Date(_("Date"), required=True, synonyms=["rating date"])
    rating = fields.Text(_("Rating"), _("On the agency's long-term scale."), required=True, limit=10)
    stand_alone = fields.Flag(_("Stand-alone"), _("It leaves out the government's support."))
    outlook = fields.Choice(_("Outlook"), choices=[("", "—"), *AgencyRating.Outlook.choices], default="")
    grade = serializers.SerializerMethodField()

    def get_grade(self, record: AgencyRating) -> int | None:
        return grade_of(record.rating)

    def check(self, values: Values) -> Iterator[Fault]:
        if notch_on(scale := _scale(values["agency"]), values["rating"]) is None:
            listed = ", ".join(notch for notches in scale.values() for notch in notches)
            message = _("%(rating)s is not on this agency's scale: %(scale)s.")
            yield Fault("rating", message % {"rating": fields.quoted(values["rating"]), "scale": listed})


class SpreadSchema(RecordSchema):
    beneficiary = beneficiary_field()
    date = fields.Date(_("Date"), required=True)
    maturity_years = fields.Number(
        _("Maturity, years"), required=True, least="0.01", most=100, synonyms=["maturity", "tenor", "years"]
    )
    spread_bp = fields.Number(
        _("Spread, basis points"),
        _("Over the risk-free rate, on debt that the government does not guarantee. 100 is one percent."),
        required=True,
        least=1,
        most=100_000,
        synonyms=["spread bps", "spread"],
    )
    lgd_percent = fields.Percent(
        _("Loss that the market expects in a default, %"), default=60, least=1, synonyms=["lgd"]
    )
    origin = fields.Text(_("Where it comes from"), limit=500, synonyms=["source"])


agency_ratings = Records(
    "agency-rating",
    AgencyRating,
    AgencyRatingSchema,
    ["date", "beneficiary", "agency", "stand_alone"],
    prepare=lambda values, record: (
        with_beneficiary(values) | {"rating": notch_on(_scale(values["agency"]), values["rating"])}
    ),
    fact_date="date",
)
spreads = Records(
    "spread",
    Spread,
    SpreadSchema,
    ["date", "beneficiary", "maturity_years"],
    prepare=with_beneficiary,
    fact_date="date",
)


def latest_agency_ratings(party: Party, day: date) -> list[AgencyRating]:
    """Each agency's latest rating of the party, with stand-alone ratings first."""
    rows = AgencyRating.objects.filter(beneficiary=party, date__lte=day)
    return list(rows.order_by("-stand_alone", "agency", "-date").distinct("stand_alone", "agency"))


def latest_spreads(party: Party, day: date) -> list[Spread]:
    rows = Spread.objects.filter(beneficiary=party, date__lte=day)
    return list(rows.filter(date__in=rows.values("date")[:1]))


def spread_curve(points: Sequence[Spread]) -> list[float]:
    """The cumulative curve of one day's spreads, which come in order of maturity."""

    def risk(point: Spread) -> Decimal:
        return point.maturity_years * point.spread_bp / point.lgd_percent

    for earlier, later in pairwise(points):
        if risk(later) < risk(earlier):
            message = _(
                "The spread at %(later)s years is so far below that at %(earlier)s that the cumulative rate falls."
            )
            raise Conflict(message % {"later": number(later.maturity_years), "earlier": number(earlier.maturity_years)})
    return curves.from_spreads(
        {
            float(point.maturity_years): (float(point.spread_bp) / 10_000, fraction(point.lgd_percent))
            for point in points
        }
    )


def agency_table(
    rows: Iterable[AgencyRating], dated: Callable[[AgencyRating], str | None] | None = None, **first: tables.Text
) -> tables.Table:
    return tables.table(
        rows,
        _("No agency's rating is recorded."),
        date=tables.Day(_("Date"), linkify=dated),
        **first,
        agency=tables.Code(_("Agency")),
        rating=tables.Code(
            _("Rating"),
            lambda rating: _("%(rating)s, as grade %(grade)d") % {"rating": rating, "grade": grade_of(rating)},
        ),
        stand_alone=tables.Flag(_("Stand-alone")),
        outlook=tables.Code(_("Outlook")),
    )


def spread_table(
    rows: Iterable[Spread], dated: Callable[[Spread], str | None] | None = None, **first: tables.Text
) -> tables.Table:
    return tables.table(
        rows,
        _("No market spread is recorded."),
        date=tables.Day(_("Date"), linkify=dated),
        **first,
        maturity_years=tables.Figure(_("Maturity, years")),
        spread_bp=tables.Figure(_("Spread, basis points")),
        lgd_percent=tables.Figure(_("Loss that the market expects in a default, %")),
        origin=tables.Text(_("Where it comes from")),
    )


class BeneficiaryFilters(Filters):
    search = Search("beneficiary__name")
    beneficiary = Folded("beneficiary__folded", label=_("Beneficiary"))
    shown = ("search",)


_Record = TypeVar("_Record", AgencyRating, Spread)


class _MarketPage(RecordsPage[_Record]):
    filters = BeneficiaryFilters
    place = "ratings"
    draw: Callable[..., tables.Table]

    def rows(self) -> QuerySet[_Record]:
        return self.records.model.objects.select_related("beneficiary")

    def table(self, rows: QuerySet[_Record]) -> tables.Table:
        whose = tables.Text(_("Beneficiary"), linkify=True, order_by="beneficiary__folded")
        table: tables.Table = type(self).draw(rows, self.edit_link(), beneficiary=whose)
        return table


class AgencyRatingPage(_MarketPage[AgencyRating]):
    records = agency_ratings
    import_kind = "agency_ratings"
    draw = agency_table
    title = _("Agency ratings")
    lead = _(
        "Recorded for comparison with our own grades. Unless it is stand-alone, a rating assumes the government's "
        "support."
    )


class SpreadPage(_MarketPage[Spread]):
    records = spreads
    import_kind = "spreads"
    draw = spread_table
    title = _("Market spreads")
    lead = _(
        "Recorded for comparison with our own grades. A spread also pays for risk and illiquidity, so it "
        "overstates defaults."
    )


class AgencyRatingEndpoint(RecordsEndpoint[AgencyRating]):
    """Agencies' ratings, each with the grade that it stands for."""

    records = agency_ratings
    filterset_class = BeneficiaryFilters

    def visible(self) -> QuerySet[AgencyRating]:
        return AgencyRating.objects.select_related("beneficiary")


class SpreadEndpoint(RecordsEndpoint[Spread]):
    """Credit spreads, a record for each date and maturity."""

    records = spreads
    filterset_class = BeneficiaryFilters

    def visible(self) -> QuerySet[Spread]:
        return Spread.objects.select_related("beneficiary")
