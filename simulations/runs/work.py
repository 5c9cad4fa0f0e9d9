"""A run's steps: seal the inputs, simulate in chunks, merge. Each takes effect once, however often it is tried."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import lru_cache
from io import BytesIO
from math import ceil

import numpy as np
from django.db import transaction
from django.utils import timezone
from django.utils.translation import gettext as _

from clregister.common import jobs
from clregister.common.database import sign
from clregister.common.errors import Conflict
from clregister.common.models import UNFINISHED, Status
from simulations import engine
from simulations.engine.simulation import Chunk
from simulations.engine.valuation import merge
from simulations.runs import results, sealing
from simulations.runs.models import Run, RunLiability, SealedInputs, Step

# A chunk holds about this many liability-scenarios, which is a second or so of work.
CHUNK_WORK = 20_000_000
MOST_CHUNKS = 200


@contextmanager
def _changing(run_id: int) -> Iterator[Run | None]:
    """The run, locked, unless it has ended meanwhile."""
    with transaction.atomic():
        run = Run.objects.select_for_update().filter(pk=run_id, status__in=UNFINISHED).first()
        if run:
            sign(actor=run.requested_by)
        yield run


def end(run: Run, status: str, error: str = "") -> None:
    run.status, run.error, run.finished_at = status, error, timezone.now()
    run.save()
    run.steps.all().delete()


def fail(run_id: int, cause: str) -> None:
    with _changing(run_id) as run:
        if run:
            end(run, Status.FAILED, cause)


@lru_cache(maxsize=1)
def _sealed(run_id: int, sha256: str) -> sealing.Sealed:
    return sealing.unpack(bytes(SealedInputs.objects.get(pk=run_id).document), sha256)


def _inputs(run: Run) -> sealing.Sealed:
    if run.engine_version != engine.VERSION:
        raise Conflict(_("The software was upgraded while this was under way. Run it again."))
    return _sealed(run.pk, run.inputs_sha256)


def chunk_size(liabilities: int, scenarios: int) -> int:
    return max(min(CHUNK_WORK // max(liabilities, 1), 25_000), ceil(scenarios / MOST_CHUNKS), 2000)


def _seal(step: Step) -> list[Step]:
    with _changing(step.run_id) as run:
        if run is None:
            return []
        run.status, run.progress = Status.RUNNING, 0.02
        run.save()
    sealed_at, document = timezone.now(), sealing.seal(run)
    stored, sha256 = sealing.pack(document)
    with _changing(step.run_id) as run:
        if run is None:
            return []
        SealedInputs.objects.create(run=run, document=stored)
        run.inputs_sha256, run.engine_version, run.sealed_at = sha256, engine.VERSION, sealed_at
        run.notes, run.progress = document["notes"], 0.1
        run.save()
        Step.objects.filter(pk=step.pk).update(pending=False)
        scenarios = run.assumptions["scenarios"]
        size = chunk_size(len(document["liabilities"]), scenarios)
        return Step.objects.bulk_create(
            Step(
                run=run,
                stage=Step.Stage.SIMULATE,
                first=first,
                count=min(size, scenarios - first),
                pending=True,
            )
            for first in range(0, scenarios, size)
        )


def _simulate(step: Step) -> list[Step]:
    stored = BytesIO()
    np.savez(stored, **_inputs(step.run).portfolio.simulate(step.first, step.count)._asdict())
    with _changing(step.run_id) as run:
        if run is None:
            return []
        Step.objects.filter(pk=step.pk).update(pending=False, result=stored.getvalue())
        chunks = run.steps.filter(stage=Step.Stage.SIMULATE)
        waiting = chunks.filter(pending=True).count()
        run.progress = 0.9 - 0.8 * waiting / chunks.count()
        run.save()
        return [] if waiting else [Step.objects.create(run=run, stage=Step.Stage.MERGE, pending=True)]


def _merge(step: Step) -> list[Step]:
    sealed = _inputs(step.run)
    stored = step.run.steps.filter(stage=Step.Stage.SIMULATE).order_by("first").values_list("result", flat=True)
    result = merge(sealed.portfolio, [Chunk(**np.load(BytesIO(chunk or b""))) for chunk in stored])
    rows, totals = results.tabulate(sealed, result)
    with _changing(step.run_id) as run:
        if run:
            for row in rows:
                row.run = run
            RunLiability.objects.bulk_create(rows, batch_size=500)
            run.totals, run.histogram, run.progress = totals, result.histogram, 1
            end(run, Status.SUCCEEDED)
    return []


_STAGES: dict[str, Callable[[Step], list[Step]]] = {
    Step.Stage.SEAL: _seal,
    Step.Stage.SIMULATE: _simulate,
    Step.Stage.MERGE: _merge,
}


def perform(step: Step) -> None:
    jobs.send(_STAGES[step.stage](step))


def finish_here(run: Run) -> Run:
    """Do the run's steps in this process. Any that a worker has taken up are waited for."""
    while waiting := list(run.steps.filter(pending=True).order_by("pk").values_list("pk", flat=True)):
        if not [pk for pk in waiting if jobs.attempt(Step._meta.label, pk)]:
            time.sleep(0.1)
    run.refresh_from_db()
    return run
