"""An undo leaves the register as it was before the import, or changes nothing and says why."""

from io import BytesIO

import pytest
from django.db import IntegrityError, transaction

from clregister.accounts.audit import audited_models
from clregister.accounts.models import AuditEntry
from clregister.imports import services, work
from clregister.imports.models import Import, Trace
from clregister.register.models import Event, Liability, Party
from simulations.runs.services import run_verify
from tests.ledger.tools import balances, drivers, lines
from tests.support import form_data, loan

HEAD = "reference,beneficiary,sector,rating,currency,start_date,maturity_date,principal,outstanding,balance_date\n"
FIRST = HEAD + "G1,Power Company,Energy,5,USD,2020-12-31,2030-12-31,1000,900,2021-12-31\n"
SECOND = HEAD + (
    "G1,Power Company,Utilities,7,USD,2020-12-31,2030-12-31,1000,80,2022-12-31\n"
    "G2,Port Authority,Transport,4,USD,2020-12-31,2030-12-31,500,400,2022-12-31\n"
)
EVENTS = "reference,beneficiary,type,date,amount,currency\n"
CALL = EVENTS + "G1,,call,2021-06-30,100,USD\n"
RATE = "date,currency,rate\n2021-12-31,EUR,%s\n"
LOSSES = "table,year,loss\nFloods,2001,%d\nFloods,2003,70\n"
GRADE = "beneficiary,grade,effective_date\nPower Company,%d,2021-12-31\n"
ACCOUNTS = (
    "beneficiary,year_end,currency,revenue,total_assets,total_liabilities,equity\nPower Company,2021-12-31,USD,7,%s\n"
)
# Of each kind, a file that creates records and one that changes them.
FILES = [
    ("liabilities", FIRST, SECOND),
    ("events", CALL, EVENTS + "G1,,recovery,2021-09-30,40,USD\n,Sugar Mill,capital_injection,2021-03-31,9,USD\n"),
    ("schedules", *(f"reference,date,principal\nG2,{year}-12-31,400\n" for year in (2027, 2028))),
    ("exchange_rates", RATE % "1.123456789012", RATE % "1100"),
    ("discount_curves", *(f"date,currency,spot_percent\n2021-12-31,USD,{rate}\n" for rate in ("3;4", "5"))),
    ("ratings", GRADE % 3, GRADE % 8),
    ("statements", ACCOUNTS % "9,5,4", ACCOUNTS % "90,50,40"),
    ("series", *(f"series,date,value\nOil,2021-12-31,{value}\n" for value in (70, 7))),
    ("loss_history", LOSSES % 10, LOSSES % 99),
]
PAGES_OF_A_RUN = [
    *(f"/valuations/{{run}}/{part}" for part in ("", "liabilities/{liability}/", "tail/", "payments/", "what-if/")),
    *(f"/accounts/{{period}}/{part}" for part in ("", "movement/", "accounting/", "journal/")),
    *("/", "/planning/?run={run}", "/planning/debt-strategy/?run={run}"),
]


def everything():
    """Every column of every record but its version."""
    return {
        table: [{**row, "version": None} for row in model._default_manager.order_by("pk").values()]
        for table, model in audited_models().items()
        if not table.startswith(("accounts_", "imports_", "runs_", "ledger_"))
    }


def undo(user, loaded, expect=200, **data):
    return user.post(f"imports/{loaded['id']}/undo/", data or None, expect)


def test_imports_of_each_kind_are_undone_in_reverse_order(analyst):
    steps = []
    for kind, *files in FILES:
        steps += [(everything(), analyst.upload(file, kind=kind)) for file in files]
    versions = dict(Liability.objects.values_list("reference", "version"))
    for before, loaded in reversed(steps):
        undo(analyst, loaded)
        assert everything() == before, loaded["kind"]
        now = dict(Liability.objects.values_list("reference", "version"))
        assert all(now[reference] >= versions[reference] for reference in now)
        assert now != versions or loaded["kind"] not in ("liabilities", "events", "schedules")
        versions = now

    assert not Party._base_manager.exists()
    assert [analyst.upload(file, kind=kind)["created"] for kind, file, _ in FILES[:2]] == [1, 1]
    assert "already undone" in undo(analyst, steps[0][1], 409)["detail"]
    assert "changed nothing" in undo(analyst, analyst.upload(FIRST), 409)["detail"]
    assert "not been loaded" in undo(analyst, analyst.upload(SECOND, 200, dry_run=True, keep=True), 409)["detail"]
    with pytest.raises(IntegrityError, match="An event cannot change"), transaction.atomic():
        Event.objects.update(note="Edited")


