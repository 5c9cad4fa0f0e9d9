"""The list of loss tables, and one table with its fits."""

from collections.abc import Iterable
from urllib.parse import urlencode

from django.db.models import QuerySet
from django.shortcuts import get_object_or_404
from django.urls import reverse
from django.utils.functional import cached_property
from django.utils.translation import gettext_lazy as _

from clregister.accounts.record_views import RecordsPage
from clregister.common import charts, exports, tables
from clregister.common.errors import Invalid
from clregister.common.pages import Button, Page
from clregister.common.roles import Permission
from clregister.common.schema import Values
from clregister.common.templatetags.figures import whole
from clregister.common.types import Context
from simulations.studies.disasters.display.curves import Axis, money_table, own_curves, ratio_column
from simulations.studies.disasters.loaders import export_table
from simulations.studies.disasters.loss_tables import PartSchema, Reading, loss_tables
from simulations.studies.disasters.models import LossTable
from simulations.studies.disasters.schemas import FITS

_PERIODS = (1.05, 1.25, 1.5, 2, 3, 5, 7, 10, 15, 20, 30, 50, 100, 200, 500)


class LossTableList(RecordsPage):
    records = loss_tables
    place = "loss-tables"
    title = _("Loss tables")
    lead = _("Histories of events or years, and catastrophe models' period loss tables, for studies to draw on.")

    def table(self, rows: QuerySet[LossTable]) -> tables.Table:
        return tables.table(
            rows.defer("rows"),
            _("There is none yet. Import a file, or add one and paste in its yearly losses."),
            name=tables.Text(_("Name"), linkify=True),
            kind=tables.Text(_("Kind")),
            first_year=tables.Figure(_("From"), str),
            last_year=tables.Figure(_("To"), str),
            row_count=tables.Figure(_("Rows")),
            unit=tables.Figure(_("Unit")),
            currency=tables.Code(_("Currency")),
        )

    def buttons(self) -> Iterable[Button]:
        for label, kind in ((_("Import a history"), "loss_history"), (_("Import a model's table"), "period_losses")):
            yield Button(label, f"{reverse('import-new')}?kind={kind}", Permission.RECORD)
        yield from super().buttons()


def _fit_chart(reading: Reading, unit: str) -> charts.Chart:
    """The years stand at Weibull's plotting positions: the largest of n once in n + 1 years."""
    if reading.is_history:
        ordered = sorted(map(float, reading.totals), reverse=True)
        periods = [round((len(ordered) + 1) / rank, 2) for rank in range(1, len(ordered) + 1)]
        seen = _("Observed"), periods, ordered
    else:
        seen = _("Modelled"), list(_PERIODS), [reading.observed.loss_at(years) for years in _PERIODS]
    fitted = [
        (dict(FITS)[fit.law], _PERIODS, [fit.losses.loss_at(years) for years in _PERIODS]) for fit in reading.fits
    ]
    title = _("%(law)s is the better fit") % {"law": fitted[0][0]} if fitted else _("Yearly loss by return period")
    note = _("Each fit keeps the mean, and the share of years with no loss.") if fitted else ""
    across, up = Axis(_("Return period, years"), "period"), Axis(_("Loss"), "money", unit)
    chart = own_curves(title, note, across, up, [seen, *fitted])
    chart.traces[0]["mode"] = "markers" if reading.is_history else "lines+markers"
    return chart


def _years_chart(years: list[Values], unit: str) -> charts.Chart:
    worst = max(years, key=lambda year: year["loss"])
    return charts.Chart(
        _("The worst year was %(year)d") % worst,
        _("Events count in the year that they began. A year without one counts as zero."),
        [charts.bars(_("Loss"), [year["year"] for year in years], [float(year["loss"]) for year in years])],
        charts.axes(_("Year"), unit),
        money_table(years, year=tables.Figure(_("Year"), str), loss=tables.Amount(_("Loss"))),
    )


def _fits_table(reading: Reading) -> tables.Table:
    periods = (10, 100, 500)
    return money_table(
        (vars(fit) | {f"in{years}": fit.losses.loss_at(years) for years in periods} for fit in reading.fits),
        _("A fit needs two different yearly losses or more. A study will draw from the years as observed."),
        law=tables.Text(_("Fit"), dict(FITS).get),
        shape=ratio_column(_("Sigma or shape")),
        log_likelihood=ratio_column(_("Log-likelihood"), 2),
        distance=ratio_column(_("Kolmogorov-Smirnov distance")),
        **{f"in{years}": tables.Amount(_("1 in %(years)d") % {"years": years}) for years in periods},
    )


class LossTablePage(Page):
    template_name = "disasters/loss_table.html"
    place = "loss-tables"
    per_page = 25

    @cached_property
    def record(self) -> LossTable:
        return get_object_or_404(LossTable, pk=self.kwargs["pk"])

    def part(self) -> dict[str, str]:
        return {name: value for name in PartSchema.inputs() if (value := self.request.GET.get(name))}

    def context(self) -> Context:
        table, faults = self.record, []
        try:
            reading = Reading(table, **PartSchema.clean(self.part()))
        except Invalid as invalid:
            reading, faults = Reading(table), invalid.faults
        unit = table.currency if table.unit == 1 else f"{table.currency} × {whole(table.unit)}"
        found = reading.summary()
        context: Context = {
            "title": table.name,
            "kind": table.get_kind_display(),
            "lead": _("Amounts are in %(unit)s.") % {"unit": unit},
            "reading": {"is_history": reading.is_history, "peril": reading.peril},
            "summary": found,
            "faults": faults,
            "fit": _fit_chart(reading, unit),
        }
        if not reading.is_history:
            rows = [{"period": row[0], "sample": row[1], "loss": float(row[3])} for row in reading.rows]
            columns = {"period": tables.Figure(_("Period")), "sample": tables.Figure(_("Sample"))}
            return context | {"table": tables.table(rows, **columns, loss=tables.Amount(_("Loss")))}
        names = ("year", "date", "peril", "event")
        events = tables.table(
            [dict(zip(names, row, strict=False), loss=float(row[4])) for row in reading.rows],
            _("There is no event in these years."),
            year=tables.Code(_("Year"), str),
            date=tables.Day(_("Date")),
            peril=tables.Text(_("Peril")),
            event=tables.Text(_("Event")),
            loss=tables.Amount(_("Loss")),
        )
        return context | {"years": _years_chart(found["years"], unit), "fits": _fits_table(reading), "table": events}

    def export_rows(self, name: str, table: tables.Table) -> exports.Sheet:
        """The whole table leaves in the form that imports again. A part of it must not replace the whole."""
        return export_table(self.record) if name == "table" and not self.part() else table.export_rows()

    def buttons(self) -> Iterable[Button]:
        query = urlencode({"table": self.record.pk, **self.part()})
        yield Button(_("Edit"), reverse("loss-table-edit", args=[self.record.pk]), Permission.RECORD)
        yield Button(_("Study its financing"), f"{reverse('disaster-study-new')}?{query}", Permission.RUN, primary=True)
