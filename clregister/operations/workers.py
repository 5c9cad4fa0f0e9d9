"""What Celery's processes tell of themselves: that they are alive, and each job's line in the log."""

import logging
import os
import socket
import time
from datetime import timedelta
from typing import Any

from celery import Task, bootsteps, signals
from celery.worker.consumer import Consumer
from django.db import Error, connection
from django.utils import timezone
from kombu.asynchronous.timer import Entry

from clregister.common import tasks
from clregister.common.types import JsonObject
from clregister.operations.logs import request_id
from clregister.operations.models import PULSE_SECONDS, SILENT_AFTER, Pulse
from clregister.site.celery import app

logger = logging.getLogger("clregister.jobs")

FORGOTTEN_AFTER = timedelta(days=1)
HEADER = "clregister_request_id"


def pulse(service: str, capacity: int | None = None) -> None:
    """Note that this process is alive, and forget any that it has replaced."""
    now, host = timezone.now(), socket.gethostname()
    try:
        state = {"seen_at": now, "capacity": capacity}
        Pulse.objects.update_or_create(state, service=service, host=host, process=os.getpid())
        Pulse.objects.filter(service=service, host=host, seen_at__lt=now - SILENT_AFTER).delete()
        Pulse.objects.filter(seen_at__lt=now - FORGOTTEN_AFTER).delete()
    except Error as error:
        logger.warning("The database cannot be told that the %s is alive: %s", service, error)
    finally:
        connection.close()  # the worker forks, and its children must not share a connection


class WorkerPulse(bootsteps.StartStopStep):
    """Runs in the worker's main process for as long as it has the broker, however busy its children are."""

    requires = ("celery.worker.consumer.tasks:Tasks",)
    timer: Entry | None = None

    def start(self, consumer: Consumer) -> None:
        arguments = (Pulse.Service.WORKER, consumer.pool.num_processes)
        pulse(*arguments)
        self.timer = consumer.timer.call_repeatedly(PULSE_SECONDS, pulse, arguments)

    def stop(self, consumer: Consumer) -> None:
        if self.timer:
            self.timer.cancel()

    shutdown = stop


class _LeaveMessagesToSweep(bootsteps.StartStopStep):
    """Without this, a worker that loses the broker writes the messages that it holds to a temporary file."""

    requires = ("celery.worker.consumer.tasks:Tasks",)

    def start(self, consumer: Consumer) -> None:
        consumer.task_consumer.channel.do_restore = False


def _scheduler_sent(**signal: Any) -> None:
    pulse(Pulse.Service.SCHEDULER)


def _scheduler_started(**signal: Any) -> None:
    pulse(Pulse.Service.SCHEDULER)
    signals.after_task_publish.connect(_scheduler_sent)


def _sending(headers: JsonObject, **signal: Any) -> None:
    headers[HEADER] = request_id.get()


def _starting(task: Task, **signal: Any) -> None:
    request_id.set(task.request.get(HEADER) or "")
    task.request.began = time.monotonic()


def _ended(task: Task, args: list[str | int], **signal: Any) -> None:
    if task.name == tasks.work.name:
        facts = {"job": args[0], "id": args[1], "milliseconds": round((time.monotonic() - task.request.began) * 1000)}
        logger.info("%s %s", *args, extra={"facts": facts})
    request_id.set("")


def connect() -> None:
    app.steps["consumer"] |= {WorkerPulse, _LeaveMessagesToSweep}
    signals.beat_init.connect(_scheduler_started)
    signals.before_task_publish.connect(_sending)
    signals.task_prerun.connect(_starting)
    signals.task_postrun.connect(_ended)
