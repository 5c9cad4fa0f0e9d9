"""The back-test, and the distribution of the number of failures behind its verdict."""

import pytest
from scipy.stats import binom

from provisioning.standards.default_counts import count_distribution, usual_range
from tests.planning.tools import close, column, rate, risky
from tests.support import loan


def test_independent_borrowers_are_binomial():
    assert count_distribution([0.1] * 13, 0.0) == pytest.approx(binom.pmf(range(14), 13, 0.1), abs=1e-12)
    assert count_distribution([0.5, 1.0, 0.0], 0.0) == pytest.approx([0, 0.5, 0.5, 0], abs=1e-12)


def test_correlated_borrowers_have_the_known_quantiles():
    counts = count_distribution([0.02] * 100, 0.2)
    assert [usual_range(counts, 2 * level - 1)[1] for level in (0.99, 0.999, 0.9995)] == [14, 24, 28]


def test_each_closed_year_is_set_against_the_next(analyst, approver):
    rate(analyst, "2020-12-31", 2)
    analyst.add(risky())
    analyst.add(risky("G2", currency="EUR"))
    analyst.add(risky("L", kind="on_lending"))
    analyst.add(loan("U", beneficiary="Ungraded"))
    for day in ("2020-12-31", "2021-06-30", "2021-12-31"):
        close(analyst, approver, day)
    rate(analyst, "2021-05-01", 3)
    analyst.event("call", "2020-12-31", 1)
    analyst.event("call", "2021-12-31", 40)
    analyst.event("debt_service_paid", "2021-06-01", 10, reference="G2")
    analyst.event("call", "2021-06-01", 7, reference="U")
    analyst.event("call", "2021-06-01", 900, reference="L")
    mistake = analyst.event("call", "2022-03-01", 500)["id"]
    analyst.post(f"events/{mistake}/reverse/", {"reason": "Wrong loan"})
    test = analyst.get("planning/back-test/")
    rows = test["rows"]
    assert [row["name"] for row in rows] == ["2021", "2022"]
    # The second year: 5/90 of 750, in dollars and in euros at 2.
    assert column(rows, "expected") == [300, 125]
    assert (column(rows, "actual"), column(rows, "unforeseen")) == ([70, 0], [7, 0])
    assert column(rows, "expected_count") == pytest.approx([0.1, 5 / 90])
    assert (test["actual_count"], test["outcome"], test["ratio"]) == (1, "consistent", pytest.approx(70 / 425))
    assert [(grade["borrower_years"], grade["frequency"]) for grade in test["grades"]] == [(2, 0.5)]
    partial = analyst.get("planning/back-test/?until=2022-06-30")
    assert ([row["complete"] for row in partial["rows"]], partial["expected"]) == ([True, False], "300.00")
    assert "2022 so far" in analyst.page("/planning/back-test/?until=2022-06-30")


@pytest.mark.parametrize(("chance", "called", "outcome"), [(0.1, 3, "too_many"), (99, 0, "too_few")])
def test_a_record_that_contradicts_the_probabilities_is_said_to(analyst, approver, chance, called, outcome):
    assert analyst.get("planning/back-test/")["outcome"] == "none"
    for number in range(3):
        analyst.add(risky(f"G{number}", beneficiary=f"Company {number}", risk={"pd_percent": [chance]}))
    close(analyst, approver, "2020-12-31")
    for number in range(called):
        analyst.event("call", "2021-05-05", 10, reference=f"G{number}")
    assert analyst.get("planning/back-test/")["outcome"] == outcome
