"""Definitions, the menu and the manual, as people use them."""

from playwright.sync_api import expect

from tests.browser.test_journeys import accessible, press

PHONE = {"width": 375, "height": 720}


def test_a_new_user_finds_the_tools_a_definition_and_the_manual(analyst, page, sign_in):
    sign_in("analyst")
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
