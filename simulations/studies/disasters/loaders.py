"""Imports of losses: a history of events or years, and a catastrophe model's period loss table."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from itertools import count
from typing import Any, ClassVar, Generic, NamedTuple, TypeVar

from django.utils.translation import gettext_lazy as _

from clregister.common import fields
from clregister.common.errors import Invalid
from clregister.common.money import plain
from clregister.common.schema import Schema, Values
from clregister.common.types import Cell, Label
from clregister.imports.loaders.base import Loader
from clregister.imports.reader import Column, Row
from simulations.studies.disasters.loss_tables import faults_of, holding, loss_tables, year_field
from simulations.studies.disasters.models import LossTable

# The sample under which the standard gives the mean of all samples.
_MEAN = -1


class _Loss(fields.Number):
    """Money that keeps its digits, since a file may count in millions."""

    column_type = "money"


class TableColumns(Schema):
    table = fields.Text(_("Table"), _("A name. A file under the name of a stored table replaces it."))
    # Not `currency`, for which the reader would multiply the losses: a table keeps them as they were published.
    loss_currency = fields.Currency(_("Currency"), _("The reporting currency if blank."), synonyms=["currency"])
    loss_unit = fields.Integer(_("Unit of the losses"), _("1000000 for millions."), least=1, most=10**12)


_LOSS_HEADINGS = [
    "losses",
    "cost",
    "CPI-adjusted cost",
    "adjusted cost",
    "damage",
    "total damage",
    "total loss",
    "amount",
]


class HistoryColumns(TableColumns):
    year = year_field(_("Year"), _("Or give the date."), synonyms=["start year", "event year"])
    date = fields.Date(_("Date"), _("Of onset."), synonyms=["begin date", "start date", "onset", "event date"])
    peril = fields.Text(_("Peril"), synonyms=["disaster", "disaster type", "hazard", "type"])
    event = fields.Text(_("Event"), limit=500, synonyms=["name", "event name", "description"])
    loss = _Loss(_("Loss"), _("In the prices of one year."), required=True, synonyms=_LOSS_HEADINGS)
    first_year = year_field(_("First year observed"), _("If earlier than the first event."))
    last_year = year_field(_("Last year observed"), _("If later than the last event."))


class ModelColumns(TableColumns):
    period = fields.Integer(_("Period"), required=True, least=1, most=10**9)
    period_weight = fields.Number(_("Period weight"), _("Or give the number of periods."), most=1)
    summary_id = fields.Integer(_("Summary"), _("The parts of a portfolio are added."))
    sample_type = fields.Integer(_("Sample type"), _("1 is analytical and 2 sampled."), least=1, most=2)
    sample_id = fields.Integer(_("Sample"), _("Negative ones are statistics. -1 is the mean."), least=-100, most=10**6)
    quantile = fields.Number(_("Quantile"), _("A table of quantiles is refused."))
    loss = _Loss(_("Loss"), required=True, synonyms=["mean loss"])
    periods = fields.Integer(_("Periods simulated"), _("With those that had no loss."), least=1, most=10**9)
    samples = fields.Integer(_("Samples drawn"), _("The highest sample if blank."), least=1, most=10**6)


_Entry = TypeVar("_Entry")
# A row as a table stores it. Losses and weights are text, which keeps their digits.
_StoredRow = list[int | str | None]


class _PeriodLoss(NamedTuple):
    sample_type: int | None
    sample: int
    period: int
    loss: Decimal
    summary: int | None


class TableLoader(Loader, Generic[_Entry]):
    """A file becomes one table."""

    destination = "loss-tables"
    schema: ClassVar[type[Schema]]
    table_kind: ClassVar[str]
    # The columns that describe the table, and so hold one value.
    settings: ClassVar[tuple[str, ...]]

    @classmethod
    def specs(cls) -> Mapping[str, fields.Value]:
        return dict(cls.schema.leaves())

    def entry(self, values: Values, row: int) -> _Entry:
        """A clean row as this loader keeps it."""
        raise NotImplementedError

    def contents(self, entries: list[_Entry], given: Values) -> tuple[list[_StoredRow], Values, str]:
        """The table's rows, what they imply of its fields, and a name for it."""
        raise NotImplementedError

    def load(self, rows: Sequence[Row]) -> None:
        entries, specs = [], self.specs()
        given: Values = {}
        for batch in self.batches(rows):
            # A row with an unreadable cell has its error, and would only cause false ones in its neighbours.
            for row in (row for row in batch if not row.failed):
                with self.report.row(row.number):
                    values = self.schema.clean({name: value for name, value in row.values.items() if name in specs})
                    for name in ("table", "loss_currency", "loss_unit", *self.settings):
                        if values[name] and given.setdefault(name, values[name]) != values[name]:
                            message = _("A file is one table, and an earlier row has %(value)s here.")
                            raise Invalid.at(name, message % {"value": fields.quoted(given[name])})
                    entries.append(self.entry(values, row.number))
        if entries and not self.report.failed:
            with self.report.row(None):
                self._store(*self.contents(entries, given), given)

    def _store(self, rows: list[_StoredRow], implied: Values, name: str, given: Values) -> None:
        content, stated = holding(rows), self.report.table.stated_scale
        said = {"currency": given.get("loss_currency"), "unit": given.get("loss_unit", stated)}
        said = {key: value for key, value in said.items() if value} | {k: given[k] for k in self.settings if k in given}
        if "table" in given:
            table = LossTable.objects.filter(name=given["table"]).first()
        else:
            table = LossTable.objects.filter(rows_sha256=content["rows_sha256"], **said).first()
        new, table = table is None, table or LossTable(name=given.get("table") or _free(name), **loss_tables.start())
        if not new and table.kind != self.table_kind:
            raise Invalid.at("table", str(_("A table of another kind has this name.")))
        kept = table.rows_sha256 == content["rows_sha256"]
        values = {key: getattr(table, key) if kept else implied[key] for key in implied} | said
        if faults := faults_of(self.table_kind, rows, values):
            raise Invalid(faults)
        changed = table.write(values | content | {"kind": self.table_kind})
        self.report.created += len(rows) * new
        self.report.updated += len(rows) * (changed and not new)
        self.report.unchanged += len(rows) * (not changed)
        if changed and not {"loss_currency", "loss_unit"} <= given.keys():
            message = _("Studies will take the losses of “%(name)s” as units of %(unit)s %(currency)s. Edit it if not.")
            self.note("loss", message % {"name": table.name, "unit": f"{table.unit:,}", "currency": table.currency})
        if changed and {"first_year", "last_year"} & (values.keys() - given.keys()):
            message = _(
                "The years %(first_year)d to %(last_year)d are counted. Widen that if quiet years are left out."
            )
            self.note("first_year", message % values)

    def note(self, column: str, message: Label) -> None:
        self.report.warn(None, column, str(message))


