"""Questioning what looks wrong without refusing it.

A service raises doubts as it writes, and whoever called it decides what becomes of them. A page asks for confirmation,
the API and an import answer with warnings, and a proposal keeps them for its approver. If nobody is collecting them,
they are not even worked out. Each app also lists in `STANDING` how to find those that remain in the records.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from datetime import date
from hashlib import sha256

from django.db.models import Model
from django.utils import timezone
from django.utils.translation import gettext as _
from django.utils.translation import ngettext

from clregister.common._button import Button
from clregister.common.dates import add_years
from clregister.common.roles import Actor, Permission

# How many years ahead the date of a fact may lie, and that of something agreed or planned.
FACT_YEARS, PLAN_YEARS = 1, 5
# An earlier date is more likely to have the wrong century.
EARLIEST = date(1950, 1, 1)
# Of one sort of doubt, so many are listed and the rest are counted.
MOST_LISTED = 10


@dataclass(frozen=True)
class Doubt:
    """Something that may be right, but looks wrong. `code` names its sort, and `field` is a dotted path."""

    code: str
    field: str
    message: str
    record: Model | None = None
    # Hidden from a line ministry.
    internal: bool = False
    # Where it is put right.
    mend: Button | None = None
    # Its row in a file, or its place in a list of records.
    place: int | None = None
    # For one that stands: what it is about, and the last day whose figures it bears on.
    subject: str = ""
    until: date = date.max
    # For a name that resembles another: the two.
    alike: tuple[str, str] | None = None
    # For one that stands: the values that raised it, beyond those of a `record` that cannot change.
    basis: tuple[object, ...] = ()

    @property
    def key(self) -> str:
        """The same in every language, for as long as the values are. Marks are stored by it, so keep its parts."""
        about = (self.record._meta.db_table, self.record.pk) if self.record else ()
        return sha256("\n".join(map(str, (self.code, self.field, *about, *self.basis))).encode()).hexdigest()

    def __str__(self) -> str:
        return f"{self.subject}: {self.message}" if self.subject else self.message


class Unconfirmed(Exception):
    """Nothing was written, because the user has not yet confirmed these doubts."""

    def __init__(self, doubts: list[Doubt]) -> None:
        self.doubts = doubts
        super().__init__(" ".join(map(str, doubts)))


@dataclass
class _Collector:
    # Given all the doubts so far, it raises `Unconfirmed` or lets the write go on.
    ask: Callable[[list[Doubt]], None] | None
    doubts: list[Doubt] = field(default_factory=list)
    depth: int = 0
    has_written: bool = False


_collector: ContextVar[_Collector | None] = ContextVar("doubts", default=None)
_place: ContextVar[int | None] = ContextVar("place", default=None)

# By name, each way of finding the doubts that stand.
STANDING: dict[str, Callable[[], Iterable[Doubt]]] = {}


@contextmanager
def collecting(ask: Callable[[list[Doubt]], None] | None = None) -> Iterator[list[Doubt]]:
    """Gather the doubts raised inside. They do not reach an outer collector."""
    collector = _Collector(ask)
    token = _collector.set(collector)
    try:
        yield collector.doubts
    finally:
        _collector.reset(token)


@contextmanager
def at_place(place: int | None) -> Iterator[None]:
    token = _place.set(place)
    try:
        yield
    finally:
        _place.reset(token)


def current_place() -> int | None:
    return _place.get()


def placed(found: Iterable[Doubt]) -> list[Doubt]:
    """The doubts, marked with the row that is being written, for a writer that raises them later."""
    return [doubt if doubt.place is not None else replace(doubt, place=_place.get()) for doubt in found]


def raise_doubts(found: Iterable[Doubt]) -> None:
    if collector := _collector.get():
        collector.doubts += placed(found)


def require_confirmed() -> None:
    """On a page, stop here if there is anything to ask. Every write does so at its end, and a slow one may sooner."""
    if (collector := _collector.get()) and collector.ask and collector.doubts:
        collector.ask(collector.doubts)


@contextmanager
def questioned() -> Iterator[None]:
    """One write, inside its transaction. If it fails, its doubts go with it."""
    collector = _collector.get() or _Collector(None)
    earlier = len(collector.doubts)
    collector.depth += 1
    try:
        yield
        if collector.depth == 1:
            require_confirmed()
        collector.has_written = True
    except Exception:
        del collector.doubts[earlier:]
        raise
    finally:
        collector.depth -= 1


def has_written() -> bool:
    """Whether the work being collected for has made a write, as a mere calculation does not."""
    collector = _collector.get()
    return bool(collector and collector.has_written)


def shown_to(actor: Actor, found: Iterable[Doubt]) -> list[Doubt]:
    return [doubt for doubt in found if not doubt.internal or actor.may(Permission.READ_ALL)]


def shortened(found: Iterable[Doubt]) -> list[Doubt]:
    """The first few of each sort. The last of those says how many more there are."""
    kept: list[Doubt] = []
    counts: Counter[tuple[str, bool]] = Counter()
    last: dict[tuple[str, bool], int] = {}
    for doubt in found:
        sort = doubt.code, doubt.internal
        counts[sort] += 1
        if counts[sort] <= MOST_LISTED:
            last[sort] = len(kept)
            kept.append(doubt)
    for sort, place in last.items():
        if (more := counts[sort] - MOST_LISTED) > 0:
            rest = ngettext("There is %d more like this.", "There are %d more like this.", more) % more
            kept[place] = replace(kept[place], message=f"{kept[place].message} {rest}")
    return kept


def standing() -> Iterator[Doubt]:
    """All that looks wrong in the records as they are now, checked or not. It is for the treasury alone."""
    for find in STANDING.values():
        yield from find()


def horizon(years: int) -> date:
    """The last day that is not far ahead."""
    return add_years(timezone.localdate(), years)


def date_doubts(
    path: str, day: date | None, years: int, record: Model | None = None, *, internal: bool = False
) -> Iterator[Doubt]:
    if day and day > horizon(years):
        message = ngettext(
            "%(date)s is more than %(years)d year ahead. Check the year, and that the calendar is the Gregorian one.",
            "%(date)s is more than %(years)d years ahead. Check the year, and that the calendar is the Gregorian one.",
            years,
        )
        yield Doubt(f"ahead:{path}", path, message % {"date": day, "years": years}, record, internal, basis=(day,))
    elif day and day < EARLIEST:
        message = _("%(date)s is before %(year)d. Check the century.") % {"date": day, "year": EARLIEST.year}
        yield Doubt(f"early:{path}", path, message, record, internal, basis=(day,))
