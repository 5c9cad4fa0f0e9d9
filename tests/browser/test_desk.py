"""One instalment, from being missed to the notes to the accounts."""

import re

from playwright.sync_api import expect
from pypdf import PdfReader

from tests.browser.test_journeys import accessible, press
from tests.desk.tools import DUE, PAID_ON, worked_example
from tests.statements.tools import close


def take(page, step, day, button=None, **fields):
    press(page, step)
    page.get_by_label("Date", exact=True).fill(day)
    for label, text in fields.items():
        page.get_by_label(label).fill(text)
    page.get_by_role("button", name=button or step, exact=True).click()


def test_from_a_missed_instalment_to_the_notes(analyst, approver, page, sign_in):
    terms = {"tracking": "confirmed", "recourse_interest_percent": 10}
    analyst.add(worked_example(terms=terms) | {"risk": {"pd_percent": [2], "lgd_percent": 50}})
    close(analyst, approver, "2022-12-31")

    sign_in("analyst")
    press(page, "Payments")
    accessible(page)
    press(page, "Not paid in full")
    press(page, "Record")
    row = page.locator("#past").get_by_role("row").filter(has_text="30 Jun 2023")
    expect(row).to_contain_text("Missed")

    row.get_by_role("link", name="Record a demand").click()
    expect(page.get_by_label("Due date")).to_have_value(DUE)
    expect(page.get_by_label("Amount demanded")).to_have_value(re.compile("1,?040,?000"))
    page.get_by_label("Received on").fill("2023-07-03")
    press(page, "Record")
    take(page, "Notify the borrower", "2023-07-04", "Record")
    expect(page.locator("h1")).to_contain_text("Borrower notified")
    demand = page.url
    # The borrower shows that it did pay the interest, and a fifth of the principal.
    take(page, "Record the borrower's payment", DUE, "Record", Amount="200,000")
    expect(page.locator("#demands")).to_contain_text("Borrower notified")
    page.goto(demand)
    take(page, "Verify", "2023-07-10", Account="Account 4711")
    expect(page.get_by_role("row", name="Verified on")).to_contain_text("641,422.22")
    accessible(page)

    sign_in("approver")
    page.goto(demand)
    take(page, "Approve", "2023-07-12")
    expect(page.locator("h1")).to_contain_text("Approved")

    sign_in("analyst")
    page.goto(demand)
    take(page, "Pay", PAID_ON)
    with page.expect_download() as download:
        press(page, "Payment order")
    assert "USD 642,844.44" in PdfReader(download.value.path()).pages[0].extract_text()
    take(page, "Record a recovery", "2023-10-18", "Record", Amount="300,000")
    expect(page.locator("#demands")).to_contain_text("642,844.44")

    period = close(analyst, None, "2023-12-31")
    sign_in("approver")
    page.goto(f"/accounts/{period}/")
    press(page, "Close period")
    press(page, "Confirm")
    expect(page.locator("h1")).to_contain_text("Closed")
    page.locator(".contents").get_by_role("link", name="Journal").click()
    # The call and 23,123.14 of interest at 10% are debited, and the recovery is credited.
    accounts = page.locator("#accounts-rows")
    expect(accounts.get_by_role("row", name="1300")).to_contain_text(re.compile(r"665,967\.58\s*300,000\.00"))
    expect(accounts.get_by_role("row", name="1100")).to_contain_text(re.compile(r"300,000\.00\s*642,844\.44"))
    # Half of the call is allowed for, and then so much is released that half of the 365,967.58 still owed remains.
    expect(accounts.get_by_role("row", name="1390")).to_contain_text(re.compile(r"138,438\.43\s*321,422\.22"))
    press(page, "Reports")
    page.get_by_role("link", name=re.compile("Read: Notes.*Internal", re.IGNORECASE)).click()
    expect(page.locator("h1")).to_contain_text("Notes")
    # In thousands: what was paid and recovered, and then what is owed, its allowance and its carrying amount.
    notes = page.locator("main")
    expect(notes).to_contain_text(re.compile(r"Power Company\s*642\.8\s*300\.0"), use_inner_text=True)
    expect(notes).to_contain_text(re.compile(r"31 Dec 2023\s*366\.0\s*−183\.0\s*183\.0"), use_inner_text=True)
