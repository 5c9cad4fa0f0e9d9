"""Events, amendments, receivables and facilities."""

import pytest
from django.db import IntegrityError, transaction

from clregister.register.models import Event
from tests.support import loan, messages, of_kind

LONG = {"repayment": "bullet", "maturity_date": "2090-12-31"}


def owed(analyst, *days):
    return [float(analyst.value(day)["totals"]["outstanding"]) for day in days]


def test_events_drive_the_balance_at_any_date(analyst):
    pk = analyst.add(loan(terms={**LONG, "undrawn": 400}))
    analyst.event("disbursement", "2021-06-30", 300)
    analyst.event("prepayment", "2022-06-30", 150)
    analyst.event("balance", "2023-06-30", 700)
    assert owed(analyst, "2021-06-29", "2021-06-30", "2022-06-30", "2023-06-30") == [600, 900, 750, 700]
    assert analyst.figures("2021-06-30")["undrawn"] == 100
    assert analyst.get(f"liabilities/{pk}/")["amount"] == "700.00"


def test_last_year_is_valued_as_it_was_after_this_years_file(analyst):
    header = "reference,beneficiary,currency,outstanding,balance_date,maturity_date,pd_percent,pd_date\n"
    analyst.upload(header + "G1,Power Company,USD,1000,2022-12-31,2026-12-31,5,2022-12-31")
    then = analyst.value("2022-12-31")["totals"]
    analyst.upload(header + "G1,Power Company,USD,900,2023-12-31,2030-12-31,9,2023-12-31")
    assert analyst.value("2022-12-31")["totals"] == then
    assert owed(analyst, "2023-12-30", "2023-12-31") == [1000, 900]


def test_an_older_file_adds_to_the_past_and_leaves_the_present_alone(analyst):
    header = "reference,beneficiary,currency,outstanding,balance_date,title\n"
    analyst.upload(header + "G1,Power Company,USD,900,2023-12-31,New title")
    older = header + "G1,Power Company,USD,1000,2022-12-31,Old title"
    assert [analyst.upload(older)["updated"] for _ in range(2)] == [1, 0]
    assert owed(analyst, "2022-12-31", "2023-12-31") == [1000, 900]
    assert analyst.rows("liabilities/")[0]["title"] == "New title"


def test_a_later_balance_does_not_restart_the_liabilitys_own_curve(analyst):
    pk = analyst.add(loan(terms=LONG, risk={"pd_percent": [50, 0]}))
    analyst.patch(f"liabilities/{pk}/", {"terms": {"outstanding": 1000, "balance_date": "2021-12-31"}})
    assert analyst.figures("2021-12-31")["expected_loss"] == 0


def test_an_amendment_holds_from_its_date_and_a_correction_always(analyst):
    route = f"liabilities/{analyst.add(loan())}/"
    analyst.patch(route, {"guaranteed_percent": 50, "effective_date": "2022-01-01", "reason": "Cover cut"})
    assert owed(analyst, "2021-12-31", "2022-01-01") == [750, 375]
    analyst.patch(route, {"terms": {"principal": 2000}})
    assert owed(analyst, "2021-12-31", "2022-01-01") == [1500, 750]
    clash = analyst.patch(route, {"guaranteed_percent": 60, "effective_date": "2021-06-30"}, 400)
    assert "effective_date" in messages(clash)
    (amendment,) = analyst.rows("events/")
    analyst.post(f"events/{amendment['id']}/reverse/", {"reason": "Never signed"})
    assert owed(analyst, "2022-01-01") == [1500]


def test_a_rescheduling_spreads_what_was_then_owed_over_the_new_dates(analyst):
    pk = analyst.add(loan())
    analyst.patch(f"liabilities/{pk}/", {"terms": {"maturity_date": "2027-12-31"}, "effective_date": "2023-01-15"})
    assert owed(analyst, "2023-01-14", "2023-01-15", "2023-12-31") == [500, 500, 400]
    assert [principal for _, principal, _ in analyst.flows(pk)] == ["250.00"] * 2 + ["100.00"] * 5


@pytest.mark.parametrize(
    ("kind", "amount", "status"),
    [("full_call", 800, "called"), ("cancellation", None, "cancelled"), ("expiry", None, "expired")],
)
def test_an_ending_takes_a_liability_out_from_its_date_until_it_is_reversed(analyst, kind, amount, status):
    route = f"liabilities/{analyst.add(loan(terms=LONG))}/"
    event = analyst.event(kind, "2022-06-30", amount)
    assert (analyst.get(route)["status"], owed(analyst, "2022-06-29", "2022-06-30")) == (status, [1000, 0])
    analyst.event("repayment", "2022-07-01", 1, 400)
    analyst.post(f"events/{event['id']}/reverse/", {}, 400)
    reversal = analyst.post(f"events/{event['id']}/reverse/", {"reason": "Wrong loan"})
    assert (analyst.get(route)["status"], owed(analyst, "2022-06-30")) == ("active", [1000])
    assert [(row["reverses"], row["reversed"]) for row in analyst.rows("events/")] == [
        (event["id"], False),
        (None, True),
    ]
    for row in (event, reversal):
        analyst.post(f"events/{row['id']}/reverse/", {"reason": "Again"}, 409)


