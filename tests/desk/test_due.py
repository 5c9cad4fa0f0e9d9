"""The list of payments due, confirming them, and the reminders."""

import random
from datetime import date, timedelta

from django.utils import timezone

from clregister.common.dates import add_months, add_years
from clregister.reference.market import Market
from clregister.register.models import Event, Liability
from clregister.register.services import liability_save
from provisioning.desk._due import may_fall_due, with_instalments
from provisioning.desk._instalments import schedule_of
from provisioning.desk._watch import remind_of_instalments
from tests.desk.tools import DUE, confirm, guarantee
from tests.ledger.tools import rate
from tests.support import loan, of_kind

TRACKED = {"tracking": "confirmed"}


def listed(user, first="2023-01-01", last="2025-12-31", *names, query=""):
    rows = user.rows(f"payments-due/?from={first}&to={last}{query}")
    return [tuple(row[name] for name in names or ("date", "status")) for row in rows]


def soon(days, reference, **common):
    """A bullet of 1,000 with no interest."""
    day = timezone.localdate() + timedelta(days=days)
    return loan(reference, terms={"maturity_date": day, "repayment": "bullet"}, **common)


def test_each_kind_is_listed_with_its_guaranteed_share(analyst, agency):
    analyst.add(guarantee())
    analyst.add(guarantee("G2", terms={"covers": "principal"}, currency="EUR", ministry="Transport"))
    analyst.add(guarantee("L1", kind="on_lending", guaranteed_percent=100, currency="JPY"))
    analyst.add(of_kind("payment_guarantee", reference="P1", start_date="2022-06-30", terms={"payments": [70, 90]}))
    analyst.add(of_kind("revenue_guarantee", start_date="2022-06-30", terms={"floor": [70]}))
    analyst.add(guarantee("DRAFT", draft=True))
    analyst.add(guarantee("GONE"))
    analyst.event("cancellation", "2023-06-29", reference="GONE")
    rate(analyst, "2020-12-31", "1.25")
    names = ("reference", "principal", "interest", "guaranteed", "guaranteed_reporting", "status")
    assert listed(analyst, DUE, DUE, *names) == [
        ("G1", "1000000.00", "300000.00", "1040000.00", "1040000.00", "paid"),
        ("G2", "1000000.00", "300000.00", "800000.00", "1000000.00", "paid"),
        ("L1", "1000000.00", "300000.00", "1300000.00", None, "paid"),
        ("P1", "70.00", "0.00", "70.00", "70.00", "paid"),
    ]
    assert listed(agency, DUE, DUE, "reference") == [("G1",), ("L1",)]
    assert listed(analyst, "2023-07-01", "2024-06-29") == []
    page = f"/payments/due/?from={DUE}&to={DUE}"
    assert "leave out payments in JPY" in analyst.page(page)
    assert "G2" not in agency.page(page)
    assert b"2023-06-30,G2,Power Company,EUR,1000000.00,300000.00,800000.00,1000000.00" in analyst.download(
        f"{page}&export=table.csv"
    )
    for query, field in (("from=soon", "from"), ("from=2024-01-02&to=2024-01-01", "to"), ("status=late", "status")):
        assert analyst.get(f"payments-due/?{query}", 400)["errors"][0]["field"] == field
        analyst.page(f"/payments/due/?{query}", 400)


