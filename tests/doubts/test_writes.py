"""What looks wrong is confirmed on a page, and is a warning in the API, an import, a proposal and at the close."""

from datetime import date
from html import unescape

from django.db import connection
from django.test.utils import CaptureQueriesContext

from clregister.common.models import Answer
from clregister.common.protocol import add_warnings
from tests.support import form_data, loan, of_kind

FAR = date.today().year + 36
BULLET = {"repayment": "bullet", "maturity_date": "2030-12-31"}


def told(answer):
    return {warning["field"]: warning["message"] for warning in answer["warnings"]}


def standing(reader):
    return [(row["subject"], row["field"]) for row in reader.rows("data-quality/warnings/")]


def rate(user, day, figure, expect=201):
    return user.post("exchange-rates/", {"date": day, "currency": "EUR", "rate": figure}, expect)


def test_a_page_writes_nothing_until_those_very_values_are_confirmed(analyst):
    analyst.add(loan(terms={"principal": "1000000"}))
    address = "/register/events/new/?reference=G1"
    typed = {"type": "call", "date": "2021-03-01", "amount": "900,000,000,000", "note": "Paid to the bank"}
    form = form_data(analyst.page(address)) | typed
    asked, twice = (analyst.pages.post(address, form) for _click in range(2))
    assert (asked.status_code, twice.status_code, Answer.objects.count()) == (200, 200, 0)
    assert "far above the USD 1,000,000.00 that G1 covers" in asked.text
    again = form_data(asked.text)
    assert (again["amount"], again["note"], analyst.rows("events/")) == ([typed["amount"]], [typed["note"]], [])
    for changed in ({"amount": "800,000,000,000"}, {"note": "Another"}):
        assert "Nothing has changed yet" in analyst.pages.post(address, again | changed).text
    assert [analyst.pages.post(address, again).status_code for _click in range(2)] == [302, 302]
    (event,) = analyst.rows("events/")
    assert (list(told(event)), standing(analyst)) == (["amount"], [("G1", "amount")])
    assert f"/register/events/{event['id']}/reverse/" in analyst.page("/register/quality/")
    assert "far above" in analyst.page(f"/register/{event['liability']}/")
    assert analyst.post(f"events/{event['id']}/reverse/", {"reason": "A slip"})["warnings"] == standing(analyst) == []
    assert analyst.pages.post(address, again | {"amount": "900,000"}).status_code == 302


def test_the_api_accepts_and_warns_and_its_answer_can_be_sent_back(analyst):
    assert rate(analyst, "2020-12-31", "1.2")["warnings"] == []
    wrong = rate(analyst, "2021-03-31", "1200")
    assert "far too high or too low" in told(wrong)["rate"]
    assert rate(analyst, "2021-06-30", "1.19")["warnings"] == []
    assert analyst.patch(f"exchange-rates/{wrong['id']}/", wrong | {"rate": "1.18"})["warnings"] == []
    assert list(told(rate(analyst, f"{FAR}-06-30", "1.2"))) == ["date"]
    assert analyst.post("liabilities/", loan(terms=BULLET))["warnings"] == []
    grade = {"beneficiary": "Power Company", "grade": 5, "effective_date": f"{FAR}-06-30"}
    assert list(told(analyst.post("ratings/", grade))) == ["effective_date"]
    curve = {"date": "1926-06-30", "currency": "USD", "spot_percent": [4]}
    assert "century" in told(analyst.post("discount-curves/", curve))["date"]
    assert "looks like “Power Company”" in told(analyst.post("parties/", {"name": "Power Co. Ltd"}))["name"]
    early = loan("G2", beneficiary="The Power Company", terms={"outstanding": 3000, "balance_date": "2012-12-31"})
    answer = analyst.post("liabilities/bulk/", {"liabilities": [loan(terms=BULLET), early]}, 200)
    assert set(told(answer)) == {
        f"liabilities.1.{name}" for name in ("beneficiary", "terms.balance_date", "terms.outstanding")
    }
    assert sorted(field for _subject, field in standing(analyst)) == [
        *("date", "date", "effective_date", "name", "name", "terms.balance_date", "terms.outstanding")
    ]


def test_a_payment_after_the_end_is_questioned_unless_it_is_only_late(analyst):
    for reference in ("G1", "G2"):
        analyst.add(loan(reference))
    analyst.add(of_kind("payment_guarantee", terms={"payments": [100, 100]}))
    analyst.event("cancellation", "2021-06-30")
    assert "ended on 2021-06-30" in told(analyst.event("call", "2021-07-15", 10))["date"]
    assert analyst.event("call", "2021-06-15", 10)["warnings"] == []
    assert list(told(analyst.event("call", "2026-01-15", 10, reference="G2"))) == ["date"]
    assert analyst.event("call", "2025-01-20", 250, reference="G2")["warnings"] == []
    assert analyst.event("call", "2023-02-01", 100, reference="K1")["warnings"] == []
    assert list(told(analyst.event("call", "2022-02-01", 100_000, reference="K1"))) == ["amount"]


