"""A stress against closed forms, and against a new valuation of a register that has really been changed."""

from datetime import date
from decimal import Decimal

import pytest

from provisioning.committee.limits.headroom import compute_headroom
from provisioning.stress import _valuing
from tests.stress.tools import AIRLINE, AS_OF, QUESTION, UTILITY, bullet, many_kinds, rate, stress, two_loans
from tests.support import PLAIN, messages

CLOSED_FORM = (
    *("outstanding", "undrawn", "maximum_exposure", "maximum_loss", "expected_loss", "expected_fees"),
    *("net_expected_loss", "framework_1", "framework_2", "fallback_amount", "fallback_count", "liability_count"),
)


def change(before, after):
    return {"before": f"{before:.2f}", "after": f"{after:.2f}"}


def assert_as_valued(analyst, answer, fresh):
    """Each simulated figure is within four standard errors, since a new valuation aims its scenarios afresh."""
    after, totals = answer["after"], fresh["totals"]
    assert after.keys() == totals.keys()
    assert {name: after[name] for name in CLOSED_FORM} == {name: totals[name] for name in CLOSED_FORM}
    for name in ("var", "expected_shortfall", "simulated_mean"):
        error = sum(float(one[f"{name}_standard_error"]) ** 2 for one in (after, totals)) ** 0.5
        assert float(after[name]) == pytest.approx(float(totals[name]), abs=4 * error + 0.01), name
    calls = analyst.get(f"planning/calls/?run={fresh['id']}")
    assert [year["after"] for year in answer["cash"]] == [row["expected"] for row in (*calls["rows"], calls["later"])]


def test_the_ministers_question_by_hand(analyst, approver):
    two_loans(analyst)
    for limit in (
        {"measure": "stock", "amount": 2_000_000},
        {"measure": "beneficiary", "subject": UTILITY, "amount": 1_250_000, "currency": "EUR"},
        {"measure": "var", "amount": 5_000_000},
    ):
        approver.post("limits/", limit | {"effective_date": "2024-01-01"})
    run = analyst.value(AS_OF, **PLAIN, scenarios=5000)
    answer = stress(analyst, run, QUESTION)
    assert (answer["before"], answer["notes"]) == (run["totals"], [])
    # A euro goes from 1.40 to 2. Grades 5, 6 and 7 fail within a year with probabilities 1.11, 3.904 and 15.894%.
    utility, airline = (1_400_000 * 0.0111, 2_000_000 * 0.15894), (300_000 * 0.03904, 300_000)
    loss = change(utility[0] + airline[0], utility[1] + airline[1])
    assert answer["explicit"] == {
        "maximum_exposure": change(1_900_000, 2_500_000),
        "expected_loss": loss,
        "var": change(1_700_000, 2_300_000),
    }
    assert answer["provision"] == loss | {"framework": 2, "mixed": False}
    # A call is paid in full, before the 40% that comes back.
    first = {"name": "2025", "end": "2025-12-31"} | change(utility[0] + 500_000 * 0.03904, utility[1] + 500_000)
    assert answer["cash"][0] == first
    assert [(one["beneficiary"], one["expected_loss"]) for one in answer["movers"]] == [
        (UTILITY, change(*utility)),
        (AIRLINE, change(*airline)),
    ]
    assert [(one["label"], one["ceiling"], one["used"]) for one in answer["limits"]] == [
        ("Total stock", change(2_000_000, 2_000_000), change(1_900_000, 2_500_000)),
        (f"Beneficiary: {UTILITY}", change(1_750_000, 2_500_000), change(1_400_000, 2_000_000)),
        ("Value at risk", change(5_000_000, 5_000_000), change(1_700_000, 2_300_000)),
    ]

    def provision(day, **policy):
        approver.post("policies/", {"effective_date": day, **policy})
        found = stress(analyst, run, QUESTION)
        return found["provision"], [one["provision"] for one in found["movers"]]

    assert provision("2024-01-01", framework=1)[0] == change(1_900_000, 2_500_000) | {"framework": 1, "mixed": False}
    total, parts = provision("2024-02-01", framework=4)
    assert (total["after"], parts) == ("2300000.00", [None, None])
    # With the airline's loan provided for in full, the utility's takes only its own part of value at risk.
    approver.post("overrides/", {"liability": "A1", "effective_date": "2024-01-01", "reason": "Weak", "framework": 1})
    total, parts = provision("2024-03-01", framework=4)
    assert (total["after"], total["mixed"]) == ("2500000.00", True)
    assert [part["after"] for part in parts] == ["2000000.00", "500000.00"]


def in_use(day):
    return {row.label: f"{row.used:.2f}" for row in compute_headroom(date.fromisoformat(day))}


