"""One application, from a line ministry's form into the register and the next period's movement."""

from datetime import timedelta

from django.utils import timezone
from playwright.sync_api import expect

from provisioning.ledger.calendar import quarter_ends
from tests.browser.test_journeys import accessible, press, value
from tests.committee.office import MEMBERS, Office
from tests.support import loan

TABLET = {"width": 820, "height": 1180}


def fill(page, **labels):
    for name, text in labels.items():
        page.locator(f"[name={name}]").first.fill(str(text))


def apply(page, today):
    press(page, "New application")
    page.get_by_role("link", name="Loan guarantee").click()
    fill(page, summary="New turbines for the northern dam.", title="New turbines", beneficiary="Hydro Company")
    fill(page, start_date=today, principal="4,000,000", maturity_date=today + timedelta(days=3650))
    page.locator("[name=repayment]").select_option("bullet")
    press(page, "Save and go on")
    for box in page.locator("textarea").all():
        box.fill("A considered answer.")
    accessible(page)
    press(page, "Save")
    press(page, "Submit")
    expect(page.locator("h1")).to_contain_text("Submitted")


def appraise(page, today):
    page.get_by_role("link", name="Appraise A-").click()
    press(page, "Appraise")
    page.get_by_label("Grade", exact=True).select_option("6")
    fill(page, sector="Energy", lgd_percent=50)
    page.get_by_label("Fee, % a year 1").fill("1.5")
    press(page, "Calculate")
    expect(page.locator(".panels")).to_contain_text("A limit is exceeded by 1.00 million (Total stock)")
    press(page, "Give advice")
    page.get_by_label("Advice").select_option("reduce_or_hedge")
    page.get_by_label("On the terms").select_option(label="Less cover")
    fill(page, reasons="Three quarters fits within the limit.")
    page.get_by_label("Condition 1").fill("Send audited accounts")
    page.get_by_label("Due 1").fill(str(today + timedelta(days=90)))
    press(page, "Finish the appraisal")
    expect(page.locator("h1")).to_contain_text("Appraised")


def convene(page, today):
    page.goto("/committee/meetings/")
    press(page, "Plan a meeting")
    fill(page, date=today)
    for step in ("Save", "Put on the agenda", "Circulate", "Record attendance"):
        press(page, step)
    for member in MEMBERS:
        page.get_by_label(f"{member} (").check()
    press(page, "Save")
    expect(page.get_by_text("Those present can vote")).to_be_visible()


def reads_well_on_a_tablet(page):
    """The four answers and the ballot are in the first view, and nothing runs off the side."""
    for heading in ("What is asked", "What it could cost", "Effect on the portfolio", "What is recommended"):
        expect(page.locator(".brief", has_text=heading)).to_be_in_viewport(ratio=1)
    expect(page.get_by_role("button", name="Vote", exact=True)).to_be_in_viewport(ratio=1)
    assert page.evaluate("document.documentElement.scrollWidth") <= TABLET["width"]
    assert page.locator(".paper .scroll").evaluate_all("all => all.every(box => box.scrollWidth <= box.clientWidth)")
    accessible(page)


def test_an_application_goes_from_the_ministry_into_the_accounts(start_worker, page, sign_in):
    start_worker()
    office, today = Office(), timezone.localdate()
    ends = [end.date for end in quarter_ends("12-31", today)]
    last, following = max(end for end in ends if end < today), min(end for end in ends if end >= today)
    terms = {"principal": "2000000", "repayment": "bullet", "maturity_date": str(today + timedelta(days=3650))}
    office.analyst.add(loan(terms=terms, risk={"pd_percent": [1]}))
    opening = office.analyst.post("periods/", {"run": office.value(str(last))["id"], "framework": 1})
    office.approver.post(f"periods/{opening['id']}/close/", expect=200)
    office.limit("stock", 5_000_000)

    for name, work in (("agency", apply), ("analyst", appraise), ("approver", convene)):
        sign_in(name)
        work(page, today)

    page.set_viewport_size(TABLET)
    for member, choice in zip(MEMBERS, ("Reduce or hedge", "Accept", "Reject"), strict=True):
        sign_in(member)
        page.get_by_role("link", name="Review and vote on").click()
        if member == MEMBERS[0]:
            reads_well_on_a_tablet(page)
        page.get_by_label(choice, exact=True).check()
        press(page, "Vote")
        expect(page.get_by_text("You have already voted")).to_be_visible()

    sign_in("approver")
    page.get_by_role("link", name="Run and close the meeting").click()
    press(page, "Count the votes")
    expect(page.locator("h1")).to_contain_text("recommends: reduce or hedge")
    for step in ("Record the recommendation", "Close the meeting", "Close and freeze the minutes", "Overview"):
        press(page, step)
    page.get_by_role("link", name="Record the minister's decision").click()
    press(page, "Record the decision")
    page.get_by_label("The signed decision").set_input_files(
        {"name": "signed.pdf", "mimeType": "application/pdf", "buffer": b"Signed."}
    )
    press(page, "Record the decision")
    expect(page.locator("h1")).to_contain_text("Approved")

    sign_in("analyst")
    page.get_by_role("link", name="Issue A-").click()
    press(page, "Issue")
    fill(page, reference="G-NEW")
    press(page, "Issue")
    press(page, "G-NEW")
    expect(page.locator("h1")).to_contain_text("G-NEW")
    value(page, str(following))
    press(page, "Book as a period")
    page.get_by_label("Method for the prudential provision").select_option("1")
    press(page, "Book")
    expect(page.get_by_role("row", name="G-NEW").first).to_contain_text("3,000,000")
    movement = office.analyst.get(f"periods/{office.analyst.rows('periods/')[0]['id']}/movements/")
    assert (movement["drivers"]["new"], movement["change"]) == ("3000000.00", "3000000.00")

    sign_in("agency")
    expect(page.get_by_role("link", name="Condition: Send audited accounts")).to_be_visible()
    page.get_by_role("link", name="is issued, as G-NEW").click()
    expect(page.locator("#outcome")).to_contain_text("1.5% a year")
    expect(page.locator("main")).not_to_contain_text("Expected loss")
