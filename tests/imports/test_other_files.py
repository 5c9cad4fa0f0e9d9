"""Files of events, schedules, rates and curves."""

from tests.support import loan

CALLS = """Contrato;Mutuário;Pago em;Total
G1;Power Company;27/04/2022;1.000,50
G1;Power Company;27/04/2022;1.000,50
OLD-7;Rio Azul;14/03/2021;20,00
"""
CALLS_MAPPING = {
    "columns": {"reference": "Contrato", "beneficiary": "Mutuário", "date": "Pago em", "amount": "Total"},
    "constants": {"type": "call", "currency": "BRL"},
}


def rates(analyst):
    return {(row["date"], row["currency"], row["base"]): row["rate"] for row in analyst.rows("exchange-rates/")}


def test_equal_rows_are_separate_events_and_a_second_import_adds_none(analyst):
    analyst.add(loan())
    report = analyst.upload(CALLS.encode("latin-1"), kind="events", mapping=CALLS_MAPPING)
    assert report["created"] == 3
    assert any("OLD-7" in warning["message"] for warning in report["warnings"])
    owed = [(row["beneficiary"], row["receivable"]) for row in analyst.rows("receivables/")]
    assert owed == [("Power Company", "2001.00"), ("Rio Azul", "20.00")]
    analyst.post(f"events/{analyst.rows('events/')[0]['id']}/reverse/", {"reason": "Paid once"})
    assert analyst.upload(CALLS, kind="events", mapping=CALLS_MAPPING)["unchanged"] == 3


def test_an_impossible_event_stops_the_whole_file(analyst):
    analyst.add(loan())
    report = analyst.upload(
        "reference,type,date,amount\nG1,fee,2021-01-01,5\nG1,prepayment,2021-01-02,2000", 400, kind="events"
    )
    assert [(error["row"], error["column"]) for error in report["errors"]] == [(3, "amount")]
    assert analyst.rows("events/") == []


def test_an_uploaded_schedule_replaces_the_generated_one(analyst):
    pk = analyst.add(loan())
    file = "reference,date,principal,interest\nG1,2025-06-30,600,12.5\nG1,2022-06-30,400,30"
    assert [analyst.upload(file, kind="schedules")["updated"] for _ in range(2)] == [1, 0]
    assert analyst.flows(pk) == [("2022-06-30", "400.00", "30.00"), ("2025-06-30", "600.00", "12.50")]
    assert "add up to 990.00" in analyst.upload(file.replace("600", "590"), 400, kind="schedules")["error"]
    assert analyst.upload(analyst.download("/register/?export=table.csv"))["unchanged"] == 1


def test_a_rates_base_is_stored_with_it(admin, analyst):
    analyst.upload("date,currency,base,rate\n2023-06-30,EUR,,1.09\n2023-06-30,GBP,EUR,1.16", kind="exchange_rates")
    admin.patch("settings/", {"reporting_currency": "KES"})
    assert rates(analyst) == {("2023-06-30", "EUR", "USD"): "1.09", ("2023-06-30", "GBP", "EUR"): "1.16"}


def test_bad_rates_are_named(analyst):
    lines = ["2023-06-30,EUR,0", "2023-06-30,USD,1", "2023-06-30,GBP,1.2", "2023-06-30,GBP,1.3"]
    errors = analyst.upload("\n".join(["date,currency,rate", *lines]), 400, kind="exchange_rates")["errors"]
    assert [(error["row"], error["column"]) for error in errors] == [(2, "rate"), (3, "currency"), (5, "date")]


def test_a_rate_for_a_hundred_units_is_scaled(analyst):
    mapping = {"currencies": {"JPY(100)": "100 JPY"}}
    analyst.upload("date,currency,rate\n2023-06-30,JPY(100),0.69", kind="exchange_rates", mapping=mapping)
    assert rates(analyst) == {("2023-06-30", "JPY", "USD"): "0.0069"}


def test_a_column_for_each_currency_must_say_which_way_it_is_quoted(analyst):
    file = "Date,USD,BRL,\n2022-04-29,1.25,5.0,\n2022-04-28,1.2,N/A,"
    assert "quotation" in analyst.upload(file, 400, kind="exchange_rates")["error"]
    mapping = {"constants": {"base": "EUR", "quotation": "per_base"}}
    assert analyst.upload(file, kind="exchange_rates", mapping=mapping)["created"] == 3
    analyst.add(loan(currency="BRL"))
    assert analyst.figures("2022-04-30")["framework_1"] == 750 / 5 * 1.25


def test_the_european_central_banks_layout_is_known(analyst):
    analyst.upload("Date,USD,JPY,BGN,CYP,\n2022-04-29,1.054,137.01,1.9558,N/A,", kind="exchange_rates")
    assert rates(analyst)["2022-04-29", "EUR", "USD"] == "1.054"


def test_a_curve_comes_in_one_cell_or_as_points(analyst):
    file = "date,currency,year,rate\n2023-06-30,USD,2,4\n2023-06-30,USD,5,5.5\n2023-06-30,EUR,,2;2.5"
    assert analyst.upload(file, kind="discount_curves")["created"] == 2
    curves = {row["currency"]: row["spot_percent"] for row in analyst.rows("discount-curves/")}
    assert curves == {"USD": ["4", "4", "4.5", "5", "5.5"], "EUR": ["2", "2.5"]}


def test_a_call_imported_before_its_loan_moves_to_it_on_the_next_import(analyst):
    file = "reference,beneficiary,type,date,amount,currency\nG1,Power Company,full_call,2021-06-30,900,USD"
    analyst.upload(file, kind="events")
    pk = analyst.add(loan())
    assert [analyst.upload(file, kind="events")["updated"] for _ in range(2)] == [1, 0]
    assert analyst.get(f"liabilities/{pk}/")["status"] == "called"
    assert analyst.rows("receivables/")[0]["receivable"] == "900.00"


def test_a_dated_schedule_repays_what_was_then_owed(analyst):
    pk = analyst.add(loan())
    file = "reference,date,principal,effective_date\nG1,2025-06-30,200,2023-01-01\nG1,2026-06-30,300,"
    assert "500.00 to repay" in analyst.upload(file.replace("300", "800"), 400, kind="schedules")["error"]
    analyst.upload(file, kind="schedules")
    analyst.patch(f"liabilities/{pk}/", {"title": "Rescheduled"})
    assert [principal for _, principal, _ in analyst.flows(pk)] == ["250.00", "250.00", "200.00", "300.00"]


def test_a_change_that_reaches_back_to_earlier_dates_draws_a_warning(analyst):
    row = "reference,beneficiary,currency,start_date,principal,rating\nG1,A,USD,2020-12-31,{},{}"
    assert analyst.upload(row.format(1000, 3))["warnings"] == []
    assert [w["column"] for w in analyst.upload(row.format(900, 8))["warnings"]] == ["effective_date", "rating"]
