"""Whether each part of the installation answers."""

from functools import cache

from django.db import Error, connection
from django.db.migrations.loader import MigrationLoader
from django.db.migrations.recorder import MigrationRecorder
from kombu.exceptions import KombuError
from redis import RedisError

from clregister.operations.models import Pulse
from clregister.site.celery import app

BROKER_SECONDS = 2


@cache
def _latest_migrations() -> set[tuple[str, str]]:
    return set(MigrationLoader(None).graph.leaf_nodes())


def queued_messages() -> int | None:
    """How many messages wait in the broker, or None if it does not answer."""
    patience = {"socket_timeout": BROKER_SECONDS, "socket_connect_timeout": BROKER_SECONDS}
    try:
        with app.connection_for_write(transport_options=patience) as broker:
            broker.ensure_connection(max_retries=0)
            return int(broker.default_channel.queue_declare(app.conf.task_default_queue).message_count)
    except (KombuError, RedisError, OSError):
        return None


def checks() -> dict[str, bool]:
    found = dict.fromkeys(("database", "migrations", "broker", *Pulse.Service.values), False)
    found["broker"] = queued_messages() is not None
    try:
        applied = MigrationRecorder(connection).applied_migrations()
        found |= {"database": True, "migrations": _latest_migrations() <= applied.keys()}
        if found["migrations"]:
            found |= {pulse.service: True for pulse in Pulse.objects.all() if pulse.alive}
    except Error:
        found["database"] = False
    return found
