"""What the move from whole years to dated payments does to an installation of the release."""

from decimal import Decimal

from tests.ledger.tools import balances, moved


def moves(restored, **booking):
    analyst = restored.analyst
    period = analyst.post("periods/", {"run": analyst.value(booking.pop("as_of"))["id"], **booking})
    since = f"&since={booking['restates']}" if booking else ""
    rows = analyst.rows(f"periods/{period['id']}/movements/liabilities/?page_size=100{since}")
    return period, {row["reference"]: moved(row["drivers"]) for row in rows}


def test_the_same_date_under_the_new_rules_differs_by_method_alone(restored):
    _period, found = moves(restored, as_of="2024-12-31", restates=restored.periods["2024-12-31"], reason="New rules")
    others = {name: set(drivers) - {"method"} for name, drivers in found.items() if set(drivers) - {"method"}}
    # The running period's rate is now the one that was set at its start, and any change of interest counts as time.
    assert others == {"FLOATING": {"time"}}
    assert min(found[name]["method"] for name in ("PAST-MATURITY", "MISSED")) > 0 > found["CLAIM"]["method"]


def test_a_later_period_tells_the_correction_from_the_passage_of_time(restored):
    period, found = moves(restored, as_of="2025-12-31")
    assert found["GRADED"]["time"] < 0
    assert abs(found["GRADED"]["method"]) > Decimal(1000)
    # This loan pays on the valuation's anniversary, so the new rules leave it alone.
    assert "method" not in found["OWN-PD"]
    assert found["PAST-MATURITY"].keys() == {"method"}
    cautions = str(restored.analyst.get(f"periods/{period['id']}/cautions/"))
    assert "shown as a change of method" in cautions


def test_payments_that_were_on_record_leave_their_arrears(restored):
    analyst = restored.analyst
    overdue = {row["reference"] for row in analyst.rows("liabilities/?gap=arrears")}
    assert {"MISSED", "PAST-MATURITY"} <= overdue
    assert "GRADED" not in overdue


def test_an_open_period_of_the_old_rules_says_that_it_should_be_valued_again(restored):
    cautions = restored.approver.get(f"periods/{restored.periods['2025-06-30']}/cautions/")
    assert "before an upgrade that corrected its rules" in str(cautions)


def test_the_next_close_brings_the_receivables_onto_the_books_once(restored):
    analyst, before = restored.analyst, balances(restored.analyst)
    for day in ("2025-03-31", "2025-09-30"):
        period = analyst.post("periods/", {"run": analyst.value(day)["id"]})
        restored.approver.post(f"periods/{period['id']}/close/", expect=200)
    entries = analyst.rows("journal-entries/?page_size=1000")
    brought = [
        (e["date"], e["amount"]) for e in entries if e["description"].endswith("periods, brought onto the books")
    ]
    # A call of 450,000, less 120,000 recovered. The damages that were paid are nobody's debt.
    assert brought == [("2025-03-31", "330000.00")]
    after = balances(analyst)
    assert (after["call_receivables"], after["recoveries"]) == (330_000, before["recoveries"])
