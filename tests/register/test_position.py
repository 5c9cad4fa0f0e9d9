"""The register on a date: each row, the totals, the groups, the columns and the export."""

import csv
import io
import re
from datetime import date, timedelta
from decimal import Decimal

import pytest
from django.core.exceptions import ValidationError
from django.utils import timezone

from clregister.common import fields, jobs, tables
from clregister.common.widgets import TypedField
from clregister.register import _kept_positions, totals
from clregister.register.models import KeptPosition, PositionDay
from tests.support import form_data, loan, of_kind

DAY = "2022-12-31"


@pytest.fixture
def book(analyst):
    """At the end of 2022, two of four instalments have fallen due."""
    analyst.post("custom-fields/", {"label": "Staff", "type": "number"})
    analyst.post("exchange-rates/", {"date": "2022-01-01", "currency": "EUR", "base": "USD", "rate": "1.1"})
    segment = {"name": "Farms", "balance": "900", "run_off_years": 3, "pd_percent": "2"}
    records = [
        loan("G1", guaranteed_percent="80", terms={"interest_percent": "10"}, custom={"staff": 9}, ministry="Energy"),
        loan("G2", currency="EUR", beneficiary="Rail", guaranteed_percent="33.333", custom={"staff": 10}),
        loan("G3", draft=True),
        loan("G4", start_date="2023-06-30", terms={"maturity_date": "2027-06-30"}),
        of_kind("scheme", reference="S1", terms={"balance_date": "2021-12-31"}, risk={"segments": [segment]}),
        of_kind("legal_claim", reference="C1", terms={"claimed_amount": "70"}),
    ]
    ids = {record["reference"]: analyst.add(record) for record in records}
    analyst.event("repayment", DAY, 0)
    return ids


def total(caller, query=f"as_of={DAY}"):
    return caller.get(f"liabilities/totals/?{query}")["total"]


def exported(caller, query):
    return list(csv.reader(io.StringIO(caller.download(f"/register/?{query}").decode("utf-8-sig"))))


def test_the_list_agrees_with_hand_working_each_position_and_a_valuation(analyst, agency, book):
    # G1 owes 500 and a missed 250, with interest of 75. G2 owes EUR 500. The scheme has run off by a third.
    found = total(analyst)
    assert [found[name] for name in ("outstanding", "guaranteed", "arrears")] == ["1900.00", "1383.33", "325.00"]
    assert (found["by_currency"], found["unconverted"]) == ({"EUR": "500.00", "USD": "1350.00"}, {})
    columns = "&".join(f"columns={name}" for name in ("outstanding", "guaranteed_converted", "next_amount"))
    heading, *rows = exported(analyst, f"as_of={DAY}&{columns}&sort=-outstanding&scale=millions&export=position.csv")
    assert heading == ["Reference", f"Outstanding at {DAY}", f"Government's share in USD at {DAY}", "Next amount due"]
    assert rows[:3] == [
        ["G1", "750.00", "600.00", "300.00"],
        ["S1", "600.00", "600.00", ""],
        ["G2", "500.00", "183.33", "250.00"],
    ]
    assert sorted(rows[3:]) == [["C1", "", "", ""], ["G3", "", "", ""], ["G4", "0.00", "0.00", ""]]
    run = analyst.value(DAY)
    assert run["totals"]["outstanding"] == found["guaranteed"]
    for reference, outstanding, share, _due in rows[:3]:
        assert analyst.get(f"liabilities/{book[reference]}/position/?as_of={DAY}")["outstanding"] == outstanding
        assert run["rows"][reference]["outstanding"] == share

    groups = analyst.get(f"liabilities/totals/?as_of={DAY}&group=beneficiary")["groups"]
    assert {name: one["outstanding"] for name, one in groups.items()} == {"Power Company": "1350.00", "Rail": "550.00"}
    assert exported(analyst, f"as_of={DAY}&group=currency&export=groups.csv")[2][:4] == ["EUR", "1", "500.00", "550.00"]
    page = analyst.page(f"/register/?as_of={DAY}&group=kind&columns=custom_staff&columns=nonsense&sort=-custom_staff")
    assert re.findall(r">(G[12])<", page) == ["G2", "G1"]
    assert all(
        text in page for text in ("USD 1,383.33", "kind=scheme", "<strong>units</strong>", "export=position.csv")
    )
    assert analyst.upload(analyst.download(f"/register/?as_of={DAY}&export=table.csv"))["unchanged"] == 6
    assert (total(agency)["count"], total(agency)["outstanding"]) == (1, "750.00")
    assert ">G1<" not in analyst.page("/register/?as_of=soon")
    analyst.get("liabilities/totals/?group=risk", 400)


