"""Sources of default probability, against published and closed-form answers."""

from math import exp, log, sqrt
from statistics import NormalDist

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from clregister.credit.sources.merton import Firm
from clregister.risk.scales import grade_of
from tests.credit.tools import ACCOUNTS, COMPANY, company, grade
from tests.support import form_data, loan, messages

ABOUT = {"name": "Study", "date": "2020-01-01", "origin": "An agency"}
# Standard & Poor's one-year sovereign transitions, as in Table 4 of Haughton (2016).
MATRIX = """Initial rating,AAA,AA,A,BBB,BB,B,CCC/CC,SD,NR
AAA,96.8%,3.1%,0%,0%,0.1%,1.1%,0%,0%,0%
AA,2.8%,93.7%,2.1%,0.4%,0.4%,0.1%,0%,0%,0.6%
A,0%,4%,90.8%,4.5%,0.5%,0%,0%,0%,0.3%
BBB,0%,0%,5.6%,89.9%,3.6%,0.6%,0.2%,0%,0%
BB,0%,0%,0%,6.3%,87.4%,4.8%,0.7%,0.6%,0.2%
B,0%,0%,0%,0%,6.4%,86.8%,3.1%,2.7%,1%
CCC/CC,0%,0%,0%,0%,0%,35.6%,25.8%,38.6%,0%
"""


def table(kind, columns, unit=None, **rows):
    rows = [{"rating": rating, "percent": figures.split()} for rating, figures in rows.items()]
    return ABOUT | {"kind": kind, "columns": columns, "unit": unit, "rows": rows}


def curves(analyst):
    (source,) = analyst.rows("default-tables/")
    return {row["rating"]: row["cumulative"] for row in analyst.rows(f"default-tables/{source['id']}/curves/")}


def compared(analyst, party, day="2020-12-31"):
    return {row["code"]: row for row in analyst.rows(f"parties/{party}/default-curves/?as_of={day}")}


def test_the_commonwealths_matrix(analyst):
    report = analyst.upload(MATRIX, kind="transition_matrices", mapping={"constants": ABOUT})
    assert [warning["message"] for warning in report["warnings"]] == [
        "“AAA” adds up to 101.1%, which rounding does not explain. It is rescaled."
    ]
    found = curves(analyst)["B"]
    assert [100 * found[year - 1] for year in (1, 2, 5, 10, 15)] == pytest.approx(
        [2.727, 6.366, 16.390, 28.586, 37.118], abs=5e-4
    )
    assert analyst.upload(MATRIX, kind="transition_matrices", mapping={"constants": ABOUT})["unchanged"] == 1


def test_a_pasted_table_is_read_and_survives_its_own_form(analyst):
    typed = ABOUT | {"kind": "cumulative", "rows": "\tYear 1\tYear 3\r\nBa\t10,0\t36,0\r\nC\t100\t-\r\n"}
    address = analyst.pages.post("/risk/sources/new/", typed)["Location"]
    # Survival falls from 0.9 to 0.64 at a constant rate.
    assert curves(analyst) == {"Ba": pytest.approx([0.1, 1 - sqrt(0.9 * 0.64), 0.36]), "C": [1]}
    analyst.pages.post(f"{address}edit/", form_data(analyst.page(f"{address}edit/")))
    assert analyst.rows("default-tables/")[0]["version"] == 1
    offered = form_data(analyst.page(f"{address}adopt/"))
    assert (list(filter(None, offered["grade_5"])), offered["grade_9"][0]) == (["10", "14.105336", "11.894663"], "100")
    assert "has no figure under" in analyst.pages.post("/risk/sources/new/", typed | {"rows": "R\t1\t2\nB\t\t5"}).text


