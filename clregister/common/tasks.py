"""The Celery tasks: do a job, look for jobs whose message was lost, and do the hourly chores."""

import logging
from collections.abc import Callable
from datetime import timedelta

from django.utils import timezone

from clregister.common import jobs, repeats
from clregister.common.models import Answer
from clregister.site.celery import app

logger = logging.getLogger(__name__)

ANSWERS_KEPT = timedelta(days=7)
# Apps add their chores here. Each must do no harm when it is run twice, or late.
HOURLY: list[Callable[[], object]] = []


@app.task
def work(label: str, pk: int) -> None:
    jobs.attempt(label, pk)


@app.task
def sweep() -> None:
    jobs.resend_lost()
    Answer.objects.filter(created_at__lt=timezone.now() - ANSWERS_KEPT).delete()
    repeats.forget_pages()


@app.task
def hourly() -> None:
    for chore in HOURLY:
        try:
            chore()
        except Exception:
            logger.exception("%s failed", chore.__qualname__)
