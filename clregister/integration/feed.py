"""What has changed since a cursor, read from the audit trail.

An entry's id is drawn before its transaction commits, so a later id can become visible first. The feed therefore
goes no further than the ids that nobody is still writing.
"""

import re
import time
from dataclasses import dataclass
from datetime import datetime
from functools import cache
from typing import TypedDict

from django.db import connection
from django.db.models import Max
from django.db.models.fields.json import KT
from django.urls import get_resolver, reverse
from django.utils.translation import gettext as _

from clregister.accounts.audit import audited_models
from clregister.accounts.models import AuditEntry
from clregister.common.errors import Conflict, Invalid
from clregister.common.roles import Actor, Permission

START, NOW = "0", "now"
ACTIONS = ("insert", "update", "delete")
PATIENCE_SECONDS = 1.0
# A writer takes this lock before it draws an id, and keeps it until its transaction has ended.
_WRITERS = """
    SELECT virtualtransaction FROM pg_locks
    WHERE locktype = 'relation' AND mode = 'RowExclusiveLock' AND relation = 'accounts_auditentry'::regclass
      AND database = (SELECT oid FROM pg_database WHERE datname = current_database()) AND pid <> pg_backend_pid()
"""


class FeedItem(TypedDict):
    at: datetime
    action: str
    type: str
    id: int | None
    url: str
    liability: int | None


class FeedPage(TypedDict):
    cursor: str
    more: bool
    results: list[FeedItem]


@dataclass(frozen=True)
class Collection:
    """The route of one table's records, such as `liabilities`."""

    name: str
    detail: str
    permission: Permission


@cache
def collections() -> dict[str, Collection]:
    """The API's collection for each audited table that has one, by the table's name."""
    found: dict[str, Collection] = {}
    for pattern in get_resolver().namespace_dict["api"][1].url_patterns:
        view = getattr(pattern.callback, "cls", None)
        rows, route = getattr(view, "queryset", None), f"api:{getattr(pattern, 'name', '')}"
        if view and rows is not None and route.endswith("-detail") and rows.model._meta.db_table in audited_models():
            name = reverse(route, args=[1]).removeprefix("/api/v1/").removesuffix("/1/")
            found.setdefault(rows.model._meta.db_table, Collection(name, route, view.read_permission))
    return found


def _writers() -> set[str]:
    with connection.cursor() as cursor:
        cursor.execute(_WRITERS)
        return {row[0] for row in cursor.fetchall()}


def _settled() -> int | None:
    """An id up to which every entry is committed or never will be. None while a long write leaves that open."""
    latest: int = AuditEntry.objects.aggregate(latest=Max("pk", default=0))["latest"]
    waiting, deadline = _writers(), time.monotonic() + PATIENCE_SECONDS
    while waiting:
        if time.monotonic() > deadline:
            return None
        time.sleep(0.02)
        waiting &= _writers()
    return latest


def _cursor(pk: int, at: datetime) -> str:
    """A cursor holds the time as well as the id, since after a restore the same id can stand for another entry."""
    return f"{pk}-{at.microsecond}"


def _cursor_at(pk: int) -> str:
    entry = AuditEntry.objects.filter(pk__lte=pk).order_by("-pk").values_list("pk", "at").first()
    return _cursor(*entry) if entry else START


def _position(cursor: str) -> int:
    if not re.fullmatch(r"0|[0-9]{1,18}-[0-9]{1,6}", cursor):
        raise Invalid.at("cursor", _("This is not a cursor that the feed gave."))
    pk = int(cursor.partition("-")[0])
    if _cursor_at(pk) != cursor:
        raise Conflict(_("This cursor is from another installation, or from before a restore. Start again from 0."))
    return pk


def changes_since(actor: Actor, cursor: str, size: int, only: str = "") -> FeedPage:
    """At most `size` changes, with the cursor to ask from next. `more` says whether to ask again at once."""
    readable = {table: found for table, found in collections().items() if actor.may(found.permission)}
    tables = [table for table, found in readable.items() if only in ("", found.name)]
    if not tables:
        names = ", ".join(sorted(found.name for found in readable.values()))
        raise Invalid.at("type", _("Give one of: %(names)s.") % {"names": names})
    after, until = None if cursor == NOW else _position(cursor), _settled()
    if after is None:
        if until is None:
            raise Conflict(_("A long write is under way, so there is no “now” yet. Ask again shortly."))
        return {"cursor": _cursor_at(until), "more": False, "results": []}
    if until is None:
        return {"cursor": cursor, "more": True, "results": []}
    wanted = AuditEntry.objects.filter(pk__gt=after, pk__lte=until, table__in=tables, action__in=ACTIONS)
    entries = list(wanted.order_by("pk").defer("before", "after").annotate(removed=KT("after__removed_at"))[: size + 1])
    more = len(entries) > size
    return {
        "cursor": _cursor_at(entries[size - 1].pk if more else until),
        "more": more,
        "results": [
            {
                "at": entry.at,
                "action": "delete" if entry.removed else entry.action,
                "type": readable[entry.table].name,
                "id": entry.record_id,
                "url": reverse(readable[entry.table].detail, args=[entry.record_id]),
                "liability": entry.liability_id,
            }
            for entry in entries[:size]
        ],
    }
