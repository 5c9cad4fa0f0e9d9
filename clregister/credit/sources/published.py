"""Published tables of default rates and of transitions: what makes one sound, and the curves that it gives."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from decimal import Decimal
from itertools import accumulate, pairwise

from django.utils.translation import gettext_lazy as _
from rest_framework import serializers

from clregister.accounts.records import Records
from clregister.accounts.schemas import RecordSchema
from clregister.common import fields
from clregister.common.dates import MAX_YEARS
from clregister.common.errors import Fault
from clregister.common.money import plain
from clregister.common.schema import Rows, Schema, Values
from clregister.credit.models import Source
from clregister.credit.sources import curves
from clregister.reference.policy import fraction
from clregister.risk.scales import grade_of, is_middle, straightened

Kind = Source.Kind
# Points by which a row of a matrix may miss 100% and still be used.
FAR = 3
_DEFAULT = frozenset({"d", "sd", "rd", "def", "default", "defaulted", "sd/d", "d/sd"})
_NOT_RATED = frozenset({"nr", "wr", "notrated", "withdrawn", "unrated"})
Table = dict[str, list[Decimal]]


def state(label: str) -> str:
    return straightened(label).casefold()


def is_state(label: str) -> bool:
    """Whether this could head a column of a transition matrix."""
    return state(label) in _DEFAULT | _NOT_RATED or grade_of(label) is not None


def _columns(text: str) -> list[str]:
    return [column.strip() for column in text.split(";")]


class SourceRowSchema(Schema):
    rating = fields.Text(_("Rating"), required=True, limit=40)
    percent = fields.ByYear(_("Its figure under each column"), required=True, item=fields.Percent(""))


class AboutSchema(Schema):
    name = fields.Text(_("Name"), _("A later table of the same name takes its place."), required=True)
    date = fields.Date(_("Date"), _("When it was published."), required=True)
    origin = fields.Text(_("Where it comes from"), required=True, limit=500, synonyms=["source"])
    kind = fields.Choice(_("The table holds"), required=True, choices=Kind.choices)
    unit = fields.Choice(
        _("Its figures are"),
        _("If blank, percent, unless they look like fractions."),
        choices=[("percent", _("Percent")), ("fraction", _("Fractions of one"))],
    )


def _unit_faults(values: Values, table: Table) -> Iterator[str]:
    largest = max(max(row) for row in table.values())
    if values["unit"] == "fraction" and largest > 1:
        yield _("A fraction cannot be %(value)s. These look like percent.") % {"value": plain(largest)}
    weak = values["kind"] == Kind.TRANSITIONS or any((grade_of(rating) or 0) >= 5 for rating in table)
    if values["unit"] is None and weak and 0 < largest <= 1:
        yield str(_("No figure is above 1, so these look like fractions. Say under “unit” which they are."))


def _year_faults(columns: list[str], marginal: bool) -> Iterator[str]:
    years = [int(column) if re.fullmatch("[0-9]{1,3}", column) else 0 for column in columns]
    if min(years) < 1 or max(years) > MAX_YEARS or years != sorted(set(years)):
        yield _("The columns must be years from 1 to %(most)d, in rising order.") % {"most": MAX_YEARS}
    elif marginal and years[-1] != len(years):
        yield str(_("Marginal rates need every year from the first."))


def _until_certain(row: Sequence[Decimal]) -> Sequence[Decimal]:
    """The row up to a cumulative rate of 100%, after which published tables put dashes."""
    return row[: row.index(Decimal(100)) + 1] if 100 in row else row


def _rate_faults(columns: list[str], table: Table, marginal: bool) -> Iterator[str]:
    for rating, row in table.items():
        facts = {"rating": fields.quoted(rating)}
        if marginal and sum(row) > 100:
            yield _("%(rating)s: the marginal rates add up to %(sum)s%%. Are they cumulative?") % (
                facts | {"sum": plain(sum(row, Decimal(0)))}
            )
        for year, (before, after) in zip(columns[1:], pairwise(() if marginal else _until_certain(row)), strict=False):
            if after < before:
                message = _("%(rating)s: the cumulative rate falls from %(before)s%% to %(after)s%% in year %(year)s.")
                yield message % (facts | {"before": plain(before), "after": plain(after), "year": year})


def _living(table: Table) -> Table:
    return {rating: row for rating, row in table.items() if state(rating) not in _DEFAULT | _NOT_RATED}


def _matrix_faults(columns: list[str], table: Table) -> Iterator[str]:
    states, rows = list(map(state, columns)), _living(table)
    if not _DEFAULT.intersection(states) or not rows:
        yield str(_("A matrix needs a row for each rating, and a column for default, headed D."))
    for column in (column for column in columns if state(column) not in {*_DEFAULT, *_NOT_RATED, *map(state, rows)}):
        yield _("The column %(rating)s has no row.") % {"rating": fields.quoted(column)}
    for rating, row in rows.items():
        facts = {"rating": fields.quoted(rating), "sum": plain(sum(row, Decimal(0)))}
        if state(rating) not in states:
            yield _("The row %(rating)s has no column.") % facts
        elif len(row) < len(columns):
            yield _("%(rating)s has fewer figures than there are columns.") % facts
        elif abs(sum(row, Decimal(-100))) > FAR:
            yield _("%(rating)s adds up to %(sum)s%%, which is far from 100%%.") % facts
        elif not any(percent for name, percent in zip(states, row, strict=True) if name not in _NOT_RATED):
            yield _("All of %(rating)s stops being rated, so nothing is known of it.") % facts


def _in_percent(values: Values) -> Table:
    scale = 100 if values["unit"] == "fraction" else 1
    return {row["rating"]: [Decimal(item) * scale for item in row["percent"]] for row in values["rows"]}


def _faults(values: Values) -> Iterator[str]:
    """The table's faults, one sort at a time, since each sort would cause those after it."""
    columns, marginal = _columns(values["columns"]), values["kind"] == Kind.MARGINAL
    for names in (columns, [row["rating"] for row in values["rows"]]):
        twice = (name for name, count in Counter(map(state, names)).items() if count > 1)
        yield from (_("%(rating)s appears more than once.") % {"rating": fields.quoted(name.upper())} for name in twice)
    for row in (row for row in values["rows"] if len(row["percent"]) > len(columns)):
        yield _("%(rating)s has more figures than there are columns.") % {"rating": fields.quoted(row["rating"])}
    if unit := list(_unit_faults(values, _in_percent(values | {"unit": None}))):
        yield from unit
    elif values["kind"] == Kind.TRANSITIONS:
        yield from _matrix_faults(columns, _in_percent(values))
    else:
        yield from list(_year_faults(columns, marginal)) or _rate_faults(columns, _in_percent(values), marginal)


