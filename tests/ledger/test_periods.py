from datetime import date
from decimal import Decimal

import pytest
from django.db import IntegrityError, connection, transaction

from provisioning.ledger.calendar import quarter_ends
from tests.ledger.tools import BULLET, moved
from tests.support import Caller, loan, messages


@pytest.mark.parametrize(("later", "drivers"), [(25, {"released": "-10.00"}), (40, {"increased": "5.00"})])
def test_a_provision_of_35_is_released_or_increased(analyst, close, later, drivers):
    pk = analyst.add(loan(terms={**BULLET, "principal": 100}, risk={"pd_percent": [35, 0]}))
    assert close("2020-12-31", 2)["total"] == "35.00"
    analyst.patch(f"liabilities/{pk}/", {"risk": {"pd_percent": [later, 0], "pd_date": "2021-12-31"}})
    movement = analyst.get(f"periods/{close('2021-12-31', 2)['id']}/movements/")
    assert (movement["opening"], movement["closing"]) == ("35.00", f"{later}.00")
    assert {name: amount for name, amount in movement["directions"].items() if amount != "0.00"} == drivers


def test_the_movement_is_split_into_new_ended_increased_and_released(analyst, close):
    analyst.add(loan("repaying"))
    analyst.add(loan("ending", terms={"principal": 70, "maturity_date": "2021-06-30"}))
    analyst.add(loan("rising", currency="EUR", terms=BULLET))
    analyst.add(loan("new", start_date="2021-03-01", terms={**BULLET, "principal": 9}))
    analyst.add(loan("still", terms=BULLET))
    for day, rate in (("2020-12-31", "1"), ("2021-12-31", "1.5")):
        analyst.post("exchange-rates/", {"date": day, "currency": "EUR", "rate": rate})
    first, second = close("2020-12-31"), close("2021-12-31")
    movement = analyst.get(f"periods/{second['id']}/movements/")
    assert movement["directions"] == {"new": "9.00", "ended": "-70.00", "increased": "500.00", "released": "-250.00"}
    assert moved(movement["drivers"]) == {"new": 9, "ended": -70, "time": -250, "exchange_rates": 500}
    assert movement["remainder"] == "0.00"
    assert moved(movement["lines"]) == {"additions": 9, "reversed_unused": -320, "exchange_differences": 500}
    assert (movement["opening"], movement["change"], movement["closing"]) == ("3070.00", "189.00", "3259.00")
    assert analyst.get(f"periods/{first['id']}/movements/")["drivers"]["new"] == "3070.00"
    overview = analyst.get("reports/overview/")
    assert [year["total"] for year in overview["years"]] == ["3070.00", "3259.00"]
    assert [move["reference"] for move in overview["movers"]] == ["rising", "repaying", "ending", "new"]
    assert overview["exposures"][0]["maximum_exposure"] == overview["matrix"]["explicit"]["contingent"] == "3259.00"


def test_on_lending_has_its_own_line_and_implicit_liabilities_are_a_memorandum(analyst, approver, book):
    analyst.add(loan("G1"))
    analyst.add(loan("L1", kind="on_lending", terms={"principal": 200}))
    analyst.add(loan("X1", basis="implicit", terms={"principal": 30}))
    parts = ("provision", "loss_allowance", "memorandum", "total")
    assert [book("2020-12-31")[name] for name in parts] == ["1000.00", "200.00", "30.00", "1200.00"]
    approver.post("policies/", {"effective_date": "2020-01-01", "include_implicit": True})
    assert [book("2020-12-31")[name] for name in parts] == ["1030.00", "200.00", "0.00", "1230.00"]


def test_a_memorandum_item_does_not_move_what_is_booked_under_framework_4(analyst, book):
    analyst.add(loan(terms={"maturity_date": "2021-12-31"}, risk={"pd_percent": [2]}))
    huge = {"maturity_date": "2021-12-31", "principal": 50_000}
    analyst.add(loan("X1", beneficiary="Banks", basis="implicit", terms=huge, risk={"pd_percent": [2]}))
    assert book("2020-12-31", 4)["total"] == "1000.00"


@pytest.mark.parametrize("framework", [1, 2, 3, 4])
def test_what_is_booked_is_the_runs_total(analyst, book, framework):
    for number in range(3):
        analyst.add(loan(f"G{number}", beneficiary=f"Name {number}", risk={"pd_percent": ["3.3"]}))
    period = book("2020-12-31", framework)
    assert period["total"] == analyst.get(f"runs/{period['run']}/")["totals"][f"framework_{framework}"]
    assert sum(Decimal(line["amount"]) for line in analyst.rows(f"periods/{period['id']}/liabilities/")) == Decimal(
        period["total"]
    )


