"""The first start, search, definitions, the menu and the manual, as people use them."""

from playwright.sync_api import expect

from tests.browser.test_journeys import accessible, press
from tests.support import PASSWORD, Caller, loan

PHONE = {"width": 375, "height": 720}


def test_a_new_user_sets_up_searches_and_finds_help(admin, page, sign_in):
    sign_in("admin")
    for label, text in (
        ("Country or government", "Meridia"),
        ("Reporting currency", "USD"),
        ("Fiscal year end", "30 June"),
        ("User name", "amina"),
        ("Password", PASSWORD),
    ):
        page.get_by_label(label, exact=True).fill(text)
    accessible(page)
    press(page, "Save and go to the import")
    expect(page.get_by_text("The register is set up")).to_be_visible()

    Caller("analyst", "analyst").add(loan(beneficiary="Société Électrique"))
    page.get_by_label("Search everything").fill("societe")
    page.keyboard.press("Enter")
    expect(page.locator("#liability")).to_contain_text("G1")
    accessible(page)
    press(page, "Société Électrique")
    expect(page.locator("h1")).to_contain_text("Société Électrique")

    press(page, "Valuations")
    expect(page.get_by_role("link", name="Market model")).to_be_hidden()
    page.get_by_text("Specialist tools").click()
    press(page, "Market model")
    expect(page.get_by_role("link", name="Market model", exact=True)).to_have_attribute("aria-current", "page")

    page.set_viewport_size(PHONE)
    page.goto("/accounts/fees/accruals/")
    button = page.get_by_role("button", name="Definition: Receivable").first
    button.focus()
    page.keyboard.press("Enter")
    definition = page.get_by_role("dialog", name="Receivable")
    expect(definition).to_be_focused()
    expect(definition).to_be_in_viewport(ratio=1)
    accessible(page)
    page.keyboard.press("Escape")
    expect(button).to_be_focused()
    button.click()
    definition.get_by_role("link", name="More in the manual").click()
    expect(page.get_by_role("heading", name="Receivables", exact=True)).to_be_in_viewport()
    assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]
    accessible(page)
