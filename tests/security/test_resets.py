import re
from datetime import timedelta

import pytest
from django.db.models import F
from django.test import Client
from django.utils import timezone

from clregister.accounts.models import User
from clregister.common.models import Answer
from tests.security.tools import NEW_PASSWORD, enrol, is_in, sent, sign_in, trail, use_link


def link_for(admin, caller, **options):
    return admin.post(f"users/{caller.user.pk}/reset-link/", **options)["link"]


def ask(name):
    return Client().post("/password/forgotten/", {"name": name}, follow=True).context["messages"]._loaded_messages


def test_a_link_by_mail_sets_the_password_once(analyst, auditor, mail):
    User.objects.filter(username="analyst").update(email="analyst@example.invalid")
    session = sign_in("analyst")
    assert ask("Analyst@example.invalid") == ask("nobody") == ask("auditor") == ask("analyst")
    (letter,) = sent(mail)
    assert letter.to == ["analyst@example.invalid"]
    link = re.search(r"https://register\.example\.invalid/password/reset/#\S+", letter.body)[0]
    assert is_in(session), "Asking changes nothing."
    assert [use_link(link, "short"), use_link(link), use_link(link, "a third long password")] == [False, True, False]
    assert (is_in(session), is_in(sign_in("analyst")), is_in(sign_in("analyst", NEW_PASSWORD))) == (False, False, True)
    assert [details["event"] for _, details in trail(auditor, "reset_link")] == ["mailed", "used"]


def test_a_second_mail_waits_five_minutes_and_replaces_the_first(analyst, mail):
    User.objects.update(email="analyst@example.invalid")
    ask("analyst")
    User.objects.update(reset_expires_at=F("reset_expires_at") - timedelta(minutes=5))
    ask("analyst")
    assert [use_link(re.search(r"https\S+", letter.body)[0]) for letter in sent(mail)] == [False, True]


@pytest.mark.parametrize("state", [{"is_active": False}, {"password": "!none"}])
def test_no_mail_goes_to_an_inactive_user_or_one_without_a_password(analyst, mail, state):
    User.objects.update(email="analyst@example.invalid", **state)
    ask("analyst")
    assert sent(mail) == []


def test_a_mail_server_that_is_down_breaks_nothing_and_logs_no_link(analyst, mail, monkeypatch, caplog):
    def refuse(subject, body, *_):
        raise OSError(body)

    monkeypatch.setattr("clregister.accounts.mail.send_mail", refuse)
    User.objects.update(email="analyst@example.invalid")
    assert ask("analyst") == ask("nobody")
    sent(mail)
    assert "Mail to analyst was not sent: OSError" in caplog.messages
    assert "password/reset" not in caplog.text


def test_without_mail_an_administrator_hands_over_a_link(admin, auditor, mailoutbox):
    assert "Ask an administrator" in Client().get("/password/forgotten/").content.decode()
    pk = admin.post("users/", {"username": "new", "roles": ["analyst"], "email": "new@example.invalid"})["id"]
    page = admin.pages.post(f"/administration/users/{pk}/reset-link/").content.decode()
    assert use_link(re.search(r'id="link">(.*?)<', page)[1])
    assert is_in(sign_in("new", NEW_PASSWORD))
    assert trail(auditor, "reset_link")[-1] == ("new", {"username": "new", "event": "used", "issued_by": "admin"})
    assert sent(mailoutbox) == []


@pytest.mark.parametrize(
    "since", ["time", {"password": "x" * 20}, {"email": "b@example.invalid"}, {"is_active": False}]
)
def test_a_link_does_not_outlive_its_day_or_a_change_of_access(admin, analyst, since):
    link, route = link_for(admin, analyst), f"users/{analyst.user.pk}/"
    if since == "time":
        User.objects.update(reset_expires_at=timezone.now())
    else:
        admin.patch(route, since)
        admin.patch(route, {"is_active": True})
    assert not use_link(link)
    assert not use_link("#")


def test_a_link_is_not_stored_and_does_not_pass_the_second_factor(admin, analyst):
    enrol(analyst.pages)
    assert use_link(link_for(admin, analyst, headers={"Idempotency-Key": "k"}))
    assert not Answer.objects.exists()
    assert not is_in(sign_in("analyst", NEW_PASSWORD))