def test_what_has_changed_or_depends_on_it_is_named_and_nothing_is_done(analyst):
    first, second = analyst.upload(FIRST), analyst.upload(SECOND, name="second.csv")
    call = analyst.upload(CALL, kind="events")
    g2 = f"liabilities/{Liability.objects.get(reference='G2').pk}/"
    analyst.patch(g2, {"title": "Cranes"})
    analyst.event("recovery", "2021-09-30", 40)
    before = everything()

    said = [error["message"] for error in undo(analyst, first, 409)["errors"]]
    assert "Undo the later import “second.csv” first." in said
    assert any(line.startswith("The liability “G1” was changed by analyst") for line in said)
    assert any("“G1 recovery 2021-09-30”" in line and "depends on" in line for line in said)
    assert "The liability “G2” was changed by analyst" in analyst.page(f"/imports/{second['id']}/undo/")
    assert "A recovery or a write-off depends on this import" in undo(analyst, call, 409)["detail"]
    analyst.patch(g2, {"title": ""})
    before["register_liability"][1]["title"] = ""
    assert undo(analyst, second, dry_run=True)["records"] == [
        {"what": "Event", "removed": 1, "restored": 0},
        {"what": "Grade", "removed": 2, "restored": 0},
        {"what": "Liability", "removed": 1, "restored": 1},
        {"what": "Party", "removed": 1, "restored": 1},
    ]
    assert analyst.post(f"imports/{second['id']}/undo/?dry_run=true", expect=200)["dry_run"]
    assert everything() == before

    # A repayment of 850 fits the balance of 900 that the third file gives, and not the 80 before it.
    third = analyst.upload("reference,outstanding,balance_date\nG1,900,2022-12-31\n")
    analyst.event("prepayment", "2023-01-15", 850)
    assert "What is recorded on G1 depends on this import" in undo(analyst, third, 409)["detail"]


def test_a_shared_guarantor_stays_and_an_earlier_value_that_no_longer_exists_is_named(analyst):
    first = analyst.upload(FIRST)
    pk = analyst.add(loan("G9", beneficiary="Airline", creditor="Old Bank"))
    assert "Government" in undo(analyst, first)["notes"][0]
    assert sorted(party["name"] for party in analyst.rows("parties/")) == ["Airline", "Government", "Old Bank"]

    moved = analyst.upload("reference,creditor\nG9,New Bank\n")
    analyst.delete(f"parties/{Party.objects.get(name='Old Bank').pk}/")
    assert "earlier creditor of the liability “G9”" in undo(analyst, moved, 409)["detail"]
    assert analyst.get(f"liabilities/{pk}/")["creditor"] == "New Bank"

    field = analyst.post("custom-fields/", {"label": "Region", "type": "choice", "choices": ["North", "South"]})
    analyst.patch(f"liabilities/{pk}/", {"custom": {"region": "North"}})
    south = analyst.upload("reference,Region\nG9,South\n")
    analyst.patch(f"custom-fields/{field['id']}/", {"choices": ["South"]})
    assert "cannot hold “North” again" in undo(analyst, south, 409)["detail"]


