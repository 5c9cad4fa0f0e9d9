"""Runs as background work, and their seal."""

import gzip
import json
from datetime import timedelta
from io import StringIO

import pytest
from django.core.management import CommandError, call_command
from django.db import IntegrityError, connection, transaction
from django.utils import timezone

from clregister.common import jobs, tasks
from simulations import engine
from simulations.runs import limits, work
from simulations.runs.models import Run, RunLiability, SealedInputs, Step
from tests.support import PLAIN, UKGI, loan
from tests.workers import wait_for

REQUEST = {"as_of": "2020-12-31", "assumptions": {**PLAIN, "scenarios": 100_000}}


def ended(analyst, pk):
    run = analyst.get(f"runs/{pk}/")
    return run["status"] not in ("queued", "running") and run


def sweep():
    # Waiting for a row that a worker holds, while holding others, could deadlock with it.
    with transaction.atomic():
        free = list(Step.objects.select_for_update(skip_locked=True).values_list("pk", flat=True))
        Step.objects.filter(pk__in=free).update(sent_at=timezone.now() - timedelta(minutes=1))
    tasks.sweep()


def do_next_step():
    return jobs.attempt("runs.Step", Step.objects.filter(pending=True).earliest("pk").pk)


def tamper(change):
    with connection.cursor() as cursor:
        cursor.execute("SET LOCAL session_replication_role = replica")
        change()
        cursor.execute("SET LOCAL session_replication_role = origin")


def test_a_run_goes_through_a_real_broker_and_worker_even_if_its_message_is_lost(start_worker, broker, analyst):
    analyst.add(UKGI)
    lost = analyst.post("runs/", REQUEST, 202)
    assert (lost["status"], broker.llen("celery")) == ("queued", 1)
    broker.flushall()
    sent = analyst.post("runs/", REQUEST, 202)
    start_worker()
    run = wait_for(lambda: ended(analyst, sent["id"]))
    assert (run["status"], run["progress"], run["totals"]["framework_4"]) == ("succeeded", 1, "262600000.00")
    assert analyst.get(f"runs/{lost['id']}/")["status"] == "queued"
    sweep()
    assert wait_for(lambda: ended(analyst, lost["id"]))["totals"] == run["totals"]
    assert analyst.post(f"runs/{run['id']}/verify/", expect=200)["identical"]


def test_progress_rises_with_each_chunk_and_a_repeated_message_does_nothing(analyst):
    analyst.add(UKGI)
    pk = analyst.post("runs/", REQUEST, 202)["id"]
    seen = []
    while step := Step.objects.filter(pending=True).order_by("pk").first():
        assert [jobs.attempt("runs.Step", step.pk) for _ in range(2)] == [True, False]
        seen.append(analyst.get(f"runs/{pk}/")["progress"])
    assert seen == pytest.approx([0.3, 0.45, 0.6, 0.6, 0.95, 1])


def test_a_chunk_that_keeps_failing_fails_the_run_with_its_cause(analyst, monkeypatch):
    analyst.add(UKGI)
    monkeypatch.setattr("simulations.engine.simulation.Portfolio.simulate", lambda *args: 1 / 0)
    run = analyst.value("2020-12-31")
    assert (run["status"], run["error"]) == ("failed", "ZeroDivisionError: division by zero")


def test_a_step_that_keeps_killing_its_worker_is_given_up(analyst):
    pk = analyst.post("runs/", REQUEST, 202)["id"]
    Step.objects.update(attempts=jobs.MAX_ATTEMPTS)
    do_next_step()
    assert "stopped 3 times" in ended(analyst, pk)["error"]


def test_cancelling_stops_the_work(analyst):
    analyst.add(UKGI)
    pk = analyst.post("runs/", REQUEST, 202)["id"]
    do_next_step()
    assert "progress" in analyst.page(f"/valuations/{pk}/")
    assert analyst.post(f"runs/{pk}/cancel/", expect=200)["status"] == "cancelled"
    assert not Step.objects.exists()
    analyst.post(f"runs/{pk}/cancel/", expect=409)


def test_a_run_is_accepted_while_the_broker_is_down(analyst, monkeypatch, django_capture_on_commit_callbacks, tmp_path):
    away = f"redis+socket://{tmp_path}/no.sock"
    monkeypatch.setattr(jobs.app, "connection_for_write", lambda: jobs.app.connection(away))
    with django_capture_on_commit_callbacks(execute=True) as sent:
        pk = analyst.post("runs/", REQUEST, 202)["id"]
    assert len(sent) == 1
    assert work.finish_here(Run.objects.get(pk=pk)).status == "succeeded"