def test_every_change_shows_at_once_and_what_cannot_be_known_is_said(analyst, book, monkeypatch):
    monkeypatch.setattr(totals, "_MANY", 0)
    assert total(analyst)["outstanding"] == "1900.00"
    event = analyst.event("prepayment", DAY, 100, reference="G2")["id"]
    assert total(analyst)["outstanding"] == "1790.00"
    analyst.post(f"events/{event}/reverse/", {"reason": "A slip"})
    analyst.post("exchange-rates/", {"date": DAY, "currency": "EUR", "base": "USD", "rate": "2"})
    assert total(analyst)["outstanding"] == "2350.00"
    assert total(analyst, f"as_of={DAY}&sector=Transport")["count"] == 0
    party = analyst.rows("parties/?name=Rail")[0]["id"]
    analyst.patch(f"parties/{party}/", {"sector": "Transport"})
    assert total(analyst, f"as_of={DAY}&sector=Transport")["outstanding"] == "1000.00"

    analyst.add(loan("Y1", currency="JPY"))
    analyst.add(loan("F1", terms={"rate_index": "SOFR"}))
    analyst.add(loan("F2", terms={"rate_index": "SOFR", "repayment": "annuity"}))
    found = total(analyst)
    assert [found[name] for name in ("outstanding", "lacking_curve", "lacking_balance")] == ["2850.00", 2, 1]
    assert "leave out JPY 500.00" in analyst.page(f"/register/?as_of={DAY}")
    analyst.post("index-curves/", {"date": "2020-01-01", "index": "SOFR", "rate_percent": ["0"]})
    found = total(analyst)
    assert [found[name] for name in ("outstanding", "lacking_curve", "lacking_balance")] == ["3350.00", 0, 0]
    analyst.delete(f"liabilities/{book['S1']}/")
    assert total(analyst)["outstanding"] == "2750.00"


def test_a_large_register_is_left_to_a_worker_while_each_page_has_its_figures(analyst, book, monkeypatch):
    monkeypatch.setattr(totals, "AT_ONCE", 1)
    monkeypatch.setattr(jobs, "send", list)
    page = analyst.page(f"/register/?as_of={DAY}&currency=USD&scale=units")
    assert ("still being worked out" in page, ">750.00<" in page) == (True, True)
    assert totals.position_today() is None
    for day in PositionDay.objects.all():
        assert jobs.attempt("register.PositionDay", day.pk)
    assert (total(analyst)["outstanding"], totals.position_today("kind").groups["scheme"].count) == ("1900.00", 1)
    KeptPosition.objects.update(worked_at=timezone.now() - timedelta(days=3))
    _kept_positions.keep_today_ready()
    assert set(KeptPosition.objects.values_list("as_of", flat=True)) == {timezone.localdate()}


def test_a_liability_and_its_beneficiary_open_at_today(analyst):
    year = timezone.localdate().year
    terms = {"principal": "4000000000", "maturity_date": f"{year + 19}-12-31"}
    pk = analyst.add(loan(start_date=f"{year - 21}-12-31", guaranteed_percent="50", terms=terms))
    # Twenty of forty instalments are paid, and one more on the last day of the year.
    paid = timezone.localdate() == date(year, 12, 31)
    page = analyst.page(f"/register/{pk}/")
    assert f'31 Dec {year + paid} <span class="state state-open">Next' in page
    assert all(text in page for text in ("Rows 13 to 24 of 40", "<strong>millions</strong> of USD", ">100.00<"))
    assert b"100000000.00" in analyst.download(f"/register/{pk}/?export=flows.csv")
    page = analyst.page(f"/register/parties/{analyst.rows('parties/?name=Power+Company')[0]['id']}/")
    assert ("USD 950.0 million" if paid else "USD 1.00 billion") in page
    assert "G1 is 100% of" in page


def test_a_form_folds_what_is_seldom_used_until_it_has_a_value_or_an_error(analyst):
    def folds(page):
        return {
            name: bool(opened) for opened, name in re.findall(r'<details class="part"( open)?><summary>(.*?)<', page)
        }

    address = "/register/new/loan_guarantee/"
    page = analyst.page(address)
    assert not any(folds(page).values())
    assert len(re.findall(r'class="entry', page.partition("<details")[0])) == 17
    typed = {"reference": "G1", "beneficiary": "Rail", "principal": "40m", "remarks": "New"}
    refused = analyst.pages.post(address, form_data(page) | typed | {"cap": "lots"}).content.decode()
    assert {name for name, opened in folds(refused).items() if opened} == {
        "Cover, security and fee: more",
        "Approval and remarks",
    }
    analyst.pages.post(address, form_data(page) | typed)
    (saved,) = analyst.rows("liabilities/")
    assert saved["terms"]["principal"] == "40000000.00"
    opened = folds(analyst.page(f"/register/{saved['id']}/edit/"))
    assert [name for name in opened if opened[name]] == ["Approval and remarks"]


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("40m", 40e6),
        ("1.5bn", 1.5e9),
        ("250k", 25e4),
        ("1,5 BN", 1.5e9),
        ("$1,200m", 1.2e9),
        ("2.25 million USD", 2.25e6),
    ],
)
def test_an_amount_may_be_shortened(typed, meant):
    assert TypedField(fields.Money("Amount")).clean(typed) == meant
    assert TypedField(fields.ByYear("Amounts", item=fields.Money(""))).clean([typed]) == [meant]


@pytest.mark.parametrize(
    ("spec", "typed"), [(fields.Money, "1.250bn"), (fields.Money, "4mm"), (fields.Percent, "0.01k")]
)
def test_a_doubtful_short_form_is_refused(spec, typed):
    with pytest.raises(ValidationError):
        TypedField(spec("Figure")).clean(typed)


def test_a_small_amount_does_not_read_as_none_on_a_large_scale():
    shown = [tables.Scaled("", tables.MILLIONS).format(Decimal(amount)) for amount in (0, 5000, 1_234_567_890)]
    assert shown == ["0.00", "<0.01", "1,234.57"]
