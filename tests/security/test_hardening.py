"""Headers, cookies, downloads, the audit trail's exports, and where secrets may not go."""

import csv
import io
import logging
import os
import subprocess
import sys

import openpyxl
import pytest
from django.apps import apps
from django.contrib.sessions.models import Session
from django.core.files.uploadedfile import SimpleUploadedFile
from django.test import Client

from clregister.accounts.models import AuditEntry, User
from tests.security.tools import NEW_PASSWORD, app_code, enrol, sign_in, trail, use_link
from tests.support import PASSWORD, Caller, loan

BEHIND_A_PROXY = """
import django
from django.core.management import call_command
from django.conf import settings
from django.test import Client

django.setup()
call_command("check", "--deploy", "--fail-level=WARNING")
client = Client(headers={"Host": "register.example.invalid"})
print(client.get("/sign-in/")["Location"])
print(client.get("/static/clregister/site.css", headers={"X-Forwarded-Proto": "https"})["Strict-Transport-Security"])
print(settings.SESSION_COOKIE_SECURE, settings.CSRF_COOKIE_SECURE)
"""


def python(script, **environment):
    environment = os.environ | {"DJANGO_SETTINGS_MODULE": "clregister.site.settings", **environment}
    return subprocess.run([sys.executable, "-c", script], env=environment, capture_output=True, text=True)


def test_check_deploy_is_clean_behind_a_proxy():
    done = python(BEHIND_A_PROXY, CLREGISTER_HTTPS="1", CLREGISTER_ALLOWED_HOSTS="register.example.invalid")
    assert done.stdout.splitlines() == [
        "System check identified no issues (0 silenced).",
        "https://register.example.invalid/sign-in/",
        "max-age=31536000; includeSubDomains; preload",
        "True True",
    ], done.stderr


@pytest.mark.parametrize(("name", "value"), [("CLREGISTER_IDLE_MINUTES", "soon"), ("CLREGISTER_OIDC_ISSUER", "x")])
def test_a_bad_setting_stops_the_start_by_name(name, value):
    assert f"ImproperlyConfigured: {name}" in python("import clregister.site.settings", **{name: value}).stderr


def test_cookies_are_out_of_a_scripts_reach_and_every_answer_has_the_policy(analyst):
    client = sign_in("analyst")
    assert {name: (c["httponly"], c["samesite"]) for name, c in client.cookies.items()} == {
        "csrftoken": (True, "Lax"),
        "sessionid": (True, "Lax"),
    }
    for address in ("/register/", "/api/v1/liabilities/", "/api/v1/docs/", "/audit/", "/nowhere/"):
        response = client.get(address)
        policy = dict(part.split(" ", 1) for part in response["Content-Security-Policy"].split("; "))
        assert (policy["default-src"], policy["frame-ancestors"], policy.get("script-src")) == (
            "'self'",
            "'none'",
            None,
        )
        assert (response["X-Content-Type-Options"], "no-store" in response["Cache-Control"]) == ("nosniff", True)


def test_every_form_of_signing_in_needs_its_csrf_token(db):
    client = Client(enforce_csrf_checks=True)
    addresses = ("/sign-in/", "/sign-in/code/", "/sign-out/", "/password/forgotten/", "/password/reset/")
    assert {client.post(address).status_code for address in addresses} == {403}


def test_an_upload_leaves_only_as_a_download_to_those_allowed_and_is_recorded(analyst, agency, admin, auditor):
    page = SimpleUploadedFile("page.html", b"<script>alert(1)</script>", "text/html")
    note = analyst.api.post("/api/v1/notes/", {"liability": analyst.add(loan()), "file": page}).json()
    route = f"/api/v1/notes/{note['id']}/document/"
    response = analyst.api.get(route)
    assert response["Content-Type"] == "application/octet-stream"
    assert response["Content-Disposition"] == 'attachment; filename="page.html"'
    assert [client.get(route).status_code for client in (agency.api, admin.api, Client())] == [404, 403, 401]
    assert trail(auditor, "export") == [("analyst", {"address": "page.html"})]


def test_an_auditor_searches_and_exports_the_trail_by_page_and_api(analyst, auditor):
    analyst.post("parties/", {"name": "=Railways"})
    sign_in("analyst", "wrong")
    query = "search=railways&actor=Analyst"
    by_api = auditor.api.get(f"/api/v1/audit/export/csv/?{query}", headers={"Accept": "text/csv"}).getvalue()
    assert by_api == auditor.download(f"/audit/?{query}&export=table.csv")
    rows = list(csv.DictReader(io.StringIO(by_api.decode("utf-8-sig"))))
    assert {(row["Who"], row["Action"], row["Name"]) for row in rows} == {("analyst", "insert", "'=Railways")}
    book = auditor.api.get("/api/v1/audit/export/xlsx/?action=sign_in_failed").getvalue()
    assert [row[-1] for row in openpyxl.load_workbook(io.BytesIO(book)).active.values] == [
        "After",
        "wrong password",
        "127.0.0.1",
    ]
    assert len(trail(auditor, "export")) == 3
    auditor.get("audit/export/csv/?since=never", 400)
    auditor.get("audit/export/pdf/", 404)


def test_no_role_can_write_to_the_trail(db):
    everything = Caller("everything", "admin", "analyst", "approver", "committee", "auditor")
    before = list(AuditEntry.objects.values())
    for method in ("POST", "PUT", "PATCH", "DELETE"):
        for route in ("audit/", f"audit/{before[0]['id']}/", "oversight/entries/"):
            assert everything.send(method, route, {"actor": "someone"}).status_code == 405
    assert list(AuditEntry.objects.values()) == before


def test_no_secret_is_stored_in_the_clear_audited_or_logged(admin, analyst, caplog, clock):
    caplog.set_level(logging.DEBUG)
    key, codes = enrol(analyst.pages)
    sign_in(PASSWORD, "a mistyped password")
    sign_in("analyst", code=codes[0])
    sign_in("analyst", code=app_code(key, 1))
    token = admin.post("tokens/", {"user": "analyst"}, headers={"Idempotency-Key": "a"})["token"]
    link = admin.post(f"users/{analyst.user.pk}/reset-link/", headers={"Idempotency-Key": "b"})["link"]
    stored = User.objects.get(username="analyst")
    assert use_link(link)
    plain = [PASSWORD, NEW_PASSWORD, "a mistyped password", key, key.replace(" ", ""), token, link.split("#")[1]]
    plain += [*codes, *(code.replace("-", "").upper() for code in codes)]
    models = [*apps.get_app_config("accounts").get_models(), *apps.get_app_config("common").get_models()]
    everything = [list(model.objects.values_list()) for model in models]
    everything += [caplog.text, [session.get_decoded() for session in Session.objects.all()]]
    assert [secret for secret in plain if secret in str(everything)] == []
    derived = [stored.password, stored.totp_secret, stored.reset_digest, *stored.recovery_digests]
    derived += stored.tokens.values_list("digest", flat=True)
    assert [secret for secret in derived if secret in str(list(AuditEntry.objects.values())) + caplog.text] == []