def test_a_valuation_of_the_wrong_file_still_opens_and_verifies_but_cannot_be_booked(analyst, approver, book):
    wrong = analyst.upload(FIRST)
    pk, key = Liability.objects.get().pk, Party.objects.get(name="Power Company").draw_key
    period = book("2021-12-31")
    run, cursor = period["run"], analyst.get("feed/?cursor=now")["cursor"]

    address = f"/imports/{wrong['id']}/undo/"
    preview = analyst.page(address)
    assert "1 valuation was made after this import" in preview
    assert analyst.pages.post(address, form_data(preview) | {"reason": "Last year's file"}).status_code == 302
    assert "analyst undid this import" in analyst.page(f"/imports/{wrong['id']}/")
    assert analyst.rows("liabilities/") == analyst.rows("parties/") == analyst.rows("ratings/") == []
    analyst.get(f"liabilities/{pk}/", 404)
    assert [item["action"] for item in analyst.get(f"feed/?cursor={cursor}&type=liabilities")["results"]] == ["delete"]
    assert "when its import was undone" in analyst.pages.get(f"/register/{pk}/", follow=True).content.decode()
    assert run_verify(analyst.user, run).identical
    assert [row["reference"] for row in analyst.rows(f"runs/{run}/liabilities/")] == ["G1"]
    for page in PAGES_OF_A_RUN:
        analyst.page(page.format(run=run, liability=pk, period=period["id"]))
    assert "has since been undone" in analyst.post("periods/", {"run": run}, 409)["detail"]
    assert "has since been undone" in approver.post(f"periods/{period['id']}/close/", expect=409)["detail"]

    assert analyst.upload(FIRST)["created"] == 1
    assert Party.objects.get(name="Power Company").draw_key == key
    assert book("2021-12-31")["total"] == period["total"]


def test_a_closed_period_bars_the_undo_of_what_it_booked_and_not_of_an_input(analyst, approver, book, close):
    register = analyst.upload("reference,beneficiary,currency,outstanding,balance_date\nG1,Mill,EUR,1000,2020-12-31\n")
    analyst.upload("date,currency,rate\n2020-12-31,EUR,1.1\n", kind="exchange_rates")
    rate = analyst.upload(RATE % "11", kind="exchange_rates")
    call = analyst.upload(EVENTS + ",Mill,debt_service_paid,2021-06-30,5,USD\n", kind="events")
    period = close("2021-12-31")
    journal = balances(analyst)

    for loaded in (register, call):
        assert f"{period['name']} is closed, and its books hold" in undo(analyst, loaded, 409)["detail"]
    assert "Its figures and its journal stay as they are" in undo(analyst, rate)["notes"][0]
    assert (analyst.get(f"periods/{period['id']}/")["total"], balances(analyst)) == ("11000.00", journal)

    late = analyst.upload(EVENTS + "G1,,call,2022-06-30,100,EUR\n", kind="events")
    counting = book("2022-12-31")
    undo(analyst, late)
    assert "has since been undone" in approver.post(f"periods/{counting['id']}/close/", expect=409)["detail"]
    assert drivers(analyst, close("2022-12-31")) == {"exchange_rates": 1100 - 11000}


def test_once_its_period_is_withdrawn_an_import_is_undone_and_the_right_file_booked(analyst, approver, close):
    approver.post("policies/", {"effective_date": "2020-01-01", "accounting": {"basis": "accrual"}})
    wrong = [analyst.upload(FIRST), analyst.upload(CALL, kind="events")]
    period = close("2021-12-31")
    booked, posted = lines(analyst, period), balances(analyst)
    assert posted["call_receivables"] == 100
    approver.post(f"periods/{period['id']}/withdraw/", {"reason": "The wrong files"}, 200)

    for loaded in reversed(wrong):
        undo(analyst, loaded)
    assert analyst.rows("liabilities/") == analyst.rows("events/") == analyst.rows("receivables/") == []
    assert (lines(analyst, period), balances(analyst)) == (booked, {})
    for part in ("", "movement/", "accounting/", "journal/"):
        analyst.page(f"/accounts/{period['id']}/{part}")

    analyst.upload(FIRST)
    analyst.upload(CALL, kind="events")
    close("2021-12-31")
    assert balances(analyst) == posted


