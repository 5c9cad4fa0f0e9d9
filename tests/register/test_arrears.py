"""What is not paid stays due: arrears, late interest, the order of payment, and calls that pay the loan."""

import pytest

from tests.support import loan, messages, of_kind

TEN_YEARS = {"principal": 10_000_000, "interest_percent": 5, "maturity_date": "2033-12-31"}
FIGURES = ("outstanding", "overdue_principal", "overdue_interest", "late_interest", "days_past_due")


def position(analyst, pk, day):
    return analyst.get(f"liabilities/{pk}/position/?as_of={day}")


def owed(analyst, pk, day):
    found = position(analyst, pk, day)
    return tuple(float(found[name]) for name in FIGURES)


@pytest.fixture
def missed(analyst):
    """10,000,000 at 5% in ten yearly instalments from the end of 2021, with nothing paid on the first three."""
    pk = analyst.add(loan(terms=TEN_YEARS | {"maturity_date": "2030-12-31"}))
    for year in (2021, 2022, 2023):
        analyst.event("repayment", f"{year}-12-31", 0)
    return pk


@pytest.fixture
def simple(analyst):
    """1,000 at 10% in four yearly instalments from the end of 2021."""
    return analyst.add(loan(terms={"interest_percent": 10}))


def balance(analyst, amount, day, expect=201, **more):
    columns = {"reference": "G1", "outstanding": amount, "balance_date": day, **more}
    return analyst.upload(f"{','.join(columns)}\n{','.join(map(str, columns.values()))}", expect)


def test_three_missed_instalments_stay_overdue_and_leave_the_later_ones_alone(analyst, monkeypatch):
    from datetime import date

    monkeypatch.setattr("django.utils.timezone.localdate", lambda *args: date(2028, 1, 1))
    pk = analyst.add(loan(start_date="2023-12-31", terms=TEN_YEARS))
    for year in (2024, 2025, 2026):
        analyst.event("repayment", f"{year}-12-31", 0)
    found = position(analyst, pk, "2027-06-30")
    assert [found[name] for name in FIGURES] == ["10000000.00", "3000000.00", "1350000.00", "0.00", 911]
    assert found["next_payment"] == {"date": "2027-12-31", "principal": "1000000.00", "interest": "350000.00"}
    assert found["accrued_interest"] == "175000.00"
    assert [row["interest"] for row in found["arrears"]] == ["500000.00", "450000.00", "400000.00"]
    assert [principal for _day, principal, _interest in analyst.flows(pk)] == ["1000000.00"] * 10


def test_a_call_pays_the_guaranteed_part_with_its_late_interest_and_the_rest_is_never_exposure(analyst):
    terms = {"principal": 5_000_000, "interest_percent": 6, "maturity_date": "2030-06-30", "day_count": "ACT/360"}
    terms |= {"late_interest_percent": 8}
    pk = analyst.add(loan(start_date="2025-07-05", guaranteed_percent=80, terms=terms))
    analyst.event("repayment", "2026-06-30", 200_000, interest=300_000)
    before = position(analyst, pk, "2026-07-20")
    assert (before["overdue_principal"], before["guaranteed_overdue"]) == ("800000.00", "642844.44")
    analyst.event("call", "2026-07-20", "642844.44")
    after = position(analyst, pk, "2026-09-30")
    assert (after["outstanding"], after["overdue_principal"], after["guaranteed_overdue"]) == (
        "4160000.00",
        "160000.00",
        "0.00",
    )
    assert analyst.figures("2026-09-30")["outstanding"] == 0.8 * 4_000_000


def test_a_part_payment_counts_its_interest_as_paid_unless_it_says_otherwise(analyst, simple):
    analyst.event("repayment", "2021-12-31", 100)
    analyst.event("repayment", "2022-12-31", 250, interest=5)
    assert owed(analyst, simple, "2023-01-10") == (650, 150, 70, 0, 375)


def test_what_is_left_of_a_repayment_goes_to_the_oldest_arrears_and_then_prepays(analyst, missed):
    analyst.event("repayment", "2024-12-31", 2_500_000, interest=350_000 + 600_000)
    assert owed(analyst, missed, "2025-01-01") == (7_500_000, 1_500_000, 750_000, 0, 732)
    analyst.event("repayment", "2025-12-31", 3_000_000, interest=300_000 + 750_000)
    found = position(analyst, missed, "2026-01-01")
    assert (found["outstanding"], found["arrears"], found["next_payment"]["principal"]) == (
        "4500000.00",
        [],
        "900000.00",
    )


