"""Records that come in an awkward order, or with small change left over, valued by hand at the end of 2024."""

import pytest

from tests.support import MILLION, loan, messages, of_kind

DAY = "2024-12-31"
TEN = {"principal": MILLION, "interest_percent": 5, "maturity_date": "2030-12-31"}
BULLET = {"principal": MILLION, "interest_percent": 5, "maturity_date": DAY, "repayment": "bullet"}
FREE = BULLET | {"interest_percent": 0}
STATED = TEN | {"principal": None, "outstanding": MILLION, "balance_date": "2023-12-31", "overdue_since": "2021-12-31"}


def call(day, amount, **more):
    return "call", day, amount, more


def repayment(day, amount, **more):
    return "repayment", day, amount, more


def record(analyst, terms, *events, reference="G1", **common):
    pk = analyst.add(loan(reference, terms=terms, risk={"pd_percent": [1]}, **{"beneficiary": reference, **common}))
    for kind, day, amount, more in events:
        analyst.event(kind, day, amount, reference=reference, **more)
    return pk


def position(analyst, pk, day, *names):
    found = analyst.get(f"liabilities/{pk}/position/?as_of={day}")
    return [float(found[name]) for name in names]


def reschedule(analyst, pk, day, **terms):
    analyst.patch(f"liabilities/{pk}/", {"terms": {"maturity_date": "2035-12-31", **terms}, "effective_date": day})


# By reference: the expected loss of a borrower in default, its terms, and its events.
IN_DEFAULT = {
    "a coupon short by cents": (
        "1050000.04",
        BULLET,
        repayment("2023-12-31", 0, interest="49999.96"),
        call("2025-01-15", 1_050_000),
    ),
    "one call for two instalments": ("875000.00", TEN, repayment("2023-12-31", 0), call("2025-01-15", 275_000)),
    "part undrawn": ("735000.00", TEN | {"principal": 1_200_000, "undrawn": 200_000}, call("2025-01-15", 135_000)),
    "expired and then called": ("1050000.00", BULLET, ("expiry", DAY, None, {}), call("2025-01-15", 1_050_000)),
    "debt service within a cap": ("60000.00", TEN | {"cap": 200_000}, ("debt_service_paid", "2024-01-15", 140_000, {})),
    "paid ahead": ("0.00", FREE | {"maturity_date": "2025-01-02"}, call("2024-12-30", MILLION, due_date="2025-01-02")),
}


def test_what_was_owed_at_the_year_end_is_found_whatever_else_is_on_record(analyst):
    for reference, (_loss, terms, *events) in IN_DEFAULT.items():
        record(analyst, terms, *events, reference=reference)
    record(analyst, FREE, call("2025-01-15", MILLION), reference="no start", start_date=None)
    record(analyst, FREE, ("balance", "2025-01-31", 400_000, {}), reference="left at maturity")
    filed = record(analyst, FREE, reference="in a later file")
    analyst.patch(f"liabilities/{filed}/", {"terms": {"outstanding": 300_000, "balance_date": "2025-03-31"}})
    record(analyst, TEN, repayment("2021-12-31", 0), ("balance", "2022-06-30", 0, {}), reference="repaid")
    rows = analyst.value(DAY, discount_percent="0", stress={})["rows"]
    expected = {reference: case[0] for reference, case in IN_DEFAULT.items() if reference != "paid ahead"}
    expected |= {"no start": "1000000.00", "left at maturity": "400000.00", "in a later file": "300000.00"}
    assert {reference: row["expected_loss"] for reference, row in rows.items()} == expected


def test_small_change_does_not_turn_a_short_delay_into_a_default(analyst):
    cents = {"principal": None, "outstanding": "0.04", "balance_date": "2021-06-30", "maturity_date": "2021-03-31"}
    record(analyst, cents, reference="old", beneficiary="Railways")
    record(analyst, TEN, repayment("2024-01-03", 100_000), reference="late", beneficiary="Railways")
    record(analyst, TEN, repayment("2021-12-31", "99999.96"), repayment("2024-01-03", 100_000), reference="same loan")
    rows = analyst.value(DAY)["rows"]
    assert {name: row["in_default"] for name, row in rows.items()} == dict.fromkeys(("old", "late", "same loan"), False)


