"""Reports on a run of engine 2 keep the figures that commit ad9bbcd gave, from which these were taken."""

from tests.release.conftest import restored, restored_once  # noqa: F401


def test_a_missed_instalment_a_call_and_a_loan_past_maturity_read_as_they_were_valued(restored):  # noqa: F811
    run = restored.runs["2024-12-31"]
    loans = restored.analyst.get(f"planning/debt-strategy/?run={run}")["loans"]
    assert [loan["average_life_years"] for loan in loans if loan["reference"] == "MISSED"] == [1.955167]
    quotes = {row["reference"]: row["quote"] for row in restored.analyst.get(f"fees/prices/?run={run}")["rows"]}
    annuities = [quotes[name]["annuity"] for name in ("MISSED", "CALLED", "PAST-MATURITY")]
    assert annuities == ["4817453.40", "5183658.49", "553867.44"]
    rows = restored.analyst.get(f"planning/calls/?run={run}")["rows"]
    assert [row["expected"] for row in rows] == ["2110345.69", "1891663.93", "1068966.15", "969425.30", "484338.71"]


def test_a_stress_takes_a_depreciation_but_no_default(restored):  # noqa: F811
    analyst, run = restored.analyst, restored.runs["2024-12-31"]
    calm = analyst.post(f"runs/{run}/stress/", {}, 200)
    assert calm["after"] == calm["before"] == analyst.get(f"runs/{run}/")["totals"]
    calls = analyst.get(f"planning/calls/?run={run}")["rows"]
    assert [year["before"] for year in calm["cash"][:-1]] == [row["expected"] for row in calls]

    rows = analyst.rows(f"runs/{run}/liabilities/")
    foreign = sum(float(row["outstanding"] or 0) for row in rows if row["currency"] != calm["currency"])
    halved = analyst.post(f"runs/{run}/stress/", {"depreciation_percent": 50}, 200)
    assert foreign > 0
    assert abs(float(halved["after"]["outstanding"]) - float(calm["before"]["outstanding"]) - foreign) < 0.05

    borrower = next(row["beneficiary"] for row in rows if row["kind"] == "loan_guarantee")
    assert "made by an earlier version" in analyst.post(f"runs/{run}/stress/", {"defaults": [borrower]}, 409)["detail"]