def test_results_do_not_depend_on_the_size_of_chunks(analyst, monkeypatch):
    for number in range(5):
        analyst.add(loan(f"G{number}", beneficiary=f"Name {number}", risk={"pd_percent": [number + 1]}))
    first = analyst.value("2020-12-31", scenarios=9000, confidence=0.99)
    monkeypatch.setattr(limits, "chunk_size", lambda *args: 777)
    monkeypatch.setattr(limits, "part_size", lambda *args: 2)
    monkeypatch.setattr(limits, "slice_size", lambda *args: 3)
    second = analyst.value("2020-12-31", scenarios=9000, confidence=0.99)
    assert all(first[name] == second[name] for name in ("totals", "rows", "inputs_sha256"))


def test_a_change_while_the_register_is_read_in_parts_is_in_all_of_them_or_none(analyst, monkeypatch):
    ids = [analyst.add(loan(f"G{number}", risk={"pd_percent": [10]})) for number in range(4)]
    monkeypatch.setattr(limits, "part_size", lambda *args: 2)
    pk = analyst.post("runs/", REQUEST, 202)["id"]
    do_next_step(), do_next_step()
    for liability in ids:
        analyst.patch(f"liabilities/{liability}/", {"guaranteed_percent": 50})
    assert work.finish_here(Run.objects.get(pk=pk)).totals["outstanding"] == "2000.00"


def test_verify_uses_the_sealed_inputs_and_not_the_register(analyst):
    pk = analyst.add(UKGI)
    run = analyst.value("2020-12-31")
    analyst.patch(f"liabilities/{pk}/", {"guaranteed_percent": 10, "beneficiary": "Another"})
    output = StringIO()
    call_command("verify", run["id"], stdout=output)
    assert "repeated exactly" in output.getvalue()


def test_verify_names_a_figure_that_differs_by_a_cent(analyst, auditor):
    analyst.add(UKGI)
    pk = analyst.value("2020-12-31", **PLAIN)["id"]
    tamper(lambda: RunLiability.objects.update(expected_loss="10666500.01"))
    verdict = auditor.post(f"runs/{pk}/verify/", expect=200)
    assert verdict["differences"] == ["UKGI expected_loss: stored 10666500.01, repeated 10666500.00"]
    with pytest.raises(CommandError, match="1 of"):
        call_command("verify", pk, stderr=StringIO())


def test_verify_notices_altered_inputs_and_another_engine(analyst, monkeypatch):
    analyst.add(UKGI)
    pk = analyst.value("2020-12-31")["id"]
    document = analyst.get(f"runs/{pk}/inputs/") | {"as_of": "2019-12-31"}
    tamper(lambda: SealedInputs.objects.update(document=gzip.compress(json.dumps(document).encode())))
    assert "checksum" in analyst.post(f"runs/{pk}/verify/", expect=409)["detail"]
    monkeypatch.setattr(engine, "REPEATED", ("next",))
    assert "engine version" in analyst.post(f"runs/{pk}/verify/", expect=409)["detail"]


@pytest.mark.parametrize(
    "statement",
    [
        "UPDATE runs_run SET totals = '{}'",
        "UPDATE runs_runliability SET framework_2 = 0",
        "DELETE FROM runs_runliability",
        "UPDATE runs_sealedinputs SET document = ''",
    ],
)
def test_a_finished_run_cannot_change_by_sql(analyst, statement):
    analyst.add(UKGI)
    analyst.value("2020-12-31")
    with pytest.raises(IntegrityError, match="cannot change"), transaction.atomic(), connection.cursor() as cursor:
        cursor.execute(statement)


def test_the_provision_command(analyst):
    analyst.add(UKGI)
    text, data = StringIO(), StringIO()
    call_command("provision", "--as-of", "2020-12-31", stdout=text, stderr=StringIO())
    call_command("provision", "--as-of", "2020-12-31", "--json", stdout=data, stderr=StringIO())
    assert "400,000,000.00" in text.getvalue()
    assert float(json.loads(data.getvalue())["totals"]["expected_loss"]) == pytest.approx(9_782_709, abs=0.5)
    analyst.add(loan(currency="EUR"))
    with pytest.raises(CommandError, match="EUR to USD"):
        call_command("provision", "--as-of", "2020-12-31")
