"""Faults, against real workers and a real broker."""

from unittest.mock import patch

from django.db import transaction

from clregister.common import jobs
from simulations.runs import limits
from simulations.runs.models import Run, Step, StoredScenarios
from tests.runs.test_jobs import ended, sweep
from tests.support import loan
from tests.workers import wait_for


def record_loans(analyst):
    for number in range(6):
        analyst.add(loan(f"G{number}", beneficiary=f"Name {number}", risk={"pd_percent": [number + 1]}))


def start(analyst, scenarios):
    return analyst.post("runs/", {"as_of": "2020-12-31", "assumptions": {"scenarios": scenarios}}, 202)["id"]


def chunks(pk):
    return Step.objects.filter(run=pk, stage=Step.Stage.SIMULATE)


def test_a_killed_worker_a_flushed_broker_and_repeated_messages_leave_the_result_alone(start_worker, broker, analyst):
    record_loans(analyst)
    alone = analyst.value("2020-12-31", scenarios=400_000)
    first, pk = start_worker(), start(analyst, 400_000)
    wait_for(lambda: chunks(pk).exists())
    # With the run locked, the worker cannot store the chunk that it has begun.
    with transaction.atomic():
        Run.objects.select_for_update().get(pk=pk)
        wait_for(lambda: chunks(pk).filter(pending=True, attempts=1).exists())
        first.kill()
        first.wait()
    broker.flushall()
    start_worker(), start_worker()
    assert analyst.get(f"runs/{pk}/")["status"] == "running"
    sweep()
    jobs.send(list(chunks(pk)) * 2)
    run = wait_for(lambda: ended(analyst, pk) or sweep())
    assert run["totals"] == alone["totals"]
    assert analyst.rows(f"runs/{pk}/liabilities/") == list(alone["rows"].values())


def test_short_runs_go_first_a_failing_chunk_names_its_cause_and_cancelling_stops_the_work(start_worker, analyst):
    record_loans(analyst)
    broken = start(analyst, 1000)
    jobs.attempt("runs.Step", Step.objects.get().pk)
    chunks(broken).update(count=0)
    with patch.object(limits, "priority_of", lambda *args: 9):
        long = start(analyst, 5_000_000)
    jobs.attempt("runs.Step", Step.objects.get(run=long).pk)
    short = start(analyst, 1000)
    # The long run's hundred chunks are in the queue ahead of the short run.
    start_worker()
    assert wait_for(lambda: ended(analyst, short))["status"] == "succeeded"
    assert chunks(long).filter(pending=True).count() > 50
    assert analyst.post(f"runs/{long}/cancel/", expect=200)["status"] == "cancelled"
    failed = wait_for(lambda: ended(analyst, broken) or sweep())
    assert (failed["status"], failed["error"].partition(":")[0]) == ("failed", "TypeError")
    after = start(analyst, 1000)
    wait_for(lambda: ended(analyst, after))
    assert (Step.objects.count(), StoredScenarios.objects.filter(run=long).count()) == (0, 0)


def test_a_larger_run_is_less_urgent():
    assert [
        limits.priority_of(*size) for size in ((50, 100_000), (2000, 100_000), (2000, 2_000_000), (100_000, 10_000))
    ] == [0, 3, 6, 9]
