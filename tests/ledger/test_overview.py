import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from tests.ledger.tools import BULLET
from tests.support import loan


@pytest.fixture
def period(analyst, close):
    analyst.add(loan("G1", risk={"pd_percent": [10]}))
    close("2020-12-31")
    analyst.add(loan("G2", beneficiary="Port", terms={**BULLET, "principal": "5000.01"}))
    analyst.add(loan("X1", basis="implicit", terms={**BULLET, "principal": 30}))
    return close("2021-12-31")


def test_the_overview_reads_no_more_than_its_movers_rows(analyst, period):
    for read, address, most in ((analyst.get, "reports/overview/", 9), (analyst.page, "/", 23)):
        read(address)
        with CaptureQueriesContext(connection) as captured:
            read(address)
        queries = [query["sql"] for query in captured]
        (large,) = [q for q in queries if any(t in q for t in ("ledger_shift", "ledger_line", "runs_runliability"))]
        assert '"ledger_shift"."id" IN (' in large
        assert len(queries) <= most


def test_a_period_that_was_closed_without_its_sums_has_them_once_opened(analyst, period):
    overview = analyst.get("reports/overview/")
    assert [(row["beneficiary"], row["count"], row["booked"]) for row in overview["exposures"]] == [
        ("Port", 1, "5000.01"),
        ("Power Company", 1, "750.00"),
    ]
    assert overview["matrix"]["implicit"]["contingent"] == "30.00"
    with connection.cursor() as cursor:
        cursor.execute(
            "SET CONSTRAINTS ALL IMMEDIATE; SET LOCAL session_replication_role = replica;"
            "DELETE FROM ledger_digest; SET LOCAL session_replication_role = origin"
        )
    assert analyst.get("reports/overview/") == overview
