"""The committee's heavier steps on 2,000 loans. Run: python3 manage.py test tests/benchmarks -m benchmark -s"""

import time
from contextlib import contextmanager

import pytest

from clregister.common import jobs
from provisioning.committee.clock import on_day
from tests.benchmarks import books
from tests.committee.office import Office, request

pytestmark = pytest.mark.benchmark


@contextmanager
def timed(name):
    clock, processor = time.perf_counter(), time.process_time()
    yield
    print(f"\n{name:<34}{time.perf_counter() - clock:6.2f} s, {time.process_time() - processor:6.2f} s of CPU", end="")


def test_an_application_against_a_large_register(db):
    books.build(liabilities=2000, periods=2)
    with on_day(books.quarter(1)):
        office = Office()
        for measure in ("stock", "issuance", "beneficiary", "sector", "var"):
            office.limit(measure, 10**15)
        pk = office.submitted(request(10**7))
        started = office.analyst.post(f"applications/{pk}/appraise/", {"grade": 5}, 202)
        with timed("Limits, the day's first time"):
            office.members[0].page("/committee/limits/")
        with timed("Appraisal of five options"):
            jobs.attempt("committee.Appraisal", started["id"])
        office.advise(started)
        for name, address in (
            ("Review screen", f"applications/{pk}"),
            ("Limits", "limits"),
            ("Watchlist", "watchlist"),
        ):
            with timed(name):
                office.members[0].page(f"/committee/{address}/")
        with timed("A meeting, with its pack"):
            office.recommend(pk)
        with timed("Decision, under the lock"):
            office.decide(pk)
