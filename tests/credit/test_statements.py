"""Accounts and plans: their checks, their ratios and their files."""

import pytest

from tests.credit.tools import ACCOUNTS, COMPANY, company
from tests.support import form_data, loan, messages

ROUTE = "financial-statements/"


def ratios(analyst):
    latest = analyst.rows(ROUTE)[0]["id"]
    return {row["ratio"]: row for row in analyst.rows(f"{ROUTE}{latest}/ratios/")}


def test_ratios_are_as_worked_by_hand(analyst):
    company(analyst)
    expected = {
        **{"ebitda_margin": 20, "net_margin": 4, "return_on_assets": 2, "cost_recovery": 100_000 / 950},
        **{"current_ratio": 1.2, "quick_ratio": 1, "cash_to_short_debt": 1, "cash_days": 45.625, "debtor_days": 54.75},
        **{"debt_to_equity": 1.25, "equity_to_assets": 40, "debt_to_ebitda": 5, "interest_cover": 2.5},
        **{"debt_service_cover": 1.25, "cash_flow_to_debt": 19, "cost_to_income": 80_000 / 920, "impaired_share": None},
    }
    found = ratios(analyst)
    assert {code: row["value"] for code, row in found.items()} == pytest.approx(expected)
    assert found["debt_service_cover"]["score"] == 5, "a ratio that is on a limit earns that limit's score"
    assert (found["impaired_share"]["score"], found["impaired_share"]["note"]) == (
        None,
        "Missing: impaired loans, loans made.",
    )


def test_negative_equity_and_ebitda_score_worst_and_no_debt_service_best(analyst):
    company(analyst, operating_costs="1001", equity="-1", total_liabilities="2001", debt_service="0")
    scores = {code: row["score"] for code, row in ratios(analyst).items()}
    assert [scores[code] for code in ("debt_to_equity", "equity_to_assets", "debt_to_ebitda", "interest_cover")] == [
        9
    ] * 4
    assert scores["debt_service_cover"] == 1


def test_a_trend_follows_the_score_and_the_heat_map_has_the_latest_accounts(analyst):
    company(analyst)
    analyst.post(ROUTE, ACCOUNTS | {"year_end": "2021-12-31", "operating_costs": "950", "cash": "100"})
    found = ratios(analyst)
    assert (found["ebitda_margin"]["trend"], found["current_ratio"]["trend"]) == ("worse", "steady")
    analyst.post(ROUTE, ACCOUNTS | {"year_end": "2022-12-31", "basis": "plan"})
    (row,) = analyst.rows(f"{ROUTE}heat-map/")
    assert (row["year_end"], row["ratios"][0]["value"]) == ("2021-12-31", 5)
    assert "5.0% <small>" in analyst.page("/risk/companies/")


@pytest.mark.parametrize(
    ("change", "field", "words"),
    [
        ({"equity": "700"}, "total_assets", "100.00 apart"),
        ({"equity": "799.99"}, None, ""),
        ({"equity": "799.98"}, "total_assets", "does not balance"),
        ({"total_assets": "20001000", "total_liabilities": "12000000", "equity": "8000000"}, None, ""),
        ({"equity": None}, "equity", "needs total assets"),
        ({"cash": "200"}, "current_assets", "cash + receivables + inventories of 400.00"),
        ({"long_term_debt": "1000"}, "total_liabilities", "of 1,250.00"),
        ({"operating_costs": "-800"}, "operating_costs", "less than 0"),
        ({"beneficiary": "Nobody"}, "beneficiary", "There is no party"),
    ],
)
def test_figures_must_agree_to_within_their_rounding(analyst, change, field, words):
    analyst.add(loan())
    answer = analyst.post(ROUTE, ACCOUNTS | change, 400 if field else 201)
    assert field is None or words in messages(answer)[field]


def test_several_years_are_typed_at_once_or_not_at_all(analyst):
    company(analyst)
    plan = {"beneficiary": COMPANY, "basis": "plan", "currency": "USD", "first_year_end": "2023-02-28"}
    bad = plan | {"revenue": [1, 2], "total_assets": [10, 10], "total_liabilities": [5, 5], "equity": [5, 4]}
    assert "Year to 2024-02-29" in messages(analyst.post(f"{ROUTE}years/", bad, 400))["total_assets"]
    assert "has 1 years" in messages(analyst.post(f"{ROUTE}years/", bad | {"equity": [5]}, 400))["equity"]
    assert analyst.rows(f"{ROUTE}?basis=plan") == []
    address = "/risk/statements/years/"
    analyst.pages.post(address, form_data(analyst.page(address)) | plan | {"revenue": ["1,000", "2,000"]})
    analyst.post(f"{ROUTE}years/", plan | {"cash": [7, 8]})
    rows = analyst.rows(f"{ROUTE}?basis=plan")
    assert [(r["year_end"], r["revenue"], r["cash"]) for r in rows] == [
        ("2024-02-29", "2000.00", "8.00"),
        ("2023-02-28", "1000.00", "7.00"),
    ]


BY_LINE = """Statement of financial position
Line;FY2019;FY2020
Turnover;900,5;1.000,5
Goodwill;1;2
Total assets;1.900;2.000,25
Total liabilities;1.100;2.100,25
Total equity;800;(100)
"""
CONSTANTS = {"beneficiary": COMPANY, "currency": "USD", "year_end": "2020-06-30"}


def test_accounts_import_as_they_are_printed(analyst):
    analyst.add(loan())
    mapping = {"constants": CONSTANTS, "decimal": ","}
    report = analyst.upload(BY_LINE, kind="statements", mapping=mapping)
    assert report["created"] == 2
    assert any("Goodwill" in warning["message"] for warning in report["warnings"])
    rows = analyst.rows(ROUTE)
    assert [(r["year_end"], r["revenue"], r["total_liabilities"], r["equity"]) for r in rows] == [
        ("2020-06-30", "1000.50", "2100.25", "-100.00"),
        ("2019-06-30", "900.50", "1100.00", "800.00"),
    ]
    assert analyst.upload(BY_LINE, kind="statements", mapping=mapping)["unchanged"] == 2
    errors = analyst.upload(BY_LINE.replace("(100)", "100"), 400, kind="statements", mapping=mapping)["errors"]
    assert "year to 2020-06-30: The balance sheet does not balance" in errors[0]["message"]


def test_a_file_with_some_lines_is_checked_against_those_stored(analyst):
    company(analyst)
    head = "Company,Year end,Equity,Total assets\n"
    errors = analyst.upload(f"{head}{COMPANY},2020-12-31,900,2000\n", 400, kind="statements")["errors"]
    assert [(error["row"], error["column"]) for error in errors] == [(2, "total_assets")]
    assert analyst.upload(f"{head}{COMPANY},2020-12-31,900,2100\n", kind="statements")["updated"] == 1
    assert analyst.rows(ROUTE)[0]["revenue"] == "1000.00"
