"""From return periods to a recommended strategy, as an official does it."""

import openpyxl
import pytest
from playwright.sync_api import expect

from tests.browser.test_journeys import accessible, paste, press


@pytest.mark.slow
def test_from_return_periods_to_a_recommended_strategy(start_worker, analyst, page, sign_in, tmp_path):
    start_worker()
    sign_in("analyst")
    press(page, "Disasters")
    press(page, "New study")
    page.get_by_label("Name of the study").fill("Crop fund")
    page.locator("#id_expected").fill("100")
    first_point = page.get_by_label("Once in this many years 1", exact=True)
    paste(first_point, "2\t86\n10\t172\n20\t210\n100\t107\n200\t354\n500\t464")
    page.locator("#id_initial_reserves").fill("100")
    page.locator("#id_annual_allocation").fill("130")
    paste(page.get_by_label("Name 2", exact=True), "With credit\t25")
    page.get_by_label("Accepted probability of a funding shortfall").fill("2")
    page.get_by_label("Also search for the cheapest strategy").check()
    page.locator("summary", has_text="Simulation").click()
    page.get_by_label("Scenarios", exact=True).fill("10000")
    press(page, "Run study")
    expect(page.locator(".fault")).to_have_text("The 1-in-100 loss is less than the 1-in-20 loss.")
    accessible(page)

    page.get_by_label("The loss is at least 4", exact=True).fill("307")
    press(page, "Run study")
    advice = page.locator("#advice")
    expect(advice).to_contain_text(
        "Choose “Cheapest found”: it is the cheapest of those compared that keeps the probability of a funding "
        "shortfall within 2%"
    )
    expect(advice).to_contain_text("The search tried 500 strategies. On new scenarios")
    expect(page.locator("#strategies-rows tbody tr")).to_have_count(3)
    expect(page.locator(".plot:not(:has(svg))")).to_have_count(0)
    with page.expect_download() as download:
        press(page, "Export all")
    download.value.save_as(tmp_path / "study.xlsx")
    assert "Cheapest found" in openpyxl.load_workbook(tmp_path / "study.xlsx").worksheets[0]["B3"].value

    page.locator("#percentiles-rows tbody a").first.click()
    expect(page.locator("h3")).to_contain_text("“No credit” is short of cash")
    paste(page.locator("[name=losses]").first, "0\t0\t0")
    press(page, "Show")
    expect(page.locator("h3")).to_contain_text("“No credit” has no funding shortfall")
    accessible(page)