@pytest.mark.parametrize(
    ("bad", "words"),
    [
        (table("cumulative", "1;2;3", B="4 9 8"), "falls from 9% to 8% in year 3"),
        (table("marginal", "1;2;3", CCC="30 40 45"), "add up to 115%"),
        (table("marginal", "1;3", B="3 4"), "every year"),
        (table("cumulative", "2;1", B="3 4"), "rising order"),
        (table("cumulative", "1;2", B="0.04 0.09"), "look like fractions"),
        (table("cumulative", "1;2", "fraction", B="4 9"), "look like percent"),
        (table("transitions", "A;B;D", A="90 9 1", B="10 70 5"), "“B” adds up to 85%, which is far from 100%"),
        (table("transitions", "A;D", A="0.99 0.01"), "look like fractions"),
        (table("transitions", "A;B;D", A="90 9 1"), "“B” has no row"),
        (table("transitions", "A;B", A="90 10", B="10 90"), "column for default"),
        (table("transitions", "A;D;NR", A="0 0 100"), "stops being rated"),
    ],
)
def test_a_bad_table_is_named_and_not_stored(analyst, bad, words):
    assert words in str(analyst.post("default-tables/", bad, 400))
    assert analyst.rows("default-tables/") == []


def test_a_year_that_cannot_be_read_is_never_interpolated_over(analyst):
    mapping = {"constants": ABOUT | {"kind": "cumulative"}}
    errors = analyst.upload("Rating,1,2nd,3\nB,4,5,12\n", 400, kind="default_rates", mapping=mapping)["errors"]
    assert "under “2nd” would be lost" in errors[0]["message"]
    analyst.upload("Rating,1.0,２,Year 3\nB,4,5,12\n", kind="default_rates", mapping=mapping)
    assert curves(analyst) == {"B": pytest.approx([0.04, 0.05, 0.12])}


def test_fractions_are_taken_when_they_are_said_to_be(analyst):
    analyst.post("default-tables/", table("marginal", "1;2", "fraction", B="0.04 0.05"))
    assert curves(analyst) == {"B": pytest.approx([0.04, 0.09])}


def test_a_grade_table_in_fractions_is_refused(approver):
    fractions = {f"grade_{number}": ["0.01"] for number in range(1, 10)}
    answer = approver.post(
        "grade-tables/", {"effective_date": "2020-01-01", "source": "x", "marginal_percent": fractions}, 400
    )
    assert "look like fractions" in str(answer)


def test_the_scales_meet():
    labels = ["Aaa", "AA-", "a1", "Baa", "BBB−", "bb+", "B3", "CCC/C", "Caa-C", "Ca", "CC", "SD", "7"]
    assert list(map(grade_of, labels)) == [1, 2, 3, 4, 4, 5, 6, 7, 7, 8, 8, 9, 7]
    assert grade_of("Investment grade") is None


def test_spreads_are_bootstrapped_and_a_falling_curve_is_not_used(analyst):
    party, point = company(analyst), {"beneficiary": COMPANY, "date": "2020-06-30", "lgd_percent": 50}
    analyst.post("spreads/", point | {"maturity_years": 1, "spread_bp": 100})
    analyst.post("spreads/", point | {"maturity_years": 3, "spread_bp": 200})
    # The hazard is 2% in the first year and 4% on average to the third, so 5% from the second on.
    expected = [1 - exp(-total) for total in (0.02, 0.07, 0.12, 0.17)]
    assert compared(analyst, party)["spreads"]["cumulative"][:4] == pytest.approx(expected)
    analyst.post("spreads/", point | {"maturity_years": 4, "spread_bp": 100})
    found = compared(analyst, party)["spreads"]
    assert (found["cumulative"], "cumulative rate falls" in found["fault"]) == ([], True)
    assert "It is not used" in analyst.page(f"/risk/companies/{party}/probabilities/")


def test_hulls_merton_example(analyst):
    company(analyst)
    given = {"equity_value": 3, "equity_volatility_percent": 80, "debt": 10, "rate_percent": 5}
    estimate = analyst.post("merton-estimates/", {"beneficiary": COMPANY, "date": "2020-12-31", "given": given})
    result = estimate["result"]
    assert (round(result["assets"], 2), round(result["volatility"], 4), round(result["probability"], 3)) == (
        12.40,
        0.2123,
        0.127,
    )
    # Put-call parity.
    assert result["guarantee_value"] == pytest.approx(3 + 10 * exp(-0.05) - result["assets"])
    assert "12.70%" in analyst.page(f"/risk/merton/{estimate['id']}/")


