"""Requests that schemathesis makes up from the API's schema, sent to the demo."""

import pytest
from django.db import transaction
from hypothesis import Phase, given, settings
from schemathesis import GenerationMode

from tests.site.contract import CHECKS, some_ids
from tests.support import Caller

pytestmark = [pytest.mark.slow, pytest.mark.django_db, pytest.mark.usefixtures("sign_ins")]


@pytest.mark.parametrize(
    ("mode", "examples"),
    [pytest.param(GenerationMode.POSITIVE, 5, marks=pytest.mark.promise), (GenerationMode.NEGATIVE, 3)],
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
