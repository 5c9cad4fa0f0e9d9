"""Holding the API's answers to its own schema."""

import schemathesis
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
