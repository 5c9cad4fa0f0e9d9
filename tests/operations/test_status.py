"""Scheduled backups, the status page and the readiness check."""

from datetime import timedelta
from pathlib import Path

import pytest
from django.db import OperationalError
from django.db.migrations.recorder import MigrationRecorder
from django.test import Client
from django.utils import timezone

from clregister.common import jobs, tasks
from clregister.operations import backups, health
from clregister.operations.models import Backup, Pulse
from simulations.runs.models import Step
from tests.support import Caller


@pytest.fixture(autouse=True)
def folder(db, tmp_path, monkeypatch):
    monkeypatch.setenv("CLREGISTER_BACKUP_FOLDER", str(tmp_path / "backups"))
    return tmp_path / "backups"


def work():
    return sum(jobs.attempt("operations.Backup", each.pk) for each in Backup.objects.filter(pending=True))


def hours_pass(hours):
    for backup in Backup.objects.all():
        earlier = backup.created_at - timedelta(hours=hours)
        Backup.objects.filter(pk=backup.pk).update(created_at=earlier, finished_at=earlier)


def heard(seconds_ago):
    for service in Pulse.Service.values:
        seen = {"seen_at": timezone.now() - timedelta(seconds=seconds_ago)}
        Pulse.objects.update_or_create(seen, service=service, host="treasury", process=7)


def test_the_schedule_backs_up_when_due_and_keeps_only_so_many_of_its_own(folder, monkeypatch):
    monkeypatch.setenv("CLREGISTER_BACKUP_KEEP", "2")
    folder.mkdir()
    others = {folder / "scheduled-by-hand.clbackup", folder / "before-upgrade-20200101-000000-000000.clbackup"}
    for file in others:
        file.touch()
    assert backups.back_up_if_due in tasks.HOURLY
    made = []
    for hours in (0, 23, 1, 24):
        hours_pass(hours)
        backups.back_up_if_due(), backups.back_up_if_due()
        made.append(work())
    assert made == [1, 0, 1, 1]
    assert set(folder.iterdir()) == others | {Path(backup.file) for backup in Backup.objects.all()[:2]}
    monkeypatch.setenv("CLREGISTER_BACKUP_HOURS", "0")
    hours_pass(100)
    backups.back_up_if_due()
    assert work() == 0


def test_a_backup_that_fails_says_why_and_is_tried_again(admin, folder):
    folder.write_text("a file in the way")
    backups.back_up_if_due()
    work()
    status = admin.get("status/")
    assert status["problems"][-1].startswith(f"The last backup failed. Cannot keep backups in {folder}")
    assert "Cannot keep backups" in status["failures"][0]["error"]
    folder.unlink()
    backups.back_up_if_due()
    work()
    assert admin.get("status/")["last_backup"]["size"] == next(folder.iterdir()).stat().st_size


def test_the_status_names_what_needs_attention(admin, auditor):
    assert [text.split(",")[0] for text in admin.get("status/")["problems"]] == [
        "No worker is reporting",
        "The scheduler is not reporting",
        "No backup has been made yet.",
    ]
    heard(5)
    assert admin.pages.post("/administration/status/back-up/").status_code == 302
    admin.post("backups/", expect=409)
    work()
    assert [(row["status"], row["requested_by"]) for row in admin.rows("backups/")] == [("succeeded", "admin")]
    assert auditor.rows("audit/")[0]["action"] == "backup"
    assert "Everything is running" in admin.page("/administration/status/")
    assert admin.download("/administration/status/?export=all.xlsx").startswith(b"PK")
    hours_pass(27)
    heard(60)
    assert len(admin.get("status/")["problems"]) == 3
    assert all(text in admin.page("/administration/status/") for text in ("more than 24 hours old", "Silent"))


def test_queues_count_work_and_a_cause_is_shown_only_to_readers(admin, analyst, broker):
    failed, _waiting = (analyst.post("runs/", {"as_of": "2020-12-31"}, 202)["id"] for _ in range(2))
    Step.objects.get(run=failed).abandon("Power Company has no rating")
    for priority in (0, 9):
        jobs.app.send_task("nothing", priority=priority)
    status = admin.get("status/")
    queues = {row["kind"]: (row["waiting"], row["running"], row["failed"]) for row in status["queues"]}
    assert (queues["runs.run"], queues["imports.import"], status["queued_messages"]) == ((1, 0, 1), (0, 0, 0), 2)
    assert [(row["id"], row["error"]) for row in status["failures"]] == [(failed, None)]
    assert "Power Company" not in admin.page("/administration/status/")
    assert "Power Company" in Caller("both", "admin", "auditor").page("/administration/status/")


def test_only_the_database_and_its_migrations_make_the_site_unready(monkeypatch):
    def asked():
        response = Client().get("/readyz", headers={"Host": "10.0.0.7"})
        failing = [name for name, passed in response.json()["checks"].items() if not passed]
        return response.status_code, response.json()["status"], failing

    def away(*arguments):
        raise OperationalError

    assert asked() == (200, "degraded", ["worker", "scheduler"])
    heard(0)
    assert asked() == (200, "ready", [])
    MigrationRecorder.Migration.objects.filter(app="operations").delete()
    assert asked() == (503, "unready", ["migrations", "worker", "scheduler"])
    monkeypatch.setattr(health, "MigrationRecorder", away)
    assert asked()[:2] == (503, "unready")
