"""From a company's accounts to a provision that has moved."""

import pytest
from playwright.sync_api import expect

from tests.browser.test_journeys import accessible, press, value
from tests.credit.tools import ACCOUNTS, CARD, COMPANY, grade
from tests.support import loan

FILE = "\n".join(",".join(row) for row in (ACCOUNTS.keys(), ACCOUNTS.values()))


@pytest.mark.slow
def test_accounts_are_imported_scored_and_confirmed(start_worker, admin, analyst, approver, page, sign_in):
    start_worker()
    analyst.add(loan(terms={"maturity_date": "2021-12-31"}))
    grade(analyst, 3)
    analyst.post("scorecards/", CARD)
    # The starting policy doubles the chance, and discounts at 5%.
    assert analyst.value("2020-12-31")["totals"]["framework_2"] == f"{2 * 0.62 / 1.05:.2f}"

    sign_in("analyst")
    press(page, "Risk")
    press(page, "Import accounts")
    file = {"name": "accounts.csv", "mimeType": "text/csv", "buffer": FILE.encode()}
    page.get_by_label("File", exact=True).set_input_files(file)
    press(page, "Preview")
    press(page, "Import")
    press(page, "Risk")
    expect(page.get_by_role("row", name=COMPANY)).to_contain_text("20.0%")
    accessible(page)
    admin.patch("settings/", {"four_eyes": True})
    press(page, COMPANY)
    press(page, "Score it")
    page.get_by_label("Scorecard").fill("Small")
    press(page, "Next")
    page.get_by_label("Management").select_option("4")
    press(page, "Score")
    expect(page.get_by_text("Weighted score 4.90")).to_be_visible()
    accessible(page)
    press(page, "Propose a grade")
    page.get_by_label("In force from").fill("31 Dec 2020")
    press(page, "Submit to the committee")

    sign_in("approver")
    press(page, "Risk")
    press(page, "Rating committee")
    press(page, COMPANY)
    press(page, "Confirm or override")
    press(page, "Confirm")
    expect(page.locator("h1")).to_contain_text("Confirmed")

    sign_in("analyst")
    value(page, "2020-12-31")
    expect(page.locator(".tile", has_text="Stress-based (2)")).to_contain_text(f"{2 * 11.1 / 1.05:.2f}")