def test_a_call_creates_a_receivable_that_recoveries_and_write_offs_settle(analyst):
    analyst.add(loan(terms=LONG))
    call = analyst.event("call", "2021-06-30", 100)
    analyst.event("debt_service_paid", "2022-06-30", 40)
    analyst.event("capital_injection", "2022-07-01", 500, reference="", beneficiary="Power Company", currency="USD")
    analyst.event("recovery", "2022-08-01", 30)
    analyst.event("write_off", "2022-09-01", 50)
    assert [
        [row[name] for name in ("paid", "recovered", "written_off", "receivable")]
        for row in analyst.rows("receivables/")
    ] == [["140.00", "30.00", "50.00", "60.00"]]
    history = [
        (row["year"], row["count"], row["calls"], row["capital_injections"]) for row in analyst.rows("loss-history/")
    ]
    assert history == [(2022, 2, "0.00", "500.00"), (2021, 1, "100.00", "0.00")]
    assert "(0.01 USD)" in analyst.event("recovery", "2023-01-01", "60.01", 400)["detail"]
    analyst.event("recovery", "2021-06-29", 1, 400)
    analyst.add(loan("never called"))
    analyst.event("recovery", "2023-01-01", 1, 400, reference="never called")
    analyst.post(f"events/{call['id']}/reverse/", {"reason": "Mistake"}, 400)


@pytest.mark.parametrize(
    ("event", "field"),
    [
        ({"type": "prepayment", "amount": 751}, "amount"),
        ({"amount": None}, "amount"),
        ({"type": "call", "amount": 0}, "amount"),
        ({"type": "call", "date": "1990-01-01"}, "date"),
        ({"date": "2199-01-01"}, "date"),
        ({"date": "2019-01-01"}, "date"),
        ({"currency": "EUR"}, "currency"),
        ({"type": "amendment"}, "type"),
        ({"reference": "none"}, "reference"),
        ({"reference": "K1"}, "type"),
        ({"reference": "draft"}, "reference"),
        ({"reference": "", "type": "call", "beneficiary": "Nobody"}, "beneficiary"),
    ],
)
def test_an_event_that_cannot_have_happened_is_refused(analyst, event, field):
    for record in (loan(), loan("draft", draft=True), of_kind("other")):
        analyst.add(record)
    sound = {"reference": "G1", "type": "disbursement", "date": "2022-01-01", "amount": 1}
    assert list(messages(analyst.post("events/", sound | event, 400))) == [field]
    assert not Event.objects.exists()


def test_an_event_cannot_be_changed_or_deleted_by_sql(analyst):
    analyst.add(loan())
    analyst.event("fee", "2021-01-01", 5)
    for change in (lambda: Event.objects.update(amount=1), Event.objects.all().delete):
        with pytest.raises(IntegrityError), transaction.atomic():
            change()


def test_loans_cannot_draw_more_than_their_facilitys_limit(analyst):
    facility = analyst.post(
        "facilities/", {"reference": "F1", "currency": "USD", "limit": 1500, "end_date": "2023-01-01"}
    )
    analyst.post("exchange-rates/", {"date": "2020-01-01", "currency": "EUR", "rate": 2})
    analyst.add(loan("G1", facility="f1", terms={**LONG, "undrawn": 900}))
    in_euros = loan("G2", facility="F1", currency="EUR", terms=LONG, start_date="2021-06-30")
    assert "1,520.00" in analyst.refused(in_euros | {"guaranteed_percent": 26})["facility"]
    analyst.add(in_euros | {"guaranteed_percent": 25})
    assert [use["amount"] for use in analyst.rows(f"facilities/{facility['id']}/loans/")] == ["1000.00", "500.00"]
    assert "facility" in analyst.refused(
        loan("earlier", facility="F1", start_date="2020-01-01", terms={**LONG, "principal": 1})
    )
    assert "closed to new loans" in analyst.refused(loan("late", facility="F1", start_date="2023-01-02"))["facility"]


def test_a_loan_can_still_be_edited_when_the_exchange_rate_has_taken_its_facility_over_the_limit(analyst):
    analyst.post("facilities/", {"reference": "F1", "currency": "USD", "limit": 1000})
    analyst.post("exchange-rates/", {"date": "2020-01-01", "currency": "EUR", "rate": 1})
    pk = analyst.add(loan(facility="F1", currency="EUR", terms=LONG))
    analyst.post("exchange-rates/", {"date": "2021-01-01", "currency": "EUR", "rate": 2})
    analyst.patch(f"liabilities/{pk}/", {"terms": {"outstanding": 990, "balance_date": "2022-01-01"}})
    analyst.patch(f"liabilities/{pk}/", {"terms": {"undrawn": 500}}, 400)
    analyst.event("disbursement", "2022-06-30", 500, 400)


