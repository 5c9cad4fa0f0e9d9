"""Reading the audit trail: each entry as a named record and its fields before and after."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from decimal import Decimal
from functools import cache
from typing import Any, NotRequired, TypedDict

from django.apps import apps
from django.db import models
from django.utils.text import capfirst
from django.utils.translation import gettext as _

from clregister.accounts.models import AuditEntry, User
from clregister.common.batches import batches
from clregister.common.money import plain
from clregister.common.roles import Actor, Permission
from clregister.common.schema import flatten
from clregister.common.types import Cell, Input, Json


class Difference(TypedDict):
    field: str
    before: str
    after: str


class KeptWarning(TypedDict):
    field: str
    message: str
    internal: bool


class Effect(TypedDict):
    """What happened to one record. `internal` marks what a line ministry may not see at all."""

    action: str
    what: str
    name: str
    internal: bool
    differences: list[Difference]
    # On the first effect of a proposal: what looked wrong when it was tried.
    warnings: NotRequired[list[KeptWarning]]


class _HistoryLine(Effect):
    id: int
    at: datetime
    actor: str
    approver: str


# For each model, the names of its records by id.
_Names = dict[type[models.Model], dict[int, str]]


def audit_note(username: str, action: str, record: models.Model | None = None, /, **details: Json) -> None:
    """Record an act that changes no row."""
    AuditEntry.objects.create(
        actor=username,
        action=action,
        table=record._meta.db_table if record else "",
        record_id=record.pk if record else None,
        after=details or None,
    )


def account_note(username: str, action: str, user: User, **details: Json) -> None:
    """Record an event on a user's account, such as a lock-out."""
    audit_note(username, action, user, username=user.username, **details)


@cache
def audited_models() -> dict[str, type[models.Model]]:
    return {
        model._meta.db_table: model
        for model in apps.get_models()
        if any(trigger.name == "audit" for trigger in getattr(model._meta, "triggers", ()))
    }


def _links(table: str) -> list[models.ForeignKey]:
    model = audited_models().get(table)
    return [field for field in model._meta.concrete_fields if isinstance(field, models.ForeignKey)] if model else []


def _names(entries: Sequence[AuditEntry]) -> _Names:
    """The names of all records that these entries point to, a query for each table."""
    wanted: dict[type[models.Model], set[int | None]] = defaultdict(set)
    for entry in entries:
        for link in _links(entry.table):
            wanted[link.related_model].update(row.get(link.column) for row in (entry.before, entry.after) if row)
    return {
        model: {pk: str(record) for pk, record in model._base_manager.in_bulk(ids - {None}).items()}
        for model, ids in wanted.items()
    }


def _text(value: Input) -> str:
    if value is None:
        return ""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, list):
        return "; ".join(map(_text, value))
    if isinstance(value, dict):
        return " | ".join(f"{name} {text}" for name, item in value.items() if (text := _text(item)))
    if isinstance(value, Decimal):
        return f"{value:f}" if value.as_tuple().exponent == -2 else plain(value)
    return str(value)


def _readable(table: str, row: dict[str, Any] | None, names: _Names) -> dict[str, str]:
    values = {name: value for name, value in (row or {}).items() if name != "id"}
    for link in _links(table):
        if (pk := values.pop(link.column, None)) is not None:
            values[link.name] = names[link.related_model].get(pk, f"#{pk}")
    return {name: _text(value) for name, value in flatten(values).items()}


def effects_of(entries: Iterable[AuditEntry]) -> list[Effect]:
    entries = list(entries)
    names = _names(entries)
    effects = []
    for entry in entries:
        model = audited_models().get(entry.table)
        before, after = (
            _readable(entry.table, entry.before, names),
            _readable(entry.table, entry.after, names),
        )
        row = after or before
        effects.append(
            Effect(
                action=entry.action,
                what=str(capfirst(model._meta.verbose_name)) if model else "",
                name=" ".join(filter(None, (row.get(field) for field in getattr(model, "named_by", ())))),
                internal=getattr(model, "confidential", False) or row.get("internal") == "yes",
                differences=[
                    Difference(field=field, before=before.get(field, ""), after=after.get(field, ""))
                    for field in sorted(before.keys() | after.keys(), key=lambda name: (name.count("."), name))
                    if before.get(field, "") != after.get(field, "") and field != "internal"
                ],
            )
        )
    return effects


def effect_for(actor: Actor, effect: Effect) -> Effect | None:
    """The part of an effect that this reader may see, or None if they may see none of it."""
    if actor.may(Permission.READ_ALL):
        return effect
    shown = [line for line in effect["differences"] if "risk" not in line["field"].split(".")]
    return None if effect["internal"] or not shown else {**effect, "differences": shown}


def history(actor: Actor, entries: Iterable[AuditEntry]) -> list[_HistoryLine]:
    """Entries with their effects, as far as this reader may see them."""
    entries = list(entries)
    return [
        {"id": entry.pk, "at": entry.at, "actor": entry.actor, "approver": entry.approver, **shown}
        for entry, effect in zip(entries, effects_of(entries), strict=True)
        if (shown := effect_for(actor, effect))
    ]


def sheet_of(entries: Iterable[AuditEntry]) -> Iterator[list[Cell]]:
    """The trail as an auditor takes it away: a heading, then a row for each field that changed."""
    yield [
        _("When"),
        _("Who"),
        _("Approved by"),
        _("Action"),
        _("Record"),
        _("Name"),
        _("Field"),
        _("Before"),
        _("After"),
    ]
    for batch in batches(entries, 1000):
        for entry, effect in zip(batch, effects_of(batch), strict=True):
            start: list[Cell] = [entry.at, entry.actor, entry.approver, entry.action, effect["what"], effect["name"]]
            changed = [[line["field"], line["before"], line["after"]] for line in effect["differences"]]
            for line in changed or [["", "", ""]]:
                yield [*start, *line]