class SourceSchema(RecordSchema, AboutSchema):
    columns = fields.Text(
        _("Columns"), _("The years, or the ratings moved to, separated by ;"), required=True, limit=1000
    )
    rows = Rows(_("Rows"), row=SourceRowSchema, required=True, limit=40)
    warnings = serializers.SerializerMethodField()

    def get_warnings(self, source: Source) -> list[str]:
        return list(warnings_of(source))

    def check(self, values: Values) -> Iterator[Fault]:
        return (Fault("rows", message) for message in _faults(values))


def source_columns(values: Values, record: Source | None = None) -> Values:
    rows = [{"rating": rating, "percent": list(map(plain, row))} for rating, row in _in_percent(values).items()]
    return {name: values[name] for name in ("name", "date", "origin", "kind", "columns")} | {"rows": rows}


sources = Records("source", Source, SourceSchema, ["name", "date"], prepare=source_columns)


def _stored(source: Source) -> Table:
    return _in_percent({"rows": source.rows, "unit": "percent"})


def warnings_of(source: Source) -> Iterator[str]:
    table = _stored(source)
    for rating, row in _living(table).items() if source.kind == Kind.TRANSITIONS else ():
        # Each figure that is not nil may be out by half of the table's last place.
        place = min(
            int(item.normalize().as_tuple().exponent) for items in table.values() for item in (*items, Decimal(1))
        )
        if abs(sum(row, Decimal(-100))) > sum(map(bool, row)) * Decimal(10) ** place / 2:
            message = _("%(rating)s adds up to %(sum)s%%, which rounding does not explain. It is rescaled.")
            yield message % {"rating": fields.quoted(rating), "sum": plain(sum(row, Decimal(0)))}
    if strange := [fields.quoted(rating) for rating in _living(table) if grade_of(rating) is None]:
        yield _("No grade matches %(ratings)s, so those curves are not used.") % {"ratings": ", ".join(strange)}


def curves_of(source: Source) -> dict[str, list[float]]:
    """Each rating's cumulative curve."""
    table, columns = _stored(source), _columns(source.columns)
    if source.kind == Kind.TRANSITIONS:
        moves = []
        for row in (rows := _living(table)).values():
            to = dict(zip(map(state, columns), map(float, row), strict=True))
            moves.append([*(to[state(rating)] for rating in rows), sum(to.get(name, 0.0) for name in sorted(_DEFAULT))])
        return dict(zip(rows, curves.from_transitions(moves), strict=True))
    if source.kind == Kind.MARGINAL:
        return {rating: list(map(fraction, accumulate(row))) for rating, row in table.items()}
    return {
        rating: curves.filled(dict(zip(map(int, columns), map(fraction, _until_certain(row)), strict=False)))
        for rating, row in table.items()
    }


def by_grade(source: Source) -> dict[int, tuple[str, list[float]]]:
    """For each grade that the table has, its rating and its curve: the middle notch if there are several."""
    found: dict[int, tuple[str, list[float]]] = {}
    for rating, curve in sorted(curves_of(source).items(), key=lambda item: not is_middle(item[0])):
        if grade := grade_of(rating):
            found.setdefault(grade, (rating, curve))
    return dict(sorted(found.items()))
