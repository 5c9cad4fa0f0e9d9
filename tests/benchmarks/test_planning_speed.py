"""The planning and fee reports over ten years of books.

Run: python3 manage.py test tests/benchmarks/test_planning_speed.py -m benchmark -s
"""

import time

import pytest
from django.db import connection

from clregister.common.database import set_audit_actor
from clregister.register.models import Event, Liability
from provisioning.fees.models import FeeEntry, ReserveRule
from tests.benchmarks import books
from tests.support import Caller

pytestmark = pytest.mark.benchmark
PAGES = (
    "/planning/",
    "/planning/debt-strategy/",
    "/planning/debt-strategy/?export=all.xlsx",
    "/planning/debt-to-gdp/",
    "/planning/gap/?step=month",
    "/planning/back-test/",
    "/accounts/fees/",
    "/accounts/fees/prices/",
    "/accounts/reserve/",
)


def add_fees():
    """A bill and a receipt for every liability in each of the 40 quarters, and a reserve account."""
    set_audit_actor(actor="builder")
    Liability.objects.bulk_update(
        [
            Liability(pk=pk, terms=terms | {"fee_percent": "0.5"})
            for pk, terms in Liability.objects.values_list("pk", "terms")
        ],
        ["terms"],
    )
    liabilities = list(Liability.objects.all())
    for number in range(-39, 1):
        day = books.quarter(number)
        shared = [
            {"liability": one, "type": "fee", "date": day, "amount": 1000, "currency": "USD"} for one in liabilities
        ]
        FeeEntry.objects.bulk_create(FeeEntry(**row, due_date=day, penalty_percent=10) for row in shared)
        Event.objects.bulk_create(Event(**row, party_id=row["liability"].beneficiary_id) for row in shared)
    rule = {"funded": True, "fee_share_percent": 100, "yearly_appropriation": 10**9, "currency": "USD"}
    ReserveRule.objects.create(effective_date=books.quarter(-40), **rule)


def timed(name, work):
    clock, processor = time.perf_counter(), time.process_time()
    result = work()
    print(f"\n{name:45} {time.perf_counter() - clock:5.1f} s, {time.process_time() - processor:5.1f} s CPU", end="")
    return result


def test_reports(db):
    # The reserve's outlook draws no more scenarios than this, however many the valuation has.
    books.build(2000, 40, scenarios=20_000)
    # The euro loans need a rate from the first day.
    reader = Caller("reader", "analyst")
    reader.post("exchange-rates/", {"date": books.quarter(-40), "currency": "EUR", "rate": 1})
    add_fees()
    with connection.cursor() as cursor:
        cursor.execute("ANALYZE")
    for address in PAGES:
        response = timed(address, lambda address=address: reader.pages.get(address))
        assert response.status_code == 200
        assert response.streaming or b'class="plot"' in response.content
    year = {"since": "2025-01-01", "until": "2025-12-31"}
    assert timed("Billing a year", lambda: reader.post("fee-entries/bill/", year, 200))["fees"] > 1900
