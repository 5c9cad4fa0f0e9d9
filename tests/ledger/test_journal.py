import csv
import io
from decimal import Decimal

import pytest
from django.db import IntegrityError, connection, transaction

from provisioning.ledger import journal
from tests.ledger.tools import BULLET, balances, claim, drivers, moved, rate
from tests.support import form_data, loan, messages

START, END = "2020-12-31", "2021-12-31"
# A call of 70 is too small to put this borrower in default, so no provision is posted.
LARGE = BULLET | {"principal": 100_000}


def of_calls(user):
    """The entries that move cash."""
    return [entry for entry in user.rows("journal-entries/") if "cash" in {line["role"] for line in entry["lines"]}]


def owed_back(amount):
    """A receivable of which nothing is expected."""
    return {"call_receivables": amount, "receivable_allowance": -amount}


def test_a_call_uses_the_provision_and_the_rest_is_an_expense(analyst, close):
    analyst.add(loan(risk={"pd_percent": [10]}))
    close(START)
    analyst.event("full_call", "2021-07-01", 1000)
    close(END)
    assert balances(analyst) == {"provision_expense": 100, "calls_expense": 900, "cash": -1000} | owed_back(1000)


def test_a_default_on_an_on_lent_loan_costs_the_loan_and_no_cash(analyst, close):
    analyst.add(loan(kind="on_lending", risk={"pd_percent": [10]}))
    close(START)
    analyst.event("full_call", "2021-07-01", 1000)
    close(END)
    assert balances(analyst) == {"impairment": 1000, "on_lent_loans": -1000} | owed_back(1000)


def test_a_call_that_is_recorded_late_or_reversed_is_posted_once_in_the_next_period(analyst, close):
    analyst.add(loan(terms=LARGE))
    close(START), close("2021-03-31")
    event = analyst.event("call", "2021-02-01", 70)
    close("2021-06-30"), close("2021-09-30")
    assert [(e["date"], e["amount"]) for e in of_calls(analyst)] == [("2021-06-30", "70.00")]
    analyst.send("POST", f"events/{event['id']}/reverse/", {"reason": "Another country's"})
    close(END)
    assert balances(analyst) == {}


def test_a_call_with_no_exchange_rate_is_named_and_nothing_is_booked(analyst, book):
    analyst.add(loan())
    analyst.event("debt_service_paid", START, 5, currency="CHF")
    assert "CHF" in book(START, expect=409)["detail"]
    assert analyst.rows("periods/") == []


def test_a_call_from_before_its_currencys_first_rate_draws_a_caution(analyst, book):
    analyst.add(loan(start_date="2020-01-01"))
    analyst.event("debt_service_paid", "2020-12-30", 5, currency="EUR")
    rate(analyst, START, 2)
    told = " ".join(analyst.get(f"periods/{book(START)['id']}/cautions/")["cautions"])
    assert "converted at the period's closing rate: EUR on 2020-12-30" in told


def test_entries_are_previewed_then_posted_with_the_codes_of_the_day(analyst, approver, book):
    analyst.add(claim(2000))
    account = approver.post("ledger-accounts/", {"role": "provisions", "code": "=27-1", "name": "<b>Claims</b>"})
    period = book(START)["id"]
    (preview,) = analyst.rows(f"periods/{period}/journal/")
    assert (preview["id"], analyst.rows("journal-entries/")) == (None, [])
    approver.post(f"periods/{period}/close/", expect=200)
    approver.patch(f"ledger-accounts/{account['id']}/", {"code": "28"})
    (entry,) = analyst.rows("journal-entries/?after=0")
    assert entry["lines"] == preview["lines"]
    assert [(line["code"], line["debit"], line["credit"]) for line in entry["lines"]] == [
        ("5110", "2000.00", "0.00"),
        ("=27-1", "0.00", "2000.00"),
    ]
    assert analyst.rows(f"journal-entries/?after={entry['id']}") == []
    assert {row["role"]: row["code"] for row in analyst.rows("chart-of-accounts/")}["provisions"] == "28"
    for address in ("/accounts/journal/", f"/accounts/{period}/journal/"):
        rows = csv.DictReader(io.StringIO(analyst.download(f"{address}?export=table.csv").decode("utf-8-sig")))
        assert [(row["account"], row["credit"]) for row in rows] == [("5110", "0.00"), ("'=27-1", "2000.00")]
        assert "<b>Claims" not in analyst.page(address)
    assert "role" in messages(approver.post("ledger-accounts/", {"role": "petty", "code": "1", "name": "x"}, 400))


