import base64

import pytest
from django.test import Client

from clregister.accounts.models import User
from tests.security.tools import NEW_PASSWORD, app_code, codes_on, command, enrol, is_in, sign_in, trail
from tests.site.test_permissions import PUBLIC, requests, routes
from tests.support import Caller


@pytest.fixture
def phone(analyst, clock):
    """The analyst's key and recovery codes, two minutes after setting them up."""
    made = enrol(analyst.pages)
    clock(120)
    return made


def test_the_tests_own_app_gives_the_codes_of_rfc_6238():
    key = base64.b32encode(b"12345678901234567890").decode()
    assert [app_code(key, now=now) for now in (59, 1111111109, 2000000000)] == ["287082", "081804", "279037"]


def test_setting_up_needs_the_right_code_and_ends_other_sessions(analyst, auditor, clock):
    elsewhere = sign_in("analyst")
    assert "not the code" in analyst.pages.post("/account/second-factor/", {"code": "12345é"}).content.decode()
    assert analyst.get("account/")["second_factor_at"] is None
    _, codes = enrol(analyst.pages)
    assert len(set(codes)) == 10
    assert (is_in(analyst.pages), is_in(elsewhere)) == (True, False)
    assert trail(auditor, "second_factor") == [("analyst", {"username": "analyst", "event": "set up"})]
    assert analyst.pages.get("/account/second-factor/").status_code == 302, "The key is not shown again."


def test_the_password_alone_opens_nothing(phone, auditor):
    before = trail(auditor, "sign_in")
    client = sign_in("analyst", next="/register/")
    assert client.answer["Location"] == "/sign-in/code/"
    assert (is_in(client), client.get("/register/").status_code) == (False, 302)
    assert trail(auditor, "sign_in") == before
    code = app_code(phone[0])
    assert client.post("/sign-in/code/", {"code": f"{code[:3]} {code[3:]}"})["Location"] == "/register/"
    assert is_in(client)
    assert trail(auditor, "sign_in")[-1][1]["method"] == "password and code"


def test_a_code_alone_opens_nothing(phone):
    client = Client()
    assert client.post("/sign-in/code/", {"code": app_code(phone[0])})["Location"] == "/sign-in/"
    assert not is_in(client)


def test_a_code_works_once_and_only_near_its_time(phone):
    steps = [-2, 2, -1, -1, 1, 0]
    worked = [is_in(sign_in("analyst", code=app_code(phone[0], ahead))) for ahead in steps]
    assert worked == [False, False, True, False, True, False]


def test_each_recovery_code_works_once_even_after_the_secret_key_is_lost(phone, settings):
    key, codes = phone
    settings.SECRET_KEY = "another " * 10
    tried = (app_code(key), codes[0].upper(), codes[0], codes[1].replace("-", ""))
    assert [is_in(sign_in("analyst", code=code)) for code in tried] == [False, True, False, True]


def test_wrong_codes_lock_the_account_though_the_password_is_right_each_time(phone):
    waiting = sign_in("analyst")
    for _ in range(5):
        sign_in("analyst", code="no")
    waiting.post("/sign-in/code/", {"code": app_code(phone[0])})
    assert not is_in(waiting)
    assert User.objects.get().locked


@pytest.mark.parametrize("meanwhile", ["time", {"password": NEW_PASSWORD}, {"is_active": False}])
def test_a_half_made_sign_in_lapses(phone, admin, analyst, clock, meanwhile):
    client = sign_in("analyst")
    clock(301) if meanwhile == "time" else admin.patch(f"users/{analyst.user.pk}/", meanwhile)
    client.post("/sign-in/code/", {"code": app_code(phone[0])})
    assert not is_in(client)


def test_new_recovery_codes_and_removal_need_a_code(phone, analyst, auditor):
    key, old = phone
    assert codes_on(analyst.pages.post("/account/recovery-codes/", {"code": "no"})) == []
    new = codes_on(analyst.pages.post("/account/recovery-codes/", {"code": app_code(key)}))
    assert analyst.pages.post("/account/second-factor/remove/", {"code": old[0]}).status_code == 200
    assert analyst.pages.post("/account/second-factor/remove/", {"code": new[0]}).status_code == 302
    assert (is_in(analyst.pages), is_in(sign_in("analyst"))) == (True, True)
    events = [details["event"] for _, details in trail(auditor, "second_factor")]
    assert events == ["set up", "new recovery codes", "recovery code used", "removed"]


@pytest.mark.parametrize("way", ["page", "api", "command"])
def test_an_administrator_resets_a_second_factor(phone, admin, analyst, auditor, way):
    if way == "page":
        admin.pages.post(f"/administration/users/{analyst.user.pk}/reset-second-factor/")
    elif way == "api":
        admin.post(f"users/{analyst.user.pk}/reset-second-factor/", expect=200)
    else:
        command("unlock", "analyst", "--second-factor")
    assert (is_in(analyst.pages), is_in(sign_in("analyst"))) == (False, True)
    assert trail(auditor, "second_factor")[-1][1] == {"username": "analyst", "event": "reset"}


def test_an_administrator_cannot_reset_their_own_without_a_code(admin):
    enrol(admin.pages)
    admin.post(f"users/{admin.user.pk}/reset-second-factor/", expect=403)


def test_when_it_is_required_every_route_waits_for_it(db, clock):
    user = Caller("everything", "admin", "analyst", "approver", "committee", "auditor")
    assert is_in(user.pages)
    assert user.patch("settings/sign-in/", {"second_factor_required": True})["second_factor_required"]
    answers = {
        (name.startswith("api:"), response.status_code, response.get("Location"))
        for name, pattern in routes()
        if name not in {*PUBLIC, "second-factor"}
        for method, address, _ in requests(name, pattern)
        for response in [user.pages.generic(method.upper(), address)]
    }
    assert answers == {(False, 302, "/account/second-factor/"), (True, 403, None)}
    assert set(user.pages.get("/api/v1/users/").json()) >= {"detail", "errors"}
    assert user.get("account/")["username"] == "everything", "A system's token has no second factor."
    _, codes = enrol(user.pages)
    assert is_in(user.pages)
    user.pages.post("/account/second-factor/remove/", {"code": codes[0]})
    assert not is_in(user.pages)
    assert user.pages.post("/sign-out/")["Location"] == "/sign-in/"


def test_the_rules_of_the_server_are_shown_and_cannot_be_changed(admin):
    assert admin.patch("settings/sign-in/", {"idle_minutes": 9999}) == {
        "warnings": [],
        "second_factor_required": False,
        "idle_minutes": 30,
        "lockout_attempts": 5,
        "lockout_minutes": 15,
        "rate_limit": 12000,
        "single_sign_on": False,
        "mail": False,
        "https": False,
    }
    admin.pages.post("/administration/sign-in/", {"second_factor_required": "on"})
    assert admin.get("settings/sign-in/")["second_factor_required"]
