"""Services for simple records, where a schema's fields are a model's columns."""

from collections.abc import Callable, Sequence
from typing import Generic, TypeVar

from django.db.models import ProtectedError
from django.shortcuts import get_object_or_404
from django.utils.translation import gettext as _

from clregister.accounts.approval import Service
from clregister.common.errors import Conflict, Invalid
from clregister.common.models import Versioned
from clregister.common.roles import Actor, Permission
from clregister.common.schema import Schema, Values, overlay
from clregister.common.types import Input

_Record = TypeVar("_Record", bound=Versioned)


class Records(Generic[_Record]):
    """`save(actor, pk=, data=, version=)` and `delete(actor, pk=, version=)` for one table.

    No two records share the fields in `unique`. `prepare` turns clean values into the model's own, and may
    refuse, as may `before_delete`. `start` gives what a new record holds before the data is laid over it.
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
    ) -> None:
        self.name, self.model, self.schema, self.unique = name, model, schema, unique
        self.prepare, self.start, self.propose, self.before_delete = prepare, start, propose, before_delete
        self.save = Service(f"{name}.save", self._save, propose, direct)
        self.delete = Service(f"{name}.delete", self._delete, propose, direct)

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
        record.write(values)
        return record

    def _delete(self, actor: Actor, pk: int, version: int | None = None) -> None:
        record = self._stored(pk, version)
        self.before_delete(record)
        try:
            record.delete()
        except ProtectedError:
            raise Conflict(_("“%(record)s” is in use, so it cannot be deleted.") % {"record": record}) from None
