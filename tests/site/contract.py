"""Holding the API's answers to its own schema."""

import schemathesis
from django.db import transaction
from hypothesis import Phase, given, settings
from schemathesis import GenerationMode
from schemathesis.specs.openapi import checks

CHECKS = [
    schemathesis.checks.not_a_server_error,
    checks.status_code_conformance,
    checks.content_type_conformance,
    checks.response_headers_conformance,
    checks.response_schema_conformance,
]


def some_ids(caller, path):
    """A generated id would only ever find nothing."""
    listed = caller.api.get(path.partition("{")[0])
    rows = listed.json().get("results", []) if listed.status_code == 200 else []
    return [row["id"] for row in rows[:1] + rows[-1:] if row.get("id")] or [1]


def send_made_up_requests(schema, caller, mode, examples):
    """Try every operation with requests that schemathesis makes up. Gives the failures and all the statuses."""
    failures, statuses = {}, []
    headers = {"Authorization": f"Bearer {caller.token}", "Host": "testserver"}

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
    return failures, statuses
