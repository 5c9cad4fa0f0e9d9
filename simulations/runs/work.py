"""Taking a run through its steps. Each takes effect once, however often it is tried and by however many workers."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

from django.db import transaction
from django.db.models import Count, Q
from django.utils import timezone
from django.utils.translation import gettext as _

from clregister.common import jobs
from clregister.common.database import set_audit_actor
from clregister.common.errors import Conflict
from clregister.common.models import UNFINISHED, Status
from simulations import engine
from simulations.runs import stored
from simulations.runs.lacks import Lacking
from simulations.runs.models import Run, Step, StoredScenarios
from simulations.runs.stages import STAGES, Outcome

Stage = Step.Stage
# The step that follows when the last of a stage's many is done.
_JOINED_BY: dict[str, str] = {Stage.READ: Stage.GATHER, Stage.SIMULATE: Stage.TAIL, Stage.VALUE: Stage.MERGE}
# The progress at which a stage starts and ends.
_PROGRESS: dict[str, tuple[float, float]] = {
    Stage.READ: (0.02, 0.25),
    Stage.SIMULATE: (0.3, 0.6),
    Stage.VALUE: (0.6, 0.95),
}


@contextmanager
def _changing(run_id: int) -> Iterator[Run | None]:
    """The run, locked, unless it has ended meanwhile."""
    with transaction.atomic():
        run = Run.objects.select_for_update().filter(pk=run_id, status__in=UNFINISHED).first()
        if run:
            set_audit_actor(actor=run.requested_by)
        yield run


def end(run: Run, status: str, error: str = "") -> None:
    if status != Status.SUCCEEDED:
        StoredScenarios.objects.filter(run=run).delete()
    run.status, run.error, run.finished_at = status, error, timezone.now()
    run.save()
    run.steps.all().delete()


def fail(run_id: int, cause: str) -> None:
    with _changing(run_id) as run:
        if run:
            end(run, Status.FAILED, cause)


def _record(run: Run, step: Step, outcome: Outcome) -> list[Step]:
    """Store a step's outcome, and give the steps that can now start."""
    if not Step.objects.filter(pk=step.pk, pending=True).update(pending=False, outline=outcome.outline):
        return []
    if outcome.result is not None:
        stored.keep_result(step, outcome.result)
    outcome.store(run)
    if run.status == Status.SUCCEEDED:
        run.progress = 1
        end(run, Status.SUCCEEDED)
        return []
    following = list(outcome.following)
    if step.stage in _JOINED_BY:
        counts = run.steps.filter(stage=step.stage).aggregate(
            all=Count("pk"), waiting=Count("pk", filter=Q(pending=True))
        )
        start, finish = _PROGRESS[step.stage]
        run.progress = max(run.progress, finish - (finish - start) * counts["waiting"] / counts["all"])
        if not counts["waiting"]:
            # Numbered by the steps that it joins, since a precision may take several rounds.
            following.append((_JOINED_BY[step.stage], counts["all"], 0))
    elif following[0][0] in _PROGRESS:
        run.progress = max(run.progress, _PROGRESS[following[0][0]][0])
    run.save()
    return Step.objects.bulk_create(
        Step(run=run, stage=stage, first=first, count=count, priority=step.priority, pending=True)
        for stage, first, count in following
    )


def perform(step: Step) -> None:
    if step.stage == Stage.SEAL:
        with _changing(step.run_id) as run:
            if run is None:
                return
            run.status, run.progress, run.sealed_at = Status.RUNNING, 0.02, timezone.now()
            run.save()
    elif step.run.engine_version not in ("", engine.VERSION):
        raise Conflict(_("The software was upgraded while this was under way. Run it again."))
    try:
        outcome = STAGES[step.stage](step)
    except Lacking as lacking:
        with _changing(step.run_id) as run:
            if run:
                run.details = {"lacks": lacking.lacks}
                end(run, Status.FAILED, str(lacking))
        return
    except Exception:
        # Cancelling takes away the earlier steps' results, and that is no fault.
        if Run.objects.filter(pk=step.run_id, status__in=UNFINISHED).exists():
            raise
        return
    with _changing(step.run_id) as run:
        jobs.send(_record(run, step, outcome) if run else [])


def finish_here(run: Run) -> Run:
    """Do the run's steps in this process. Any that a worker has taken up are waited for."""
    while waiting := list(run.steps.filter(pending=True).order_by("pk").values_list("pk", flat=True)):
        if not [pk for pk in waiting if jobs.attempt(Step._meta.label, pk)]:
            time.sleep(0.1)
    run.refresh_from_db()
    return run
