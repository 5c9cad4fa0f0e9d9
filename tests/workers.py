"""A real Celery worker on the tests' own database and broker."""

import os
import subprocess
import sys
import time
from urllib.parse import urlsplit

import pytest


def wait_for(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "It did not happen in time."
        time.sleep(0.05)
    return found


@pytest.fixture
def broker():
    """The tests' Redis, emptied of what earlier tests sent."""
    import redis

    client = redis.Redis.from_url(os.environ["REDIS_URL"])
    client.flushall()
    yield client
    client.close()


@pytest.fixture
def start_worker(transactional_db, broker, tmp_path):
    from django.db import connection

    database = urlsplit(os.environ["DATABASE_URL"])._replace(path=f"/{connection.settings_dict['NAME']}")
    command = [sys.executable, "-m", "celery", "-A", "clregister.site.celery:app", "worker", "--pool", "solo"]
    started = []

    def start():
        with (tmp_path / "worker.log").open("a") as log:
            started.append(
                subprocess.Popen(
                    [*command, "--without-mingle", "--without-gossip", "--without-heartbeat"],
                    env=os.environ | {"DATABASE_URL": database.geturl()},
                    stdout=log,
                    stderr=log,
                )
            )
        return started[-1]

    yield start
    for process in started:
        process.kill()
    for process in started:
        process.wait(timeout=60)
