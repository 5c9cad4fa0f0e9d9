"""Services for simple records, where a schema's fields are a model's columns."""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Generic, TypeVar

from django.db.models import ProtectedError
from django.shortcuts import get_object_or_404
from django.urls import NoReverseMatch, reverse
from django.utils.text import capfirst
from django.utils.translation import gettext as _

from clregister.accounts.approval import Service
from clregister.common.doubts import (
    EARLIEST,
    FACT_YEARS,
    PLAN_YEARS,
    STANDING,
    Doubt,
    date_doubts,
    horizon,
    raise_doubts,
)
from clregister.common.errors import Conflict, Invalid
from clregister.common.models import Versioned
from clregister.common.pages import Button
from clregister.common.roles import Actor, Permission
from clregister.common.schema import Schema, Values, overlay
from clregister.common.types import Input

_Record = TypeVar("_Record", bound=Versioned)


class Records(Generic[_Record]):
    """`save(actor, pk=, data=, version=)` and `delete(actor, pk=, version=)` for one table.

    No two records share the fields in `unique`. `prepare` turns clean values into the model's own, and may
    refuse, as may `before_delete`. `start` gives what a new record holds before the data is laid over it.

    `question` gives the doubts about records that have just been stored. The date in the field `fact_date` is
    questioned if it is over a year ahead, and that in `plan_date` or `effective_date` if it is over five.
    """

    def __init__(
        self,
        name: str,
        model: type[_Record],
        schema: type[Schema],
        unique: Sequence[str],
        *,
        prepare: Callable[[Values, _Record], Values] | None = None,
        start: Callable[[], Values] = dict,
        before_delete: Callable[[_Record], None] = lambda record: None,
        propose: Permission = Permission.RECORD,
        direct: Permission = Permission.RECORD,
        question: Callable[[Collection[_Record]], Iterable[Doubt]] = lambda written: (),
        fact_date: str = "",
        plan_date: str = "",
    ) -> None:
        self.name, self.model, self.schema, self.unique = name, model, schema, unique
        self.prepare, self.start, self.propose, self.before_delete = prepare, start, propose, before_delete
        self.save = Service(f"{name}.save", self._save, propose, direct)
        self.delete = Service(f"{name}.delete", self._delete, propose, direct)
        self.question = question
        self.date_field = fact_date or plan_date or ("effective_date" if "effective_date" in unique else "")
        self.years_ahead = FACT_YEARS if fact_date else PLAN_YEARS
        if self.date_field:
            STANDING[model._meta.label] = self._standing_dates

    def _date_doubts(self, record: _Record) -> Iterator[Doubt]:
        return date_doubts(self.date_field, getattr(record, self.date_field), self.years_ahead, record)

    def doubts_of(self, written: Collection[_Record]) -> Iterator[Doubt]:
        for record in written if self.date_field else ():
            yield from self._date_doubts(record)
        yield from self.question(written)

    def _standing_dates(self) -> Iterator[Doubt]:
        likely = {f"{self.date_field}__range": (EARLIEST, horizon(self.years_ahead))}
        for record in self.model._default_manager.exclude(**likely).select_related():
            mend = None
            with suppress(NoReverseMatch):
                mend = Button(_("Correct it"), reverse(f"{self.name}-edit", args=[record.pk]), self.propose)
            subject = f"{capfirst(self.model._meta.verbose_name)} “{record}”"
            yield from (replace(doubt, subject=subject, mend=mend) for doubt in self._date_doubts(record))

    def _stored(self, pk: int, version: int | None) -> _Record:
        record = get_object_or_404(self.model, pk=pk)
        record.expect(version)
        return record

    def columns(self, values: Values, record: _Record) -> Values:
        """Convert a schema's clean values to the values of the model's columns."""
        return self.prepare(values, record) if self.prepare else values

    def _save(self, actor: Actor, data: Input, pk: int | None = None, version: int | None = None) -> _Record:
        record = self._stored(pk, version) if pk else self.model()
        stored = self.schema.dump(record) if pk else self.start()
        values = self.columns(self.schema.clean(overlay(stored, data)), record)
        duplicate = (
            self.model._default_manager.filter(**{name: values[name] for name in self.unique}).exclude(pk=pk).first()
        )
        if duplicate:
            named = [name for name in self.unique if name in self.schema.inputs()] or list(self.schema.inputs())
            raise Invalid.at(named[0], _("“%(record)s” is already recorded. Edit that one.") % {"record": duplicate})
        if record.write(values):
            raise_doubts(self.doubts_of([record]))
        return record

    def _delete(self, actor: Actor, pk: int, version: int | None = None) -> None:
        record = self._stored(pk, version)
        self.before_delete(record)
        try:
            record.delete()
        except ProtectedError:
            raise Conflict(_("“%(record)s” is in use, so it cannot be deleted.") % {"record": record}) from None
