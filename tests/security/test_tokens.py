from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

import pytest
from django.core.management import CommandError
from django.db import connection
from django.db.models import F
from django.test import Client
from django.utils import timezone

from clregister.accounts.models import AuditEntry, RequestCount, Token
from clregister.accounts.scopes import EVERYWHERE, LABELS, area_of
from tests.security.tools import bearer, command
from tests.site.test_permissions import PUBLIC, requests, routes
from tests.support import Caller, loan, messages


def statuses(client, *routes):
    return [client.get(f"/api/v1/{route}").status_code for route in routes]


def api_routes():
    return [(name, pattern) for name, pattern in routes() if name.startswith("api:") and name not in PUBLIC]


def test_every_route_is_in_an_area_and_every_area_has_a_route():
    areas = {name: area_of(pattern.callback.cls) for name, pattern in api_routes()}
    assert [name for name, area in areas.items() if area is None] == []
    assert set(areas.values()) == {*LABELS, EVERYWHERE}


def test_a_read_only_token_writes_nowhere(db):
    Caller("everything", "admin", "analyst", "approver", "committee", "auditor")
    client = bearer(command("token", "everything", "--read-only"))
    writes = [(m, address) for route in api_routes() for m, address, _ in requests(*route) if m != "get"]
    answers = [client.generic(method.upper(), address) for method, address in writes]
    assert {(answer.status_code, answer.json()["detail"]) for answer in answers} == {(403, "This token can only read.")}
    assert statuses(client, "liabilities/", "users/") == [200, 200]


def test_a_token_reaches_only_its_areas_and_never_beyond_its_users_roles(admin, analyst):
    client = bearer(admin.post("tokens/", {"user": "analyst", "areas": ["register", "audit"]})["token"])
    assert client.post("/api/v1/liabilities/", loan(), "application/json").status_code == 201
    assert statuses(client, "parties/", "account/") == [200, 200]
    assert statuses(client, "runs/", "periods/", "ratings/", "changes/", "settings/", "audit/") == [403] * 6
    assert client.get("/api/v1/runs/").json()["detail"] == "This token reaches only these areas: register, audit."
    assert client.get("/register/").status_code == 302, "A token opens no page."


def test_a_token_works_to_the_end_of_its_last_day(admin, analyst):
    today = timezone.localdate()
    client = bearer(command("token", "analyst", "--expires", str(today), "--area", "register", "--area", "fees"))
    assert statuses(client, "liabilities/") == [200]
    Token.objects.exclude(expires_on=None).update(expires_on=today - timedelta(1))
    refused = client.get("/api/v1/liabilities/")
    assert (refused.status_code, str(today - timedelta(1)) in refused.json()["detail"]) == (401, True)
    assert [(row["status"], row["areas"]) for row in admin.rows("tokens/")[:2]] == [
        ("expired", ["register", "fees"]),
        ("active", []),
    ]


def test_a_bad_scope_makes_no_token(admin):
    for fault in ({"areas": ["all"]}, {"areas": "register"}, {"expires_on": "2020-01-01"}, {"rate_limit": 0}):
        assert messages(admin.post("tokens/", {"user": "admin", **fault}, 400)).keys() == fault.keys()
    with pytest.raises(CommandError, match="not a date"):
        command("token", "admin", "--expires", "soon")
    assert Token.objects.count() == 1


def test_the_page_issues_a_scoped_token(admin, analyst):
    form = {"user": "analyst", "read_only": "on", "areas": ["accounts"], "expires_on": "2199-12-31", "rate_limit": "60"}
    assert "clr_" in admin.pages.post("/administration/tokens/", form).content.decode()
    token = admin.rows("tokens/")[0]
    assert [token[name] for name in (*form, "issued_by")] == ["analyst", True, ["accounts"], "2199-12-31", 60, "admin"]


def test_last_use_is_shown_and_does_not_fill_the_audit_trail(admin, analyst):
    assert admin.rows("tokens/")[0]["last_used_at"] is None
    entries = AuditEntry.objects.count()
    Token.objects.update(last_used_at=timezone.now() - timedelta(days=3))
    analyst.get("liabilities/")
    assert timezone.now() - Token.objects.get(user=analyst.user).last_used_at < timedelta(minutes=1)
    assert AuditEntry.objects.count() == entries


def test_each_token_and_each_session_user_has_a_limit_of_their_own(analyst, settings):
    settings.RATE_LIMIT = 2
    other, wider = (bearer(command("token", "analyst", *more)) for more in ([], ["--rate-limit", "3"]))
    for client in (analyst.api, other, analyst.pages):
        assert statuses(client, *["account/"] * 3) == [200, 200, 429]
    assert statuses(wider, *["account/"] * 4) == [200, 200, 200, 429]
    assert analyst.page("/register/"), "Pages are not counted."
    settings.RATE_LIMIT = 0
    assert statuses(analyst.api, "account/") == [200]


def test_a_refused_request_writes_nothing_and_says_when_to_come_back(analyst, settings):
    settings.RATE_LIMIT = 1
    analyst.get("account/")
    RequestCount.objects.update(since=F("since") - timedelta(seconds=20))
    refused = analyst.send("POST", "liabilities/", loan(), {"Idempotency-Key": "k"})
    wait = int(refused["Retry-After"])
    assert (refused.status_code, 0 < wait <= 40) == (429, True)
    assert refused.json()["detail"] == f"The limit is 1 requests a minute. Try again in {wait} s."
    assert refused.json().keys() == Client().get("/api/v1/account/").json().keys(), "Every error has one format."
    RequestCount.objects.update(since=F("since") - timedelta(seconds=wait))
    analyst.post("liabilities/", loan(), headers={"Idempotency-Key": "k"})


def test_the_count_is_exact_across_connections(transactional_db, settings):
    settings.RATE_LIMIT = 10
    token = Caller("system", "analyst").token

    def call(_):
        try:
            return statuses(bearer(token), *["account/"] * 4)
        finally:
            connection.close()

    with ThreadPoolExecutor(6) as pool:
        answers = [status for some in pool.map(call, range(6)) for status in some]
    assert sorted(answers) == [200] * 10 + [429] * 14
