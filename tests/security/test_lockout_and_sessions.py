from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

import pytest
from django.contrib.sessions.models import Session
from django.core.management import CommandError
from django.db import connection
from django.test import Client
from django.urls import reverse
from django.utils import timezone

from clregister.accounts.models import User
from clregister.accounts.signin.sessions import clear_expired
from tests.security.tools import NEW_PASSWORD, command, is_in, sign_in, trail
from tests.support import PASSWORD, Caller

POLL = {"HX-Request": "true"}


def fail(name, times):
    return [sign_in(name, "wrong") for _ in range(times)][-1]


def test_the_fifth_failure_locks_the_account_and_the_page_does_not_say_which_names_exist(analyst, auditor):
    fail("analyst", 4)
    assert is_in(sign_in("analyst"))
    fail("analyst", 4)
    assert is_in(sign_in("analyst")), "A sign-in starts the count again."
    fail("ANALYST", 5)
    locked = sign_in("analyst")
    assert not is_in(locked)
    assert not Client().login(username="analyst", password=PASSWORD)
    errors = {str(each.answer.context["form"].errors) for each in (locked, fail("nobody", 1), fail("auditor", 1))}
    assert len(errors) == 1
    assert trail(auditor, "locked_out") == [("analyst", {"username": "analyst", "minutes": 15})]
    assert ("analyst", {"cause": "locked out", "from": "127.0.0.1"}) in trail(auditor, "sign_in_failed")
    assert analyst.get("account/")["locked"], "A stranger's guesses do not stop the user's tokens."


def test_a_lock_out_ends_by_itself_and_each_is_twice_as_long_up_to_a_day(analyst, auditor, settings):
    settings.LOCKOUT_ATTEMPTS, settings.LOCKOUT_MINUTES = 1, 400
    for minutes in (400, 800, 1440):
        fail("analyst", 2)
        left = User.objects.get(username="analyst").locked_until - timezone.now()
        assert round(left.total_seconds() / 60) == minutes
        User.objects.update(locked_until=timezone.now())
    assert is_in(sign_in("analyst"))


@pytest.mark.parametrize("way", ["page", "api", "command"])
def test_an_administrator_unlocks(admin, analyst, auditor, way):
    fail("analyst", 5)
    address = f"/administration/users/{analyst.user.pk}/"
    assert "Locked out until" in admin.page(address)
    if way == "page":
        admin.pages.post(address + "unlock/")
    elif way == "api":
        assert admin.post(f"users/{analyst.user.pk}/unlock/", expect=200)["locked"] is False
    else:
        assert command("unlock", "Analyst") == "Unlocked analyst."
    assert is_in(sign_in("analyst"))
    assert [who for who, _ in trail(auditor, "unlocked")] == ["(command line)" if way == "command" else "admin"]


def test_unlock_names_what_it_cannot_do_and_then_does_nothing(analyst):
    fail("analyst", 5)
    for arguments, cause in ((["nobody"], "no user"), (["analyst", "--second-factor"], "no second factor")):
        with pytest.raises(CommandError, match=cause):
            command("unlock", *arguments)
    assert User.objects.get().locked


def test_failures_at_the_same_moment_are_all_counted(transactional_db):
    auditor = Caller("auditor", "auditor")

    def guess(_):
        try:
            fail("auditor", 1)
        finally:
            connection.close()

    with ThreadPoolExecutor(8) as pool:
        list(pool.map(guess, range(8)))
    causes = [details["cause"] for _, details in trail(auditor, "sign_in_failed")]
    assert causes == ["wrong password"] * 5 + ["locked out"] * 3


def test_guesses_at_the_old_password_count_too(analyst):
    new = dict.fromkeys(("new_password1", "new_password2"), NEW_PASSWORD)
    for old in ["wrong"] * 5 + [PASSWORD]:
        assert analyst.pages.post("/password/", {"old_password": old, **new}).status_code == 200
    assert User.objects.get().check_password(PASSWORD)


def test_a_new_password_ends_the_other_sessions(analyst):
    here, there = sign_in("analyst"), sign_in("analyst")
    here.post("/password/", {"old_password": PASSWORD, "new_password1": NEW_PASSWORD, "new_password2": NEW_PASSWORD})
    assert (is_in(here), is_in(there)) == (True, False)


def test_a_session_does_not_come_back_with_its_user(admin, analyst):
    client = sign_in("analyst")
    for active in (False, True):
        admin.patch(f"users/{analyst.user.pk}/", {"is_active": active})
    assert not is_in(client)


def test_activity_keeps_a_session_and_half_an_hour_without_it_ends_it(analyst, auditor, clock):
    client = sign_in("analyst")
    for _ in range(3):
        clock(29 * 60)
        assert client.get("/register/").status_code == 200
    clock(31 * 60)
    response = client.get("/register/", follow=True)
    assert response.redirect_chain == [("/sign-in/?next=/register/", 302)]
    assert "after 30 minutes without activity" in response.content.decode()
    assert trail(auditor, "sign_out") == [("analyst", {"cause": "idle"})]


def test_an_idle_session_cannot_use_the_api(analyst, clock):
    client = sign_in("analyst")
    clock(31 * 60)
    assert client.post("/api/v1/parties/", {"name": "A"}, "application/json").status_code == 401
    assert analyst.rows("parties/?search=A") == []


def test_the_progress_bar_is_not_activity(analyst, clock):
    run = analyst.post("runs/", {"as_of": "2024-12-31"}, 202)["id"]
    client = sign_in("analyst")
    address = reverse("run", args=[run])
    for _ in range(2):
        clock(14 * 60)
        assert b'id="progress"' in client.get(address, headers=POLL).content
    clock(3 * 60)
    assert client.get(address, headers=POLL)["HX-Refresh"] == "true"
    assert not is_in(client)


def test_a_session_ends_after_twelve_hours_however_busy(analyst, clock):
    client = sign_in("analyst")
    end = Session.objects.get().expire_date
    assert abs(end - timezone.now() - timedelta(hours=12)) < timedelta(minutes=1)
    clock(120)
    assert is_in(client)
    assert Session.objects.get().expire_date == end
    Session.objects.update(expire_date=timezone.now())
    assert not is_in(client)
    clear_expired()
    assert not Session.objects.exists()


def test_signing_out_needs_a_post_and_is_recorded(analyst, auditor):
    client = sign_in("analyst")
    assert client.get("/sign-out/").status_code == 405
    assert client.post("/sign-out/")["Location"] == "/sign-in/"
    assert not is_in(client)
    assert trail(auditor, "sign_out") == [("analyst", None)]


@pytest.mark.parametrize(
    ("proxy", "address"), [(None, "127.0.0.1"), (("HTTP_X_FORWARDED_PROTO", "https"), "192.0.2.7")]
)
def test_only_our_own_proxy_is_believed_about_the_address(auditor, settings, proxy, address):
    settings.SECURE_PROXY_SSL_HEADER = proxy
    client = Client(headers={"X-Forwarded-For": "198.51.100.1, 192.0.2.7"})
    client.post("/sign-in/", {"username": "auditor", "password": PASSWORD})
    assert trail(auditor, "sign_in") == [("auditor", {"method": "password", "from": address})]
