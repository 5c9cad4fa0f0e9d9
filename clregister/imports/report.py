"""What an import did or would do, and everything that is wrong with it."""

from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import TypedDict, TypeVar

from django.db.models import Model
from django.utils.translation import gettext as _

from clregister.common.doubts import Doubt, at_place, raise_doubts, shortened
from clregister.common.errors import Invalid, Refusal
from clregister.imports.reader import Problem, Table

PROBLEMS_KEPT = 5000
_Record = TypeVar("_Record", bound=Model)


class ListedProblem(TypedDict):
    row: int | None
    column: str | None
    message: str


class _StoredReport(TypedDict):
    created: int
    updated: int
    unchanged: int
    skipped: int
    warnings: list[ListedProblem]
    errors: list[ListedProblem]
    new_parties: list[str]
    similar: list[tuple[str, str]]


@dataclass
class Report:
    table: Table = field(default_factory=Table)
    created: int = 0
    updated: int = 0
    unchanged: int = 0
    errors: list[Problem] = field(default_factory=list)
    warnings: list[Problem] = field(default_factory=list)
    new_parties: list[str] = field(default_factory=list)
    # Each new party's name that resembles another, with that other.
    similar: list[tuple[str, str]] = field(default_factory=list)

    def count(self, *, new: bool, changed: bool = True) -> None:
        self.created += new
        self.updated += changed and not new
        self.unchanged += not changed

    def error(self, row: int | None, column: str | None, message: str) -> None:
        self.errors.append(Problem(row, column, message))

    def warn(self, row: int | None, column: str | None, message: str) -> None:
        self.warnings.append(Problem(row, column, message))

    def question(self, find: Callable[[Collection[_Record]], Iterable[Doubt]], rows: Mapping[_Record, int]) -> None:
        """Raise the doubts about stored records, each at its row."""
        places: dict[Model | None, int] = dict(rows.items())
        raise_doubts(replace(doubt, place=places.get(doubt.record)) for doubt in find(rows))

    def take_doubts(self, doubts: Iterable[Doubt]) -> None:
        for doubt in shortened(sorted(doubts, key=lambda doubt: doubt.place or 0)):
            self.warn(doubt.place, doubt.field.rpartition(".")[2] or None, doubt.message)

    @contextmanager
    def row(self, number: int | None, unread: frozenset[str] = frozenset(), origin: str = "") -> Iterator[None]:
        """Take a refusal as this row's errors. Cells in `unread` have theirs already."""
        try:
            with at_place(number):
                yield
        except Invalid as invalid:
            for fault in invalid.faults:
                column = fault.field.rpartition(".")[2] or None
                # A field that the file does not have may be missed only because another cell is unreadable.
                if column not in unread and not (unread and column not in self.table.matched):
                    self.error(number, column, f"{origin}: {fault.message}" if origin else fault.message)

    @property
    def failed(self) -> bool:
        return bool(self.errors or self.table.errors)

    def _listed(self, problems: list[Problem]) -> list[ListedProblem]:
        """The problems in row order. A message that many rows share about a missing column is listed once."""
        repeats = Counter((p.column, p.message) for p in problems if p.column not in self.table.matched)
        listed, said = [], set()
        for problem in sorted(problems, key=lambda problem: problem.row or 0):
            key = problem.column, problem.message
            entry = ListedProblem(row=problem.row, column=problem.column, message=problem.message)
            if repeats[key] > 3:
                if key in said:
                    continue
                said.add(key)
                entry["message"] += " " + _("The same applies to %(count)d more rows.") % {"count": repeats[key] - 1}
            listed.append(entry)
        if (more := len(listed) - PROBLEMS_KEPT) > 0:
            rest: ListedProblem = {
                "row": None,
                "column": None,
                "message": _("There are %(count)d more.") % {"count": more},
            }
            listed[PROBLEMS_KEPT:] = [rest]
        return listed

    def as_json(self) -> _StoredReport:
        return {
            "created": 0 if self.failed else self.created,
            "updated": 0 if self.failed else self.updated,
            "unchanged": 0 if self.failed else self.unchanged,
            "skipped": self.table.skipped,
            "warnings": self._listed(self.table.warnings + self.warnings),
            "errors": self._listed(self.table.errors + self.errors),
            "new_parties": [] if self.failed else self.new_parties[:PROBLEMS_KEPT],
            "similar": [] if self.failed else self.similar[:PROBLEMS_KEPT],
        }


class Rejected(Refusal):
    """The file has errors, so none of it is loaded."""

    def __init__(self, report: Report) -> None:
        self.report = report
        first = (report.table.errors + report.errors)[0]
        super().__init__(first.message if first.row is None else f"Row {first.row}: {first.message}")
