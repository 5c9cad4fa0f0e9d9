"""The accounts with 2,000 loans and 40 closed periods.

Run: python3 manage.py test tests/benchmarks/test_accounts_speed.py -m benchmark -s
"""

import time
from contextlib import contextmanager

import pytest

from tests.benchmarks import books
from tests.support import Caller

pytestmark = pytest.mark.benchmark


@contextmanager
def timed(what):
    """The processor's time is this process's own, without PostgreSQL's."""
    clock, processor = time.perf_counter(), time.process_time()
    yield
    clock, processor = time.perf_counter() - clock, time.process_time() - processor
    print(f"\n{what:<44}{clock:7.2f} s on the clock {processor:7.2f} s of processor", end="")


def close_next(user, framework, scenarios):
    books.move_markets(user.user, 1)
    run = books.value(user.user, 1, scenarios)
    with timed(f"Book, explain and close, framework {framework}"):
        period = user.post("periods/", {"run": run.pk, "framework": framework})["id"]
        user.post(f"periods/{period}/close/", expect=200)
    drivers = {name: float(amount) for name, amount in user.get(f"periods/{period}/movements/")["drivers"].items()}
    assert all(drivers[name] for name in ("time", "exchange_rates", "probabilities", "discount"))
    remainder = abs(drivers["increased"] + drivers["released"])
    print(f"\nRemainder: {remainder / sum(map(abs, drivers.values())):.2%} of the drivers' sizes", end="")


def test_pages_and_a_close(db):
    first, *_, last = books.build()
    user = Caller("user", "analyst", "approver")
    for what, address in {
        "Overview": "/",
        "A period": f"/accounts/{last.pk}/",
        "Movement over 40 periods": f"/accounts/{last.pk}/movement/?since={first.pk}",
        "Accounting figures": f"/accounts/{last.pk}/accounting/",
        "Trends by quarter and beneficiary": "/trends/?every=quarter&by=beneficiary",
    }.items():
        user.page(address)
        with timed(what):
            user.page(address)
    close_next(user, 2, 2000)


def test_a_close_that_simulates_every_step(db):
    books.build(periods=2, framework=4, scenarios=100_000)
    close_next(Caller("user", "analyst", "approver"), 4, 100_000)
