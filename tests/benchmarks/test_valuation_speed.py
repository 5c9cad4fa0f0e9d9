"""A whole valuation, from the request to its stored results, on real workers that are already warm."""

import random
import time
from datetime import date, timedelta
from pathlib import Path

import psutil
import pytest
from django.db import connection

from clregister.accounts.models import CommandLine
from clregister.common.database import writing
from clregister.common.roles import Permission
from clregister.register.models import Liability, Party, stable_key
from clregister.risk.models import Rating
from simulations.runs.models import Run, Step
from tests.support import loan

pytestmark = pytest.mark.benchmark
AS_OF = "2024-12-31"
PATIENCE = 90


def record_loans(count):
    """Half-yearly loans of up to 30 years, ten to a beneficiary, over seven grades and five sectors."""
    chance = random.Random(1)

    def liability(number, party):
        principal = chance.randrange(10**6, 10**9)
        terms = {
            **{
                "principal": f"{principal}.00",
                "outstanding": f"{principal * chance.random():.2f}",
                "balance_date": AS_OF,
            },
            **{"interest_percent": f"{chance.uniform(0, 9):.2f}", "payments_per_year": 2},
            "maturity_date": str(date(2025, 6, 30) + timedelta(chance.randrange(29 * 365))),
        }
        return Liability(
            **{
                "reference": f"G-{number:06}",
                "folded": f"g-{number:06}",
                "kind": "loan_guarantee",
                "basis": "explicit",
            },
            **{"guarantor": party, "beneficiary": party, "currency": "USD", "guaranteed_percent": 80},
            **{"start_date": date(2015, 1, 1) + timedelta(chance.randrange(3000))},
            **{"terms": terms, "risk": {"lgd_percent": "60"}},
        )

    with writing(CommandLine(), Permission.RECORD):
        parties = Party.objects.bulk_create(
            Party(name=f"Company {n}", folded=f"company {n}", sector=f"Sector {n % 5}", draw_key=stable_key(str(n)))
            for n in range(count // 10)
        )
        Rating.objects.bulk_create(
            Rating(beneficiary=party, effective_date=AS_OF, grade=1 + n % 7) for n, party in enumerate(parties)
        )
        Liability.objects.bulk_create((liability(n, parties[n // 10]) for n in range(count)), batch_size=2000)
    with connection.cursor() as cursor:
        cursor.execute("ANALYZE")


def valued(analyst, scenarios, patience=PATIENCE, **scope):
    """The run, its seconds on the clock, and when each stage was first seen. Gives up after `patience` seconds."""
    started, request = time.perf_counter(), {"as_of": AS_OF, "scope": scope, "assumptions": {"scenarios": scenarios}}
    pk, seen = analyst.post("runs/", request, 202)["id"], {}
    waiting = Step.objects.filter(run=pk, pending=True).values_list("stage", flat=True)
    while stage := waiting.first():
        seconds = time.perf_counter() - started
        seen.setdefault(stage, round(seconds, 1))
        assert seconds < patience, f"It had not ended after {patience} s. Its stages began at {seen}."
        # Seldom enough to take little from the workers.
        time.sleep(max(0.05, seconds / 200))
    seconds, run = time.perf_counter() - started, Run.objects.get(pk=pk)
    assert run.status == "succeeded", run.error
    return run, seconds, seen


def cpu(worker):
    return sum(psutil.Process(worker.pid).cpu_times()[:2])


def warmed(analyst, start_worker):
    """A new worker, once it has started, gone idle, and taken some steps, which load the kernel."""
    worker, used = start_worker(), -1.0
    while cpu(worker) > used + 0.05:
        used = cpu(worker)
        time.sleep(1)
    valued(analyst, 1_000_000, reference="G-000005")
    return worker


def report(what, seconds, target, detail=""):
    verdict = "met" if seconds <= target else "MISSED"
    print(f"\n{what}: {seconds:.2f} s (target {target} s: {verdict}){detail}", end="", flush=True)


def peak(worker):
    """In MB."""
    return int(Path(f"/proc/{worker.pid}/status").read_text().partition("VmHWM:")[2].split()[0]) // 1024


def measure(analyst, workers, loans, scenarios, target):
    before = sum(map(cpu, workers))
    run, seconds, stages = valued(analyst, scenarios, max(2 * target, PATIENCE))
    used, peaks = sum(map(cpu, workers)) - before, list(map(peak, workers))
    detail = (
        f"; the workers used {used:.1f} CPU s, and {sum(peaks)} MB at their peaks {peaks}; stages began at {stages}"
    )
    report(f"{loans:,} loans, {scenarios:,} scenarios", seconds, target, detail)
    assert run.totals["liability_count"] == loans
    return run


@pytest.mark.parametrize("loans", [2000, 10_000])
def test_two_workers_against_one(start_worker, analyst, loans):
    record_loans(loans)
    warmed(analyst, start_worker)
    alone, one, _ = valued(analyst, 1_000_000, 400)
    warmed(analyst, start_worker)
    shared, two, stages = valued(analyst, 1_000_000, 400)
    detail = f"{one:.1f} s and {two:.1f} s; with two, stages began at {stages}"
    print(f"\n{loans:,} loans on two workers: {one / two:.2f} times one (target 1.7); {detail}", end="", flush=True)
    assert shared.totals == alone.totals


def test_2000_loans(start_worker, analyst):
    record_loans(2000)
    run = measure(analyst, [warmed(analyst, start_worker) for _ in range(2)], 2000, 100_000, 5)
    new = loan(beneficiary="Company 5", start_date=AS_OF, terms={"principal": "5e8", "maturity_date": "2054-12-31"})
    for what in ("The first incremental question of a process", "An incremental question"):
        started = time.perf_counter()
        answer = analyst.post(f"runs/{run.pk}/incremental/", {"add": [{"liability": new}]}, 200)
        report(what, time.perf_counter() - started, 2)
    assert float(answer["var"]["change"]) > 0


def test_100000_loans(start_worker, analyst):
    loans = 100_000
    record_loans(loans)
    measure(analyst, [warmed(analyst, start_worker) for _ in range(2)], loans, 10_000, 120)
