"""Merging two parties moves all that one has to the other, and leaves the past as it was."""

from datetime import date
from decimal import Decimal

import pytest
from django.db import IntegrityError, transaction

from clregister.common.relations import links_to
from clregister.register.models import Event, Party
from clregister.risk.models import Rating
from provisioning.committee.limits.exposure import of_option
from provisioning.ledger.models import Confirmation
from simulations.runs.services import run_verify
from tests.ledger.tools import BULLET, balances, drivers, grade, lines
from tests.support import form_data, loan, messages

OLD, NEW = "Power Co.", "Power Company"


@pytest.fixture
def old(analyst):
    analyst.add(loan("G1", beneficiary=OLD, ministry="Energy", terms=BULLET))
    analyst.add(loan("G2", beneficiary=NEW, ministry="Finance", terms=BULLET))
    return Party.objects.get(name=OLD).pk


@pytest.fixture
def new(old):
    return Party.objects.get(name=NEW).pk


def merge(user, party, into, expect=200, **more):
    return user.post(f"parties/{party}/merge/", {"into": into, **more}, expect)


def committee_grade(party, day, number):
    Rating.objects.create(beneficiary_id=party, effective_date=day, grade=number, confirmed_by="chair")


def test_everything_moves_and_the_old_name_and_address_lead_on(analyst, approver, agency, old, new):
    third = analyst.add(loan("G3", beneficiary="Airline", creditor=OLD, guarantor=OLD))
    analyst.patch(f"parties/{old}/", {"sector": "Energy"})
    analyst.event("call", "2021-06-30", 100)
    analyst.event("debt_service_paid", "2021-07-31", 30, reference="", beneficiary=NEW, currency="USD")
    for name, number, revenue in ((OLD, 7, 10), (NEW, 5, 20)):
        grade(analyst, "2021-12-31", number, name)
        year = {"beneficiary": name, "year_end": "2021-12-31", "currency": "USD", "revenue": revenue}
        analyst.post("financial-statements/", year | {"total_assets": 9, "total_liabilities": 5, "equity": 4})
    grade(analyst, "2020-12-31", 6, OLD)
    approver.post("limits/", {"measure": "beneficiary", "subject": OLD, "effective_date": "2021-01-01", "amount": 5000})
    terms = {"principal": "70", "maturity_date": "2060-12-31"}
    proposal = {"title": "Dam", "beneficiary": OLD, "currency": "USD", "start_date": "2050-12-31", "terms": terms}
    application = agency.post("applications/", {"summary": "A dam", "proposal": proposal})["id"]
    version = analyst.get(f"liabilities/{third}/")["version"]

    preview = merge(analyst, old, new, dry_run=True)
    assert {(clash["kept"], clash["dropped"]) for clash in preview["clashes"]} == {
        ("grade 5", "grade 7"),
        ("revenue 20.00", "revenue 10.00"),
    }
    assert {row["what"]: row["count"] for row in preview["moved"]} == {
        **{f"Liability ({role})": 1 for role in ("guarantor", "beneficiary", "creditor")},
        **dict.fromkeys(("Event", "Grade", "Limit", "Open application"), 1),
    }
    assert any("The users of Energy will see the name" in note for note in preview["notes"])
    assert analyst.get(f"parties/{old}/")["name"] == OLD
    assert merge(analyst, old, new) == preview | {"dry_run": False}

    assert not any(link.model._base_manager.filter(**{link.name: old}).exists() for link in links_to(Party))
    assert [(row["name"], row["sector"]) for row in analyst.rows("parties/?name=power+co.")] == [(NEW, "Energy")]
    assert analyst.get(f"liabilities/{third}/")["version"] > version
    assert [(row["beneficiary"], row["receivable"]) for row in analyst.rows("receivables/")] == [(NEW, "130.00")]
    assert [row["grade"] for row in analyst.rows("ratings/?beneficiary=Power+Co.")] == [5, 6]
    assert analyst.rows("limits/")[0]["subject"] == NEW
    assert analyst.get(f"applications/{application}/")["proposal"]["beneficiary"] == NEW
    decided = {"party": old, "beneficiary": OLD, "var_increase": None, "kind": "", "sector": "", "currency": "USD"}
    assert of_option(decided, None).beneficiary == NEW
    assert [row["reference"] for row in agency.rows("liabilities/")] == ["G1"]
    assert "G2" not in agency.page(f"/register/parties/{new}/")
    with pytest.raises(IntegrityError, match="An event cannot change"), transaction.atomic():
        Event.objects.update(note="Edited")

    assert analyst.upload("reference,beneficiary\nG1,POWER CO.\n")["unchanged"] == 1
    assert grade(analyst, "2022-12-31", 4, OLD)["beneficiary"] == NEW
    assert analyst.post("liabilities/", loan("G4", beneficiary=OLD))["beneficiary"] == NEW
    assert "was merged into" in messages(analyst.post("parties/", {"name": OLD}, 400))["name"]
    for address in ("/register/parties/%d/", "/risk/companies/%d/"):
        assert analyst.pages.get(address % old).url == address % new
    assert analyst.send("GET", f"parties/{old}/").url == f"/api/v1/parties/{new}/"

    assert "no party" in merge(analyst, new, old, 400)["detail"]
    assert "into itself" in merge(analyst, new, new, 400)["detail"]
    last = analyst.post("parties/", {"name": "National Power"})["id"]
    merge(analyst, new, last)
    assert analyst.send("GET", f"parties/{old}/").url == f"/api/v1/parties/{last}/"
    assert [row["id"] for row in analyst.rows("search/?q=power+company") if row["type"] == "party"] == [last]
    assert analyst.patch(f"parties/{last}/", {"name": OLD})["name"] == OLD


