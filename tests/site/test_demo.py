"""The demo, and with it every page, export and route that has something to show."""

import csv
import io
import re
from decimal import Decimal
from html import unescape

import openpyxl
import pytest
from django.apps import apps
from django.core.files.uploadedfile import SimpleUploadedFile
from django.core.management import call_command
from django.db import connection
from django.test import Client
from django.test.utils import CaptureQueriesContext
from django.utils import timezone
from schemathesis import GenerationMode

from clregister.accounts.models import User
from clregister.register.kinds import KINDS
from clregister.register.models import Liability
from clregister.register.services import note_add
from provisioning.committee.meetings.voting import Count
from provisioning.committee.models import Evidence, Meeting, Notice, Task
from provisioning.ledger.models import Period
from provisioning.ledger.movements import movement_of
from tests.site.contract import CHECKS, send_made_up_requests, some_ids
from tests.site.test_permissions import PUBLIC, requests, routes
from tests.support import Caller, form_data

pytestmark = [pytest.mark.django_db, pytest.mark.usefixtures("sign_ins")]


def test_the_printed_sign_ins_work_and_are_printed_again(sign_ins):
    assert len(set(sign_ins.values())) == 6
    assert all(Client().login(username=name, password=password) for name, password in sign_ins.items())
    again = io.StringIO()
    call_command("first_start", "--demo", stdout=again)
    assert sign_ins["analyst"] in again.getvalue()


def test_the_closed_years_tell_their_story():
    closed = Period.objects.closed().order_by("end_date")
    years = [movement_of(period) for period in closed.filter(period_type="year")]
    assert len(years) == 5
    assert (timezone.localdate() - closed.last().end_date).days <= 92
    assert closed.last().receivables.exclude(balance=0).exists()
    assert [year.opening for year in years[1:]] == [year.closing for year in years[:-1]]
    assert all(sum(year.drivers.values()) == sum(year.lines.values()) == year.change for year in years)
    calm, downgrade, shock, metro = years[1:]
    assert calm.change < 0
    assert (downgrade.moves[0].line.beneficiary, downgrade.moves[0].driver) == ("Meridia Power", "increased")
    assert downgrade.moves[0].main_driver == "probabilities"
    assert shock.drivers["exchange_rates"] > Decimal("0.2") * shock.opening
    assert shock.drivers["calls"] < 0
    assert not any(year.drivers["increased"] or year.drivers["released"] for year in years)
    assert (metro.moves[0].line.reference, metro.moves[0].driver) == ("G-160", "new")
    assert {row.kind for row in metro.period.run.rows.exclude(expected_loss=None)} == set(KINDS)


def test_the_committee_has_met_twice_and_has_two_applications_before_it():
    *past, coming = Meeting.objects.order_by("date")
    assert [meeting.status for meeting in past] == ["closed", "closed"]
    assert [Count.of(item).why_not("committee") for item in coming.items.all()] == ["", ""]
    assert [item.application.status for item in coming.items.all()] == ["tabled", "tabled"]


def test_a_run_of_every_kind_is_repeated_exactly():
    call_command("verify", Period.objects.closed().first().run_id, stdout=io.StringIO())


def shape_of(link, thorough):
    """One page of a sort stands for the rest, but a thorough visit opens every liability and every export."""
    path, _, query = link.partition("?")
    if query and (not thorough or "&" in query or "sort=" in query):
        return None
    if thorough and not query and (liability := re.fullmatch(r"/register/\d+/|.*(/liabilities/\d+/)", path)):
        return liability[1] or path
    return re.sub(r"\d+", "", path), query if "export=" in query else query.partition("=")[0]


