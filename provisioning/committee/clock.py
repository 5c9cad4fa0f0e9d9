"""The day on which the committee's steps are taken."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import date

from django.utils import timezone

_day: ContextVar[date | None] = ContextVar("day", default=None)


def today() -> date:
    return _day.get() or timezone.localdate()


@contextmanager
def on_day(day: date) -> Iterator[None]:
    """Take steps as on another day, as the demo's history does. The audit trail keeps the true time."""
    token = _day.set(day)
    try:
        yield
    finally:
        _day.reset(token)
