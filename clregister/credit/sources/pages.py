"""The pages of the sources of default probability."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from decimal import Decimal

from django.db.models import QuerySet
from django.http import Http404
from django.shortcuts import get_object_or_404
from django.urls import reverse
from django.utils import timezone
from django.utils.functional import cached_property
from django.utils.translation import gettext_lazy as _

from clregister.accounts.record_views import RecordForm, RecordsPage
from clregister.common import charts, fields, tables
from clregister.common.errors import Invalid
from clregister.common.pages import Button, CalculatorPage, Page
from clregister.common.roles import Permission
from clregister.common.schema import Schema, Values
from clregister.common.templatetags.figures import day, percent
from clregister.common.types import Context, Input, JsonObject
from clregister.credit.models import Source
from clregister.credit.sources import adoption, compare, curves, grids, history, published, reference
from clregister.register.grades import GRADES
from clregister.register.models import Party
from clregister.risk.scales import grade_of

HORIZONS = (1, 2, 3, 5, 10, 15)
CHART_YEARS = 15


def _horizon_columns() -> dict[str, tables.Chance]:
    return {f"by_{year}": tables.Chance(_("By year %d") % year) for year in HORIZONS}


def _at_horizons(cumulative: Sequence[float]) -> dict[str, float]:
    return {f"by_{year}": cumulative[year - 1] for year in HORIZONS if year <= len(cumulative)}


def _curve_chart(title: str, named: Mapping[str, Sequence[float]], bold: str = "") -> charts.Chart:
    years = range(1, CHART_YEARS + 1)
    traces = []
    for place, (name, curve) in enumerate(named.items()):
        dash = "solid" if place < len(charts.PALETTE) else "dash"
        stroke: JsonObject = {"color": charts.colour_of(place), "dash": dash, "width": 4 if name == bold else 1.5}
        traces.append(charts.line(name, years, [100 * probability for probability in curve], line=stroke))
    table = tables.table(
        [{"year": year} | {f"curve_{n}": curve[year - 1] for n, curve in enumerate(named.values())} for year in years],
        year=tables.Figure(_("Year")),
        **{f"curve_{number}": tables.Chance(name) for number, name in enumerate(named)},
    )
    layout = charts.axes(_("Year"), "%", showlegend=True, height=400, legend={"orientation": "v", "x": 1.02})
    return charts.Chart(title, _("The cumulative probability of default by each year."), traces, layout, table)


class SourceList(RecordsPage[Source]):
    records = published.sources
    template_name = "credit/sources.html"
    place = "sources"
    title = _("Sources of default probability")
    lead = _(
        "Valuations use the grade table. The other sources test it, and can replace it for one beneficiary or all."
    )

    def table(self, rows: QuerySet[Source]) -> tables.Table:
        return tables.table(
            rows,
            _("No table has been added. Paste or import one from a rating agency's default study."),
            name=tables.Text(_("Name"), linkify=True),
            date=tables.Day(_("Date")),
            kind=tables.Text(_("Holds")),
            origin=tables.Text(_("Where it comes from")),
        )

    def buttons(self) -> Iterable[Button]:
        yield Button(_("Import rates"), f"{reverse('import-new')}?kind=default_rates", Permission.RECORD)
        yield Button(_("Import a matrix"), f"{reverse('import-new')}?kind=transition_matrices", Permission.RECORD)
        yield Button(_("Paste a table"), reverse("source-new"), Permission.RECORD, primary=True)


class _Pasted(fields.Paragraph):
    def tidy(self, text: str) -> str:
        return text


class PastedSchema(published.AboutSchema):
    rows = _Pasted(
        _("The table"),
        _("Copy it from a spreadsheet: the ratings down its first column, and years or ratings across its first row."),
        required=True,
        limit=50_000,
    )


class SourceForm(RecordForm):
    def schema(self) -> type[Schema]:
        return PastedSchema

    def initial(self) -> Mapping[str, Input]:
        if self.record is None:
            return {}
        lines = [["rating", *self.record.columns.split(";")], *([r["rating"], *r["percent"]] for r in self.record.rows)]
        return published.AboutSchema.dump(self.record) | {"rows": "\n".join(map("\t".join, lines))}

    def save(self, values: Values) -> str:
        values = PastedSchema.clean(values)
        return super().save(values | grids.pasted(values["rows"], values["kind"]))


class SourcePage(Page):
    template_name = "credit/source.html"
    place = "sources"

    @cached_property
    def source(self) -> Source:
        return get_object_or_404(Source, pk=self.kwargs["pk"])

    def context(self) -> Context:
        source, found = self.source, published.curves_of(self.source)
        drawn = {rating: curves.continued(curves.marginal_of(curve), CHART_YEARS) for rating, curve in found.items()}
        worst = max(drawn, key=lambda rating: drawn[rating][4])
        title = _("%(rating)s has a five-year probability of default of %(chance)s")
        given = [
            {"rating": row["rating"]} | {f"c{n}": Decimal(v) for n, v in enumerate(row["percent"])}
            for row in source.rows
        ]
        return {
            "title": source.name,
            "kind": source.get_kind_display(),
            "lead": f"{source.origin} · {day(source.date)}",
            "warnings": list(published.warnings_of(source)),
            "chart": _curve_chart(title % {"rating": worst, "chance": percent(drawn[worst][4], 1)}, drawn),
            "table": tables.table(
                [
                    {"rating": rating, "grade": grade_of(rating)} | _at_horizons(curve)
                    for rating, curve in drawn.items()
                ],
                rating=tables.Code(_("Rating")),
                grade=tables.Code(_("Grade"), dict(GRADES).get),
                **_horizon_columns(),
            ),
            "given": tables.table(
                given,
                rating=tables.Code(_("Rating")),
                **{f"c{number}": tables.Figure(name) for number, name in enumerate(source.columns.split(";"))},
            ),
        }

    def buttons(self) -> Iterable[Button]:
        yield Button(_("Edit"), reverse("source-edit", args=[self.source.pk]), Permission.RECORD)
        if published.by_grade(self.source):
            address = reverse("source-adopt", args=[self.source.pk])
            yield Button(_("Propose as the grade table"), address, Permission.PROPOSE_POLICY, primary=True)


class ReferencePage(Page):
    template_name = "credit/reference.html"
    place = "sources"
    title = _("Reference figures")
    lead = _("Benchmarks for a liability that has no record of its own.")

    def context(self) -> Context:
        columns = {f"rating_{number}": rating for number, rating in enumerate(reference.RATINGS)}
        return {
            "rates_origin": reference.RATES_ORIGIN,
            "classes_origin": reference.CLASSES_ORIGIN,
            "rates": tables.table(
                [
                    {"year": year} | {name: rates[rating] for name, rating in columns.items()}
                    for year, rates in reference.DEFAULT_RATES.items()
                ],
                year=tables.Code(_("Year"), str, footer=_("Average")),
                **{
                    name: tables.Amount(rating, total=reference.AVERAGE_RATES[rating])
                    for name, rating in columns.items()
                },
            ),
            "classes": tables.table(
                reference.ASSET_CLASSES,
                asset_class=tables.Text(_("Asset class")),
                pd_percent=tables.Amount(_("Default probability, %"), 1),
                lgd_percent=tables.Amount(_("Loss given default, %"), 1),
            ),
        }


class DaySchema(Schema):
    as_of = fields.Date(_("As known on"), _("If blank, today."))


class HistorySchema(DaySchema):
    years = fields.Integer(
        _("Years back"),
        _("Go back only as far as your record of events is complete."),
        default=history.YEARS_BACK,
        least=1,
        most=50,
    )


def day_of(values: Values) -> date:
    return values["as_of"] or timezone.localdate()


class HistoryPage(CalculatorPage):
    template_name = "credit/own_rates.html"
    place = "sources"
    title = _("Our own default rates")
    lead = _(
        "A default here is a call, debt service paid on a beneficiary's behalf, or an unplanned capital injection."
    )

    def schema(self) -> type[Schema]:
        return HistorySchema

    def answer(self, values: Values) -> Context:
        values = HistorySchema.clean(values)
        table = tables.table(
            history.cohorts(day_of(values), values["years"]),
            _("No beneficiary has had a guarantee for a whole year by this date."),
            grade=tables.Code(_("Grade at the start of the year"), dict(GRADES).get, default=_("All, graded or not")),
            years=tables.Figure(_("Beneficiary-years")),
            failures=tables.Figure(_("Defaults")),
            rate=tables.Chance(_("Yearly rate")),
            at_most=tables.Chance(_("At most, with 95% confidence")),
        )
        return {"table": table}


class ComparisonPage(CalculatorPage):
    template_name = "credit/comparison.html"
    place = "sources"
    submit = _("Show")

    @cached_property
    def party(self) -> Party:
        return get_object_or_404(Party, pk=self.kwargs["pk"])

    def schema(self) -> type[Schema]:
        return DaySchema

    def context(self) -> Context:
        adopted = adoption.adopted_table(self.party.adopted_curves.all())
        return {"title": self.party.name, "kind": _("Default probabilities compared"), "adopted": adopted}

    def _adopt(self, row: Mapping[str, compare.Candidate], when: date) -> Button | None:
        found = row["found"]
        if found.fault or found.code in ("grade", "adopted"):
            return None
        address = f"{reverse('curve-adopt', args=[self.party.pk])}?source={found.code}&as_of={when}"
        return Button(_("Adopt"), address, Permission.PROPOSE_POLICY)

    def answer(self, values: Values) -> Context:
        when = day_of(DaySchema.clean(values))
        found = compare.candidates(self.party, when)
        drawn = {str(item.label): item.cumulative(CHART_YEARS) for item in found if not item.fault}
        table = tables.table(
            [
                vars(item) | {"found": item} | _at_horizons(item.cumulative(CHART_YEARS))
                for item in found
                if not item.fault
            ],
            _("Nothing is known of this beneficiary's credit on this date. Score it, or record a rating or a spread."),
            label=tables.Text(_("Source")),
            in_use=tables.Flag(_("Used in valuations")),
            date=tables.Day(_("Dated")),
            **_horizon_columns(),
            origin=tables.Text(_("Where it comes from")),
            adopt=tables.Control(lambda row: self._adopt(row, when)),
        )
        answer: Context = {"table": table, "unsound": [item for item in found if item.fault]}
        if drawn:
            low, high = (percent(end(curve[4] for curve in drawn.values()), 1) for end in (min, max))
            title = (
                _("Its five-year probability of default is estimated at %(low)s")
                if low == high
                else _("The sources put its five-year probability of default between %(low)s and %(high)s")
            ) % {"low": low, "high": high}
            answer["chart"] = _curve_chart(title, drawn, next((str(item.label) for item in found if item.in_use), ""))
        return answer


class CurveAdoption(adoption.AdoptionForm):
    def initial(self) -> Mapping[str, Input]:
        party, asked = get_object_or_404(Party, pk=self.kwargs["party"]), self.request.GET
        try:
            when = day_of(DaySchema.clean({"as_of": asked.get("as_of")}))
            found = next(item for item in compare.candidates(party, when) if item.code == asked.get("source"))
        except (Invalid, StopIteration):
            raise Http404 from None
        return adoption.curve_data(party, found.marginal, f"{found.label}, {found.date}. {found.origin}", when)