@settings(max_examples=60)
@given(st.floats(-6, 6), st.floats(0.001, 5), st.floats(-0.2, 1), st.floats(0.1, 30))
def test_merton_is_solved_for_any_input_that_is_accepted(power, volatility, rate, years):
    equity = 1e9 * 10**power
    firm = Firm.from_equity(equity, volatility, 1e9, rate, years)
    assert firm.equity(years) == pytest.approx(equity, rel=1e-5)
    assert firm.volatility <= volatility * (1 + 1e-6)


def test_the_modified_merton_takes_its_volatility_from_the_books(analyst):
    company(analyst)
    request = {"beneficiary": COMPANY, "date": "2020-12-31", "model": "modified", "given": {"rate_percent": 0}}
    assert "There are 1" in messages(analyst.post("merton-estimates/", request, 400))["model"]
    for year, assets in ((2018, 2000), (2019, 2500)):
        analyst.post(
            "financial-statements/",
            ACCOUNTS | {"year_end": f"{year}-12-31", "total_assets": assets, "equity": assets - 1200},
        )
    estimate, sigma = analyst.post("merton-estimates/", request), sqrt(2) * log(1.25)
    assert estimate["result"]["probability"] == pytest.approx(NormalDist().cdf(-(log(2) - sigma**2 / 2) / sigma))
    route = f"merton-estimates/{estimate['id']}/"
    # Cover is 1.25, so it is 1 when the assets are at four fifths.
    assert analyst.patch(route, {"given": {"barrier_cover": 1}})["result"]["barrier"] == 1600
    assert "chose not to keep it" in analyst.page(f"/risk/merton/{estimate['id']}/")


def test_our_own_default_rates(analyst):
    for name in "AB":
        analyst.add(loan(name, beneficiary=name, terms={"maturity_date": "2030-12-31"}))
    grade(analyst, 6, name="A")
    analyst.event("call", "2022-05-01", "10", reference="A")
    analyst.event("call", "2023-05-01", "10", reference="A")
    # A is seen in 2021 and 2022, and is still in distress in 2023 and 2024. B is seen in all four years.
    found = analyst.rows("own-default-rates/?as_of=2024-12-31")
    assert [(row["grade"], row["years"], row["failures"]) for row in found] == [(6, 2, 1), (None, 6, 1)]
    assert found[0]["at_most"] == pytest.approx(sqrt(0.95))


def test_the_reference_figures_and_the_comparison(analyst):
    reference = analyst.get("reference-figures/")
    assert reference["default_rates_percent"]["2009"]["B"] == "10.93"
    assert reference["asset_classes"][7] == {"asset_class": "Corporates", "pd_percent": "4.2", "lgd_percent": "33.6"}
    party = company(analyst)
    rated = {"beneficiary": COMPANY, "agency": "S&P", "date": "2020-01-01", "rating": "bb−", "stand_alone": True}
    assert "not on this agency's scale" in str(analyst.post("agency-ratings/", rated | {"rating": "Ba3"}, 400))
    agency = analyst.post("agency-ratings/", rated)
    source = analyst.post("default-tables/", table("cumulative", "1", **{"B+": "2", "B": "4", "BB": "1"}))
    grade(analyst, 6)
    first = {code: row["cumulative"][0] for code, row in compared(analyst, party).items()}
    # The sixteen years' rates for B add up to 36.21.
    expected = {
        "grade": 0.03904,
        f"agency-{agency['id']}": 0.0111,
        f"source-{source['id']}": 0.04,
        "reference": 0.3621 / 16,
    }
    assert first == pytest.approx(expected)
    assert compared(analyst, party, "2019-12-31") == {}


def test_an_adopted_curve_holds_until_a_later_grade(analyst, approver):
    company(analyst)
    grade(analyst, 6)
    curve = {
        "beneficiary": COMPANY,
        "effective_date": "2020-06-30",
        "origin": "Spreads",
        "reason": "Liquid",
        "marginal_percent": [10],
    }
    approver.post(f"changes/{analyst.post('adopted-curves/', curve, 202)['change']}/approve/", expect=200)
    assert analyst.figures()["expected_loss"] == pytest.approx(100 + 67.5 + 40.5 + 18.225, abs=0.006)
    grade(analyst, 9, "2020-07-01")
    assert analyst.figures()["expected_loss"] == 1000
