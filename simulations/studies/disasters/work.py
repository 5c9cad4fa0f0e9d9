"""A study's work. Only one short step of it is ever in the queue, so a long study holds up no other job."""

import hashlib
import json
import time
from collections.abc import Iterator
from contextlib import contextmanager

from django.db import transaction
from django.utils import timezone
from django.utils.translation import gettext as _

from clregister.common import jobs
from clregister.common.database import set_audit_actor
from clregister.common.errors import Conflict
from clregister.common.models import UNFINISHED, Status
from clregister.common.types import Json
from simulations.engine import fund
from simulations.engine.fund.study import Analysis
from simulations.studies.disasters.models import Step, Study

STEP_SECONDS = 1.0


def analysis_of(study: Study) -> Analysis:
    if study.model_version != fund.VERSION:
        message = _("This study was made by version %(then)s of the fund model. Version %(now)s cannot repeat it.")
        raise Conflict(message % {"then": study.model_version, "now": fund.VERSION})
    document = bytes(study.sealed.content)
    if hashlib.sha256(document).hexdigest() != study.inputs_sha256:
        raise Conflict(_("The frozen inputs are not those that this study was made from."))
    return Analysis(json.loads(document))


@contextmanager
def _unfinished(study_id: int) -> Iterator[Study | None]:
    with transaction.atomic():
        study = Study.objects.select_for_update().filter(pk=study_id, status__in=UNFINISHED).first()
        if study:
            set_audit_actor(actor=study.requested_by)
        yield study


def end(study: Study, status: str, error: str = "") -> None:
    Step.objects.filter(study=study).delete()
    study.status, study.error, study.finished_at = status, error, timezone.now()
    study.save()


def fail(study_id: int, cause: str) -> None:
    with _unfinished(study_id) as study:
        if study:
            end(study, Status.FAILED, cause)


def _as_floats(figures: Json) -> Json:
    """PostgreSQL hands a large float back as an integer, which may not compare equal to it."""
    return json.loads(json.dumps(figures), parse_int=float)


def perform(step: Step) -> None:
    analysis, figures = analysis_of(step.study), step.figures
    until = time.monotonic() + STEP_SECONDS
    while (more := analysis.advance(figures)) and time.monotonic() < until:
        pass
    with _unfinished(step.study_id) as study:
        if study and more:
            step.delete()
            study.status, study.progress = Status.RUNNING, analysis.progress(figures)
            study.save(update_fields=["status", "progress"])
            jobs.send([Step.objects.create(study=study, figures=figures, pending=True)])
        elif study:
            study.figures, study.progress = figures, 1
            if study.repeats:
                study.identical = _as_floats(figures) == _as_floats(study.repeats.figures)
            end(study, Status.SUCCEEDED)


def finish_here(study: Study) -> Study:
    """Do the study's steps in this process. One that a worker has taken up is waited for."""
    while step := Step.objects.filter(study=study).values_list("pk", flat=True).first():
        if not jobs.attempt(Step._meta.label, step):
            time.sleep(0.1)
    study.refresh_from_db()
    return study