def test_periods_follow_the_fiscal_year(admin, analyst, book):
    admin.patch("settings/", {"fiscal_year_end": "06-30"})
    assert [(p["name"], p["period_type"]) for p in (book("2023-06-30"), book("2023-12-31"))] == [
        ("2022/23", "year"),
        ("2023/24 Q2", "quarter"),
    ]
    assert book("2023-06-30", period_type="quarter")["name"] == "2022/23 Q4"
    assert "period_type" in messages(book("2023-12-31", period_type="year", expect=400))
    assert "2023-09-30 and 2023-12-31" in book("2023-11-30", expect=400)["detail"]


@pytest.mark.parametrize(
    ("year_end", "expected"),
    [
        ("02-28", ["2023-05-31", "2023-08-31", "2023-11-30", "2024-02-29"]),
        ("07-07", ["2023-10-07", "2024-01-07", "2024-04-07", "2024-07-07"]),
    ],
)
def test_quarters_of_unusual_years(year_end, expected):
    assert [str(end.date) for end in quarter_ends(year_end, date(2024, 1, 1)) if end.year_name == "2023/24"] == expected


def test_a_partial_or_unfinished_run_cannot_be_booked(analyst, book):
    analyst.add(loan(portfolio="SOE"))
    assert "only part" in book("2020-12-31", scope={"portfolio": "SOE"}, expect=400)["detail"]
    queued = analyst.post("runs/", {"as_of": "2020-12-31"}, 202)
    assert "no finished valuation" in analyst.post("periods/", {"run": queued["id"]}, 400)["detail"]
    assert "framework" in messages(book("2020-12-31", 5, expect=400))


def test_periods_close_once_in_order_and_in_one_currency(admin, analyst, approver, book, close):
    earlier, rival = book("2020-12-31"), book("2021-12-31")
    closed = close("2021-12-31")
    for period in (earlier, rival, closed):
        approver.post(f"periods/{period['id']}/close/", expect=409)
    book("2021-09-30", expect=409)
    analyst.delete(f"periods/{closed['id']}/", 409)
    analyst.delete(f"periods/{rival['id']}/")
    admin.patch("settings/", {"reporting_currency": "KES"})
    assert "kept in USD" in book("2022-12-31", expect=409)["detail"]


def test_with_four_eyes_the_preparer_cannot_close(four_eyes, approver):
    both = Caller("both", "analyst", "approver", "admin")
    period = both.post("periods/", {"run": both.value("2020-12-31")["id"]})
    assert "someone else" in both.post(f"periods/{period['id']}/close/", expect=403)["detail"]
    assert approver.post(f"periods/{period['id']}/close/", expect=200)["closed_by"] == "approver"


def test_an_approver_is_told_what_to_watch_for(analyst, book, close):
    pk = analyst.add(loan())
    close("2020-12-31", 1)
    period = book("2021-12-31", 3)
    analyst.patch(f"liabilities/{pk}/", {"guaranteed_percent": 50})
    told = " ".join(analyst.get(f"periods/{period['id']}/cautions/")["cautions"])
    for caution in (
        "change of method",
        "departs from the policy",
        "Provided in full",
        "by method 2",
        "changed since",
    ):
        assert caution in told


@pytest.mark.parametrize(
    "statement",
    [
        "UPDATE ledger_period SET memorandum = 1",
        "UPDATE ledger_period SET status = 'open'",
        "DELETE FROM ledger_period",
        "UPDATE ledger_line SET amount = 0",
        "DELETE FROM ledger_line",
        "INSERT INTO ledger_line (period_id, liability_id, reference, title, kind, beneficiary, treatment, amount) "
        "SELECT period_id, liability_id, 'x', '', kind, '', treatment, 1 FROM ledger_line",
        "SET CONSTRAINTS ALL IMMEDIATE; TRUNCATE ledger_line",
        "SET CONSTRAINTS ALL IMMEDIATE; TRUNCATE ledger_period CASCADE",
    ],
)
def test_a_closed_period_cannot_change_even_by_sql(analyst, close, statement):
    analyst.add(loan())
    close("2020-12-31")
    with (
        pytest.raises(IntegrityError, match="closed period cannot change"),
        transaction.atomic(),
        connection.cursor() as cursor,
    ):
        cursor.execute(statement)


def test_later_changes_leave_a_closed_period_as_it_was(analyst, close):
    pk = analyst.add(loan())
    period = close("2020-12-31")["id"]
    before = [analyst.get(f"periods/{period}/{part}") for part in ("", "movements/", "liabilities/")]
    analyst.patch(f"liabilities/{pk}/", {"reference": "G9", "beneficiary": "Other", "terms": {"principal": 1}})
    analyst.delete(f"liabilities/{pk}/", 409)
    assert [analyst.get(f"periods/{period}/{part}") for part in ("", "movements/", "liabilities/")] == before


def test_a_period_in_the_far_future_cannot_be_closed(approver, book):
    period = book("2162-12-31")["id"]
    assert "no earlier date can be booked" in approver.page(f"/accounts/{period}/")
    assert "too far in the future" in approver.post(f"periods/{period}/close/", expect=409)["detail"]
