"""The Celery tasks: do a job, and look for jobs whose message was lost."""

from datetime import timedelta

from django.utils import timezone

from clregister.common import jobs
from clregister.common.models import Answer
from clregister.site.celery import app

ANSWERS_KEPT = timedelta(days=7)


@app.task
def work(label: str, pk: int) -> None:
    jobs.attempt(label, pk)


@app.task
def sweep() -> None:
    jobs.resend_lost()
    Answer.objects.filter(created_at__lt=timezone.now() - ANSWERS_KEPT).delete()