def test_a_repayment_belongs_to_the_instalment_that_it_names_and_pays_no_other(analyst, missed):
    analyst.event("repayment", "2024-11-30", 1_000_000, due_date="2022-12-31")
    found = position(analyst, missed, "2025-01-01")
    assert [row["due_date"] for row in found["arrears"]] == ["2021-12-31", "2023-12-31"]
    # The instalment of 2024 has no record, so it counts as paid.
    assert found["outstanding"] == "8000000.00"


def test_a_later_payment_that_names_its_due_date_shows_that_it_was_overdue_meanwhile(analyst, simple):
    analyst.event("repayment", "2022-03-01", 250, due_date="2021-12-31")
    assert owed(analyst, simple, "2022-01-31") == (1000, 250, 100, 0, 31)
    assert owed(analyst, simple, "2022-03-01") == (750, 0, 0, 0, 0)


def test_a_part_paid_early_leaves_the_rest_due_on_its_date(analyst, simple):
    analyst.event("repayment", "2021-09-30", 100)
    assert position(analyst, simple, "2021-10-31")["next_payment"]["principal"] == "150.00"
    found = position(analyst, simple, "2022-01-01")
    assert (found["overdue_principal"], found["next_payment"]["principal"]) == ("150.00", "250.00")


def test_instalments_paid_to_the_cent_leave_nothing(analyst):
    pk = analyst.add(loan(terms={"maturity_date": "2023-12-31"}))
    for year, amount in ((2021, "333.33"), (2022, "333.33"), (2023, "333.34")):
        analyst.event("repayment", f"{year}-12-20", amount)
    assert (owed(analyst, pk, "2024-06-30"), analyst.get(f"liabilities/{pk}/")["status"]) == ((0,) * 5, "expired")


def test_a_missed_coupon_of_a_bullet_is_overdue_interest(analyst):
    pk = analyst.add(loan(terms={"repayment": "bullet", "interest_percent": 10}))
    analyst.event("repayment", "2021-12-31", 0)
    analyst.event("repayment", "2022-12-31", 0, interest=0)
    assert owed(analyst, pk, "2023-01-31") == (1000, 0, 100, 0, 31)


def test_late_interest_is_simple_on_all_that_is_overdue(analyst):
    pk = analyst.add(loan(terms={"interest_percent": 10, "late_interest_percent": 12}))
    analyst.event("repayment", "2021-12-31", 0)
    assert owed(analyst, pk, "2023-12-31")[3] == 350 * 0.12 * 2


def test_a_call_pays_the_oldest_instalment_first_and_its_interest_before_its_principal(analyst, missed):
    analyst.event("call", "2024-01-31", 1_500_000 + 450_000 + 1)
    assert owed(analyst, missed, "2024-01-31") == (8_999_999, 1_999_999, 400_000, 0, 396)


def test_a_split_call_pays_only_what_it_states(analyst, simple):
    analyst.event("call", "2022-01-20", 100, interest=100)
    assert owed(analyst, simple, "2022-01-31") == (1000, 250, 0, 0, 31)


@pytest.mark.parametrize(("paid_on", "at_year_end", "after"), [("2022-03-31", 1000, 750), ("2022-04-01", 750, 750)])
def test_a_call_stands_for_the_instalment_of_the_90_days_before_it(analyst, simple, paid_on, at_year_end, after):
    analyst.event("call", paid_on, 350)
    assert (owed(analyst, simple, "2021-12-31")[0], owed(analyst, simple, "2022-04-30")) == (
        at_year_end,
        (after, 0, 0, 0, 0),
    )


def test_a_call_repays_principal_that_is_not_yet_due_only_if_it_states_it(analyst):
    analyst.add(loan(guaranteed_percent=80, terms={"repayment": "bullet"}))
    analyst.event("call", "2021-06-30", 80)
    analyst.event("call", "2021-07-31", 160, principal=160)
    assert [analyst.figures(day)["outstanding"] for day in ("2021-06-30", "2021-07-31")] == [800, 640]


def test_a_guarantee_of_principal_alone_pays_no_interest(analyst):
    pk = analyst.add(loan(terms={"interest_percent": 10, "covers": "principal", "late_interest_percent": 10}))
    analyst.event("call", "2022-01-31", 250)
    found = position(analyst, pk, "2022-01-31")
    assert (found["overdue_principal"], found["overdue_interest"], found["guaranteed_overdue"]) == (
        "0.00",
        "100.00",
        "0.00",
    )