def test_records_that_make_sense_are_accepted_beside_arrears(analyst):
    four = {"principal": MILLION, "maturity_date": DAY}
    late = record(analyst, four, repayment("2023-12-31", 249_000), repayment("2025-09-30", 250_000))
    assert position(analyst, late, "2025-09-30", "outstanding") == [1000]
    drawn = ("disbursement", "2022-03-01", 400_000, {})
    record(
        analyst, four | {"undrawn": 200_000}, call("2022-01-15", 160_000), drawn, reference="G2", guaranteed_percent=80
    )

    def schedule(*rows):
        return [{"date": f"{year}-12-31", "principal": principal} for year, principal in rows]

    terms = {"principal": MILLION, "repayment": "custom", "maturity_date": None}
    terms["schedule"] = schedule((2021, 500_000), (2022, 500_000))
    custom = record(analyst, terms, call("2022-01-15", 400_000), reference="G3", guaranteed_percent=80)
    later = schedule((2021, 500_000), (2023, 250_000), (2024, 250_000))
    reschedule(analyst, custom, "2022-06-01", maturity_date=None, schedule=later)
    assert position(analyst, custom, "2022-06-01", "outstanding", "overdue_principal") == [500_000, 0]


def test_a_rescheduling_counts_nothing_twice(analyst):
    called = record(analyst, TEN)
    reschedule(analyst, called, "2022-01-10")
    analyst.event("call", "2022-01-15", 150_000)
    capitalised = record(analyst, TEN, repayment("2021-12-31", 0), reference="G2")
    reschedule(analyst, capitalised, "2022-03-01", principal=1_050_000)
    shared = record(analyst, TEN, call("2024-01-15", 112_000), reference="G3", guaranteed_percent=80)
    reschedule(analyst, shared, "2024-12-01")
    days = {called: "2022-01-20", capitalised: "2022-03-01", shared: "2024-12-01"}
    assert [position(analyst, pk, day, "outstanding")[0] for pk, day in days.items()] == [900_000, 1_050_000, 700_000]


def test_a_repayment_pays_stated_arrears_interest_in_proportion(analyst):
    terms = STATED | {"overdue_principal": 300_000, "overdue_interest": 135_000}
    pk = record(analyst, terms, repayment("2024-02-01", 1000, due_date="2021-12-31"))
    assert position(analyst, pk, "2024-02-01", "overdue_principal", "overdue_interest") == [299_000, 134_550]


def test_interest_that_is_paid_ahead_no_longer_accrues(analyst):
    terms = TEN | {"maturity_date": "2031-01-02"}
    pk = record(analyst, terms, repayment("2024-12-30", 100_000, interest=35_000), start_date="2021-01-02")
    assert position(analyst, pk, DAY, "accrued_interest") == [0]


@pytest.mark.parametrize(("due", "cause"), [("2015-12-31", "before the start"), ("2032-12-31", "more than a year")])
def test_a_calls_due_date_must_be_believable(analyst, due, cause):
    record(analyst, TEN)
    assert cause in messages(analyst.event("call", "2024-01-15", 140_000, 400, due_date=due))["due_date"]


def test_what_is_paid_ahead_for_a_contract_year_comes_off_that_year(analyst):
    revenue = {"floor": [MILLION], "forecast": [600_000], "volatility_percent": 1}
    cases = {
        "early": ("revenue_guarantee", revenue, "2023-12-31", {}),
        "named": ("revenue_guarantee", revenue, "2024-01-31", {"due_date": "2025-01-31"}),
        "buyer": ("payment_guarantee", {"payments": [400_000]}, "2024-01-31", {"due_date": "2025-01-31"}),
    }
    for name, (kind, terms, start, named) in cases.items():
        analyst.add(of_kind(kind, reference=name, beneficiary=name, terms=terms, start_date=start))
        analyst.event("call", "2024-12-20", 300_000, reference=name, **named)
    rows = analyst.value(DAY, discount_percent="0", stress={})["rows"]
    assert {name: row["expected_loss"] for name, row in rows.items()} == dict.fromkeys(cases, "100000.00")
