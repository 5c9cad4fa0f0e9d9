"""The minister's question, from the overview to a brief."""

from playwright.sync_api import expect
from pypdf import PdfReader

from tests.browser.test_journeys import accessible, press
from tests.stress.tools import AIRLINE, AS_OF, UTILITY, two_loans
from tests.support import PLAIN


def test_a_stress_is_two_clicks_from_the_overview(analyst, page, sign_in):
    two_loans(analyst)
    analyst.value(AS_OF, **PLAIN)
    sign_in("analyst")
    press(page, "Stress test")
    page.get_by_label("The currency falls by").fill("30")
    for row, (name, event) in enumerate(((UTILITY, "Loses 2 grades"), (AIRLINE, "Defaults now")), 1):
        page.get_by_label(f"Beneficiary {row}").fill(name)
        page.get_by_label(f"What happens to it {row}").select_option(label=event)
    accessible(page)
    press(page, "Run the stress test")
    # 2,000,000 x 15.894% for the utility, and 60% of 500,000 for the airline.
    expect(page.locator(".tile").filter(has_text="Expected loss")).to_contain_text("617,880")
    accessible(page)
    with page.expect_download() as download:
        press(page, "One-page brief (PDF)")
    assert "617,880" in PdfReader(download.value.path()).pages[0].extract_text()
    page.get_by_label("Save it under this name").fill("Crisis")
    press(page, "Save")
    expect(page.locator("h1")).to_have_text("Crisis")
    expect(page.locator(".tile").filter(has_text="Expected loss")).to_contain_text("617,880")
    page.set_viewport_size({"width": 390, "height": 800})
    page.reload()
    assert page.evaluate("document.documentElement.scrollWidth") <= 390