@pytest.mark.parametrize(
    ("role", "thorough"),
    [
        *((role, False) for role in ("analyst", "agency", "admin")),
        *(
            pytest.param(role, role == "analyst", marks=pytest.mark.slow)
            for role in ("analyst", "approver", "auditor", "committee")
        ),
    ],
)
def test_every_link_that_a_role_is_offered_works(role, thorough):
    client = Client()
    client.force_login(User.objects.get(username=role))
    waiting, seen = ["/"], set()
    while waiting:
        address = waiting.pop()
        response = client.get(address, follow=True)
        assert response.status_code == 200, address
        if "html" not in response["Content-Type"]:
            continue
        for link in re.findall(r'<a [^>]*href="([/?][^"#]*)', response.content.decode()):
            link = unescape(link)
            link = response.request["PATH_INFO"] + link if link.startswith("?") else link
            shape = shape_of(link, thorough)
            if shape and shape not in seen:
                seen.add(shape)
                waiting.append(link)
    assert len(seen) > 6


@pytest.mark.slow
def test_every_column_of_every_list_sorts():
    reader = Caller("reader", "auditor", "admin")
    run = Period.objects.first().run_id
    lists = ["/register/", "/register/parties/", "/register/facilities/", "/register/events/", "/register/quality/"]
    lists += ["/risk/grades/", "/risk/factors/", "/risk/log/", "/risk/losses/", "/valuations/", f"/valuations/{run}/"]
    lists += ["/accounts/", "/imports/", "/approvals/", "/audit/", "/administration/users/", "/administration/tokens/"]
    for address in lists:
        orders = set(re.findall(r'href="(\?[\w-]*sort=[^"#]*)', reader.page(address)))
        assert orders
        for order in orders:
            assert "aria-sort" in reader.page(address + order), address + order


def test_saving_any_liabilitys_form_untouched_changes_nothing():
    editor = Caller("editor", "analyst")
    for liability in Liability.objects.all():
        address = f"/register/{liability.pk}/edit/"
        response = editor.pages.post(address, form_data(editor.page(address)))
        assert response["Location"] == f"/register/{liability.pk}/", liability


@pytest.mark.parametrize("file_format", ["csv", "xlsx"])
def test_importing_our_own_exports_changes_nothing(file_format):
    analyst = Caller("importer", "analyst")
    for kind, address in (
        ("liabilities", "/register/"),
        ("events", "/register/events/"),
        ("exchange_rates", "/valuations/exchange-rates/"),
        ("discount_curves", "/valuations/discount-curves/"),
        ("index_curves", "/valuations/indexes/"),
        ("ratings", "/risk/grades/"),
        ("statements", "/risk/statements/"),
        ("agency_ratings", "/risk/agency-ratings/"),
        ("spreads", "/risk/spreads/"),
    ):
        report = analyst.upload(analyst.download(f"{address}?export=table.{file_format}"), kind=kind)
        warnings = [found for found in report["warnings"] if not found["message"].endswith('read: "Confirmed by".')]
        assert (report["created"], report["updated"], warnings) == (0, 0, []), kind
        assert report["unchanged"] > 0


def test_an_export_has_the_filtered_rows_in_order_with_numbers_as_numbers():
    reader = Caller("reader", "auditor")
    text = reader.download("/register/?kind=loan_guarantee&currency=USD&sort=-amount&export=table.csv").decode(
        "utf-8-sig"
    )
    assert [row["reference"] for row in csv.DictReader(io.StringIO(text))] == [
        "G-160",
        "G-101",
        "G-110",
        "G-161",
        "G-130",
    ]
    period = Period.objects.closed().first()
    book = openpyxl.load_workbook(io.BytesIO(reader.download(f"/accounts/{period.pk}/?export=table.xlsx")))
    assert sum(row[-1] for row in list(book.active.values)[1:]) == pytest.approx(float(period.total), abs=0.005)
    assert reader.rows("audit/?action=export")[0]["actor"] == "reader"