def test_another_app_adds_its_entries(analyst, close, monkeypatch):
    def levies(period, since):
        yield journal.Entry(f"Since {since}", "cash", "levy", Decimal(-5), "G1")
        yield journal.Entry("Nothing", "cash", "levy", Decimal(0))

    monkeypatch.setitem(journal.ROLES, "levy", journal.Role("levy", "49", "Levy"))
    monkeypatch.setitem(journal.SOURCES, "levies", levies)
    close(START), close("2021-06-30")
    entries = analyst.rows("journal-entries/?source=levies")
    assert [entry["description"] for entry in entries] == ["Since 2019-12-31", "Since 2020-12-31"]
    assert balances(analyst) == {"levy": 10, "cash": -10}


@pytest.mark.parametrize(
    "statement",
    [
        *("UPDATE ledger_journalentry SET amount = 1", "DELETE FROM ledger_journalentry"),
        *("DELETE FROM ledger_shift", "UPDATE ledger_digest SET movers = '[]'"),
    ],
)
def test_what_a_close_wrote_cannot_change_even_by_sql(analyst, close, statement):
    analyst.add(claim(2000))
    close(START)
    with pytest.raises(IntegrityError, match="cannot change"), transaction.atomic(), connection.cursor() as cursor:
        cursor.execute(statement)


def test_a_restatement_keeps_the_original_and_corrects_the_period_after(analyst, close, restate):
    pk = analyst.add(claim(2000))
    original = close(START)
    analyst.patch(f"liabilities/{pk}/", {"risk": claim(2500)["risk"]})
    following = close(END)
    kept, posted = analyst.get(f"periods/{original['id']}/movements/"), analyst.rows("journal-entries/")
    restated = restate(original)
    assert analyst.get(f"periods/{original['id']}/") | {"warnings": original["warnings"]} == original | {
        "restated_by": restated["id"]
    }
    assert analyst.get(f"periods/{original['id']}/movements/") == kept
    assert [period["id"] for period in analyst.rows("periods/?in_force=true")] == [following["id"], restated["id"]]
    assert drivers(analyst, restated, original) == drivers(analyst, following, original) == {"lgd": 500}
    assert drivers(analyst, following) == {}
    entries = analyst.rows("journal-entries/")
    assert entries[:2] == posted
    assert [(e["date"], e["amount"], e["reverses"]) for e in entries[2:]] == [
        (START, "2000.00", posted[0]["id"]),
        (START, "2500.00", None),
        (END, "500.00", posted[1]["id"]),
    ]
    assert balances(analyst) == {"provision_expense": 2500, "provisions": -2500}
    assert "no longer in force" in analyst.page(f"/accounts/{original['id']}/")
    assert [year["total"] for year in analyst.get("reports/overview/")["years"]] == ["2500.00", "2500.00"]


def test_a_call_that_a_restatement_takes_up_is_not_posted_again(analyst, close, restate):
    analyst.add(loan(terms=LARGE))
    first, _ = close(START), close("2021-03-31")
    analyst.event("call", START, 70)
    restate(first), close("2021-06-30")
    assert [(e["date"], e["amount"]) for e in of_calls(analyst)] == [(START, "70.00")]


def test_a_restatement_leaves_a_call_with_the_later_period_that_posted_it(analyst, close, restate):
    analyst.add(loan(terms=LARGE))
    first, second = close(START), close("2021-03-31")
    analyst.event("call", START, 70)
    close("2021-06-30"), restate(first)
    assert [(e["date"], e["amount"]) for e in of_calls(analyst)] == [("2021-06-30", "70.00")]
    restate(second)
    assert balances(analyst) == {"calls_expense": 70, "cash": -70} | owed_back(70)


