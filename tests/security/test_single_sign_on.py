from datetime import timedelta

import pytest
import requests
from cryptography.hazmat.primitives.asymmetric import ec
from django.test import Client
from django.utils import timezone

from clregister.accounts.models import AuditEntry, User
from tests.security.provider import SECRET, key, serving
from tests.security.tools import app_code, enrol, is_in, trail

ADDRESS = "karin@example.invalid"


@pytest.fixture
def provider(settings, analyst):
    User.objects.filter(username="analyst").update(email=ADDRESS)
    with serving(settings) as provider:
        provider.claims = {"sub": "s-1", "email": ADDRESS.upper(), "email_verified": True}
        yield provider


def way_back(client, query=""):
    """Where the provider sends this browser."""
    there = client.get(f"/sign-in/oidc/{query}")["Location"]
    return requests.get(there, allow_redirects=False, timeout=30).headers["Location"]


def sign_on(query=""):
    client = Client()
    client.answer = client.get(way_back(client, query))
    return client


def test_a_verified_address_links_the_user_and_the_subject_holds_from_then_on(provider, analyst, auditor):
    client = sign_on("?next=/register/")
    assert client.answer["Location"] == "/register/"
    assert client.get("/api/v1/account/").json()["sso_subject"] == "s-1"
    assert trail(auditor, "sign_in") == [("analyst", {"method": "single sign-on", "from": "127.0.0.1"})]
    provider.claims["sub"] = "whoever has the address now"
    assert not is_in(sign_on())
    provider.claims = {"sub": "s-1", "email": "changed@example.invalid", "roles": ["admin"]}
    client = sign_on("?next=https://example.invalid/")
    assert (client.answer["Location"], client.get("/api/v1/account/").json()["roles"]) == ("/", ["analyst"])


@pytest.mark.parametrize(
    "claims",
    [
        {"email_verified": False},
        {"email_verified": None},
        {"email_verified": "false"},
        {"email": "stranger@example.invalid", "preferred_username": "analyst"},
        {"email": "", "sub": "analyst"},
        {"email": ADDRESS.replace("i", "ı", 1)},
        {"sub": ""},
        {"sub": 7},
        {"sub": "a\x00"},
        {"iss": "https://other.example.invalid"},
        {"aud": "another client"},
        {"aud": ["register", "another client"]},
        {"azp": "another client"},
        {"exp": 1},
        {"exp": None},
        {"nonce": "another"},
        {"nonce": None},
    ],
    ids=str,
)
def test_no_account_is_made_or_taken_on_a_claim_that_does_not_hold(provider, auditor, claims):
    provider.claims |= claims
    assert not is_in(sign_on())
    assert list(User.objects.values_list("username", "sso_subject")) == [("analyst", ""), ("auditor", "")]
    assert [who for who, _ in trail(auditor, "sign_in_failed")] == ["(unknown)"]


@pytest.mark.parametrize("algorithm", ["RS256", "HS256", "none", "ES256"])
def test_only_the_providers_own_signature_counts(provider, algorithm):
    keys = {"RS256": key("other"), "HS256": SECRET * 2, "none": None, "ES256": ec.generate_private_key(ec.SECP256R1())}
    provider.signed_with = keys[algorithm], algorithm
    assert not is_in(sign_on())


def test_an_address_that_two_users_share_names_neither(provider, auditor):
    User.objects.update(email=ADDRESS)
    assert not is_in(sign_on())


def test_an_administrator_names_the_subject_where_the_provider_verifies_no_address(provider, admin, analyst):
    provider.claims = {"sub": "s-9"}
    provider.configuration = {"token_endpoint_auth_methods_supported": ["client_secret_post"]}
    admin.patch(f"users/{analyst.user.pk}/", {"sso_subject": "s-9"})
    admin.patch(f"users/{admin.user.pk}/", {"sso_subject": "s-9"}, 400)
    assert is_in(sign_on())


def test_the_same_subject_at_another_provider_is_another_person(provider, settings):
    assert is_in(sign_on())
    with serving(settings) as other:
        other.claims = provider.claims
        assert not is_in(sign_on())


def test_the_address_may_come_from_the_userinfo_of_the_same_subject(provider):
    provider.details, provider.claims = provider.claims, {"sub": "s-2"}
    assert not is_in(sign_on())
    provider.claims = {"sub": "s-1"}
    assert is_in(sign_on())


@pytest.mark.parametrize("cause", ["inactive", "locked out"])
def test_an_inactive_or_locked_user_stays_out(provider, auditor, cause):
    state = {"is_active": False} if cause == "inactive" else {"locked_until": timezone.now() + timedelta(hours=1)}
    User.objects.filter(username="analyst").update(**state)
    assert not is_in(sign_on())
    assert trail(auditor, "sign_in_failed") == [("analyst", {"cause": cause, "from": "127.0.0.1"})]
    assert not User.objects.exclude(sso_subject="").exists()


def test_the_second_factor_is_still_asked_for(provider, analyst, clock):
    phone, _ = enrol(analyst.pages)
    client = sign_on()
    assert not is_in(client)
    client.post("/sign-in/code/", {"code": app_code(phone, 1)})
    assert is_in(client)


def test_an_answer_works_once_soon_and_in_the_browser_that_asked(provider, clock):
    asker, other, late = Client(), Client(), Client()
    answer, _, late_answer = way_back(asker), way_back(other), way_back(late)
    for stranger in (other, Client()):
        stranger.get(answer)
        assert not is_in(stranger)
    asker.get(answer)
    assert is_in(asker)
    asker.post("/sign-out/")
    asker.get(answer)
    clock(601)
    late.get(late_answer)
    assert (is_in(asker), is_in(late)) == (False, False)


def test_a_provider_that_fails_gives_a_message_and_no_secret_is_kept(provider, settings, caplog):
    settings.OIDC_CLIENT_SECRET = "a mistyped secret"
    assert not is_in(sign_on())
    settings.OIDC_CLIENT_SECRET, provider.claims["exp"] = SECRET, 1
    assert not is_in(sign_on())
    for provider.down, provider.configuration in (
        (True, {}),
        (False, {"issuer": "https://other.example.invalid"}),
        (False, {"authorization_endpoint": None}),
    ):
        assert "not available" in Client().get("/sign-in/oidc/", follow=True).content.decode()
    kept = caplog.text + str(list(AuditEntry.objects.values()))
    assert "answered 400 for a token" in kept
    assert not [secret for secret in (SECRET, "a mistyped secret", *provider.issued) if secret in kept]


def test_without_a_provider_there_is_no_such_route(db):
    assert "oidc" not in Client().get("/sign-in/").content.decode()
    assert {Client().get(f"/sign-in/oidc/{end}").status_code for end in ("", "return/")} == {404}
