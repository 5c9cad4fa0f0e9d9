"""Billing, waiving and the reserve account, as people do them."""

import pytest
from playwright.sync_api import expect

from tests.browser.test_journeys import accessible, press
from tests.planning.tools import risky, valued


@pytest.mark.slow
def test_from_a_bill_to_the_reserve_and_the_gap(analyst, approver, page, sign_in):
    analyst.add(risky(terms={"fee_percent": 1}))
    valued(analyst)
    sign_in("analyst")
    page.goto("/accounts/fees/")
    press(page, "Bill fees")
    page.get_by_label("From").fill("2021-01-01")
    page.get_by_label("Up to").fill("2021-12-31")
    press(page, "Bill")
    press(page, "G1")
    press(page, "Record a receipt")
    page.get_by_role("textbox", name="Date *").fill("2022-01-15")
    page.get_by_label("Amount").fill("6")
    press(page, "Record")
    expect(page.get_by_text("USD 4.00 is late")).to_be_visible()

    sign_in("approver")
    page.goto("/accounts/fees/")
    accessible(page)
    press(page, "G1")
    press(page, "Waive")
    page.get_by_label("Reason").fill("Tariffs were frozen")
    press(page, "Waive")
    expect(page.get_by_text("0.00 is owed")).to_be_visible()

    page.goto("/accounts/reserve/")
    press(page, "Add a rule")
    page.get_by_label("In force from").fill("2020-01-01")
    press(page, "Save")
    press(page, "Balance and outlook")
    expect(page.get_by_role("link", name="Balance today")).to_contain_text("6.00")
    page.get_by_label("Appropriation").fill("1,000.00")
    press(page, "Show")
    expect(page.get_by_text("in 100.0% of scenarios")).to_be_visible()
    accessible(page)

    page.goto("/planning/gap/")
    page.get_by_label("Step").select_option("year")
    press(page, "Show")
    expect(page.get_by_text("the first of it by 31 Dec 2021")).to_be_visible()
    expect(page.locator(".plot svg").first).to_be_visible()