def test_a_call_in_another_currency_pays_at_the_rate_of_its_day_or_with_none_one_instalment(analyst, simple):
    analyst.event("call", "2022-01-10", 999, currency="BRL")
    assert owed(analyst, simple, "2022-01-31") == (750, 0, 0, 0, 0)
    analyst.post("exchange-rates/", {"date": "2023-01-01", "currency": "BRL", "rate": "0.2"})
    analyst.event("call", "2023-01-10", 1000, currency="BRL")
    assert owed(analyst, simple, "2023-01-31") == (625, 125, 0, 0, 31)


def test_a_loan_whose_last_instalment_is_called_ends_then_as_called(analyst):
    pk = analyst.add(loan(terms={"repayment": "bullet"}))
    analyst.event("call", "2025-01-15", 1000)
    record = analyst.get(f"liabilities/{pk}/")
    assert (record["status"], record["ends_on"]) == ("called", "2025-01-15")
    # An office that also records the creditor's receipt is not refused, and nothing is paid twice.
    analyst.event("prepayment", "2025-01-16", 1000)
    assert owed(analyst, pk, "2025-01-31") == (0,) * 5


def test_arrears_are_imported_beside_a_balance_and_a_later_balance_does_not_restate_them(analyst, simple):
    columns = {"overdue_principal": 500, "overdue_interest": 175, "overdue_since": "2021-12-31"}
    assert [balance(analyst, 1000, "2023-03-31", **columns)["updated"] for _ in range(2)] == [1, 0]
    assert owed(analyst, simple, "2023-03-31") == (1000, 500, 175, 0, 455)
    assert position(analyst, simple, "2023-03-31")["next_payment"]["principal"] == "250.00"
    # 750 was expected after the next instalment, so 200 of the arrears have been paid.
    assert balance(analyst, 550, "2024-03-31")["warnings"] == []
    assert owed(analyst, simple, "2024-03-31") == (550, 300, 175, 0, 821)
    assert owed(analyst, simple, "2023-03-31")[1] == 500
    balance(analyst, 250, "2024-06-30", overdue_principal=0, overdue_interest=0)
    assert owed(analyst, simple, "2024-06-30") == (250, 0, 0, 0, 0)


def test_correcting_a_balance_leaves_the_equal_one_before_it_alone(analyst, simple):
    for day in ("2022-03-31", "2022-06-30"):
        balance(analyst, 1000, day, overdue_principal=250)
    balance(analyst, 900, "2022-06-30", overdue_principal=150)
    assert [owed(analyst, simple, day)[:2] for day in ("2022-03-31", "2022-06-30")] == [(1000, 250), (900, 150)]


def test_an_older_files_arrears_are_kept_with_its_balance(analyst, simple):
    balance(analyst, 250, "2024-03-31", overdue_principal=0)
    older = {"overdue_principal": 250, "overdue_since": "2021-12-31"}
    assert [balance(analyst, 1000, "2022-03-31", **older)["updated"] for _ in range(2)] == [1, 0]
    assert owed(analyst, simple, "2022-03-31") == (1000, 250, 0, 0, 90)


def test_a_balance_that_has_not_fallen_draws_a_warning_until_arrears_explain_it(analyst):
    simple = analyst.add(loan(terms={"maturity_date": "2060-12-31"}))
    (warning,) = balance(analyst, 1000, "2022-03-31")["warnings"]
    assert (warning["column"], "has not fallen" in warning["message"]) == ("outstanding", True)
    route = f"liabilities/{simple}/"
    assert [row["field"] for row in analyst.get(route)["warnings"]] == ["terms.outstanding"]
    assert analyst.get("liabilities/?gap=unfallen_balance")["count"] == 1
    assert "has not fallen" in analyst.page(f"/register/{simple}/")
    assert analyst.patch(route, analyst.get(route) | {"terms": {"overdue_principal": 25}})["warnings"] == []
    assert len(analyst.event("balance", "2023-03-31", 1000)["warnings"]) == 1