def test_a_stress_is_what_a_new_valuation_gives_after_the_change(analyst, approver, monkeypatch):
    many_kinds(analyst)
    analyst.add(bullet("New", "Bridge", "70000", currency="EUR", start_date="2024-06-30", risk={"pd_percent": [1]}))
    for measure in ("stock", "issuance", "beneficiary", "currency"):
        approver.post("limits/", {"measure": measure, "amount": 10**7, "effective_date": "2024-01-01"})
    assumptions = {"scenarios": 8000, "confidence": 0.99, "stress": {"pd_multiplier": 2, "grades_down": 1}}
    run = analyst.value(AS_OF, **assumptions)
    calm = stress(analyst, run, {})
    assert calm["after"] == calm["before"] == run["totals"]
    assert (calm["movers"], [year["after"] == year["before"] for year in calm["cash"]]) == ([], [True] * 6)
    answer = stress(analyst, run, QUESTION)
    assert f"The downgrade of {UTILITY} does not move U3, whose probabilities are set on the" in answer["notes"][0]
    assert {use["label"]: use["used"]["before"] for use in answer["limits"]} == in_use(AS_OF)
    with monkeypatch.context() as patch:
        # As in a large register, where the stored figures in foreign currency are converted.
        patch.setattr(_valuing, "MOST_EXACT", 0)
        converted = stress(analyst, run, QUESTION)["after"]
    assert all(abs(Decimal(converted[name]) - Decimal(answer["after"][name])) <= 0.02 for name in converted)

    analyst.post("exchange-rates/", {"date": AS_OF, "currency": "EUR", "rate": "2"})
    rate(analyst, UTILITY, 7, AS_OF)
    rate(analyst, AIRLINE, 9, AS_OF)
    assert_as_valued(analyst, answer, analyst.value(AS_OF, **assumptions))
    assert {use["label"]: use["used"]["after"] for use in answer["limits"]} == in_use(AS_OF)

    # Neither those changes nor corrections to the contracts reach a stress of the earlier valuation.
    analyst.patch(f"liabilities/{run['rows']['U2']['liability']}/", {"guaranteed_percent": 50})
    analyst.patch(f"liabilities/{run['rows']['A1']['liability']}/", {"terms": {"principal": "700000"}})
    analyst.event("prepayment", "2024-06-30", 100_000, reference="A2")
    assert stress(analyst, run, QUESTION) | {"limits": []} == answer | {"limits": []}


def test_a_macro_scenario_comes_true(analyst, approver):
    two_loans(analyst)
    analyst.post("index-curves/", {"date": "2020-01-01", "index": "SOFR", "rate_percent": [4]})
    analyst.add(bullet("F1", "Port", "100000", "2025-12-31", terms={"rate_index": "SOFR"}))
    rate(analyst, "Port", 8)
    shocks = {"grades_down": 1, "pd_multiplier": 2, "lgd_add_percent": 10, "fx_rise_percent": 25}
    approver.post("macro-scenarios/", {"name": "Slump", "shocks": shocks})
    approver.post("macro-scenarios/", {"name": "Dear money", "shocks": {"interest_rise_percent": 3}})
    run = analyst.value(AS_OF, **PLAIN)

    def losses(question):
        return {one["beneficiary"]: one["expected_loss"]["after"] for one in stress(analyst, run, question)["movers"]}

    # A euro is 1.40 x 1.25 / 0.875. The utility falls to grade 7, the airline to 7, and the port into default.
    assert losses({"scenario": "slump", "depreciation_percent": "12.5", "downgrades": {UTILITY: 1}}) == {
        UTILITY: f"{2_000_000 * 2 * 0.15894:.2f}",
        AIRLINE: f"{500_000 * 0.7 * 2 * 0.15894:.2f}",
        "Port": "100000.00",
    }
    assert losses({"scenario": "Dear money"}) == {"Port": f"{107_000 * 0.54147:.2f}"}


def test_it_says_where_a_shock_cannot_apply(analyst):
    two_loans(analyst)
    analyst.add(bullet("N1", "Ungraded", "1000", creditor="Bank"))
    run = analyst.value(AS_OF, **PLAIN)
    answer = stress(analyst, run, {"downgrades": {"ungraded": 1, "Bank": 1}})
    assert answer["after"] == answer["before"]
    assert answer["notes"][:2] == [
        "Ungraded has no grade, so it cannot be downgraded. This leaves N1 unchanged.",
        "Bank has no liability in this valuation, so the shock to it changes nothing.",
    ]
    answer = stress(analyst, run, {"downgrades": {AIRLINE: 5}, "defaults": ["Ungraded"]})
    assert answer["notes"][0] == "Airline falls from grade 6 to 9, which is a default."
    assert (answer["after"]["expected_loss"], answer["after"]["fallback_count"]) == ("316540.00", 0)

    for question, field, words in (
        ({"defaults": ["Airlines"]}, "defaults", "no beneficiary called “Airlines”. Did you mean “Airline”?"),
        ({"defaults": AIRLINE}, "defaults", "must be a list"),
        ({"downgrades": {AIRLINE: -1}}, "downgrades", "less than 0"),
        ({"downgrades": {AIRLINE: 1, "AIRLINE": 2}}, "downgrades", "named more than once"),
        ({"depreciation_percent": 100}, "depreciation_percent", "more than 99"),
        ({"scenario": "Boom"}, "scenario", "no macro scenario called “Boom”"),
    ):
        assert words in messages(stress(analyst, run, question, 400))[field]
    queued = analyst.post("runs/", {"as_of": AS_OF}, 202)
    assert "no finished valuation" in stress(analyst, queued, {}, 409)["detail"]

    analyst.post("index-curves/", {"date": "2020-01-01", "index": "SOFR", "rate_percent": [4]})
    assert "recorded since the valuation" in stress(analyst, run, {"defaults": [AIRLINE]})["notes"][0]
    part = stress(analyst, analyst.value(AS_OF, {"currency": "USD"}), {"depreciation_percent": 30})
    assert part["notes"][0] == "No liability in this valuation is in a foreign currency."
    assert part["notes"][-1] == "This valuation covers only part of the register, so the limits are not measured."
