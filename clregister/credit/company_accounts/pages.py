"""The heat map, one company's accounts, and the forms that record them."""

from collections.abc import Iterable, Mapping
from decimal import Decimal
from typing import Unpack
from urllib.parse import urlencode

import django_filters
from django.db.models import Q, QuerySet
from django.shortcuts import get_object_or_404
from django.urls import reverse
from django.utils import timezone
from django.utils.functional import cached_property
from django.utils.html import format_html
from django.utils.translation import gettext_lazy as _

from clregister.accounts.models import Installation
from clregister.accounts.record_views import RecordsPage
from clregister.common import charts, tables
from clregister.common.exports import Sheet, with_heading
from clregister.common.filters import Exact, Filters, Search
from clregister.common.pages import Button, FormPage, ListPage, Page
from clregister.common.roles import Permission
from clregister.common.schema import Schema, Values
from clregister.common.tables import ColumnOptions
from clregister.common.templatetags.figures import NONE, day, money, scale_of
from clregister.common.types import Context, Input, Label
from clregister.credit.company_accounts import services
from clregister.credit.company_accounts.analysis import TRENDS, Scored, latest_accounts, scored, trend
from clregister.credit.company_accounts.ratios import GROUPS, HEADLINE, RATIOS
from clregister.credit.company_accounts.schemas import LINES, StatementSchema, YearsSchema
from clregister.credit.models import Statement
from clregister.credit.scorecards.services import card_for, cards_in_use
from clregister.register.filters import Folded
from clregister.register.grades import GRADES
from clregister.register.models import Party
from clregister.risk.grade_table import ratings_on

YEARS_SHOWN = 12
_CHARTED = ("debt_service_cover", "debt_to_ebitda", "ebitda_margin", "current_ratio")


class StatementFilters(Filters):
    search = Search("beneficiary__name")
    beneficiary = Folded("beneficiary__folded", label=_("Beneficiary"))
    sector = Exact("beneficiary__sector", label=_("Sector"))
    basis = django_filters.ChoiceFilter(label=_("Accounts or plan"), choices=Statement.Basis.choices)
    shown = ("search", "sector", "basis")


class CompanyFilters(Filters):
    search = Search("beneficiary__name")
    sector = Exact("beneficiary__sector", label=_("Sector"))


class Heat(tables.Figure):
    """A scored ratio. The score stands beside the colour, which not everyone can see."""

    def __init__(self, label: Label, name: str, **options: Unpack[ColumnOptions]) -> None:
        options["order_by"] = f"{name}__score"
        super().__init__(label, **options)

    def format(self, value: Scored) -> str:
        if value.score is None:
            return format_html('<span title="{}">{}</span>', value.note, NONE)
        shown = RATIOS[value.ratio].show(value.value)
        cell = '<span class="score score-{0}" title="{1}">{2} <small>{0}</small></span>'
        return format_html(cell, value.score, value.note, shown)

    def value(self, value: Scored) -> Decimal | None:
        return None if value.value is None else round(value.value, 6)


def year_label(statement: Statement) -> str:
    label = day(statement.year_end)
    return _("Plan, %(date)s") % {"date": label} if statement.basis == Statement.Basis.PLAN else label


def for_beneficiary(url_name: str, party: Party, **more: str) -> str:
    return f"{reverse(url_name)}?{urlencode({'beneficiary': party.name, **more})}"


def _import_button() -> Button:
    return Button(_("Import accounts"), f"{reverse('import-new')}?kind=statements", Permission.RECORD)


class HeatMap(ListPage[Statement]):
    filters = CompanyFilters
    place = "companies"
    title = _("Companies")
    lead = _(
        "Each company's latest accounts. The small figure scores the ratio from 1 (best) to 9, "
        "on the ranges of its sector's scorecard."
    )

    def rows(self) -> QuerySet[Statement]:
        return Statement.objects.all()

    def table(self, rows: QuerySet[Statement]) -> tables.Table:
        grades = {pk: rating.grade for pk, rating in ratings_on(timezone.localdate()).items()}
        return tables.table(
            [
                {
                    "party": year.beneficiary,
                    "year_end": year.year_end,
                    "grade": grades.get(year.beneficiary_id),
                }
                | ratios
                for year, ratios in latest_accounts(rows)
            ],
            _("No company has accounts yet. Import them, or type them in."),
            name=tables.Text(_("Company"), accessor="party__name", linkify=tables.link("company", "party__pk")),
            sector=tables.Text(_("Sector"), accessor="party__sector"),
            year_end=tables.Day(_("Year to")),
            grade=tables.Code(_("Grade"), dict(GRADES).get),
            **{code: Heat(RATIOS[code].label, code) for code in HEADLINE},
        )

    def buttons(self) -> Iterable[Button]:
        yield Button(_("All statements"), reverse("financial-statements"))
        yield _import_button()
        yield Button(_("Type accounts or a plan"), reverse("statement-years"), Permission.RECORD, primary=True)


def ratio_table(years: list[Statement], ratios: list[dict[str, Scored]], codes: Iterable[str]) -> tables.Table:
    actual = [year for statement, year in zip(years, ratios, strict=True) if statement.basis == Statement.Basis.ACTUAL]
    rows = [
        {"group": GROUPS[RATIOS[code].group], "ratio": RATIOS[code].label, "trend": trend(actual, code)}
        | {f"year_{number}": year[code] for number, year in enumerate(ratios)}
        for code in codes
        if any(year[code].score for year in ratios)
    ]
    return tables.table(
        rows,
        _("No accounts are recorded."),
        group=tables.Code(_("Group")),
        ratio=tables.Text(_("Ratio")),
        trend=tables.Tag(_("Three-year trend"), TRENDS.items()),
        **{f"year_{number}": Heat(year_label(year), f"year_{number}") for number, year in enumerate(years)},
    )


