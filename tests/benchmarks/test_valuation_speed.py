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
from simulations.runs.models import Run
from tests.support import loan
from tests.workers import wait_for

pytestmark = pytest.mark.benchmark
AS_OF = "2024-12-31"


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


def valued(analyst, scenarios, as_of=AS_OF, **scope):
    """The run, and the seconds on the clock."""
    started, request = time.perf_counter(), {"as_of": as_of, "scope": scope, "assumptions": {"scenarios": scenarios}}
    runs = Run.objects.filter(pk=analyst.post("runs/", request, 202)["id"])
    wait_for(runs.exclude(finished_at=None).exists, 600)
    seconds, run = time.perf_counter() - started, runs.get()
    assert run.status == "succeeded", run.error
    return run, seconds


def cpu(worker):
    return sum(psutil.Process(worker.pid).cpu_times()[:2])


def warmed(analyst, start_worker):
    """A new worker, once it has started, gone idle, and taken some steps, which load the kernel."""
    worker, used = start_worker(), -1.0
    while cpu(worker) > used + 0.02:
        used = cpu(worker)
        time.sleep(1)
    valued(analyst, 1_000_000, reference="G-000005")
    return worker


def report(what, seconds, target, detail=""):
    print(f"\n{what}: {seconds:.2f} s (target {target} s: {'met' if seconds <= target else 'MISSED'}){detail}", end="")


def measure(analyst, workers, loans, scenarios, target):
    before = sum(map(cpu, workers))
    run, seconds = valued(analyst, scenarios)
    assert run.totals["liability_count"] == loans
    statuses = [Path(f"/proc/{worker.pid}/status").read_text() for worker in workers]
    peaks = [int(status.partition("VmHWM:")[2].split()[0]) // 1024 for status in statuses]
    detail = (
        f"; the workers used {sum(map(cpu, workers)) - before:.1f} CPU s, and {sum(peaks)} MB at their peaks {peaks}"
    )
    report(f"{loans:,} loans, {scenarios:,} scenarios", seconds, target, detail)
    return run


def test_2000_loans(start_worker, analyst):
    record_loans(2000)
    workers = [warmed(analyst, start_worker)]
    alone, one = valued(analyst, 1_000_000)
    workers.append(warmed(analyst, start_worker))
    shared, two = valued(analyst, 1_000_000)
    assert shared.totals == alone.totals
    print(
        f"\nTwo workers: {one / two:.2f} times one (target 1.7); {one:.1f} s and {two:.1f} s for 1,000,000 scenarios",
        end="",
    )
    run = measure(analyst, workers, 2000, 100_000, 5)
    new = loan(beneficiary="Company 5", start_date=AS_OF, terms={"principal": "5e8", "maturity_date": "2054-12-31"})
    for what in ("The first incremental question of a process", "An incremental question"):
        started = time.perf_counter()
        answer = analyst.post(f"runs/{run.pk}/incremental/", {"add": [{"liability": new}]}, 200)
        report(what, time.perf_counter() - started, 2)
        assert float(answer["var"]["change"]) > 0


def test_100000_loans(start_worker, analyst):
    record_loans(100_000)
    measure(analyst, [warmed(analyst, start_worker) for _ in range(2)], 100_000, 10_000, 120)
