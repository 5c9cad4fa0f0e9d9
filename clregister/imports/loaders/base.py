"""What every kind of import has."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from typing import ClassVar, TypeVar

from django.utils.translation import gettext as _

from clregister.accounts.records import Records
from clregister.common import fields
from clregister.common.batches import batches
from clregister.common.errors import Invalid
from clregister.common.models import Versioned
from clregister.common.roles import Actor
from clregister.common.schema import Rows, Values
from clregister.common.types import Cell, Label
from clregister.imports.reader import Column, Row
from clregister.imports.reader.shapes import Shaper
from clregister.imports.report import Report

BATCH = 2000
_Item = TypeVar("_Item")
# Told the part of the rows that is done.
Progress = Callable[[float], None]


class Loader:
    """One attempt to load one file. It writes as it goes; the caller rolls back if the report has errors."""

    kind: ClassVar[str]
    label: ClassVar[Label]
    # The URL name of the list where the records then stand.
    destination: ClassVar[str]
    # The columns that a file cannot do without.
    required: ClassVar[Sequence[str]] = ()
    # The columns whose names files also use for other things. See `Column`.
    incidental: ClassVar[Sequence[str]] = ()
    # A column in which "Total assets" names a line to be read, not a sum to be skipped.
    lines: ClassVar[str] = ""
    # The columns of observations, and the date columns that also take periods. See `Column`.
    gaps: ClassVar[Sequence[str]] = ()
    periods: ClassVar[Sequence[str]] = ()
    shaper: ClassVar[Shaper] = Shaper()

    def __init__(self, actor: Actor, report: Report, progress: Progress) -> None:
        self.actor, self.report, self.progress = actor, report, progress
        self._first_seen: dict[Hashable, int] = {}

    @classmethod
    def specs(cls) -> Mapping[str, fields.Value]:
        """Each column's field."""
        raise NotImplementedError

    @classmethod
    def columns(cls) -> list[Column]:
        """A field's label is also taken as its heading, unless another field could claim it."""
        return cls._columns_of(cls.specs())

    @classmethod
    def _columns_of(cls, specs: Mapping[str, fields.Value]) -> list[Column]:
        claims = [_words(text) for name, spec in specs.items() for text in {name, *spec.synonyms}]
        claims += [label for name, spec in specs.items() if (label := _words(spec.label)) not in _own(name, spec)]
        return [
            Column(
                name,
                spec.column_type,
                (*spec.synonyms, *([str(spec.label)] if claims.count(_words(spec.label)) == 1 else [])),
                name in cls.required,
                name in cls.incidental,
                periods=name in cls.periods,
                gaps=name in cls.gaps,
            )
            for name, spec in specs.items()
        ]

    @classmethod
    def wide(cls, heading: str) -> Column | None:
        """The extra column that a heading stands for when it matches no field, if this kind of file has one."""
        return None

    def load(self, rows: Sequence[Row]) -> None:
        raise NotImplementedError

    def batches(self, rows: Sequence[_Item]) -> Iterator[list[_Item]]:
        for number, batch in enumerate(batches(rows, BATCH), 1):
            yield batch
            self.progress(min(number * BATCH / len(rows), 1))

    def once(self, key: Hashable, row: int, column: str) -> None:
        """Refuse a second row for the same record."""
        if (first := self._first_seen.setdefault(key, row)) != row:
            raise Invalid.at(column, _("Row %(row)d is for the same record.") % {"row": first})


def _words(text: Label | None) -> str:
    return "".join(filter(str.isalnum, str(text).casefold()))


def _own(name: str, spec: fields.Value) -> set[str]:
    return {_words(text) for text in (name, *spec.synonyms)}


def guide(specs: Mapping[str, fields.Value], required: Iterable[str]) -> Iterator[list[Cell]]:
    """A template's second sheet, which explains its columns."""
    yield [_("Column"), _("Meaning"), _("Required"), _("How to write it"), _("If blank"), _("Note")]
    for name, spec in specs.items():
        if isinstance(spec, Rows):
            form = _("Rows separated by ; each with: %(names)s") % {"names": " | ".join(spec.row.inputs())}
        elif isinstance(spec, fields.ByYear):
            form = _("A number for each year, separated by ;")
        elif isinstance(spec, fields.Choice):
            form = ", ".join(map(str, spec.choices))
        else:
            form = {"date": "2030-12-31", "boolean": "yes, no", "currency": "USD"}.get(
                spec.column_type, spec.column_type
            )
        default = None if spec.absent is None else str(spec.to_representation(spec.absent))
        yield [
            name,
            spec.label,
            _("yes") if spec.required or name in required else "",
            form,
            default,
            spec.help_text,
        ]


class RecordsLoader(Loader):
    """Adds simple records, or updates those that have the same unique fields."""

    records: ClassVar[Records]

    @classmethod
    def specs(cls) -> Mapping[str, fields.Value]:
        return dict(cls.records.schema.leaves())

    def entries(self, rows: Sequence[Row]) -> list[tuple[Row, Values]]:
        """The records that the rows stand for."""
        return [(row, row.values) for row in rows]

    def load(self, rows: Sequence[Row]) -> None:
        records, start = self.records, self.records.start()
        self._written: dict[Versioned, int] = {}
        for batch in self.batches(self.entries(rows)):
            wanted = {}
            for row, data in batch:
                with self.report.row(row.number, row.failed, row.origin):
                    given = {name: value for name, value in data.items() if value is not None or name not in start}
                    values = records.columns(records.schema.clean(start | given), records.model())
                    key = tuple(values[name] for name in records.unique)
                    self.once(key, row.number, records.unique[0])
                    wanted[key] = values, given.keys(), row.number
            self._store(wanted)
        self.report.question(records.doubts_of, self._written)

    def _store(self, wanted: Mapping[tuple[Hashable, ...], tuple[Values, Iterable[str], int]]) -> None:
        model, unique = self.records.model, self.records.unique
        near = {f"{name}__in": {key[place] for key in wanted} for place, name in enumerate(unique)}
        stored = {tuple(getattr(r, name) for name in unique): r for r in model.objects.filter(**near).select_related()}
        new = []
        for key, (values, given, number) in wanted.items():
            if key in stored:
                with self.report.row(number):
                    changed = stored[key].write({name: values[name] for name in given})
                    self.report.count(new=False, changed=changed)
                    self._written |= {stored[key]: number} if changed else {}
            else:
                self.report.count(new=True)
                new.append((model(**values), number))
        model.objects.bulk_create(record for record, _number in new)
        self._written.update(new)