def test_an_open_booking_gives_up_a_call_that_a_restatement_posts_first(analyst, approver, book, close, restate):
    analyst.add(loan(terms=LARGE))
    first, _ = close(START), close("2021-03-31")
    analyst.event("call", START, 70)
    waiting = book("2021-06-30")
    restate(first)
    approver.post(f"periods/{waiting['id']}/close/", expect=200)
    assert [(e["date"], e["amount"]) for e in of_calls(analyst)] == [(START, "70.00")]


def test_a_restatement_takes_a_call_back_from_the_period_after_it(analyst, close, restate):
    analyst.add(loan(terms=LARGE))
    first = close(START)
    analyst.event("call", START, 70)
    close("2021-03-31"), restate(first)
    assert [e["date"] for e in of_calls(analyst)] == ["2021-03-31", START, "2021-03-31"]
    assert balances(analyst) == {"calls_expense": 70, "cash": -70} | owed_back(70)


def test_calls_from_before_the_books_began_are_not_posted_when_recorded_late(analyst, approver, close):
    analyst.add(loan(start_date="2015-01-01", terms=BULLET, risk={"pd_percent": [1], "pd_date": START}))
    close(START)
    analyst.event("call", "2019-12-31", 70)
    period = close(END)
    assert "cash" not in balances(analyst)
    assert "still owing what the government paid" in " ".join(
        approver.get(f"periods/{period['id']}/cautions/")["cautions"]
    )


def test_a_close_holds_the_ledgers_lock_while_its_entries_are_uncommitted(
    transactional_db, analyst, close, monkeypatch
):
    """So a second close cannot commit higher ids first, which a reader who fetches by id would then pass over."""
    free, post = [], journal.post

    def watched(period):
        post(period)
        other = connection.copy()
        with other.cursor() as cursor:
            cursor.execute("SELECT pg_try_advisory_xact_lock(hashtextextended('ledger', 0))")
            free.append(cursor.fetchone()[0])
        other.close()

    monkeypatch.setattr(journal, "post", watched)
    close(START)
    assert free == [False]


def test_a_restatement_needs_a_reason_and_a_period_in_force_on_its_date(analyst, approver, book, close):
    period = close(START)
    correcting = {"restates": period["id"], "reason": "An error"}
    assert "reason" in messages(book(START, restates=period["id"], expect=400))
    assert "restates" in messages(book(END, reason="An error", expect=400))
    assert "value the register at 2020-12-31" in book(END, expect=400, **correcting)["detail"]
    assert "period_type" in messages(book(START, period_type="quarter", expect=400, **correcting))
    one, rival = book(START, **correcting), book(START, **correcting)
    assert "cannot be restated" in book(START, restates=one["id"], reason="x", expect=409)["detail"]
    approver.post(f"periods/{one['id']}/close/", expect=200)
    assert "cannot be restated" in approver.post(f"periods/{rival['id']}/close/", expect=409)["detail"]
    analyst.delete(f"periods/{rival['id']}/")


def test_an_analyst_restates_from_the_valuations_page(analyst, close):
    analyst.add(loan())
    period, run = close(START), analyst.value(START)["id"]
    address = f"/valuations/{run}/book/"
    assert f'href="{address}">Restate 2020' in analyst.page(f"/valuations/{run}/")
    form = form_data(analyst.page(address))
    assert "needs its reason" in analyst.pages.post(address, form).content.decode()
    page = analyst.pages.post(address, form | {"reason": "A typing error"}, follow=True).content.decode()
    assert "A typing error" in page
    assert analyst.rows("periods/?status=open")[0]["restates"] == period["id"]


def test_a_booking_is_explained_afresh_if_an_earlier_period_closes_first(analyst, approver, book, close):
    analyst.add(loan())
    later = book(END)
    close(START)
    approver.post(f"periods/{later['id']}/close/", expect=200)
    assert moved(analyst.get(f"periods/{later['id']}/movements/")["drivers"]) == {"time": -250}
