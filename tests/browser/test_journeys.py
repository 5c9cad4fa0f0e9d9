"""The main jobs, as people do them."""

import re

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from tests.imports.offices import office_workbook
from tests.support import PASSWORD, Caller


def press(page, name):
    page.get_by_role("button", name=name, exact=True).or_(page.get_by_role("link", name=name, exact=True)).first.click()


def accessible(page):
    violations = Axe().run(page, options={"resultTypes": ["violations"]}).response["violations"]
    serious = [v for v in violations if v["impact"] in ("serious", "critical")]
    assert [(v["id"], v["nodes"][0]["html"]) for v in serious] == []


def upload(page, name, content):
    file = {"name": name, "mimeType": "application/octet-stream", "buffer": content}
    with page.expect_file_chooser() as chooser:
        page.get_by_label("File", exact=True).click()
    chooser.value.set_files(file)
    press(page, "Preview")
    expect(page.get_by_text("This is a preview")).to_be_visible()


def value(page, as_of):
    press(page, "Valuations")
    press(page, "New valuation")
    page.get_by_label("Value the register at the end of").fill(as_of)
    press(page, "Start valuation")
    expect(page.locator("h1")).to_contain_text("Succeeded")


def paste(field, text):
    field.evaluate(
        """(input, text) => {
            const clipboardData = new DataTransfer();
            clipboardData.setData("text", text);
            input.dispatchEvent(new ClipboardEvent("paste", { clipboardData, bubbles: true, cancelable: true }));
        }""",
        text,
    )


def count_clicks(page):
    """From now on, the list gains an item for each press of the mouse that the browser sees, on any page."""
    clicks = []
    page.expose_function("clicked", clicks.append)
    listen = "addEventListener('pointerdown', event => clicked(event.target.outerHTML.slice(0, 80)), true)"
    page.add_init_script(listen)
    page.evaluate(listen)
    return clicks


def type_into(page, field, text):
    field.click()
    page.keyboard.press("Control+A")
    page.keyboard.type(text)


def tile(page, name):
    return page.locator(".tile").filter(has=page.locator("span", has_text=re.compile(f"^{name}"))).first.locator("b")


def test_from_the_first_sign_in_to_a_provision_and_a_closed_period(start_worker, admin, page, sign_in):
    start_worker()
    sign_in("admin")
    clicks, refusals = count_clicks(page), []
    page.on("response", lambda answer: answer.status >= 400 and refusals.append(answer.url))
    # Every input is reached by a click, and none by the Tab key.
    for label, text in (
        ("Country or government", "Meridia"),
        ("Reporting currency", "USD"),
        ("Fiscal year end", "31 March"),
    ):
        type_into(page, page.get_by_label(label, exact=True), text)
    accessible(page)
    press(page, "Save and go to the import")
    upload(page, "register.xlsx", office_workbook())
    expect(page.locator("#totals").get_by_role("row", name="USD")).to_contain_text("47,500,000.00")
    accessible(page)
    press(page, "Yes, use “Northern Water Corporation”")
    expect(page.locator("[name=same]")).to_have_count(0)
    press(page, "Keep as an own field: Province")
    expect(page.get_by_label("Province", exact=True).first).to_have_value("custom_province")
    press(page, "Import")
    press(page, "Value the register")
    expect(page.locator("[name=as_of]")).to_have_value("2025-03-31")
    type_into(page, page.get_by_label("USD for one EUR"), "1.25")
    type_into(page, page.get_by_label("SOFR on"), "4")
    accessible(page)
    press(page, "Start valuation")
    expect(page.locator("h1")).to_contain_text("Succeeded")
    expect(tile(page, "Prudential provision")).to_have_text(re.compile(r"\d million"))
    assert (len(clicks), refusals) == (13, []), clicks
    # 12.5, 30 and 5 million dollars, and 8 million euros at 1.25.
    expect(page.locator("#methods").get_by_role("row", name="Full exposure")).to_contain_text("57,500,000")
    expect(page.locator(".plot")).to_contain_text("Unexpected loss")
    accessible(page)

    reader = Caller("reader", "analyst")
    assert [(row["index"], *map(float, row["rate_percent"])) for row in reader.rows("index-curves/")] == [("SOFR", 4)]
    assert sorted(
        (row["beneficiary"], row["amount"], row["custom"]["province"]) for row in reader.rows("liabilities/")
    ) == [
        ("City Transit", "30000000.00", "Coast"),
        ("Grain Board", "5000000.00", "Plateau"),
        ("Northern Water Corporation", "12500000.00", "North"),
        ("Northern Water Corporation", "8000000.00", "North"),
    ]

    press(page, "Book as a period")
    page.locator("[name=framework]").select_option("1")
    press(page, "Book")
    expect(page.locator("h1")).to_contain_text("Open")
    Caller("approver", "approver")
    sign_in("approver")
    page.get_by_role("link", name="Period to close").click()
    press(page, "Close period")
    expect(page.get_by_role("alert")).to_contain_text("fixes the currency of the accounts as USD")
    accessible(page)
    press(page, "Confirm")
    expect(page.locator("h1")).to_contain_text("Closed")
    press(page, "Overview")
    expect(tile(page, "Prudential provision")).to_have_text("57.50 million")


