"""Adding and changing many liabilities in one call."""

from collections import Counter
from dataclasses import replace
from typing import Any, TypedDict

from django.utils.translation import gettext as _

from clregister.accounts.approval import Service
from clregister.common.doubts import at_place, collecting, raise_doubts
from clregister.common.errors import Fault, Invalid, Stale
from clregister.common.roles import Actor, Permission
from clregister.common.schema import require_object
from clregister.common.types import Input
from clregister.register.models import Liability, fold
from clregister.register.writer import Writer

MOST_AT_ONCE = 1000
OUTCOMES = ("created", "updated", "unchanged")


class Upserted(TypedDict):
    id: int
    reference: str
    version: int
    outcome: str


class UpsertReport(TypedDict):
    created: int
    updated: int
    unchanged: int
    results: list[Upserted]


def _items(data: Input) -> list[Any]:
    items = require_object(data).get("liabilities")
    if not isinstance(items, list) or not 0 < len(items) <= MOST_AT_ONCE or len(require_object(data)) > 1:
        message = _("Send only this list, with 1 to %(most)d liabilities. Send more as an import.")
        raise Invalid.at("liabilities", message % {"most": MOST_AT_ONCE})
    return items


def _key(item: Input) -> str:
    return fold(str(item.get("reference") or "")).replace("\0", "") if isinstance(item, dict) else ""


def _upsert(actor: Actor, data: Input) -> UpsertReport:
    """Save all or none. A fault's field begins with its liability's place in the list, counted from 0."""
    items, writer = _items(data), Writer(actor)
    keys = list(map(_key, items))
    known = Liability.objects.filter(folded__in=[key for key in keys if key.isprintable()])
    stored = {row.folded: row for row in known.visible_to(actor).with_parties().with_events()}
    others, repeats = set(known.values_list("folded", flat=True)) - stored.keys(), Counter(keys)
    staged, faults = [], []
    for place, (key, item) in enumerate(zip(keys, items, strict=True)):
        try:
            if key in others or (key and repeats[key] > 1):
                raise Invalid.at("reference", _("Another liability has this reference."))
            if key in stored and item.get("version") not in (None, stored[key].version):
                raise Stale(_("%(reference)s has changed since you read it.") % {"reference": stored[key].reference})
            # A reference finds its record in any case and spacing, and does not respell it.
            with at_place(place):
                liability, changed = writer.stage(
                    stored.get(key), item | {"reference": stored[key].reference} if key in stored else item
                )
            staged.append((liability, OUTCOMES[0 if key not in stored else 1 if changed else 2]))
        except Invalid as invalid:
            paths = (".".join(filter(None, ("liabilities", str(place), fault.field))) for fault in invalid.faults)
            faults += [Fault(path, fault.message) for path, fault in zip(paths, invalid.faults, strict=True)]
    if faults:
        raise Invalid(faults)
    with collecting() as doubts:
        writer.finish()
    raise_doubts(replace(doubt, field=f"liabilities.{doubt.place}.{doubt.field}") for doubt in doubts)
    counts = Counter(outcome for _liability, outcome in staged)
    return {
        "created": counts["created"],
        "updated": counts["updated"],
        "unchanged": counts["unchanged"],
        "results": [
            {"id": liability.pk, "reference": liability.reference, "version": liability.version, "outcome": outcome}
            for liability, outcome in staged
        ],
    }


liabilities_upsert = Service(
    "liability.upsert",
    _upsert,
    Permission.PROPOSE,
    summarise=lambda data: _("Add or change %(count)d liabilities") % {"count": len(data["liabilities"])},
)
