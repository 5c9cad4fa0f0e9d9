"""Reading a published table, from a file or from what was pasted: a row for each rating."""

import re
from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence
from typing import ClassVar
from unicodedata import normalize

from django.utils.translation import gettext_lazy as _

from clregister.common import fields
from clregister.common.errors import Fault, Invalid
from clregister.common.schema import Schema, Values
from clregister.credit.models import Source
from clregister.credit.sources.published import AboutSchema, SourceSchema, is_state, source_columns, warnings_of
from clregister.imports import reader
from clregister.imports.loaders.base import Loader
from clregister.imports.reader import Column, Row

_YEAR = re.compile(
    r"(?:year|yr|y)?[ _]?([0-9]{1,3})(?:[.,]0+)?(?:[ -]?(?:years?|yrs?|y))? ?(?:\(?%\)?)?", re.IGNORECASE
)
_FIGURE = re.compile(r"[-\d.,% ]+")
_PREFIX = "under "


class _RatingSchema(Schema):
    rating = fields.Text(
        _("Rating"),
        _("Then a column for each year, or for each rating moved to."),
        synonyms=["initial rating", "from", "from/to", "grade", "internal rating"],
    )


def _grid(table: reader.Table, rows: Sequence[Row]) -> Values:
    """A row may stop short, but a blank inside it is a fault."""
    names = [name for name in table.matched if name.startswith(_PREFIX)]
    if not names:
        raise Invalid.at("rows", str(_("No heading is a year, such as 1, or in a matrix a rating, such as BB.")))
    for heading in (heading for heading in table.headings if heading not in table.matched.values()):
        if (cells := table.samples[heading]) and all(map(_FIGURE.fullmatch, cells)):
            message = _(
                "The figures under %(heading)s would be lost: it is not a year or a rating. Correct or delete it."
            )
            raise Invalid.at("rows", message % {"heading": fields.quoted(heading)})
    found = []
    for row in rows:
        figures = [row.values.get(name) for name in names]
        while figures and figures[-1] is None:
            figures.pop()
        if None in figures or not figures:
            message = _("Row %(row)d has no figure under %(column)s.")
            column = table.matched[names[figures.index(None) if figures else 0]]
            raise Invalid.at("rows", message % {"row": row.number, "column": fields.quoted(column)})
        found.append({"rating": row.values.get("rating"), "percent": figures})
    return {"columns": ";".join(name.removeprefix(_PREFIX) for name in names), "rows": found}


class RateTableLoader(Loader):
    kind = "default_rates"
    label = _("Default rates by rating and year")
    destination = "sources"
    required: ClassVar[Sequence[str]] = ("name", "date", "origin", "kind", "rating")
    holds: ClassVar[Values] = {}

    @classmethod
    def specs(cls) -> Mapping[str, fields.Value]:
        about = {name: spec for name, spec in AboutSchema.leaves() if name not in cls.holds}
        return about | dict(_RatingSchema.leaves())

    @classmethod
    def wide(cls, heading: str) -> Column | None:
        year = _YEAR.fullmatch(normalize("NFKC", heading).strip())
        return Column(f"{_PREFIX}{int(year[1])}", "percent") if year else None

    def load(self, rows: Sequence[Row]) -> None:
        tables: dict[tuple[Hashable, ...], list[Row]] = defaultdict(list)
        firsts: dict[Hashable, int] = {}
        for row in rows:
            tables[tuple(row.values.get(name) for name in AboutSchema.inputs())].append(row)
        for about, own in () if self.report.failed else tables.items():
            with self.report.row(own[0].number):
                data = dict(zip(AboutSchema.inputs(), about, strict=True)) | self.holds | _grid(self.report.table, own)
                values = source_columns(SourceSchema.clean(data))
                key = {name: values[name] for name in ("name", "date")}
                if (first := firsts.setdefault(tuple(key.values()), own[0].number)) != own[0].number:
                    message = _("This has the name and date of row %(row)d's table, but another origin, kind or unit.")
                    raise Invalid.at("origin", message % {"row": first})
                source = Source.objects.filter(**key).first() or Source()
                self.report.count(new=source.pk is None, changed=source.write(values))
                for warning in warnings_of(source):
                    self.report.warn(own[0].number, "rating", warning)


class MatrixLoader(RateTableLoader):
    kind = "transition_matrices"
    label = _("One-year transition matrices")
    required = ("name", "date", "origin", "rating")
    holds = {"kind": Source.Kind.TRANSITIONS.value}

    @classmethod
    def wide(cls, heading: str) -> Column | None:
        return Column(_PREFIX + heading.strip(), "percent") if is_state(heading) else None


def pasted(text: str, kind: str) -> Values:
    """The `columns` and `rows` of a table copied from a spreadsheet. Its first column holds the ratings."""
    loader = MatrixLoader if kind == Source.Kind.TRANSITIONS else RateTableLoader
    text = re.sub(r"\A\s*?[^\t\n]*(?=\t)", "rating", text, count=1)
    columns = [Column("rating", "text", _RatingSchema.inputs()["rating"].synonyms, required=True)]
    try:
        table = reader.read_table(text.encode(), "table", columns, reader.Mapping.parse({}), wide=loader.wide)
    except reader.ReadError as error:
        raise Invalid.at("rows", str(error)) from None
    # Nothing shows a warning here, so a row or a column that would be passed over is a fault.
    if problems := table.errors + [warning for warning in table.warnings if warning.column is None]:
        where = _("Row %(row)s: %(message)s")
        raise Invalid(
            Fault("rows", where % {"row": p.row, "message": p.message} if p.row else p.message) for p in problems
        )
    return _grid(table, table.rows)