def _trend_chart(code: str, years: list[Statement], ratios: list[dict[str, Scored]]) -> charts.Chart | None:
    ratio = RATIOS[code]
    points = [
        (year, value) for year, read in zip(years, ratios, strict=True) if (value := read[code].value) is not None
    ]
    if len(points) < 2:
        return None
    traces = [
        charts.line(
            label, [year.year_end for year, _v in part], [float(v) for _y, v in part], dash=dash, mode="lines+markers"
        )
        for (basis, label), dash in zip(Statement.Basis.choices, ("solid", "dot"), strict=True)
        if (part := [point for point in points if point[0].basis == basis])
    ]
    told = [point for point in points if point[0].basis == Statement.Basis.ACTUAL]
    (first, start), (last, end) = (told if len(told) > 1 else points)[0], (told if len(told) > 1 else points)[-1]
    title = _("%(ratio)s: from %(start)s in %(first)d to %(end)s in %(last)d") % {
        "ratio": ratio.label,
        "start": ratio.show(start),
        "end": ratio.show(end),
        "first": first.year_end.year,
        "last": last.year_end.year,
    }
    table = tables.table(
        [{"year": year_label(year), "value": value} for year, value in points],
        year=tables.Code(_("Year to")),
        value=tables.Amount(ratio.label),
    )
    layout = charts.axes("", "%" if ratio.unit == "percent" else _("times"), height=230) | {"xaxis": {"type": "date"}}
    return charts.Chart(
        title, _("The dotted line is the corporate plan.") if len(told) < len(points) else "", traces, layout, table
    )


def years_of(party: Party) -> list[Statement]:
    """The accounts, and then the years of the plan that lie beyond them."""
    last = party.statements.filter(basis=Statement.Basis.ACTUAL).first()
    ahead = party.statements.filter(Q(basis=Statement.Basis.ACTUAL) | Q(year_end__gt=last.year_end)) if last else None
    return list((party.statements if ahead is None else ahead).order_by("year_end"))


class CompanyPage(Page):
    template_name = "credit/company.html"
    place = "companies"

    @cached_property
    def party(self) -> Party:
        return get_object_or_404(Party, pk=self.kwargs["pk"])

    def context(self) -> Context:
        years, card = years_of(self.party)[-YEARS_SHOWN:], card_for(self.party, cards_in_use())
        ratios = [scored(year, card) for year in years]
        lines = [
            {"line": line.label, **{f"year_{number}": getattr(year, name) for number, year in enumerate(years)}}
            for name, line in LINES.items()
            if any(getattr(year, name) is not None for year in years)
        ]
        unit, unit_name = scale_of(max((year.revenue for year in years), default=0) / 100)
        figures = {
            f"year_{number}": tables.Figure(f"{year_label(year)} {year.currency}", lambda value: money(value / unit, 0))
            for number, year in enumerate(years)
        }
        return {
            "title": self.party.name,
            "kind": _("Accounts and corporate plan"),
            "party": self.party,
            "card": card,
            "unit": unit_name,
            "ratios": ratio_table(years, ratios, RATIOS),
            "trends": [chart for code in _CHARTED if (chart := _trend_chart(code, years, ratios))],
            "figures": tables.table(lines, _("No accounts are recorded."), line=tables.Text(_("Line")), **figures),
        }

    def buttons(self) -> Iterable[Button]:
        yield Button(_("Edit a year"), for_beneficiary("financial-statements", self.party), Permission.RECORD)
        yield Button(_("Add years"), for_beneficiary("statement-years", self.party), Permission.RECORD)
        yield Button(_("Stress test this company"), for_beneficiary("company-study-new", self.party), Permission.RUN)
        yield Button(_("Score it"), for_beneficiary("review-start", self.party), Permission.RECORD, primary=True)


class StatementList(RecordsPage[Statement]):
    records = services.statements
    import_kind = "statements"
    filters = StatementFilters
    place = "companies"
    title = _("Financial statements")
    lead = _("Each year of accounts and of corporate plans. The export has every line, and can be imported again.")

    def rows(self) -> QuerySet[Statement]:
        return Statement.objects.select_related("beneficiary")

    def table(self, rows: QuerySet[Statement]) -> tables.Table:
        return tables.table(
            rows,
            _("No company has accounts yet."),
            year_end=tables.Day(_("Year ends on"), linkify=self.edit_link()),
            beneficiary=tables.Text(
                _("Beneficiary"), linkify=tables.link("company", "beneficiary_id"), order_by="beneficiary__folded"
            ),
            basis=tables.Code(_("These are")),
            currency=tables.Code(_("Currency")),
            **{
                name: tables.Amount(LINES[name].label, 0)
                for name in ("revenue", "net_profit", "total_assets", "equity")
            },
        )

    def export_rows(self, name: str, table: tables.Table) -> Sheet:
        names = list(StatementSchema.inputs())
        return with_heading(names, ([getattr(year, name) for name in names] for year in table.data))


class YearsForm(FormPage):
    permission = Permission.RECORD
    place = "companies"
    title = _("Accounts or a corporate plan, several years at once")
    lead = _("Paste a line from a spreadsheet into its first box. A line left blank keeps what is stored.")

    def schema(self) -> type[Schema]:
        return YearsSchema

    def initial(self) -> Mapping[str, Input]:
        return {"currency": Installation.current().reporting_currency, **self.request.GET.dict()}

    def save(self, values: Values) -> str:
        return services.years_save(self.actor, data=values)[0].get_absolute_url()
