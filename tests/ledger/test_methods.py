"""The prudential provision under each method, and the one name that each figure has on the pages."""

import csv
import io
import re
from decimal import Decimal

import pytest

from clregister.reference.policy import framework_field
from tests.ledger.tools import BULLET, drivers, lines, override, rate
from tests.support import PLAIN, loan

START, END = "2020-12-31", "2021-12-31"
TWO_YEARS = {"repayment": "bullet", "maturity_date": "2022-12-31"}


def tiles(page):
    return dict(re.findall(r'class="tile"[^>]*><span>(.*?)</span><b>(.*?)</b>', page))


def exported(reader, address, table):
    rows = list(csv.reader(io.StringIO(reader.download(f"{address}?export={table}.csv").decode("utf-8-sig"))))
    return {name: [Decimal(cell) for cell in cells] for name, *cells in rows[1:]}


def test_the_expected_loss_is_booked_and_explained(analyst, approver, book, close):
    """Of 1,000, with 10% in each of two years: 200. A year later the second year's is 10 / 90, which is 111.11."""
    approver.post("policies/", {"effective_date": "2020-01-01", "framework": 0})
    analyst.add(loan(currency="EUR", terms=TWO_YEARS, risk={"pd_percent": [10, 10]}))
    analyst.add(loan("G2", beneficiary="Port", terms=BULLET | {"principal": 50}))
    rate(analyst, START, 1), rate(analyst, END, 2)
    first = close(START, None)
    assert (first["framework"], first["total"]) == (0, "250.00")
    second = close(END, 0)
    assert {name: (line["framework"], line["amount"]) for name, line in lines(analyst, second).items()} == {
        "G1": (0, "222.22"),
        "G2": (0, "50.00"),
    }
    assert drivers(analyst, second) == {"time": Decimal("-88.89"), "exchange_rates": Decimal("111.11")}
    assert book(END, None, restates=second["id"], reason="An error")["framework"] == 0
    for address in ("/", "/trends/", f"/accounts/{second['id']}/", f"/valuations/{second['run']}/"):
        page = analyst.page(address)
        assert (tiles(page)["Prudential provision"], "Method: Expected loss (0)" in page) == ("272.22", True)
    notes = analyst.get(f"reports/periods/{second['id']}/notes/internal/")["document"]
    assert "in general the expected loss" in str(notes)


def test_a_kind_or_one_liability_can_be_set_apart_at_its_expected_loss(analyst, approver):
    approver.post("policies/", {"effective_date": "2020-01-01", "framework": 1, "frameworks": {"on_lending": 0}})
    risk = {"pd_percent": [10, 10]}
    pk = analyst.add(loan("G1", terms=TWO_YEARS, risk=risk))
    analyst.add(loan("G2", terms=TWO_YEARS, risk=risk))
    analyst.add(loan("L1", kind="on_lending", terms=TWO_YEARS, risk=risk))
    analyst.add(loan("X1", basis="implicit", terms=TWO_YEARS, risk=risk))
    override(approver, "G1", framework=0)
    run = analyst.value(START, **PLAIN)["id"]
    assert tiles(analyst.page(f"/valuations/{run}/"))["Prudential provision"] == "1,400.00"
    period = analyst.post("periods/", {"run": run})
    assert (period["total"], [line["framework"] for line in lines(analyst, period).values()]) == (
        "1400.00",
        [0, 1, 0, 1],
    )
    # Once it is booked, its page no longer follows the policy.
    override(approver, "G2", framework=0)
    assert tiles(analyst.page(f"/valuations/{run}/"))["Prudential provision"] == "1,400.00"
    assert tiles(analyst.page(f"/valuations/{run}/liabilities/{pk}/"))["Prudential provision"] == "200.00"
    assert "framework=0" in analyst.page(f"/register/{pk}/")
    assert "Expected loss (0)" in analyst.page("/accounts/policy/")


@pytest.mark.parametrize(("label", "number"), [("2. Scenario", 2), ("Stress-based (2)", 2), ("0", 0)])
def test_a_method_is_taken_by_its_earlier_label_too(label, number):
    assert framework_field().run_validation(label) == number


def test_the_measures_of_exposure_add_up_and_a_provision_above_them_is_pointed_out(analyst, close, book):
    """A loan of 1,000 euros that is sure to fail with 100 of interest costs 1,100, and 1,430 if the euro rises 30%."""
    one_year = {"maturity_date": END, "interest_percent": 10}
    analyst.add(loan(currency="EUR", terms=one_year, risk={"pd_percent": [100]}))
    analyst.add(loan("L1", kind="on_lending", beneficiary="Rail", terms={"principal": 200}, risk={"pd_percent": [0]}))
    analyst.add(loan("X1", basis="implicit", beneficiary="Banks", terms={"principal": 30}))
    rate(analyst, START, 1)
    period = close(START, 2, assuming={"stress": {"fx_rise_percent": 30}})
    book("2021-03-31")
    for address in ("/", f"/accounts/{period['id']}/", f"/valuations/{period['run']}/"):
        assert exported(analyst, address, "exposure") == {
            "Guaranteed principal outstanding": [1000],
            "At risk, as in the statements": [1000],
            "On-lent principal outstanding": [200],
            "Full exposure (1)": [1200],
            "Interest to come, and undrawn commitments": [100],
            "Maximum exposure, explicit liabilities": [1300],
            "Implicit liabilities, at their maximum": [30],
            "Maximum exposure, all liabilities": [1330],
        }
        methods = exported(analyst, address, "methods")
        assert (methods["Expected loss (0)"], methods["Stress-based (2)"]) == ([1100, 1130], [1430, 1460])
        page = analyst.page(address)
        assert "is 230.00 more than the full exposure" in page
        assert tiles(page)["Recognised in the financial statements"] == "1,100.00"
    assert [row["reference"] for row in analyst.rows(f"runs/{period['run']}/liabilities/?flag=above_exposure")] == [
        "G1"
    ]
    overview = analyst.page("/")
    assert tiles(overview)["Provision proposed for 2021 Q1"] == "1,200.00"
    assert f"/accounts/{period['id']}/movement/" in overview
    assert "/payments/due/?days=90" in overview


def test_the_overview_has_todays_position_or_else_the_latest_valuations(analyst, monkeypatch):
    share = "Government's share of principal outstanding"
    analyst.add(loan(guaranteed_percent=50, terms={"repayment": "bullet", "maturity_date": "2090-12-31"}))
    analyst.value(START)
    analyst.event("prepayment", END, 400)
    analyst.add(loan("X1", basis="implicit", terms={"maturity_date": "2090-12-31"}))
    with monkeypatch.context() as large:
        large.setattr("clregister.register.totals.AT_ONCE", 0)
        assert tiles(analyst.page("/"))[share] == "500.00"
    assert tiles(analyst.page("/"))[share] == "300.00"


def test_a_pages_tables_share_one_scale_and_exports_keep_every_cent(analyst):
    analyst.add(loan(terms={"principal": "123456789.12", **TWO_YEARS}, risk={"pd_percent": [2]}))
    run = analyst.value(START, **PLAIN)["id"]
    period = analyst.post("periods/", {"run": run, "framework": 1})["id"]
    for address in (f"/valuations/{run}/", f"/accounts/{period}/"):
        by_liability = analyst.page(address).partition('<section id="table">')[2].partition("</section>")[0]
        assert "In USD million." in by_liability
        assert ("123.46" in by_liability, "123,456,789" in by_liability) == (True, False)
        assert b"123456789.12" in analyst.download(f"{address}?export=table.csv")
