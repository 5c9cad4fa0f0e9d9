"""Accounts in the layouts in which companies print them."""

from tests.reader.files import xlsx

MAPPING = {"constants": {"beneficiary": "Hill Water", "currency": "USD", "year_end": "2024-06-30"}}
INCOME = [["Revenue", 45100.25, 46200.75], ["Operating costs", "(400)", "(450)"]]
BALANCE = [["Total assets", 800, 850], ["Total liabilities", 500, 520], ["Equity", 300, 330], ["Inventories", 40, 45]]
YEARS = ["item", 2023, 2024]


def text(*rows):
    return "\n".join(",".join(map(str, row)) for row in rows)


def test_every_layout_gives_the_same_two_years(analyst):
    lines = INCOME + BALANCE
    long = [[line[0], year, amount] for line in lines for year, amount in zip(YEARS[1:], line[1:], strict=True)]
    files = [
        text(["", 2023, 2024], *lines),
        text(["Particulars", "2022/23", "FY2023-24"], *lines, ["Net margin", "9.0%", "n.m."]),
        text(["item", "2023-06-30", "2024-06-30", "Budget", "Forecast"], [*INCOME[0], 47000.25, 48000.75], *lines[1:]),
        xlsx([YEARS, ["Inventories", -3, -5]], [YEARS, *INCOME], [["", 2023, 2024], *BALANCE]),
        text(["item", "year", "amount"], *long, ["Net margin", 2024, "9%"]),
    ]
    for number, file in enumerate(files):
        report = analyst.upload(file, kind="statements", mapping=MAPPING)
        assert report["unchanged" if number else "created"] == 2, number
        assert any("Net margin" in warning["message"] for warning in report["warnings"]) is (number in (1, 4))
    assert [
        (row["year_end"], row["operating_costs"], row["inventories"]) for row in analyst.rows("financial-statements/")
    ] == [
        ("2024-06-30", "450.00", "45.00"),
        ("2023-06-30", "400.00", "40.00"),
    ]


def test_a_unit_in_the_corner_is_asked_about_and_an_error_names_its_sheet(analyst):
    corner = text(["USD '000", 2023, 2024], *INCOME, *BALANCE)
    assert "1000 USD" in analyst.upload(corner, 400, kind="statements", mapping=MAPPING)["error"]
    book = xlsx([YEARS, *INCOME], [YEARS, *BALANCE, ["Cash", "some", 1]])
    (error,) = analyst.upload(book, 400, kind="statements", mapping=MAPPING)["errors"]
    assert (error["row"], error["message"][:21]) == (6, 'On the sheet "Sheet2"')