def test_retyping_a_date_moves_the_amendment_or_says_how_to(analyst):
    def owed(day):
        return analyst.get(f"{route}position/?as_of={day}")["outstanding"]

    def amendments():
        return [row["date"] for row in analyst.rows("events/") if not (row["reversed"] or row["reverses"])]

    route = f"liabilities/{analyst.add(loan(terms=BULLET))}/"
    change = {"risk": {"pd_percent": [2]}}
    assert "1 year ahead" in told(analyst.patch(route, change | {"effective_date": f"{FAR}-06-30"}))["effective_date"]
    assert standing(analyst) == [("G1", "risk.pd_date"), ("G1", "effective_date")]
    moved = analyst.patch(route, change | {"effective_date": "2022-06-30"})
    assert f"moves the amendment of {FAR}-06-30 to 2022-06-30" in told(moved)["effective_date"]
    assert (amendments(), moved["risk"]["pd_date"], standing(analyst)) == (["2022-06-30"], "2022-06-30", [])
    kept = analyst.patch(route, change | {"effective_date": "2021-06-30"})
    assert ("have it reversed" in told(kept)["effective_date"], amendments()) == (True, ["2022-06-30"])

    mistyped = analyst.patch(route, {"terms": {"outstanding": 600, "balance_date": f"{FAR}-06-30"}})
    assert ("terms.balance_date" in told(mistyped), owed("2023-12-31")) == (True, "1000.00")
    assert analyst.patch(route, {"terms": {"balance_date": "2023-06-30"}})["warnings"] == []
    assert (owed("2023-06-29"), owed("2023-12-31")) == ("1000.00", "600.00")
    row = "reference,outstanding,balance_date\nG1,400,{}-06-30"
    assert (2, "balance_date") in [(w["row"], w["column"]) for w in analyst.upload(row.format(FAR))["warnings"]]
    assert analyst.upload(row.format(2024))["warnings"] == []
    assert (owed("2023-12-31"), owed("2024-12-31")) == ("600.00", "400.00")
    assert amendments() == ["2024-06-30", "2023-06-30", "2022-06-30"]


def test_an_import_warns_by_row_with_no_flood_and_no_query_for_each(analyst):
    def load(kind, heading, rows):
        with CaptureQueriesContext(connection) as queries:
            report = analyst.upload("\n".join([heading, *rows]), kind=kind)
        return report["warnings"], len(queries)

    def rates(currency, count):
        rows = [f"2021-01-{day:02},{currency},{'130.5' if day > 1 else '0.0077'}" for day in range(1, count + 1)]
        return load("exchange_rates", "date,currency,rate", rows)

    def calls(month, count):
        rows = [f"G1,call,2021-{month}-{day:02},5000" for day in range(1, count + 1)]
        return load("events", "reference,type,date,amount", rows)

    analyst.add(loan())
    for few, many, column, first in (
        (rates("KES", 3), rates("NPR", 26), "rate", 3),
        (calls("03", 3), calls("04", 25), "amount", 2),
    ):
        assert [(w["row"], w["column"]) for w in many[0]] == [(first + n, column) for n in range(10)]
        assert many[0][-1]["message"].endswith("There are 15 more like this.")
        assert many[1] <= few[1]


def test_dates_of_another_calendar_draw_a_warning_and_a_note_on_the_valuation(analyst):
    content = f"""reference,beneficiary,currency,outstanding,balance_date,start_date,maturity_date,pd_percent
A,Airline,USD,500,{FAR + 20}-03-31,{FAR + 13}-02-15,{FAR + 28}-02-15,3
B,Utility,USD,100,2024-07-15,2017-05-29,2032-05-29,3"""
    warnings = analyst.upload(content)["warnings"]
    assert [(w["row"], w["column"]) for w in warnings] == [(2, "start_date"), (2, "balance_date")]
    run = analyst.value("2024-12-31")
    assert list(run["rows"]) == ["B"]
    assert any(note.startswith("Left out, because the start date lies far ahead: A.") for note in run["notes"])


def test_the_approver_sees_what_a_line_ministry_may_not(analyst, approver, agency):
    analyst.add(loan(beneficiary="Secret Arms Factory", ministry="Defence"))
    proposed = loan(
        "E1", beneficiary="Secret Arms Factory Ltd", terms={"outstanding": 5, "balance_date": f"{FAR}-01-01"}
    )
    answer = agency.post("liabilities/", proposed, 202)
    route, address = f"changes/{answer['change']}/", f"/approvals/{answer['change']}/"
    assert list(told(answer)) == list(told(agency.get(route))) == ["terms.balance_date"]
    assert set(told(approver.get(route))) == {"terms.balance_date", "beneficiary"}
    assert ("looks like" in approver.page(address), "looks like" in agency.page(address)) == (True, False)
    # The warnings stood on the proposal's page, so approving it does not ask again.
    assert approver.pages.post(f"{address}approve/").status_code == 302
    assert approver.get(route)["status"] == "approved"


