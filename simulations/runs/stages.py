"""What each stage of a run works out. Nothing here writes until the `store` that a stage hands back is called."""

import json
import zlib
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import orjson
from django.db import connection
from django.utils.translation import gettext as _

from clregister.common.models import Status
from clregister.economy import matrix
from simulations import engine
from simulations.engine import explain, importance, valuation
from simulations.engine.basics import Floats
from simulations.engine.economy import CYCLE
from simulations.engine.simulation import Chunk
from simulations.engine.tally import Focus
from simulations.runs import limits, results, sealing, stored
from simulations.runs.models import Run, RunLiability, SealedInputs, Step
from simulations.runs.values import PartOutline, ResultRow, TailFactor

Stage = Step.Stage
FACTORS_TOLD = 20


@dataclass(frozen=True)
class Outcome:
    """A step's result. `store` changes the locked run, and `following` are steps to start: stage, first and count."""

    result: bytes | None = None
    outline: Mapping[str, Any] | None = None
    store: Callable[[Run], None] = lambda run: None
    following: Sequence[tuple[str, int, int]] = ()


def _spans(stage: str, first: int, end: int, size: int) -> list[tuple[str, int, int]]:
    return [(stage, start, min(size, end - start)) for start in range(first, end, size)]


def _done(run: Run, stage: str, *columns: str) -> Iterable[tuple[Any, ...]]:
    return run.steps.filter(stage=stage).order_by("first").values_list(*columns)


def seal(step: Step) -> Outcome:
    count = sealing.in_scope(step.run.scope).count()
    if count <= limits.part_size(count):
        return _sealed(step.run, [sealing.read_part(step.run)])
    *parts, last = _spans(Stage.READ, 0, count, limits.part_size(count))
    # The last part has no count: it takes whatever is left by then.
    return Outcome(following=[*parts, (Stage.READ, last[1], 0)])


def read(step: Step) -> Outcome:
    outline, entries = sealing.read_part(step.run, step.first, step.count or None)
    return Outcome(entries, outline)


def gather(step: Step) -> Outcome:
    return _sealed(step.run, list(_done(step.run, Stage.READ, "outline", "result")))


def _sealed(run: Run, parts: Sequence[tuple[PartOutline, bytes]]) -> Outcome:
    stored.forget()
    encoded = sealing.joined(run, parts)
    document, sha256 = sealing.pack(encoded)
    # The bytes are let go before the parsing, when memory is at its peak.
    text = encoded.decode()
    del encoded
    sealed = sealing.parse(text)
    del text
    stored.remember(sha256, sealed)
    assumptions, effort = importance.tuned(sealed.portfolio).assumptions, limits.effort_of(sealed.portfolio.positions)

    def store(run: Run) -> None:
        SealedInputs.objects.create(run=run, document=document)
        run.inputs_sha256, run.engine_version, run.notes = sha256, engine.VERSION, sealed.notes
        run.details = {"shift": assumptions.shift, "scenarios": assumptions.scenarios}

    size = limits.chunk_size(effort, assumptions.scenarios)
    return Outcome(store=store, following=_spans(Stage.SIMULATE, 0, assumptions.scenarios, size))


def simulate(step: Step) -> Outcome:
    portfolio = stored.sealed_of(step.run, keep=True).portfolio
    return Outcome(stored.chunk_bytes(portfolio.simulate(step.first, step.count)))


def _factors(sealed: sealing.Sealed, weights: Floats) -> list[TailFactor]:
    """The credit cycle, the market model, and the commonest sectors and risk factors, as they stand in the tail."""
    assumptions, positions = sealed.portfolio.assumptions, sealed.portfolio.positions
    economy, modelled = (
        assumptions.economy,
        [(e["row"], p) for e, p in zip(sealed.entries, positions, strict=True) if p.parts],
    )
    sectors = Counter((p.keys.sector, row["sector"]) for row, p in modelled if p.parts[0].follows_sector)
    driven = Counter(int(key) for _row, p in modelled for key, _loading in p.drivers if key in sealed.risk_factors)
    named = {CYCLE: (matrix.CYCLE, "cycle")}
    named |= {key: (name, "sector") for (key, name), _count in sectors.most_common(FACTORS_TOLD)}
    named |= {variable.key: (variable.name, variable.kind) for variable in economy.variables}
    named |= {key: (sealed.risk_factors[key], "risk_factor") for key, _count in driven.most_common(FACTORS_TOLD)}
    mixes = {
        key: economy.sector(key, assumptions.sector_correlation) if kind == "sector" else economy.factor(key)
        for key, (_name, kind) in named.items()
    }
    found = explain.factors_in_tail(assumptions, mixes, weights)
    return [
        {"name": name, "kind": kind, "deviations": found[key][0], "move": found[key][1]}
        for key, (name, kind) in named.items()
    ]