def test_an_instalment_keeps_its_amount_and_date_whatever_became_of_it(analyst):
    quarterly = {"principal": 8000, "interest_percent": 4, "payments_per_year": 4, "maturity_date": "2022-12-31"}
    pk = analyst.add(loan(terms=quarterly | TRACKED))
    analyst.event("repayment", "2021-03-25", 1000)
    analyst.event("repayment", "2021-06-30", 0)
    analyst.event("repayment", "2021-09-30", 400)
    analyst.event("call", "2022-01-20", 1050, due_date="2021-12-31")
    analyst.event("prepayment", "2021-12-31", 2000)
    assert listed(analyst, "2021-01-01", "2022-03-31", "date", "principal", "interest", "status", "overdue") == [
        ("2021-03-31", "1000.00", "80.00", "paid", "0.00"),
        ("2021-06-30", "1000.00", "70.00", "missed", "1070.00"),
        ("2021-09-30", "1000.00", "60.00", "part_paid", "600.00"),
        ("2021-12-31", "1000.00", "50.00", "paid", "0.00"),
        ("2022-03-31", "500.00", "20.00", "unconfirmed", "0.00"),
    ]
    assert listed(analyst, "2021-09-30", "2021-12-31", "called") == [(False,), (True,)]
    # A balance vouches for the instalments before it: 1,000 is not yet due, and 1,600 is overdue.
    analyst.event("balance", "2022-06-30", 2600)
    still_open = [row["date"] for row in analyst.rows("payments-due/open/")]
    assert still_open == ["2021-06-30", "2021-09-30", "2022-09-30", "2022-12-31"]
    # Arrears that are rescheduled were not paid, and are no longer due on their dates.
    analyst.patch(f"liabilities/{pk}/", {"terms": {"maturity_date": "2023-12-31"}, "effective_date": "2022-07-15"})
    assert listed(analyst, "2021-01-01", "2021-12-31") == [("2021-03-31", "paid"), ("2021-12-31", "paid")]


def test_nothing_fell_due_on_what_was_undrawn_and_a_missing_curve_is_told(analyst):
    analyst.add(guarantee(terms={"undrawn": 3_000_000}))
    analyst.add(guarantee("G2", terms={"interest_percent": 0, "rate_index": "SOFR", "spread_percent": 1}))
    assert listed(analyst, DUE, DUE, "principal", "interest", "lacks_index") == [
        ("500000.00", "150000.00", False),
        ("1000000.00", "60000.00", True),
    ]


def test_many_are_confirmed_at_once_or_not_at_all(analyst, agency, approver):
    pk = analyst.add(guarantee(terms=TRACKED))
    analyst.add(guarantee("G2", ministry="Transport"))
    analyst.add(soon(3, "G3"))
    before = analyst.flows(pk)
    for wrong, cause in (
        ({"date": "2024-07-01"}, "No instalment falls due"),
        ({}, "already on record as “Paid”"),
        ({"reference": "G9"}, "no loan with this reference"),
        ({"reference": "G3", "date": timezone.localdate() + timedelta(days=3)}, "not fallen due yet"),
        ({"reference": "G2", "status": "part_paid"}, "Say how much"),
        ({"reference": "G2", "status": "part_paid", "interest": 300_001}, "more than the 300,000.00"),
        ({"reference": "G2", "status": "missed", "principal": 1}, "only for an instalment that was part paid"),
    ):
        assert cause in confirm(analyst, {}, wrong, expect=400)["detail"]
    assert "no loan with this reference" in confirm(agency, {"reference": "G2"}, expect=400)["detail"]
    held = confirm(agency, {"date": "2024-06-30"}, {}, expect=202)
    assert not Event.objects.exists()
    assert listed(analyst, query="&reference=g1&status=unconfirmed") == [
        (f"{year}-06-30", "unconfirmed") for year in (2023, 2024, 2025)
    ]
    approver.post(f"changes/{held['change']}/approve/", expect=200)
    assert analyst.flows(pk) == before
    assert not Liability.objects.get(pk=pk).had_arrears

    analyst.pages.post("/payments/due/confirm/", {"instalment": [f"{DUE} G2", "2024-06-30 G2"]})
    form = "/payments/due/outcome/?reference=G1&date=2025-06-30"
    assert "USD 200,000.00 of interest" in agency.page(form)
    agency.page(form.replace("G1", "G2"), 404)
    assert analyst.pages.post(form, {"status": "part_paid", "principal": "250,000"}).status_code == 302
    assert listed(analyst, "2023-01-01", "2025-12-31", "reference", "status", "overdue", "confirmable") == [
        *[("G1", "paid", "0.00", False), ("G2", "paid", "0.00", False)] * 2,
        ("G1", "part_paid", "950000.00", False),
        ("G2", "paid", "0.00", True),
    ]