@pytest.mark.parametrize(
    ("address", "most"),
    [
        ("/register/", 12),
        ("/register/events/", 7),
        ("/audit/?table=register_event", 13),
        ("/", 24),
        ("/api/v1/liabilities/", 6),
    ],
)
def test_the_number_of_queries_does_not_grow_with_the_rows(address, most):
    """The audit trail takes one more for each table to which the entries on its page refer."""
    client = Caller("reader", "auditor").pages
    client.get(address)  # The first visit of a day works out the positions.
    with CaptureQueriesContext(connection) as queries:
        assert client.get(address).status_code == 200
    assert len(queries) <= most


def test_what_the_api_reads_fits_its_schema(schema):
    reader, statuses = Caller("reader", "auditor", "admin"), []
    headers = {"Authorization": f"Bearer {reader.token}", "Host": "testserver"}
    for operation in (found.ok() for found in schema.include(method="GET").get_all_operations()):
        parts = re.findall(r"{(\w+)}", operation.path)
        if parts in ([], ["id"]):
            case = operation.Case(path_parameters={part: some_ids(reader, operation.path)[0] for part in parts})
            statuses.append(case.call_and_validate(headers=headers, checks=CHECKS).status_code)
    assert statuses.count(200) > 0.8 * len(statuses) > 100


@pytest.mark.slow
@pytest.mark.parametrize(
    ("mode", "examples"),
    [
        pytest.param(GenerationMode.POSITIVE, 3, marks=pytest.mark.promise),
        (GenerationMode.POSITIVE, 6),
        (GenerationMode.NEGATIVE, 3),
    ],
)
def test_schemathesis_finds_no_server_error_and_no_mismatch(schema, mode, examples):
    caller = Caller("fuzzer", "admin", "analyst", "approver", "committee", "auditor")
    caller.patch("settings/", {"four_eyes": False})
    failures, statuses = send_made_up_requests(schema, caller, mode, examples)
    assert not failures, "\n".join(f"{label}: {cause}" for label, cause in failures.items())
    assert mode == GenerationMode.NEGATIVE or statuses.count(200) > len(statuses) / 4


# By the first word of a route's name: whose id it takes.
RECORDS = {
    "application": "committee.Application",
    "change": "accounts.Change",
    "demand": "desk.Demand",
    "document": "register.Note",
    "event": "register.Event",
    "evidence": "committee.Evidence",
    "fee": "fees.FeeEntry",
    "liability": "register.Liability",
    "ministry": "collection.MinistryPayment",
    "note": "register.Note",
    "notice": "committee.Notice",
    "party": "register.Party",
    "task": "committee.Task",
}


def test_a_line_ministry_reaches_no_record_of_another_by_any_route():
    outsider, insider = Caller("outsider", "agency", ministry="Nowhere"), Caller("insider", "analyst")
    note = note_add(insider.user, Liability.objects.first(), {}, SimpleUploadedFile("a.txt", b"a"))
    Evidence.objects.create(task=Task.objects.first(), file=note.file, filename="a.txt", date="2020-01-01")
    assert Notice.objects.exists()
    reached, tried = [], 0
    # The definitions of the office's own fields belong to no ministry.
    for name, pattern in (route for route in routes() if "custom-field" not in route[0]):
        client, parts = outsider.api if name.startswith("api:") else outsider.pages, pattern.pattern.regex.groupindex
        for method, address, allowed in () if name in PUBLIC else requests(name, pattern):
            if "agency" in allowed and "pk" in parts:
                model = apps.get_model(RECORDS[name.removeprefix("api:").partition("-")[0]])
                ids = list(model.objects.values_list("pk", flat=True))
                for pk in {ids[0], ids[len(ids) // 2], ids[-1]}:
                    tried += 1
                    if client.generic(method.upper(), address.replace("999999", str(pk))).status_code not in (403, 404):
                        reached.append((method, name, pk))
            elif "agency" in allowed and method == "get" and name.endswith("-list") and name != "api:checklist-list":
                reached += [name] * bool(client.get(address).json()["count"])
    assert (reached, tried > 100) == ([], True)
