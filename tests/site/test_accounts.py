from io import StringIO

import pytest
from django.core.management import CommandError, call_command
from django.test import Client

from clregister.accounts.models import Token, User
from tests.support import PASSWORD, messages


def command(*arguments):
    output = StringIO()
    call_command(*arguments, stdout=output, stderr=StringIO())
    return output.getvalue()


def status_with(token):
    return Client().get("/api/v1/settings/", headers={"Authorization": f"Bearer {token}"}).status_code


def test_adduser_and_token(db):
    command("adduser", "debt-system", "--role", "analyst", "--role", "auditor")
    user = User.objects.get()
    assert (user.roles, user.has_usable_password()) == (["analyst", "auditor"], False)
    (token,) = command("token", "debt-system").splitlines()
    assert (status_with(token), status_with(token + "x")) == (200, 401)
    assert token not in str(list(Token.objects.values()))
    for arguments in (
        ("adduser", "DEBT-SYSTEM", "--role", "admin"),
        ("adduser", "a b", "--role", "admin"),
        ("token", "nobody"),
    ):
        with pytest.raises(CommandError):
            command(*arguments)


def test_a_token_stops_working_when_revoked_or_when_its_user_is_inactive(admin, analyst):
    issued = admin.post("tokens/", {"user": "analyst", "purpose": "Ledger"})
    assert status_with(issued["token"]) == 200
    admin.post(f"tokens/{issued['id']}/revoke/", expect=200)
    assert (status_with(issued["token"]), status_with(analyst.token)) == (401, 200)
    admin.patch(f"users/{analyst.user.pk}/", {"is_active": False})
    assert status_with(analyst.token) == 401


def test_the_last_administrator_stays_and_passwords_must_be_strong(admin):
    route = f"users/{admin.user.pk}/"
    for change in ({"roles": ["analyst"]}, {"is_active": False}, {"password": "short"}, {"username": "other"}):
        admin.patch(route, change, 400)
    assert "password" not in admin.patch(route, {"roles": ["admin", "analyst"]})


def test_signing_in_is_recorded_and_a_mistyped_name_is_not_kept(analyst, auditor):
    client = Client()
    assert client.post("/sign-in/", {"username": PASSWORD, "password": "x"}).status_code == 200
    response = client.post(
        "/sign-in/", {"username": "ANALYST", "password": PASSWORD, "next": "https://example.invalid/"}
    )
    assert response["Location"] == "/"
    assert [(e["actor"], e["action"]) for e in auditor.rows("audit/")[:2]] == [
        ("analyst", "sign_in"),
        ("(unknown)", "sign_in_failed"),
    ]


def test_a_user_changes_their_own_password(analyst, auditor):
    new = dict.fromkeys(("new_password1", "new_password2"), "another long password")
    assert analyst.pages.post("/password/", {"old_password": PASSWORD, **new}).status_code == 302
    assert Client().login(username="analyst", password="another long password")
    assert auditor.rows("audit/?table=accounts_user")[0]["actor"] == "analyst"


def test_settings(admin):
    assert admin.get("settings/") == {
        "country": "",
        "reporting_currency": "USD",
        "fiscal_year_end": "12-31",
        "four_eyes": False,
    }
    etag = {"If-Match": admin.send("GET", "settings/")["ETag"]}
    assert admin.patch("settings/", {"reporting_currency": "kes"}, headers=etag)["reporting_currency"] == "KES"
    admin.patch("settings/", {"four_eyes": True}, 412, headers=etag)
    assert list(messages(admin.patch("settings/", {"fiscal_year_end": "31 June"}, 400))) == ["fiscal_year_end"]


def test_a_session_cannot_write_through_the_api_without_its_csrf_token(analyst):
    client = Client(enforce_csrf_checks=True)
    client.force_login(analyst.user)
    assert client.post("/api/v1/parties/", {"name": "A"}, "application/json").status_code == 403


def test_the_first_start_makes_one_administrator_and_keeps_the_demo_out_of_a_real_register(db):
    name, password = command("first_start").split()[-2:]
    assert Client().login(username=name, password=password)
    assert password not in command("first_start")
    with pytest.raises(CommandError, match="already in use"):
        command("first_start", "--demo")
    assert User.objects.count() == 1
