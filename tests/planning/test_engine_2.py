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