def test_the_close_cautions_and_reminders_go_out_once(analyst, agency, auditor):
    analyst.add(loan(terms=TRACKED))
    for days, reference, ministry in ((2, "A", "Energy"), (2, "B", "Transport"), (200, "C", "Energy")):
        analyst.add(soon(days, reference, ministry=ministry))
    period = analyst.post("periods/", {"run": analyst.value("2022-12-31")["id"]})
    assert "nobody has confirmed: 2, on G1." in str(analyst.get(f"periods/{period['id']}/cautions/"))

    remind_of_instalments()
    remind_of_instalments()
    told = [
        sorted(row["text"].split(" on ")[0] for row in user.rows("notices/")) for user in (analyst, agency, auditor)
    ]
    assert told == [["2 payments fall due", "4 instalments are waiting for confirmation."], ["1 payment falls due"], []]
    confirm(analyst, {"date": "2021-12-31"}, {"date": "2022-12-31"})
    assert "nobody has confirmed" not in str(analyst.get(f"periods/{period['id']}/cautions/"))


def test_the_calendar_keeps_text_as_text(analyst):
    name = "Énergie; Eau, \\ END:VEVENT " + "é" * 60
    analyst.add(soon(7, "G1", beneficiary=name))
    analyst.add(soon(8, "G2"))
    day = timezone.localdate() + timedelta(days=7)
    content = analyst.download("/payments/due/?days=7&export=calendar.ics")
    assert all(len(line.decode().encode()) <= 75 and b"\n" not in line for line in content.split(b"\r\n"))
    lines = content.decode().replace("\r\n ", "").split("\r\n")
    assert (lines[0], lines[-2:], lines.count("END:VEVENT")) == ("BEGIN:VCALENDAR", ["END:VCALENDAR", ""], 1)
    assert f"DTSTART;VALUE=DATE:{day:%Y%m%d}" in lines
    assert r"SUMMARY:G1: USD 1\,000.00 is due from Énergie\; Eau\, \\ END:VEVENT " + "é" * 60 in lines
    through_api = b"".join(analyst.send("GET", "payments-due/calendar/").streaming_content).decode()
    assert through_api.count("BEGIN:VEVENT") == 2
    assert next(line for line in lines if line.startswith("UID")) in through_api
    assert [row["status"] for row in analyst.rows("payments-due/")] == ["due", "due"]


def test_the_database_rules_out_most_loans_and_none_that_has_a_payment(analyst):
    chance = random.Random(5)
    for number in range(120):
        start = add_months(date(2020, 1, 1), chance.randrange(24), chance.choice([1, 15, 27, 28, 29, 30, 31]))
        end = add_months(start, chance.randrange(30, 60), chance.choice([start.day, 10, 31]))
        terms = {"maturity_date": end, "payments_per_year": chance.choice([1, 1, 2, 2, 3, 4, 6, 12])}
        if number % 4 == 1:
            terms["first_repayment_date"] = add_months(start, 7, chance.choice([5, 30, 31]))
        elif number % 12 == 2:
            rows = [{"date": day, "principal": 500} for day in (start + timedelta(days=800), end)]
            terms |= {"repayment": "custom", "schedule": rows}
        data = loan(f"G{number}", start_date=start, terms=terms | {"interest_percent": 3})
        if number % 12 == 3:
            data = of_kind("payment_guarantee", reference=f"P{number}", start_date=start, terms={"payments": [9] * 4})
        liability_save(analyst.user, data=data)
    first, market = date(2023, 1, 1), Market(timezone.localdate())
    every = [
        (one.date, liability.pk)
        for liability in Liability.objects.with_parties().with_events()
        for one in schedule_of(liability, market).between(first, add_years(first, 2))
    ]
    assert len(every) > 400
    walked = 0
    for week in range(104):
        start, end = first + timedelta(weeks=week), first + timedelta(weeks=week, days=6)
        kept = set(may_fall_due(with_instalments(), start, end).values_list("pk", flat=True))
        assert {pk for day, pk in every if start <= day <= end} <= kept
        walked += len(kept)
    assert walked < 2 * len(every)