def test_a_valuation_at_a_rate_that_was_put_right_is_questioned(admin, analyst, approver, book):
    def approved(held):
        return approver.post(f"changes/{held['change']}/approve/", expect=200)

    analyst.add(loan(currency="EUR", terms={"repayment": "bullet"}))
    analyst.upload("date,currency,rate\n2020-12-31,EUR,1.1\n", kind="exchange_rates")
    admin.patch("settings/", {"four_eyes": True})
    wrong = analyst.upload(RATE % "1100", 202, "rates.csv", kind="exchange_rates")
    assert "looks far too high" in str(approver.get(f"changes/{wrong['change']}/")["warnings"])
    approved(wrong)
    period = approver.post(f"periods/{book('2021-12-31')['id']}/close/", expect=200)
    approved(analyst.post(f"periods/{period['id']}/withdraw/", {"reason": "The rate"}, 202))
    approved(undo(analyst, wrong, 202))

    again = analyst.post("periods/", {"run": period["run"], "framework": 1})
    cautions = approver.get(f"periods/{again['id']}/cautions/")
    for words in ("used EUR 1 = USD 1,100, which is no longer", "“rates.csv” was undone"):
        assert (words in str(again["warnings"]), words in str(cautions)) == (True, True)
    right = book("2021-12-31")
    assert (period["total"], right["total"], right["warnings"]) == ("1100000.00", "1100.00", [])


def test_an_undo_says_that_a_merge_is_in_its_way(analyst):
    analyst.add(loan())
    call, party = analyst.upload(CALL, kind="events"), Party.objects.get(name="Power Company")
    analyst.post(f"parties/{party.pk}/merge/", {"into": analyst.post("parties/", {"name": "Grid"})["id"]}, 200)
    assert "“G1 call 2021-06-30” was moved to another party by analyst" in undo(analyst, call, 409)["detail"]


def test_with_four_eyes_the_undo_of_an_approved_import_waits_too(analyst, approver, four_eyes):
    loaded = analyst.upload(FIRST, 202)
    assert "not been loaded" in undo(analyst, loaded, 409)["detail"]
    approver.post(f"changes/{loaded['change']}/approve/", expect=200)
    held = undo(analyst, loaded, 202, reason="The wrong file")
    assert Liability.objects.exists()
    assert "Undo the import of file.csv" in approver.page(f"/approvals/{held['change']}/")

    approver.post(f"changes/{held['change']}/approve/", expect=200)
    entry = AuditEntry.objects.get(table="register_liability", action="delete")
    assert (entry.actor, entry.approver, entry.before["reference"]) == ("analyst", "approver", "G1")
    assert analyst.get(f"imports/{loaded['id']}/")["undone_by"] == "analyst"


@pytest.mark.django_db(transaction=True)
@pytest.mark.parametrize("traces", [True, False])
def test_an_import_by_a_worker_or_by_the_release_is_undone(analyst, approver, admin, monkeypatch, traces):
    monkeypatch.setattr(services.jobs, "send", lambda jobs: None)
    steps = [(everything(), analyst.upload(FIRST))]
    with monkeypatch.context() as patch:
        patch.setattr(services, "LARGE_ROWS", 0)
        steps.append((everything(), analyst.upload(SECOND, 202)))
    work.perform(Import.objects.get(pending=True))
    admin.patch("settings/", {"four_eyes": True})
    steps.append((everything(), analyst.upload(CALL, 202, kind="events")))
    approver.post(f"changes/{steps[-1][1]['change']}/approve/", expect=200)
    admin.patch("settings/", {"four_eyes": False})
    if not traces:
        Trace.objects.all().delete()

    for before, loaded in reversed(steps):
        undo(analyst, loaded)
        assert everything() == before


def test_an_old_import_that_shared_its_transaction_is_not_guessed_at(analyst):
    loaded = services.import_start(analyst.user, BytesIO(FIRST.encode()), {})
    analyst.add(loan("G9"))
    Trace.objects.all().delete()
    assert "cannot separate this import's changes from others" in undo(analyst, {"id": loaded.pk}, 409)["detail"]
