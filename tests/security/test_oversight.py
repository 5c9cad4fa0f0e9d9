"""An administrator must not be able to be their own second person."""

import pytest
from django.utils import timezone

from clregister.accounts.models import User
from tests.security.tools import NEW_PASSWORD, bearer, command, enrol, sent, sign_in, use_link
from tests.support import Caller, loan, messages


@pytest.fixture
def proposal(four_eyes, analyst):
    return analyst.post("liabilities/", loan(), 202)["change"]


def approve(client, proposal):
    return client.post(f"/api/v1/changes/{proposal}/approve/").status_code


def test_with_four_eyes_on_nobody_gives_themselves_a_role(admin, four_eyes):
    route = f"users/{admin.user.pk}/"
    assert "another administrator" in messages(admin.patch(route, {"roles": ["admin", "approver"]}, 400))["roles"]
    assert admin.patch(route, {"name": "Head of IT", "email": "it@example.invalid"})["held"] is False


def test_a_token_that_an_administrator_issued_does_not_approve(admin, approver, proposal):
    borrowed = bearer(admin.post("tokens/", {"user": "approver"})["token"])
    assert borrowed.get("/api/v1/liabilities/").status_code == 200
    assert approve(borrowed, proposal) == borrowed.post("/api/v1/periods/1/close/").status_code == 403
    assert approve(approver.api, proposal) == 200


def test_without_four_eyes_such_a_token_has_all_its_users_roles(admin, approver, agency):
    proposal = agency.post("liabilities/", loan(), 202)["change"]
    assert approve(bearer(admin.post("tokens/", {"user": "approver"})["token"]), proposal) == 200


def test_a_borrowed_token_cannot_make_a_clean_credential(admin, proposal):
    both = Caller("both", "admin", "approver")
    borrowed = bearer(admin.post("tokens/", {"user": "both"})["token"])
    second = borrowed.post("/api/v1/tokens/", {"user": "both"}, "application/json").json()["token"]
    assert approve(bearer(second), proposal) == 403
    borrowed.patch(f"/api/v1/users/{both.user.pk}/", {"password": NEW_PASSWORD}, "application/json")
    assert approve(sign_in("both", NEW_PASSWORD), proposal) == 403


def test_nobody_approves_what_was_proposed_with_a_token_that_they_issued(four_eyes, analyst, approver):
    both = Caller("both", "admin", "approver")
    borrowed = bearer(both.post("tokens/", {"user": "analyst"})["token"])
    proposal = borrowed.post("/api/v1/liabilities/", loan(), "application/json").json()["change"]
    assert (approve(both.api, proposal), approve(approver.api, proposal)) == (403, 200)


@pytest.mark.parametrize("way", ["password", "email", "sso_subject", "roles", "is_active", "link", "second factor"])
def test_each_way_into_an_account_holds_its_decisions_until_confirmed(admin, approver, auditor, proposal, way):
    route = f"users/{approver.user.pk}/"
    changes = {
        "password": NEW_PASSWORD,
        "email": "it@example.invalid",
        "sso_subject": "it",
        "roles": ["approver", "committee"],
        "is_active": True,
    }
    if way == "link":
        assert use_link(admin.post(route + "reset-link/")["link"])
    elif way == "second factor":
        enrol(approver.pages)
        admin.post(route + "reset-second-factor/", expect=200)
    else:
        User.objects.filter(username="approver").update(is_active=way != "is_active")
        admin.patch(route, {way: changes[way]})
    assert "changed by admin" in approver.post(f"changes/{proposal}/approve/", expect=403)["detail"]
    assert [(row["username"], row["held_by"]) for row in auditor.rows("oversight/holds/")] == [("approver", ["admin"])]
    auditor.post(f"oversight/holds/{approver.user.pk}/confirm/", expect=200)
    assert approve(approver.api, proposal) == 200


def test_only_an_independent_person_confirms(admin, approver, auditor, proposal):
    both = Caller("both", "admin", "auditor")
    made = [{"username": name, "roles": ["approver"], "password": NEW_PASSWORD} for name in ("one", "two")]
    one, _ = (both.post("users/", user)["id"] for user in made)
    borrowed = bearer(both.post("tokens/", {"user": "auditor"})["token"])
    for client in (both.api, sign_in("one", NEW_PASSWORD), sign_in("two", NEW_PASSWORD), borrowed):
        assert client.generic("POST", f"/api/v1/oversight/holds/{one}/confirm/").status_code == 403
    assert "Changes of 2 users' access wait" in approver.page("/approvals/")
    confirm = f"/approvals/oversight/{one}/confirm/?version="
    assert confirm + "1" in approver.page("/approvals/oversight/")
    admin.patch(f"users/{one}/", {"email": "it@example.invalid"})
    approver.pages.post(confirm + "1")
    assert User.objects.get(pk=one).held_by == ["admin", "both"], "What the page did not show is not confirmed."
    approver.pages.post(confirm + "2")
    assert approve(sign_in("one", NEW_PASSWORD), proposal) == 200


@pytest.mark.parametrize("way", ["time", "command"])
def test_a_hold_also_ends_after_a_day_or_from_the_command_line(admin, approver, proposal, way):
    admin.patch(f"users/{approver.user.pk}/", {"password": NEW_PASSWORD})
    left = User.objects.get(username="approver").held_until - timezone.now()
    assert round(left.total_seconds() / 3600) == 24
    User.objects.update(held_until=timezone.now()) if way == "time" else command("unlock", "approver", "--hold")
    assert approve(approver.api, proposal) == 200


def test_a_harmless_edit_holds_nobody(admin, approver, proposal):
    admin.patch(f"users/{approver.user.pk}/", {"name": "Director", "roles": ["approver"]})
    assert approve(approver.api, proposal) == 200


def test_switching_four_eyes_off_works_at_once_and_is_shown(admin, analyst, approver, four_eyes, mail):
    User.objects.filter(username__in=["approver", "analyst"]).update(email="someone@example.invalid")
    assert "switched four eyes off" not in approver.page("/approvals/")
    admin.patch("settings/", {"four_eyes": False})
    analyst.post("parties/", {"name": "Slipped through"})
    assert "They are still off." in approver.page("/approvals/")
    admin.patch("settings/", {"four_eyes": True})
    analyst.post("parties/", {"name": "Waits"}, 202)
    (lapse,) = approver.rows("oversight/lapses/")
    assert (lapse["switched_off_by"], lapse["changes"], bool(lapse["switched_on_at"])) == ("admin", 1, True)
    assert "admin switched four eyes off" in approver.page("/approvals/")
    assert "switched four eyes off" not in analyst.page("/approvals/")
    assert [letter.subject for letter in sent(mail)] == ["Four eyes are off in clregister"]
    assert {row["table"] for row in approver.rows("oversight/entries/")} == {
        f"accounts_{name}" for name in ("user", "token", "installation")
    }
    assert "four_eyes: yes → no" in approver.download("/approvals/oversight/?export=entries.csv").decode()


def test_a_user_hears_at_their_old_address_and_sees_it_on_their_page(admin, approver, analyst, mail):
    User.objects.filter(username="approver").update(email="old@example.invalid")
    admin.patch(f"users/{approver.user.pk}/", {"email": "new@example.invalid"})
    admin.post("tokens/", {"user": "approver", "purpose": "Not asked for"})
    assert [letter.to for letter in sent(mail)] == [["old@example.invalid"], ["new@example.invalid"]]
    assert ["Not asked for" in each.page("/account/") for each in (approver, analyst)] == [True, False]