def _free(name: str) -> str:
    names = (name if number == 1 else f"{name} ({number})" for number in count(1))
    return next(free for free in names if not LossTable.objects.filter(name=free).exists())


class HistoryLoader(TableLoader[_StoredRow]):
    kind = "loss_history"
    label = _("Disaster losses, by event or year")
    required = gaps = ("loss",)
    schema, table_kind, settings = HistoryColumns, LossTable.Kind.HISTORY, ("first_year", "last_year")

    def entry(self, values: Values, row: int) -> _StoredRow:
        day, year = values["date"], values["year"]
        if day is None and year is None:
            raise Invalid.at("year", str(_("Give a year or a date.")))
        entry = [year or day.year, day and day.isoformat(), values["peril"], values["event"], plain(values["loss"])]
        if values["loss"] and (first := self._first_seen.setdefault(tuple(entry), row)) != row:
            self.report.warn(row, "loss", _("This is the same as row %(row)d. Both are counted.") % {"row": first})
        return entry

    def contents(self, entries: list[_StoredRow], given: Values) -> tuple[list[_StoredRow], Values, str]:
        rows = sorted(entries, key=lambda entry: [entry[0], entry[1] or "", *entry[2:]])
        span = {"first_year": rows[0][0], "last_year": rows[-1][0]}
        return rows, span, _("Losses of %(first_year)d to %(last_year)d") % (span | given)


