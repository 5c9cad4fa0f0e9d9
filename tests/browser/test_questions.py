"""The minister's questions, each answered within three clicks of the overview."""

import re
from contextlib import contextmanager
from datetime import date, timedelta

from django.utils import timezone
from playwright.sync_api import expect
from pypdf import PdfReader

from tests.browser.test_journeys import accessible, count_clicks, press, tab_to, tile, type_into
from tests.statements.tools import close
from tests.stress.tools import bullet, rate

UTILITY, AIRLINE = "Société Électrique", "Airline"


def test_the_ministers_questions(analyst, approver, page, sign_in):
    today = timezone.localdate()
    before, last = (date(today.year - back, 12, 31).isoformat() for back in (2, 1))
    soon, later = ((today + timedelta(days=days)).isoformat() for days in (60, 120))
    # The loans bear no interest, and are repaid in one sum.
    analyst.post("exchange-rates/", {"date": before, "currency": "EUR", "rate": "1.4"})
    analyst.post("exchange-rates/", {"date": last, "currency": "EUR", "rate": "1.4"})
    analyst.add(bullet("U1", UTILITY, "1000000", f"{today.year + 1}-12-31", currency="EUR", guaranteed_percent=80))
    analyst.add(bullet("A1", AIRLINE, "500000", soon, start_date=last, risk={"lgd_percent": 60}))
    analyst.add(bullet("A2", AIRLINE, "100000", later, start_date=last, risk={"lgd_percent": 60}))
    rate(analyst, UTILITY, 5, before)
    rate(analyst, AIRLINE, 6, before)
    for day in (before, last):
        close(analyst, approver, day, framework=1)
    sign_in("analyst")
    clicks = count_clicks(page)

    @contextmanager
    def question():
        page.goto("/")
        clicks.clear()
        yield
        assert 0 < len(clicks) <= 3, clicks
        accessible(page)

    # What falls due in 90 days? A1 does, and A2 a month too late.
    with question():
        expect(tile(page, "Guaranteed and falling due")).to_have_text("500,000")
        accessible(page)
        tile(page, "Guaranteed and falling due").click()
        expect(page.locator("#window tbody tr")).to_have_text([re.compile("A1.*500,000.00", re.DOTALL)])

    # Why did the provision rise? It is the full exposure, and the airline's two loans are new.
    with question():
        expect(tile(page, "Prudential provision")).to_have_text("1.72 million")
        tile(page, "Change in the provision").click()
        expect(page.get_by_role("row", name=re.compile("^Additions"))).to_contain_text("600,000")
        expect(page.locator(".chart").first).to_contain_text("led by new liabilities")

    # What is our exposure to the utility, and what do we pay next year if it fails? 80% of a million euros at 1.40.
    with question():
        press(page, UTILITY)
        page.locator("#party").get_by_role("link", name=UTILITY).click()
        expect(tile(page, "Our exposure")).to_have_text("USD 1.12 million")
        expect(tile(page, "We pay")).to_have_text("USD 1.12 million")

    # What is there about one name?
    with question():
        type_into(page, page.get_by_role("searchbox"), "societe")
        press(page, "Search")
        expect(page.locator("#liability li")).to_have_text([re.compile("U1")])
        accessible(page)
        press(page, UTILITY)
        expect(page.locator("h1")).to_contain_text(UTILITY)
        expect(page.locator("#liabilities")).to_contain_text("U1")

    # The currency falls 30%, the utility is downgraded two grades, and the airline defaults now.
    with question():
        press(page, "Stress test")
        accessible(page)
        type_into(page, page.get_by_label("The currency falls by"), "30")
        for row, (name, event) in enumerate(((UTILITY, "Loses 2"), (AIRLINE, "Defaults")), 1):
            for label, text in ((f"Beneficiary {row}", name), (f"What happens to it {row}", event)):
                tab_to(page, page.get_by_label(label))
                page.keyboard.type(text)
        press(page, "Run the stress test")
        # A euro goes from 1.40 to 2.
        expect(tile(page, "Maximum exposure")).to_have_text("2.20 million")
        # 1,600,000 x (15.894% + 11.76%) for two years of grade 7, and 60% of the airline's 600,000.
        expect(tile(page, "Expected loss")).to_have_text("802,464")
    with page.expect_download() as download:
        press(page, "One-page brief (PDF)")
    (brief,) = PdfReader(download.value.path()).pages
    assert "802,464" in brief.extract_text()
    page.get_by_label("Save it under this name").fill("Crisis")
    press(page, "Save")
    expect(page.locator("h1")).to_have_text("Crisis")
    expect(tile(page, "Expected loss")).to_have_text("802,464")

    page.set_viewport_size({"width": 390, "height": 800})
    for address in (page.url, "/"):
        page.goto(address)
        assert page.evaluate("document.documentElement.scrollWidth") <= 390
