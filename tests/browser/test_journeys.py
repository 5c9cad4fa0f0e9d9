"""The main jobs, as people do them."""

import re

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from tests.imports.offices import office_workbook
from tests.support import PASSWORD

SPREADSHEET = """Guarantees at year end
No.;Borrower;Currency;Principal;Start;Maturity;Percent guaranteed;Rating
G1;Power Company;USD;4.000.000,00;31/12/2020;31/12/2024;80%;6
G2;Railways;USD;1.000.000,00;31/12/2020;31/12/2021;100%;5
"""


def press(page, name):
    page.get_by_role("button", name=name, exact=True).or_(page.get_by_role("link", name=name, exact=True)).first.click()


def accessible(page):
    violations = Axe().run(page, options={"resultTypes": ["violations"]}).response["violations"]
    serious = [v for v in violations if v["impact"] in ("serious", "critical")]
    assert [(v["id"], v["nodes"][0]["html"]) for v in serious] == []


def upload(page, name, content):
    file = {"name": name, "mimeType": "application/octet-stream", "buffer": content}
    page.get_by_label("File", exact=True).set_input_files(file)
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


def test_from_a_spreadsheet_to_the_overview(start_worker, analyst, approver, page, sign_in):
    start_worker()
    sign_in("analyst")
    press(page, "Import your spreadsheet of guarantees.")
    press(page, "Import")
    upload(page, "list.csv", SPREADSHEET.encode())
    expect(page.get_by_label("No.", exact=True).first).to_have_value("reference")
    press(page, "Import")
    press(page, "See the records")
    expect(page.get_by_role("row", name="G1")).to_contain_text("6 (B2)")
    accessible(page)

    for as_of in ("2020-12-31", "2021-12-31"):
        value(page, as_of)
        expect(page.locator(".plot")).to_contain_text("Unexpected loss")
        accessible(page)
        press(page, "Book as a period")
        page.get_by_label("Method for the prudential provision").select_option("1")
        press(page, "Book")
        expect(page.locator("h1")).to_contain_text("Open")

    sign_in("approver")
    for year in ("2020", "2021"):
        press(page, f"Period to close: {year}")
        press(page, "Close period")
        if year == "2020":
            expect(page.get_by_role("alert")).to_contain_text("fixes the currency of the accounts as USD")
            accessible(page)
            press(page, "Confirm")
        expect(page.locator("h1")).to_contain_text("Closed")
        press(page, "Overview")
    expect(page.locator(".tile", has_text="Prudential provision")).to_contain_text("2.40 million")
    expect(page.get_by_text("Down USD 1.80 million since 2020, led by liabilities that ended").first).to_be_visible()
    expect(page.locator(".plot").nth(1)).to_contain_text("−1.00")
    accessible(page)
    press(page, "G1")
    expect(page.locator("#framework_1")).to_contain_text("2,400,000.00")
    accessible(page)

    # An office's own workbook, with no typing.
    sign_in("analyst")
    page.goto("/imports/new/")
    upload(page, "register.xlsx", office_workbook())
    expect(page.locator("#totals").get_by_role("row", name="USD")).to_contain_text("47,500,000.00")
    accessible(page)
    press(page, "Yes, use “Northern Water Corporation”")
    expect(page.get_by_text("Are these the same party?")).to_have_count(0)
    press(page, "Keep as an own field: Province")
    expect(page.get_by_label("Province", exact=True).first).to_have_value("custom_province")
    press(page, "Import")
    expect(page.get_by_text("The file is imported")).to_be_visible()
    rows = [row for row in analyst.rows("liabilities/") if row["approval_reference"]]
    assert sorted((row["beneficiary"], row["amount"], row["custom"]["province"]) for row in rows) == [
        ("City Transit", "30000000.00", "Coast"),
        ("Grain Board", "5000000.00", "Plateau"),
        ("Northern Water Corporation", "12500000.00", "North"),
        ("Northern Water Corporation", "8000000.00", "North"),
    ]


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