def test_a_close_asks_about_all_that_it_settles_or_rests_on(analyst, approver, monkeypatch):
    def book(day):
        return analyst.post("periods/", {"run": analyst.value(day)["id"], "framework": 1})

    monkeypatch.setattr("provisioning.ledger.services.closed.receivers", [])
    analyst.add(loan(currency="EUR", start_date="2015-01-01", terms=BULLET))
    rate(analyst, "2020-12-31", "1.2")
    first = book("2020-12-31")
    address = f"/accounts/{first['id']}/close/"
    asked = approver.pages.post(address)
    assert "fixes the currency of the accounts as USD" in asked.text
    assert (first["warnings"], analyst.get(f"periods/{first['id']}/")["status"]) == ([], "open")
    assert approver.pages.post(address, {"confirmed": form_data(asked.text)["confirmed"]}).status_code == 302
    assert approver.post(f"periods/{book('2021-12-31')['id']}/close/", expect=200)["warnings"] == []

    assert "before the first period" in told(analyst.event("call", "2019-06-30", 1))["date"]
    rate(analyst, "2022-12-31", "1200")
    period = book(f"{date.today().year + 1}-12-31")
    assert "by a very large factor, from USD 1,200 in 2021" in told(period)["run"]
    cautions = " ".join(approver.get(f"periods/{period['id']}/cautions/")["cautions"])
    closing = str(approver.post(f"periods/{period['id']}/close/", expect=200)["warnings"])
    for words in (
        "by a very large factor",
        "has not ended",
        "EUR 1 = USD 1,200 looks far too high or too low",
        "G1: 2019-06-30 is before",
    ):
        assert (words in cautions, words in closing) == (True, True), words


def test_a_failed_valuation_names_each_liability_and_the_page_asks_for_rates_first(analyst):
    analyst.post("index-curves/", {"date": "2020-01-01", "index": "SOFR", "rate_percent": [3]})
    pk = analyst.add(loan(currency="KES", terms={"rate_index": "SOFT"}))
    analyst.add(loan("G2", currency="KES"))
    analyst.add(loan("G3", currency="GBP", start_date="2010-01-01", terms={"maturity_date": "2015-01-01"}))
    run = analyst.value("2020-12-31")
    assert run["error"] == (
        "There is no curve for the index SOFT on or before 2020-12-31. It is needed for G1. "
        "There is no exchange rate from KES to USD on or before 2020-12-31. It is needed for G1, G2."
    )
    page, edit = unescape(analyst.page(f"/valuations/{run['id']}/")), f"/register/{pk}/edit/?rate_index=SOFR"
    assert edit in page
    assert "/valuations/exchange-rates/new/?base=USD&currency=KES&date=2020-12-31" in page
    assert analyst.pages.post(edit, form_data(analyst.page(edit))).status_code == 302

    address, field = "/valuations/new/?as_of=2020-12-31", "rate-KES-USD-2020-12-31"
    assert form_data(analyst.page(address))[field] == [""]
    asked = analyst.pages.post(address, form_data(analyst.page(address)))
    assert ("SOFT" in asked.text, "GBP to USD" in asked.text, form_data(asked.text)[field]) == (False, False, [""])
    assert "more than 0" in analyst.pages.post(address, form_data(asked.text) | {field: "0"}).text
    assert "inverted" in analyst.pages.post(address, form_data(asked.text) | {field: "109"}).text
    assert (len(analyst.rows("runs/")), analyst.rows("exchange-rates/")) == (1, [])
    assert analyst.pages.post(address, form_data(asked.text) | {field: "0.0092"}).status_code == 302
    assert (len(analyst.rows("runs/")), [row["rate"] for row in analyst.rows("exchange-rates/")]) == (2, ["0.0092"])


def test_openapi_gives_a_writes_answer_its_warnings():
    def operation(name):
        return {"responses": {"201": {"content": {"application/json": {"schema": {"$ref": prefix + name}}}}}}

    prefix = "#/components/schemas/"
    shapes = {"Rate": {"type": "object"}, "Import": {"type": "object", "properties": {"warnings": {}}}}
    paths = {
        "/rates/": {"get": operation("Rate"), "post": operation("Rate")},
        "/imports/": {"post": operation("Import")},
    }
    add_warnings({"paths": paths, "components": {"schemas": shapes}})
    assert (paths["/rates/"]["get"], paths["/imports/"]["post"]) == (operation("Rate"), operation("Import"))
    assert paths["/rates/"]["post"]["responses"]["201"]["content"]["application/json"]["schema"] == {
        "allOf": [{"$ref": f"{prefix}Rate"}, {"$ref": f"{prefix}Warned"}]
    }