def test_the_closed_period_stands_and_the_next_shows_nothing_new_or_ended(analyst, approver, close, old, new):
    approver.post("policies/", {"effective_date": "2020-01-01", "accounting": {"basis": "accrual"}})
    analyst.event("call", "2021-08-31", 100)
    for name, amount, percent in ((OLD, 100, 20), (NEW, 300, 60)):
        analyst.event("debt_service_paid", "2021-03-31", amount, reference="", beneficiary=name, currency="USD")
        confirmed = {"beneficiary": name, "currency": "USD", "effective_date": "2021-04-30", "reason": "Agreed"}
        approver.post("confirmed-receivables/", confirmed | {"balance": amount, "allowance_percent": percent})
    first = close("2021-09-30")
    booked, journal = lines(analyst, first), balances(analyst)

    merge(analyst, old, new)
    assert list(Confirmation.objects.values_list("balance", "allowance_percent")) == [(400, 50)]
    assert (lines(analyst, first), booked["G1"]["beneficiary"]) == (booked, OLD)
    assert run_verify(analyst.user, first["run"]).identical
    second = close("2021-12-31")
    moved = drivers(analyst, second)
    assert not moved.keys() & {"new", "ended"}
    assert sum(moved.values()) == Decimal(second["total"]) - Decimal(first["total"])
    assert lines(analyst, second)["G1"]["beneficiary"] == NEW
    receivables = {role: amount for role, amount in journal.items() if "receivable" in role}
    assert 500 in receivables.values()
    assert receivables.items() <= balances(analyst).items()


@pytest.mark.parametrize("kept", [OLD, NEW])
def test_a_recovery_stays_against_the_calls_of_the_party_that_paid_it(analyst, approver, close, kept):
    def owed(day):
        return sum(Decimal(row["receivable"]) for row in analyst.rows(f"receivables/?as_of={day}"))

    def settle(kind, day, amount):
        analyst.event(kind, day, amount, reference="", beneficiary=NEW, currency="USD")

    approver.post("policies/", {"effective_date": "2019-01-01", "accounting": {"basis": "accrual"}})
    terms = BULLET | {"principal": 100_000}
    analyst.add(loan("G1", beneficiary=OLD, start_date="2018-01-01", terms=terms | {"recourse_interest_percent": 10}))
    analyst.add(loan("G2", beneficiary=NEW, start_date="2018-01-01", terms=terms))
    # The older call is from before the books began, and bears 100 of interest by the end of 2021.
    analyst.event("call", "2020-12-31", 1000)
    analyst.event("call", "2021-03-31", 600, reference="G2")
    settle("recovery", "2021-06-30", 200)
    settle("write_off", "2021-07-31", 100)
    close("2021-12-31")
    gone, into = sorted(Party.objects.filter(name__in=(OLD, NEW)), key=lambda party: party.name == kept)
    merge(analyst, gone.pk, into.pk)

    assert owed("2021-12-31") == 1100 + 300
    close("2022-03-31")
    assert (balances(analyst)["cash"], balances(analyst)["call_receivables"]) == (-400, 300)
    # This one clears the interest of two years and the older call, so no more interest accrues.
    settle("recovery", "2022-12-31", 1200)
    assert owed("2023-12-31") == 300


def test_the_committees_grades_stand_and_only_an_approver_lets_one_be_displaced(analyst, approver, old, new):
    grade(analyst, "2020-12-31", 3, NEW)
    grade(analyst, "2022-12-31", 2, OLD)
    for party, day, number in ((old, "2020-12-31", 7), (old, "2021-12-31", 8), (new, "2021-12-31", 4)):
        committee_grade(party, day, number)

    choice = analyst.page(f"/register/parties/{old}/merge/")
    address = analyst.pages.post(f"/register/parties/{old}/merge/", form_data(choice)).url
    preview = analyst.page(address)
    assert "An approver must approve the merge" in preview
    assert "takes over from the one that the rating committee gave" in preview
    change = analyst.pages.post(address, form_data(preview)).url
    assert Party.objects.filter(pk=old).exists()

    approver.post(f"changes/{change.split('/')[-2]}/approve/", expect=200)
    history = dict(Rating.objects.filter(beneficiary=new).values_list("effective_date", "grade"))
    assert history == {date(2020, 12, 31): 7, date(2021, 12, 31): 4, date(2022, 12, 31): 2}
    assert f"Also known as {OLD}" in analyst.page(f"/register/parties/{new}/")


def test_with_four_eyes_a_merge_is_refused_if_its_records_move_before_approval(analyst, approver, old, new, four_eyes):
    held = merge(analyst, old, new, 202)["change"]
    renamed = analyst.patch(f"parties/{old}/", {"name": "Water Company"}, 202)["change"]
    approver.post(f"changes/{renamed}/approve/", expect=200)
    assert "have changed" in approver.post(f"changes/{held}/approve/", expect=409)["detail"]
    assert Party.objects.filter(pk=old).exists()
