"""The comparison of OpenAPI schemas finds what would break a client, and lets additions pass."""

import copy

import pytest

from tests.release.api_fields import breaks

GONE = object()
LOAN = {
    "type": "object",
    "required": ["reference"],
    "properties": {
        "reference": {"type": "string", "maxLength": 100},
        "basis": {"enum": ["explicit", "implicit"], "default": "explicit"},
        "note": {"type": "string", "nullable": True},
        "rows": {"type": "array", "items": {"type": "object", "properties": {"amount": {"type": "string"}}}},
    },
}


def body(shape):
    return {"content": {"json": {"schema": shape}}}


OLD = {
    "POST /loans/": {
        "parameters": [{"in": "query", "name": "dry_run", "schema": {"type": "boolean"}}],
        "requestBody": body({"oneOf": [{"$ref": "#/Sent"}, {"type": "integer"}]}),
        "responses": {"201": body({"allOf": [{"$ref": "#/Answered"}]})},
    },
    "#/Sent": copy.deepcopy(LOAN),
    "#/Answered": copy.deepcopy(LOAN),
}


def after(*steps, value):
    new = copy.deepcopy(OLD)
    *way, last = steps
    node = new
    for step in way:
        node = node[step]
    if value is GONE:
        del node[last]
    else:
        node[last] = value
    return list(breaks(OLD, new))


@pytest.mark.parametrize(
    ("steps", "value", "words"),
    [
        (["POST /loans/"], GONE, "POST /loans/ is gone"),
        (["POST /loans/", "parameters"], [], "query parameter dry_run is gone"),
        (["POST /loans/", "parameters", 0, "required"], True, "dry_run is newly required"),
        (["POST /loans/", "requestBody", "required"], True, "request is newly required"),
        (["POST /loans/", "requestBody", "content"], {}, "request is no longer json"),
        (["POST /loans/", "requestBody"], body({"$ref": "#/Sent"}), "changed its type from integer to object"),
        (["POST /loans/", "responses", "201"], GONE, "response 201 is gone"),
        (["#/Sent", "properties", "note"], GONE, "request.note is gone"),
        (["#/Sent", "required"], ["reference", "note"], "request newly requires note"),
        (["#/Sent", "properties", "basis", "enum"], ["explicit"], "request.basis has lost the value 'implicit'"),
        (["#/Sent", "properties", "basis", "default"], "implicit", "changed its default"),
        (["#/Sent", "properties", "reference", "maxLength"], 99, "tighter maxLength"),
        (["#/Sent", "properties", "reference", "pattern"], "^G", "new pattern"),
        (["#/Sent", "properties", "reference", "enum"], ["G1"], "only listed values"),
        (["#/Sent", "properties", "note", "nullable"], GONE, "no longer takes null"),
        (["#/Answered", "properties", "rows", "items", "properties"], {}, "response 201.rows[].amount is gone"),
        (["#/Answered", "properties", "reference", "type"], "integer", "changed its type from string to integer"),
        (["#/Answered", "properties", "reference", "nullable"], True, "may now be null"),
        (["#/Answered", "required"], [], "may now leave out reference"),
    ],
)
def test_a_break_is_found(steps, value, words):
    assert words in after(*steps, value=value)[0]


@pytest.mark.parametrize(
    ("steps", "value"),
    [
        (["GET /more/"], {}),
        (["#/Sent", "properties", "more"], {"type": "object", "required": ["inner"]}),
        (["#/Sent", "required"], []),
        (["#/Sent", "properties", "reference", "maxLength"], 200),
        (["#/Answered", "required"], ["reference", "note"]),
        (["#/Answered", "properties", "basis", "enum"], ["explicit", "implicit", "more"]),
        (["POST /loans/", "requestBody"], body({"anyOf": [{"type": "integer"}, {"type": "string"}, LOAN]})),
    ],
)
def test_an_addition_or_another_way_to_write_the_same_passes(steps, value):
    assert after(*steps, value=value) == []