@pytest.mark.slow
def test_an_indemnity_is_recorded_approved_and_valued(start_worker, four_eyes, analyst, approver, page, sign_in):
    start_worker()
    sign_in("analyst")
    press(page, "Register")
    press(page, "Add liability")
    page.get_by_role("link", name="Indemnity").click()
    for label, text in (
        ("Reference", "I-1"),
        ("Beneficiary", "Laboratory"),
        ("Start date", "31 Dec 2020"),
        ("End date", "31 Dec 2040"),
    ):
        page.get_by_label(label).first.fill(text)
    paste(page.get_by_label("Category 1"), "Injury\tno\t0.1\t\t\t3,000,000\nTheft\tno\t0\t\t\t5\nFire\tyes\t0\t\t\t9\n")
    press(page, "Save")
    expect(page.locator(".at-fault")).to_contain_text("state a probable worst case")
    expect(page.get_by_label("Category 3")).to_have_value("Fire")
    accessible(page)
    page.locator("[name=worst_case]").fill("50 000 000")
    press(page, "Save")
    expect(page.get_by_text("this waits for an approver")).to_be_visible()
    expect(page.get_by_role("button", name="Approve")).to_have_count(0)

    sign_in("approver")
    press(page, "Proposals to approve: 1")
    press(page, "Add liability I-1")
    expect(page.get_by_role("table")).to_contain_text("50,000,000.00")
    press(page, "Approve")
    expect(page.get_by_text("The change has taken effect")).to_be_visible()

    sign_in("analyst")
    value(page, "2020-12-31")
    # 300,000 a year for 20 years at 5%.
    expect(page.get_by_role("row", name="I-1")).to_contain_text("3,738,663")
    press(page, "I-1")
    press(page, "The liability")
    expect(page.locator("#valuation .plot svg").first).to_be_visible()
    accessible(page)


def test_a_year_grid_takes_a_paste_and_the_api_reference_loads(analyst, page, sign_in):
    sign_in("analyst")
    page.goto("/valuations/discount-curves/new/")
    page.get_by_label("Date").fill("2020-12-31")
    page.get_by_label("Currency").fill("USD")
    paste(page.locator("[name=spot_percent]").first, "\t".join(f"{n},5%" for n in range(8)))
    press(page, "Save")
    expect(page.get_by_role("table")).to_contain_text("0.5; 1.5; 2.5; 3.5; 4.5; 5.5; 6.5; 7.5")
    press(page, "API reference")
    expect(page.get_by_role("link", name="liabilities")).to_be_visible()


def tab_to(page, target):
    """Fails unless the Tab key reaches it, and it then shows that it has the focus."""
    target = target.element_handle()
    for _ in range(150):
        page.keyboard.press("Tab")
        if target.evaluate("element => element === document.activeElement"):
            style = target.evaluate(
                "element => (({outlineStyle: o, boxShadow: b}) => [o, b])(getComputedStyle(element))"
            )
            assert style != ["none", "none"]
            return
    raise AssertionError("The Tab key does not reach it.")


def test_a_guarantee_is_recorded_by_keyboard_alone(analyst, page):
    def enter(role, name):
        tab_to(page, page.get_by_role(role, name=re.compile(f"^{name}")).first)
        with page.expect_navigation():
            page.keyboard.press("Enter")

    def type_in(**values):
        for name, text in values.items():
            tab_to(page, page.locator(f"[name={name}]").first)
            page.keyboard.type(text)

    page.goto("/")
    type_in(username="analyst", password=PASSWORD)
    enter("button", "Sign in")
    for link in ("Register", "Add liability", "Loan guarantee"):
        enter("link", link)
    type_in(reference="G-9", beneficiary="Port", principal="1000")
    enter("button", "Save")
    expect(page.locator("h1")).to_contain_text("G-9")
