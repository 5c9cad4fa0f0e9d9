"""The API against its own schema, and another ministry's records against every route. Both run on the demo."""

import pytest
import schemathesis
from django.apps import apps
from django.core.files.uploadedfile import SimpleUploadedFile
from django.core.handlers.wsgi import WSGIHandler
from django.db import connections, transaction
from hypothesis import Phase, given, settings
from schemathesis import GenerationMode
from schemathesis.specs.openapi import checks

from clregister.register.models import Liability
from clregister.register.services import note_add
from provisioning.committee.models import Evidence, Notice, Task
from tests.site.test_permissions import PUBLIC, requests, routes
from tests.support import Caller

pytestmark = [pytest.mark.django_db, pytest.mark.usefixtures("sign_ins")]

CHECKS = [
    schemathesis.checks.not_a_server_error,
    checks.status_code_conformance,
    checks.content_type_conformance,
    checks.response_headers_conformance,
    checks.response_schema_conformance,
]


@pytest.fixture
def schema(monkeypatch):
    """Served in this process, within the test's transaction."""
    monkeypatch.setattr(type(connections["default"]), "close_if_unusable_or_obsolete", lambda self: None)
    return schemathesis.openapi.from_wsgi("/api/v1/schema/?format=json", WSGIHandler(), headers={"Host": "testserver"})


def some_ids(caller, path):
    """A generated id would only ever find nothing."""
    listed = caller.api.get(path.partition("{")[0])
    rows = listed.json().get("results", []) if listed.status_code == 200 else []
    return [row["id"] for row in rows[:1] + rows[-1:] if row.get("id")] or [1]


@pytest.mark.parametrize(
    ("mode", "examples"),
    [
        (GenerationMode.POSITIVE, 2),
        pytest.param(GenerationMode.POSITIVE, 12, marks=pytest.mark.benchmark),
        pytest.param(GenerationMode.NEGATIVE, 6, marks=pytest.mark.benchmark),
    ],
)
def test_schemathesis_finds_no_server_error_and_no_mismatch(schema, mode, examples):
    caller, failures, statuses = Caller("fuzzer", "admin", "analyst", "approver", "committee", "auditor"), {}, []
    headers = {"Authorization": f"Bearer {caller.token}", "Host": "testserver"}
    caller.patch("settings/", {"four_eyes": False})

    def attempt(case, ids):
        if "id" in (case.path_parameters or {}):
            case.path_parameters["id"] = ids[len(statuses) % len(ids)]
        if len(statuses) % 4:
            case.headers.pop("If-Match", None)
        with transaction.atomic():
            try:
                response = case.call(headers=headers)
                statuses.append(response.status_code)
                case.validate_response(response, checks=CHECKS)
            except (Exception, BaseExceptionGroup) as failure:
                causes = getattr(failure, "exceptions", [failure])
                failures.setdefault(
                    case.operation.label, " ".join(f"{causes[0]!r:.100} {causes[0]!s:.500} {case.body!r:.200}".split())
                )
            transaction.set_rollback(True)

    for result in schema.get_all_operations():
        operation = result.ok()
        if mode == GenerationMode.POSITIVE or operation.body:
            ids = some_ids(caller, operation.path) if "{id}" in operation.path else []
            fuzz = given(operation.as_strategy(generation_mode=mode))(lambda case: attempt(case, ids))  # noqa: B023
            settings(max_examples=examples, phases=[Phase.generate])(fuzz)()
    assert not failures, "\n".join(f"{label}: {cause}" for label, cause in failures.items())
    assert mode == GenerationMode.NEGATIVE or statuses.count(200) > len(statuses) / 4


# By the first word of a route's name: whose id it takes.
RECORDS = {
    "application": "committee.Application",
    "change": "accounts.Change",
    "document": "register.Note",
    "event": "register.Event",
    "evidence": "committee.Evidence",
    "fee": "fees.FeeEntry",
    "liability": "register.Liability",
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
    for name, pattern in routes():
        client, parts = outsider.api if name.startswith("api:") else outsider.pages, pattern.pattern.regex.groupindex
        for method, address, allowed in () if name in PUBLIC else requests(name, pattern):
            if "agency" in allowed and "pk" in parts:
                ids = list(
                    apps.get_model(RECORDS[name.removeprefix("api:").partition("-")[0]]).objects.values_list(
                        "pk", flat=True
                    )
                )
                for pk in {ids[0], ids[len(ids) // 2], ids[-1]}:
                    tried += 1
                    if client.generic(method.upper(), address.replace("999999", str(pk))).status_code not in (403, 404):
                        reached.append((method, name, pk))
            elif "agency" in allowed and method == "get" and name.endswith("-list") and name != "api:checklist-list":
                reached += [name] * bool(client.get(address).json()["count"])
    assert (reached, tried > 100) == ([], True)
