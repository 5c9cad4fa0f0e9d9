"""Reading the register once into a document from which a run's figures follow, and reading that back.

A large register is read in parts by several workers. The audit trail only grows, so parts that each saw the same
number of changes in it saw the same register.
"""

import gc
import gzip
import hashlib
import json
import zlib
from array import array
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field, replace
from typing import Any

from django.db.models import Q
from django.utils.translation import gettext as _

from clregister.accounts.models import AuditEntry
from clregister.common.database import snapshot
from clregister.common.errors import Conflict
from clregister.common.types import JsonObject
from clregister.reference.assumptions import AssumptionsSchema
from clregister.register.filters import LiabilityFilters
from clregister.register.models import Liability, LiabilityQuerySet
from simulations.engine.basics import Assumptions
from simulations.engine.position import Position
from simulations.engine.simulation import Portfolio
from simulations.runs import limits
from simulations.runs.lacks import Lacking, merged
from simulations.runs.models import Run
from simulations.runs.sealer import Sealer, engine_assumptions
from simulations.runs.values import PartOutline, SealedEntry

__all__ = ["FORMAT", "REMINDERS", "Sealed", "engine_assumptions", "pack", "seal", "unpack"]

FORMAT = 3
_REPEATED = {"hazard", "chances", "spot"}
# A figure for each payment date, which as a list would take four times the memory.
_BY_PAYMENT = ("paid_at", "exposure", "interest")
# What the apps above have to say about a run, for its notes.
REMINDERS: list[Callable[[Run], str | None]] = []


@contextmanager
def uncollected() -> Iterator[None]:
    """While very many lasting objects are made, the garbage collector would scan them again and again."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()


def in_scope(scope: Mapping[str, str]) -> LiabilityQuerySet:
    return LiabilityFilters(scope, Liability.objects.with_status().filter(draft=False)).qs


def _text(value: JsonObject | SealedEntry, sort_keys: bool = False) -> bytes:
    return json.dumps(value, allow_nan=False, separators=(",", ":"), sort_keys=sort_keys).encode()


def _changes_seen() -> int:
    own = Q(table__startswith="runs_") | Q(table__startswith="accounts_")
    return AuditEntry.objects.filter(action__in=("insert", "update", "delete")).exclude(own).count()


def read_part(run: Run, first: int = 0, count: int | None = None) -> tuple[PartOutline, bytes]:
    """Read `count` liabilities from number `first`, or all the rest. Gives an outline, and the entries as JSON."""
    with snapshot():
        sealer, liabilities = (
            Sealer(run.as_of, run.currency, AssumptionsSchema.load(run.assumptions)),
            in_scope(run.scope),
        )
        whole = first == 0 and count is None
        if not whole:
            wanted = liabilities.values_list("pk", flat=True)[first : None if count is None else first + count]
            liabilities = Liability.objects.filter(pk__in=list(wanted))
        rows = liabilities.with_parties().with_events().iterator(2000)
        entries = [_text(entry) for entry in sealer.entries(rows)]
        outline: PartOutline = {
            "changes": None if whole else _changes_seen(),
            "count": len(entries),
            "assumptions": asdict(sealer.assumptions()),
            "risk_factors": sorted(sealer.links.free.items()),
            "notes": list(sealer.notes),
            "missing": list(sealer.missing),
            "lacks": sealer.lacks,
        }
    return outline, zlib.compress(b",".join(entries), 1)


def joined(run: Run, parts: Sequence[tuple[PartOutline, bytes]]) -> bytes:
    """The document's JSON. Refuses, naming every one, if a rate or an index is missing."""
    if len({outline["changes"] for outline, _entries in parts}) > 1:
        # Something was recorded between one part and another.
        parts = [read_part(run)]
    outlines = [outline for outline, _entries in parts]
    if lacks := merged(lack for outline in outlines for lack in outline.get("lacks", ())):
        raise Lacking(lacks)
    if missing := dict.fromkeys(message for outline in outlines for message in outline["missing"]):
        raise Conflict(" ".join(missing))
    notes = [*(note for outline in outlines for note in outline["notes"]), *(remind(run) for remind in REMINDERS)]
    most = limits.most_scenarios(sum(outline["count"] for outline in outlines))
    head: JsonObject = {
        "format": FORMAT,
        "as_of": run.as_of.isoformat(),
        "currency": run.currency,
        "assumptions": outlines[0]["assumptions"] | {"most_scenarios": most},
        "risk_factors": outlines[0]["risk_factors"],
        "notes": list(dict.fromkeys(filter(None, notes))),
    }
    entries = b",".join(zlib.decompress(text) for outline, text in parts if outline["count"])
    # Sorted, because a part that came through the database has lost the order of its keys.
    return b"".join([_text(head, sort_keys=True)[:-1], b',"liabilities":[', entries, b"]}"])


def seal(run: Run) -> JsonObject:
    """The run's inputs as they stand now."""
    document: JsonObject = json.loads(joined(run, [read_part(run)]))
    return document


def pack(document: JsonObject | bytes) -> tuple[bytes, str]:
    """The stored form, and the SHA-256 of the JSON inside it."""
    text = document if isinstance(document, bytes) else _text(document)
    return gzip.compress(text, 1, mtime=0), hashlib.sha256(text).hexdigest()


@dataclass(frozen=True)
class Sealed:
    entries: list[SealedEntry]
    portfolio: Portfolio
    notes: list[str] = field(default_factory=list)
    # By key, the names of the risk factors that follow nothing in the market model.
    risk_factors: dict[int, str] = field(default_factory=dict)
    format: int = FORMAT

    def as_run(self, run: Run) -> "Sealed":
        """With the shift and the number of scenarios that the run settled on."""
        assumptions = replace(self.portfolio.assumptions, shift=run.shift, scenarios=run.scenario_count)
        return replace(self, portfolio=self.portfolio.resampled(assumptions))


def parse(text: str) -> Sealed:
    positions: list[Position] = []
    lists: dict[tuple[float, ...], list[float]] = {}

    def compact(found: dict[str, Any]) -> dict[str, Any]:
        """Shares the lists that many liabilities repeat, and lets go of each position's JSON as soon as it is read."""
        for name in found.keys() & _REPEATED:
            if isinstance(found[name], list):
                found[name] = lists.setdefault(tuple(found[name]), found[name])
        if "offset" in found and "model" in found:
            found |= {name: array("d", found[name]) for name in _BY_PAYMENT if name in found}
        if "position" in found and "row" in found:
            positions.append(Position.from_json(found.pop("position")))
        return found

    with uncollected():
        document = json.loads(text, object_hook=compact)
    portfolio = Portfolio(positions, Assumptions.from_json(document["assumptions"]))
    risk_factors = dict(document.get("risk_factors", ()))
    return Sealed(document["liabilities"], portfolio, document["notes"], risk_factors, document["format"])


def unpack(stored: bytes, sha256: str) -> Sealed:
    try:
        text = gzip.decompress(stored)
    except (OSError, EOFError, zlib.error):
        text = b""
    if hashlib.sha256(text).hexdigest() != sha256:
        raise Conflict(_("The frozen inputs do not match their checksum: they have been altered or damaged."))
    decoded = text.decode()
    del text
    return parse(decoded)
