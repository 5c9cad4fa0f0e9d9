"""A running installation with a user, whose broker the tests can take away and whose database they can look into."""

import contextlib
import http.client
import json
import os
import shutil
import time
from pathlib import Path

import psutil
import psycopg
from django.core.files.uploadedfile import SimpleUploadedFile
from django.test.client import BOUNDARY, MULTIPART_CONTENT, encode_multipart

from clregister.launcher.home import Home
from clregister.launcher.leases import Lease
from clregister.launcher.postgres import Postgres
from clregister.launcher.valkey import Valkey
from clregister.site.celery import app
from tests.launcher.installation import crash, wait_until
from tests.support import PLAIN, UKGI

NEW_USER = """
from tests.support import Caller
caller = Caller("clerk", "admin", "analyst", "approver")
print(caller.token, caller.pages.cookies["sessionid"].value)
"""


@contextlib.contextmanager
def embedded_database(installation):
    home = Home(installation.home)
    with (
        home.short_path() as short_home,
        Lease(Postgres(home), short_home) as lease,
        psycopg.connect(lease.server.url(short_home), autocommit=True) as connection,
    ):
        yield connection


class Office:
    def __init__(self, installation, broker_folder):
        self.installation = installation
        self.home = Home(installation.home)
        self.home.prepare()
        if (compiled := Path(os.environ["NUMBA_CACHE_DIR"])).is_dir():
            shutil.copytree(compiled, self.home.cache / "numba")
        (elsewhere := Home(broker_folder)).prepare()
        self.broker, self.broker_running = Lease(Valkey(elsewhere), broker_folder), contextlib.ExitStack()
        installation.environment.update(REDIS_URL=self.broker.server.url(broker_folder), CLREGISTER_BACKUP_HOURS="0")

    def open(self):
        """Start with no broker."""
        self.up = self.installation.up()
        self.token, self.session = self.installation.result_of("shell", "-v0", "-c", NEW_USER).split()
        self.post("liabilities/", UKGI)

    def start_broker(self):
        self.broker_running.close()
        self.broker_running.enter_context(self.broker)

    def connect(self):
        with self.home.short_path() as short_home:
            return psycopg.connect(Postgres(self.home).url(short_home), autocommit=True)

    def sql(self, statement):
        with self.connect() as connection:
            cursor = connection.execute(statement)
            return cursor.description and cursor.fetchone()[0]

    def send(self, route, data=None, headers=None):
        """Begin a POST, and give the connection on which its answer will come."""
        if data and "file" in data:
            kind, body = (
                MULTIPART_CONTENT,
                encode_multipart(BOUNDARY, data | {"file": SimpleUploadedFile(*data["file"])}),
            )
        else:
            kind, body = "application/json", json.dumps(data or {})
        connection = http.client.HTTPConnection("127.0.0.1", self.up.port, timeout=120)
        headers = {"Authorization": f"Bearer {self.token}", "Content-Type": kind, **(headers or {})}
        connection.request("POST", f"/api/v1/{route}", body, headers)
        return connection

    def post(self, route, data=None, expect=201, headers=None):
        with contextlib.closing(self.send(route, data, headers)) as connection:
            response = connection.getresponse()
            body = json.load(response)
        assert response.status == expect, body
        return body

    def get(self, route):
        status, body = self.up.get(f"/api/v1/{route}", Authorization=f"Bearer {self.token}")
        assert status == 200, body
        return json.loads(body)

    def page(self, address):
        status, body = self.up.get(address, Cookie=f"sessionid={self.session}")
        assert status == 200, body
        return body

    def readiness(self):
        return json.loads(self.up.get("/readyz")[1] or "{}").get("status")

    def start_run(self, as_of, **options):
        request = {"as_of": as_of, "assumptions": {**PLAIN, "scenarios": 1000}}
        return f"runs/{self.post('runs/', request, 202, **options)['id']}/"

    def finished(self, route):
        def ended():
            time.sleep(0.1)
            return (record := self.get(route))["status"] not in ("queued", "running") and record

        record = wait_until(ended)
        assert record["status"] == "succeeded", record
        return record

    def book(self, as_of):
        run = self.finished(self.start_run(as_of))
        return run, self.post("periods/", {"run": run["id"], "framework": 1})["id"]

    def age_jobs(self):
        """Spare the 20 seconds after which a job is sent again."""
        for table in ("runs_step", "imports_import"):
            self.sql(f"UPDATE {table} SET sent_at = sent_at - interval '1 minute' WHERE pending")

    def sweep(self):
        """Spare the wait for the scheduler's next round, too."""
        self.age_jobs()
        address = self.installation.environment["REDIS_URL"].replace("unix", "redis+socket", 1)
        with app.connection(address) as broker:
            app.send_task("clregister.common.tasks.sweep", connection=broker)

    def kill(self, *names):
        """kill -9 these processes and their children at one instant. With no name, `up` and all that it started."""
        tops = [self.installation.process(name) for name in names] or [psutil.Process(self.up.pid)]
        crash(lambda: [process for top in tops for process in (top, *top.children(recursive=True))])

    def log(self, name):
        lines = (self.home.logs / f"{name}.log").read_text().splitlines()
        return [json.loads(line) for line in lines if line.startswith("{")]
