"""A withdrawn period is kept, and the books go on as if it had never been closed."""

import io
from contextlib import contextmanager

import openpyxl
import pytest
from django.db import IntegrityError, connection, transaction

from clregister.accounts.models import AuditEntry
from tests.fees.test_billing import bill
from tests.ledger.tools import BULLET, balances, claim, rate
from tests.support import Caller, form_data, loan, messages

START, MARCH, JUNE, END, NEXT = "2020-12-31", "2021-03-31", "2021-06-30", "2021-12-31", "2022-12-31"
# A call of 70 is too small to put this borrower in default, so no provision is posted.
LARGE = BULLET | {"principal": 100_000}
WHY = {"reason": "Wrong <b>date</b>"}


@pytest.fixture
def withdraw(approver):
    return lambda period, expect=200: approver.post(f"periods/{period['id']}/withdraw/", WHY, expect)


@contextmanager
def undone():
    with transaction.atomic():
        yield
        transaction.set_rollback(True)


def in_force(reader):
    return [period["id"] for period in reader.rows("periods/?in_force=true")]


def test_the_books_end_as_if_the_right_period_had_been_closed_at_first(analyst, close, withdraw):
    analyst.add(loan(terms=LARGE | {"fee_percent": 1, "upfront_fee": 500}, risk={"pd_percent": [2], "lgd_percent": 60}))
    lent = BULLET | {"market_percent": 5}
    analyst.add(loan("L1", kind="on_lending", beneficiary="Rail", currency="EUR", terms=lent, risk={"pd_percent": [3]}))
    analyst.add(claim(2000))
    for day, dollars in ((START, 1), (JUNE, 2), (END, 3)):
        rate(analyst, day, dollars)
    first = close(START, opening=True)
    analyst.event("call", "2021-02-01", 70)
    analyst.event("recovery", "2021-05-01", 20)
    analyst.event("write_off", "2021-06-01", 100, reference="L1")
    analyst.event("call", "2021-08-01", 30)
    analyst.event("fee", "2021-01-15", 500)
    bill(analyst, END)
    opening, right = balances(analyst), {}
    for day in (JUNE, END, NEXT):
        with undone():
            close(day)
            right[day] = balances(analyst)
    assert [right[day]["cash"] for day in right] == [450, 420, 420]

    assert withdraw(close(END))["status"] == "withdrawn"
    assert (balances(analyst), in_force(analyst)) == (opening, [first["id"]])
    for day in right:
        with undone():
            assert close(day)["previous"] == first["id"]
            assert balances(analyst) == right[day]


def test_a_first_period_in_the_wrong_currency_is_closed_again_in_the_right_one(admin, analyst, book, close, withdraw):
    analyst.add(claim(2000, start_date="2019-01-01"))
    analyst.event("call", "2020-06-30", 10, reference="C1")
    rate(analyst, "2020-01-01", 2)
    first, second = close(START, opening=True), close(END)
    posted, cursor = analyst.rows("journal-entries/"), analyst.get("feed/?cursor=now")["cursor"]
    admin.patch("settings/", {"reporting_currency": "EUR"})
    assert "withdraw it first" in book(NEXT, expect=409)["detail"]
    assert "which is 2021" in withdraw(first, 409)["detail"]
    withdraw(second), withdraw(first)
    assert "already" in withdraw(first, 409)["detail"]

    reversals = analyst.rows(f"journal-entries/?after={posted[-1]['id']}")
    assert {(e["reverses"], e["date"], e["currency"]) for e in reversals} == {
        (e["id"], e["date"], "USD") for e in posted
    }
    fed = {(item["type"], item["id"]) for item in analyst.rows(f"feed/?cursor={cursor}")}
    assert fed >= {("periods", first["id"]), *(("journal-entries", entry["id"]) for entry in reversals)}
    assert balances(analyst) == {}
    analyst.get("reports/overview/", 404)

    # The books now begin in 2021, so the payment of 2020 is history. The 1,990 dollars still claimed are 995 euros.
    again = close(END, opening=True)
    assert (again["currency"], again["previous"]) == ("EUR", None)
    assert balances(analyst) == {"accumulated_surplus": 995, "provisions": -995}
    assert [point["period"] for point in analyst.get("reports/trends/")["points"]] == [again["id"]]
    for tab in ("", "movement/", "accounting/", "journal/"):
        assert "Wrong &lt;b&gt;date" in analyst.page(f"/accounts/{second['id']}/{tab}")
    assert analyst.get(f"periods/{second['id']}/movements/")["previous"] == first["id"]


def test_withdrawing_a_restatement_brings_back_what_it_restated(analyst, close, restate, withdraw):
    analyst.add(loan(terms=LARGE))
    pk = analyst.add(claim(2000))
    original = close(END)
    books = [balances(analyst)]
    analyst.event("call", "2021-02-01", 70), analyst.event("fee", "2021-02-01", 5)
    analyst.patch(f"liabilities/{pk}/", {"risk": claim(3000)["risk"]})
    once = restate(original)
    books.append(balances(analyst))
    analyst.patch(f"liabilities/{pk}/", {"risk": claim(4000)["risk"]})
    twice = restate(once)
    assert "restatement first" in withdraw(once, 409)["detail"]
    withdraw(twice)
    assert (balances(analyst), in_force(analyst)) == (books[1], [once["id"]])
    withdraw(once)
    assert (balances(analyst), in_force(analyst)) == (books[0], [original["id"]])
    assert [book["provisions"] for book in books] == [-2000, -3000]
    close(NEXT)
    assert (balances(analyst)["cash"], balances(analyst)["provisions"]) == (-65, -4000)


