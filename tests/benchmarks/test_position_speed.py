"""The register's list with its totals, at 100,000 loans, through Django's test client."""

import random
import time
from statistics import median, quantiles

import psutil
import pytest
from django.db import connection
from django.utils import timezone

from clregister.register.models import Liability
from clregister.register.totals import Positions, position_today
from tests.benchmarks.test_valuation_speed import record_loans

pytestmark = pytest.mark.benchmark
LOANS = 100_000
LISTS = {
    "sorted and paged": lambda chance: (
        f"page={chance.randrange(1, 20)}&sort={chance.choice(['reference', '-amount', 'ends_on'])}"
    ),
    "sorted by what is outstanding": lambda chance: f"page={chance.randrange(1, 20)}&sort=-guaranteed_converted",
    "grouped": lambda chance: f"group={chance.choice(['sector', 'currency'])}",
    "a search": lambda chance: f"search=company+{chance.randrange(100, 9999)}",
}


def seconds(work, *arguments):
    """The CPU time of this process and of its PostgreSQL backend, which take turns."""
    backend = psutil.Process(connection.connection.info.backend_pid)

    def used():
        return time.process_time() + sum(backend.cpu_times()[:2])

    started = used()
    work(*arguments)
    return used() - started


def test_the_list_answers_within_300_ms(transactional_db, analyst):
    record_loans(LOANS)
    taken = seconds(Positions(timezone.localdate()).complete, Liability.objects.all())
    with connection.cursor() as cursor:
        cursor.execute("VACUUM ANALYZE")
        # The time of parallel workers would not be counted.
        cursor.execute("SET max_parallel_workers_per_gather = 0")
    print(f"\nWorking out one date: {taken:.0f} s. Adding it up: {1000 * seconds(position_today):.0f} ms.")
    assert position_today().count == LOANS
    chance, found = random.Random(1), {}
    for name, query in LISTS.items():
        times = [1000 * seconds(analyst.page, f"/register/?{query(chance)}") for _ in range(26)][6:]
        found[name] = quantiles(times, n=20, method="inclusive")[-1]
        print(f"{name}: median {median(times):.0f} ms, {found[name]:.0f} ms at the 95th percentile")
    assert max(found.values()) < 300