def test_new_probabilities_start_with_their_balance_and_unchanged_ones_keep_their_date(analyst):
    header = "reference,beneficiary,currency,outstanding,maturity_date,repayment,balance_date,pd_percent,pd_date\n"
    row = header + "G1,Power Company,USD,1000,2024-12-31,bullet,{},{},"
    for day, curve in (("2021-12-31", "1;1;1"), ("2022-12-31", "50;1"), ("2023-12-31", "50;1")):
        analyst.upload(row.format(day, curve))
    days = ("2021-12-31", "2022-12-31", "2023-12-31")
    assert [analyst.figures(day)["expected_loss"] for day in days] == [30, 510, 20]


def test_what_has_one_value_for_all_dates_cannot_change_from_a_date(analyst):
    route = f"liabilities/{analyst.add(loan())}/"
    redenominated = {"currency": "EUR", "terms": {"outstanding": 5, "balance_date": "2022-12-31"}}
    assert list(messages(analyst.patch(route, redenominated, 400))) == ["currency"]
    analyst.patch(route, {"beneficiary": "Other", "effective_date": "2022-01-01"}, 400)
    analyst.patch(route, {"basis": "implicit", "effective_date": "2022-01-01"})
    assert [analyst.figures(day)["basis"] for day in ("2021-12-31", "2022-01-01")] == ["explicit", "implicit"]


def test_a_late_repayment_counts_once_whatever_came_between(analyst):
    pk = analyst.add(loan())
    analyst.event("repayment", "2022-01-10", 250)
    analyst.event("prepayment", "2022-01-05", 10)
    analyst.patch(f"liabilities/{pk}/", {"terms": {"interest_percent": 1}, "effective_date": "2022-01-01"})
    assert owed(analyst, "2022-03-31") == [740]


def test_a_part_paid_ahead_of_maturity_leaves_the_rest_due_then(analyst):
    pk = analyst.add(loan(terms={"repayment": "bullet", "interest_percent": 10}))
    analyst.event("repayment", "2024-06-30", 100)
    assert analyst.flows(pk)[-2:] == [("2024-06-30", "100.00", "0.00"), ("2024-12-31", "900.00", "95.00")]
    assert analyst.figures("2024-09-30")["in_arrears"] is False


def test_a_disbursement_bears_interest_from_its_date_and_is_drawn_once(analyst):
    pk = analyst.add(loan(terms={"repayment": "bullet", "interest_percent": 12, "undrawn": 1000}))
    analyst.event("disbursement", "2021-11-30", 1000)
    assert analyst.flows(pk)[1] == ("2021-12-31", "0.00", "10.00")
    assert "above the principal" in analyst.event("disbursement", "2021-12-01", 1, 400)["detail"]
    analyst.patch(f"liabilities/{pk}/", {"terms": {"undrawn": 0}, "effective_date": "2022-01-01"})
    assert owed(analyst, "2022-06-30") == [1000]


def test_a_restated_balance_uses_up_what_was_undrawn(analyst):
    analyst.add(loan(terms={**LONG, "undrawn": 400}))
    analyst.event("balance", "2021-06-30", 900)
    assert analyst.figures("2021-06-30")["maximum_exposure"] == 1000


def test_a_loan_extended_after_maturity_must_say_what_is_owed(analyst):
    route = f"liabilities/{analyst.add(loan())}/"
    extended = {"maturity_date": "2027-12-31"}
    refused = analyst.patch(route, {"terms": extended, "effective_date": "2025-01-15"}, 400)
    assert list(messages(refused)) == ["terms.outstanding"]
    analyst.patch(route, {"terms": extended | {"outstanding": 250, "balance_date": "2025-01-15"}})
    assert owed(analyst, "2025-06-30") == [250]


def test_an_undated_principal_says_nothing_of_the_time_before_the_balance(analyst):
    analyst.add(loan(start_date=None, terms={"outstanding": 200, "balance_date": "2023-12-31"}))
    assert analyst.figures("2015-12-31")["framework_1"] is None


def test_a_repaid_floating_loan_needs_no_curve(analyst):
    analyst.add(loan(terms={"rate_index": "LIBOR"}))
    assert analyst.value("2026-06-30")["status"] == "succeeded"


def test_a_call_in_another_currency_uses_the_cap_at_the_rate_of_its_day(analyst):
    analyst.add(loan(currency="EUR", terms={**LONG, "cap": 1000}))
    for day, rate in (("2021-01-01", 1), ("2022-01-01", 2)):
        analyst.post("exchange-rates/", {"date": day, "currency": "EUR", "rate": rate})
    analyst.event("call", "2021-06-30", 600, currency="USD")
    assert analyst.figures("2022-06-30")["maximum_exposure"] == 800