def test_an_original_that_comes_back_opens_from_an_earlier_restatement(analyst, close, restate, withdraw):
    analyst.add(loan(terms=LARGE))
    pk = analyst.add(claim(2000))
    first, second = close(START), close(END)
    analyst.event("call", "2021-02-01", 70)
    analyst.patch(f"liabilities/{pk}/", {"risk": claim(3000)["risk"]})
    mistake = restate(second)
    restate(first), withdraw(mistake)
    assert balances(analyst) == {"provision_expense": 2000, "provisions": -2000}
    close(NEXT)
    assert (balances(analyst)["cash"], balances(analyst)["provisions"]) == (-70, -3000)


@pytest.mark.parametrize("restated", [0, 1])
def test_what_came_to_light_late_is_posted_once_whatever_was_restated(analyst, close, restate, withdraw, restated):
    analyst.add(loan(terms=LARGE))
    quarters = close(MARCH), close(JUNE)
    analyst.event("call", "2021-02-01", 70), analyst.event("fee", "2021-02-01", 5)
    wrong = close(END)
    restate(quarters[restated]), withdraw(wrong), close(END)
    assert (balances(analyst)["cash"], balances(analyst)["call_receivables"]) == (-65, 70)


def test_a_period_that_was_booked_on_top_must_be_booked_again(analyst, approver, book, close, withdraw):
    analyst.add(claim(2000))
    rival, wrong = book(START), close(END)
    on_top, restatement = book(NEXT), book(END, restates=wrong["id"], reason="An error")
    assert "Discard it instead" in withdraw(on_top, 409)["detail"]
    assert "must be booked again: 2021, 2022." in analyst.page(f"/accounts/{wrong['id']}/withdraw/")
    withdraw(wrong)
    for period in (on_top, restatement):
        assert "has since been withdrawn" in approver.post(f"periods/{period['id']}/close/", expect=409)["detail"]
        assert "Book again" in analyst.page(f"/accounts/{period['id']}/")
        analyst.delete(f"periods/{period['id']}/")
    approver.post(f"periods/{wrong['id']}/close/", expect=409)
    analyst.delete(f"periods/{wrong['id']}/", 409)
    approver.post(f"periods/{rival['id']}/close/", expect=200)
    assert balances(analyst) == {"provision_expense": 2000, "provisions": -2000}


def test_it_is_previewed_and_waits_for_a_second_person(admin, analyst, approver, close):
    analyst.add(claim(2000))
    pk = close(START)["id"]
    route, address = f"periods/{pk}/withdraw/", f"/accounts/{pk}/withdraw/"
    assert "reason" in messages(approver.post(route, {"reason": " "}, 400))
    analyst.post(route, WHY, 202)
    admin.patch("settings/", {"four_eyes": True})
    assert address in approver.page(f"/accounts/{pk}/")
    page = approver.page(address)
    assert "Cancelled on withdrawal. Legal claim: additions" in page
    change = approver.pages.post(address, form_data(page) | WHY).url.split("/")[-2]
    approver.post(f"changes/{change}/approve/", expect=403)
    assert (in_force(analyst), len(analyst.rows("journal-entries/"))) == ([pk], 1)

    Caller("second", "approver").post(f"changes/{change}/approve/", expect=200)
    period = analyst.get(f"periods/{pk}/")
    assert (period["withdrawn_by"], period["withdrawn_reason"], balances(analyst)) == ("approver", WHY["reason"], {})
    noted = AuditEntry.objects.filter(table="ledger_period").latest("pk")
    assert (noted.actor, noted.approver, noted.after["status"]) == ("approver", "second", "withdrawn")
    assert "already been withdrawn" in approver.page(address)


def test_its_statements_are_kept_and_marked(analyst, approver, close, withdraw):
    analyst.add(claim(2000))
    period = close(START)
    route = f"reports/periods/{period['id']}/notes/public/"
    issued = analyst.get(route)
    withdraw(period)
    kept = analyst.get(route)
    assert (kept["document"], issued["withdrawn"], kept["withdrawn"]) == (issued["document"], False, True)
    assert "This period was withdrawn" in analyst.page(f"/{route}")
    for address in (f"/{route}xlsx/", f"/reports/periods/{period['id']}/auditors-workbook/"):
        book = openpyxl.load_workbook(io.BytesIO(analyst.download(address)))
        words = " ".join(str(cell) for sheet in book for row in sheet.values for cell in row)
        assert ("no longer in force" in words, "Wrong" in words) == (True, False)
    assert "withdrawn" in approver.post(f"reports/periods/{period['id']}/issues/", WHY, 409)["detail"]


def test_the_database_allows_the_mark_and_nothing_else(analyst, close, withdraw):
    def refuses(statement):
        with pytest.raises(IntegrityError), transaction.atomic(), connection.cursor() as cursor:
            cursor.execute(statement)

    analyst.add(claim(2000))
    first, second = close(START), close(END)
    mark = "UPDATE ledger_period SET status = 'withdrawn', withdrawn_at = now()"
    refuses(f"{mark} WHERE id = {second['id']}")
    refuses(f"{mark}, withdrawn_reason = 'x' WHERE id = {first['id']}")
    refuses(f"{mark}, withdrawn_reason = 'x', memorandum = 1 WHERE id = {second['id']}")
    withdraw(second), withdraw(first)
    for statement in (
        "UPDATE ledger_period SET status = 'closed', withdrawn_at = NULL",
        "UPDATE ledger_period SET withdrawn_reason = 'Another'",
        "DELETE FROM ledger_period",
        "UPDATE ledger_line SET amount = 0",
        "UPDATE ledger_shift SET title = 'Another'",
        "DELETE FROM ledger_digest",
        "DELETE FROM ledger_journalentry",
    ):
        refuses(statement)