def tail(step: Step) -> Outcome:
    """Either more scenarios, if a precision is not yet met, or on to each liability's figures."""
    sealed = stored.sealed_of(step.run, keep=True)
    assumptions, effort = sealed.portfolio.assumptions, limits.effort_of(sealed.portfolio.positions)
    whole = Chunk.joined(map(stored.chunk_of, stored.results_of(step.run, Stage.SIMULATE)))
    done, wanted = len(whole.losses), valuation.scenarios_wanted(assumptions, whole.losses, whole.weights)
    if wanted > done:
        more = _spans(Stage.SIMULATE, done, wanted, limits.chunk_size(effort, wanted))
        return Outcome(store=lambda run: run.details.update(scenarios=wanted), following=more)
    summary, focus = valuation.summarise(whole, assumptions.confidence)
    factors = _factors(sealed, np.ascontiguousarray(focus.weights[:, 1])) if summary.marked else []

    def store(run: Run) -> None:
        stored.keep_scenarios(run, whole)
        run.details |= {"summary": asdict(summary), "factors": factors}
        if assumptions.precision is not None and summary.var_standard_error > assumptions.precision * summary.var:
            run.notes.append(_("The precision asked for was not reached in the %s scenarios allowed.") % f"{done:,}")

    count = len(sealed.entries)
    slices = _spans(Stage.VALUE, 0, count, limits.slice_size(count, effort, done))
    return Outcome(stored.focus_bytes(focus), store=store, following=slices or [(Stage.MERGE, 0, 0)])


@lru_cache(maxsize=1)
def _focus(run: Run, sha256: str) -> Focus:
    """The scenarios' weights in the tail. They are cached, since every slice of a run needs them."""
    return stored.focus_of(stored.results_of(run, Stage.TAIL)[-1])


def value(step: Step) -> Outcome:
    sealed, span = stored.sealed_of(step.run, keep=True), slice(step.first, step.first + step.count)
    focus = _focus(step.run, step.run.inputs_sha256)
    valued = valuation.rows_of(sealed.portfolio, step.first, step.count, focus)
    lines, shares = [], []
    for entry, position, (figures, share) in zip(
        sealed.entries[span], sealed.portfolio.positions[span], valued, strict=True
    ):
        row = dict(results.row_of(entry, position.rate, figures, share))
        # The working goes on a line of its own, which the merge passes to the database without reading it.
        working = orjson.dumps(row.pop("working"), option=orjson.OPT_SERIALIZE_NUMPY)
        lines += [json.dumps(row | {"notes": json.dumps(row["notes"])}, default=str).encode(), working]
        shares.append(share)
    return Outcome(zlib.compress(b"\n".join(lines), 1), results.outline_of(sealed.entries[span], shares))


def _rows(slices: Sequence[bytes]) -> Iterator[ResultRow]:
    """The stored rows, unpacked a slice at a time because the working of all of them would be large."""
    for packed in slices:
        lines = zlib.decompress(packed).decode().split("\n")
        for row, working in zip(lines[::2], lines[1::2], strict=True):
            yield orjson.loads(row) | {"working": working}


def merge(step: Step) -> Outcome:
    stored.forget()
    _focus.cache_clear()
    summary = step.run.details["summary"]
    settlement = results.Settlement(summary, [outline for (outline,) in _done(step.run, Stage.VALUE, "outline")])
    slices = stored.results_of(step.run, Stage.VALUE)
    columns = [field.attname for field in RunLiability._meta.concrete_fields if not field.primary_key]

    def store(run: Run) -> None:
        statement = f"COPY runs_runliability ({','.join(columns)}) FROM STDIN"
        with connection.cursor() as cursor, cursor.copy(statement) as copy:
            for row in _rows(slices):
                cells = dict(settlement.complete(row), run_id=run.pk)
                copy.write_row([cells[column] for column in columns])
        run.totals, run.histogram = settlement.totals(run.scenario_count), summary["histogram"]
        run.details = {name: run.details[name] for name in ("shift", "scenarios", "factors")}
        run.details |= {"levels": summary["levels"], "worst": settlement.worst()}
        run.status = Status.SUCCEEDED

    return Outcome(store=store)


STAGES: dict[str, Callable[[Step], Outcome]] = {
    Stage.SEAL: seal,
    Stage.READ: read,
    Stage.GATHER: gather,
    Stage.SIMULATE: simulate,
    Stage.TAIL: tail,
    Stage.VALUE: value,
    Stage.MERGE: merge,
}