def test_only_a_new_schedule_clears_arrears_and_it_capitalises_their_interest(analyst, missed):
    route = f"liabilities/{missed}/"
    analyst.patch(route, {"terms": {"interest_percent": 4}, "effective_date": "2024-01-01"})
    assert owed(analyst, missed, "2024-01-31")[1:3] == (3_000_000, 1_350_000)
    analyst.patch(route, {"terms": {"maturity_date": "2033-12-31"}, "effective_date": "2024-03-01"})
    found = position(analyst, missed, "2024-03-01")
    assert (found["outstanding"], found["arrears"], found["next_payment"]["principal"]) == (
        "11350000.00",
        [],
        "1135000.00",
    )
    assert owed(analyst, missed, "2024-02-29")[1] == 3_000_000


def test_reversing_a_missed_payment_takes_its_arrears_away(analyst, simple):
    event = analyst.event("repayment", "2021-12-31", 0)
    assert analyst.get("liabilities/?gap=arrears")["count"] == 1
    assert analyst.get(f"liabilities/{simple}/")["status"] == "active"
    analyst.post(f"events/{event['id']}/reverse/", {"reason": "It was paid"})
    assert analyst.get("liabilities/?gap=arrears")["count"] == 0


@pytest.mark.parametrize(
    ("event", "field"),
    [
        ({"type": "repayment", "due_date": "2021-06-30"}, "due_date"),
        ({"type": "repayment", "principal": 1}, "principal"),
        ({"type": "fee", "interest": 1}, "interest"),
        ({"type": "call", "principal": 90, "interest": 11}, "amount"),
        ({"type": "call", "principal": 50, "interest": 10, "late_interest": 1}, "amount"),
        ({"type": "balance", "principal": 101}, "principal"),
        ({"type": "balance", "interest": 1, "due_date": "2022-02-01"}, "due_date"),
        ({"type": "settlement"}, "type"),
    ],
)
def test_a_split_that_cannot_be_right_is_refused(analyst, simple, event, field):
    sound = {"reference": "G1", "date": "2022-01-10", "amount": 100}
    assert list(messages(analyst.post("events/", sound | event, 400))) == [field]


@pytest.mark.parametrize(
    ("terms", "field"),
    [
        ({"overdue_principal": 1}, "overdue_principal"),
        ({"outstanding": 10, "balance_date": "2022-01-01", "overdue_principal": 11}, "overdue_principal"),
        ({"outstanding": 10, "balance_date": "2022-01-01", "overdue_since": "2021-12-31"}, "overdue_since"),
        (
            {"outstanding": 9, "balance_date": "2022-01-01", "overdue_interest": 1, "overdue_since": "2023-01-01"},
            "overdue_since",
        ),
    ],
)
def test_arrears_that_do_not_fit_their_balance_are_refused(analyst, terms, field):
    assert list(analyst.refused(loan(terms=terms))) == [f"terms.{field}"]


def test_a_file_of_events_keeps_each_split_that_fits_and_warns_of_one_that_does_not(analyst, simple):
    file = (
        "reference,type,date,amount,due_date,principal,interest\n"
        "G1,call,2022-01-10,350,2021-12-31,250,100\nG1,repayment,2022-12-31,250,2022-12-31,250,70"
    )
    report = analyst.upload(file, kind="events")
    assert (report["created"], [(w["row"], w["column"]) for w in report["warnings"]]) == (2, [(3, "principal")])
    assert owed(analyst, simple, "2023-01-01") == (505 - 5, 0, 5, 0, 1)
    exported = analyst.download("/register/events/?export=table.csv")
    assert analyst.upload(exported, kind="events")["unchanged"] == 2


def test_the_position_of_another_kind_has_only_its_next_payment(analyst):
    found = position(analyst, analyst.add(of_kind("payment_guarantee", terms={"payments": [5, 7]})), "2021-12-31")
    assert (found["outstanding"], found["next_payment"]["principal"]) == (None, "7.00")
    assert list(messages(analyst.get("liabilities/1/position/?as_of=soon", 400))) == ["as_of"]


def test_a_line_ministry_sees_its_loans_arrears_and_not_the_default(analyst, agency):
    pk = analyst.add(loan(ministry="Energy", terms=TEN_YEARS))
    analyst.event("repayment", "2021-12-31", 0)
    assert position(agency, pk, "2022-06-30")["days_past_due"] == 181
    own, treasury = (caller.page(f"/register/{pk}/") for caller in (agency, analyst))
    assert ("Unpaid instalments" in own, "in default" in own, "in default" in treasury) == (True, False, True)