class ModelLoader(TableLoader[_PeriodLoss]):
    """The moment and sample period loss tables (MPLT and SPLT) of the Open Results Data standard."""

    kind = "period_losses"
    label = _("Disaster losses, from a catastrophe model")
    required = ("period", "loss")
    schema, table_kind, settings = ModelColumns, LossTable.Kind.MODEL, ("periods", "samples")

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._weights: dict[int, str | None] = {}
        self._sampled: dict[int | None, bool] = {}

    @classmethod
    def wide(cls, heading: str) -> Column | None:
        """The standard's other columns are expected, and need no warning."""
        known = "".join(filter(str.isalnum, heading.casefold()))
        return Column(known, "text") if known in _UNUSED else None

    def entry(self, values: Values, row: int) -> _PeriodLoss:
        if values["quantile"] is not None:
            raise Invalid.at("", str(_("Quantiles of events cannot be added up. Import the MPLT or the SPLT.")))
        weight = None if values["period_weight"] is None else plain(values["period_weight"])
        if self._weights.setdefault(values["period"], weight) != weight:
            raise Invalid.at("period_weight", str(_("An earlier row gives this period another weight.")))
        if self._sampled.setdefault(values["sample_type"], sampled := values["sample_id"] is not None) != sampled:
            raise Invalid.at("sample_id", str(_("Some rows have a sample and some have none.")))
        sample = _MEAN if values["sample_id"] is None else values["sample_id"]
        return _PeriodLoss(values["sample_type"], sample, values["period"], values["loss"], values["summary_id"])

    def _of_one_sort(self, entries: list[_PeriodLoss]) -> list[_PeriodLoss]:
        """Sample types, and samples and their statistics, are views of the same losses, so they are never added."""
        if len(types := {entry.sample_type for entry in entries}) > 1:
            if None in types:
                raise Invalid.at("sample_type", str(_("Some rows have a sample type and some have none.")))
            entries = [entry for entry in entries if entry.sample_type == 2]
            self.note("sample_type", _("Only sample type 2 was taken. For type 1, use “only” in the mapping."))
        samples = [entry for entry in entries if entry.sample > 0]
        if samples and len(samples) < len(entries):
            self.note("sample_id", _("Rows whose sample is not positive hold statistics, and were left out."))
        if means := samples or [entry._replace(sample=1) for entry in entries if entry.sample == _MEAN]:
            return means
        raise Invalid.at("sample_id", str(_("No row holds a sample or a mean.")))

    def contents(self, entries: list[_PeriodLoss], given: Values) -> tuple[list[_StoredRow], Values, str]:
        taken = self._of_one_sort(entries)
        self.report.table.skipped += len(entries) - len(taken)
        if len(summaries := {entry.summary for entry in taken}) > 1:
            self.note("summary_id", _("The losses of %(count)d summaries were added.") % {"count": len(summaries)})
        totals: dict[tuple[int, int], Decimal] = defaultdict(Decimal)
        for _type, sample, period, loss, _summary in taken:
            totals[period, sample] += loss
        samples = max(sample for _period, sample in totals)
        if given.get("samples", 1) > 1 and all(entry.sample <= 0 for entry in entries):
            message = _("These are means over the samples, and must not be divided by their number. Leave this out.")
            raise Invalid.at("samples", str(message))
        if given.get("samples", samples) < samples:
            raise Invalid.at("samples", _("The table has sample %(sample)d, which is more.") % {"sample": samples})
        rows: list[_StoredRow] = [[*key, self._weights[key[0]], plain(loss)] for key, loss in sorted(totals.items())]
        return rows, {"periods": None, "samples": samples}, str(_("Modelled losses"))


_UNUSED = {"eventid", "year", "month", "day", "hour", "minute", "chanceofloss", "sdloss", "maxloss"}
_UNUSED |= {"footprintexposure", "impactedexposure", "meanimpactedexposure", "maximpactedexposure"}


def export_table(table: LossTable) -> Iterator[list[Cell]]:
    """The table's rows, in the form that its loader reads back."""
    is_history = table.kind == LossTable.Kind.HISTORY
    settings = (HistoryLoader if is_history else ModelLoader).settings
    own = ("year", "date", "peril", "event") if is_history else ("period", "sample_id", "period_weight")
    yield [*own, "loss", "table", "loss_currency", "loss_unit", *settings]
    shared = [table.name, table.currency, table.unit, *(getattr(table, name) for name in settings)]
    for *row, loss in table.rows:
        cells = row if is_history else [*row[:2], row[2] and Decimal(row[2])]
        yield [*cells, Decimal(loss), *shared]


LOADERS = [HistoryLoader, ModelLoader]
