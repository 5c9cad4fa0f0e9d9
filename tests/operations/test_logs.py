"""Request ids, and the lines that carry them."""

import json
import logging
import re
from io import StringIO

import pytest
from django.test import Client

from clregister.operations.logs import Formatter


@pytest.fixture
def lines(monkeypatch):
    monkeypatch.setenv("CLREGISTER_LOG_FORMAT", "json")
    handler = logging.StreamHandler(StringIO())
    handler.setFormatter(Formatter())
    logging.getLogger().addHandler(handler)
    yield lambda: [json.loads(line) for line in handler.stream.getvalue().splitlines()]
    logging.getLogger().removeHandler(handler)


def test_an_error_names_its_request_and_the_log_has_no_query(analyst, lines):
    response = analyst.send("GET", "liabilities/999/?search=confidential")
    (line,) = lines()
    assert response.json()["request_id"] == response["X-Request-ID"] == line["request_id"]
    assert int(response["Content-Length"]) == len(response.content)
    assert (line["path"], line["status"], line["user"]) == ("/api/v1/liabilities/999/", 404, "analyst")
    assert "confidential" not in str(line)


@pytest.mark.parametrize("given", ["", "short", "x" * 65, 'with "quotes"', "ünïcödé-ünïcödé"])
def test_an_unfit_id_is_replaced(db, given):
    assert re.fullmatch("[0-9a-f]{16}", Client().get("/healthz", headers={"X-Request-ID": given})["X-Request-ID"])


def test_a_fault_shows_its_id_on_the_page_and_logs_its_traceback_on_one_line(admin, lines, monkeypatch):
    monkeypatch.setattr("clregister.operations.pages.status_of", lambda actor: 1 / 0)
    admin.pages.raise_request_exception = False
    page = admin.page("/administration/status/", 500)
    fault, request = lines()
    assert fault["request_id"] == request["request_id"]
    assert f"<code>{fault['request_id']}</code>" in page
    assert fault["traceback"].endswith("ZeroDivisionError: division by zero")
