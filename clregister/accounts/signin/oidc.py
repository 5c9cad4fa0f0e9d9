"""Single sign-on by OpenID Connect: the authorization code flow, with PKCE, state and a nonce."""

import base64
import hashlib
import secrets
import time
from collections.abc import Mapping
from typing import Any, NotRequired, TypedDict, Unpack
from urllib.parse import quote_plus, urlencode, urlsplit

import jwt
import requests
from django.conf import settings
from django.db.models import Q
from django.http import QueryDict
from django.utils.crypto import constant_time_compare

from clregister.accounts.models import User
from clregister.common.types import Json

ALGORITHMS = ["RS256", "RS384", "RS512", "PS256", "PS384", "PS512", "ES256", "ES384", "ES512"]
TIMEOUT_SECONDS = 10
FLOW_SECONDS = 10 * 60
CLOCK_SKEW_SECONDS = 60


class SignOnError(Exception):
    """Why a sign-on failed, for the audit trail. It never quotes a code, a token or the provider's answer."""


class _Flow(TypedDict):
    """What a browser's session keeps while its user is at the provider."""

    state: str
    nonce: str
    verifier: str
    callback: str
    until: float
    destination: NotRequired[str]


class _RequestOptions(TypedDict, total=False):
    data: dict[str, str]
    auth: tuple[str, str]
    headers: dict[str, str]


def _secure(address: Json) -> str:
    parts = urlsplit(str(address))
    if parts.scheme != "https" and (parts.scheme, parts.hostname) not in {("http", "127.0.0.1"), ("http", "localhost")}:
        raise SignOnError("one of the provider's addresses is missing or is not https")
    return str(address)


def _fetch(what: str, address: Json, method: str = "GET", **options: Unpack[_RequestOptions]) -> dict[str, Any]:
    try:
        answer = requests.request(method, _secure(address), timeout=TIMEOUT_SECONDS, allow_redirects=False, **options)
        if answer.status_code != 200:
            raise SignOnError(f"the provider answered {answer.status_code} for {what}")
        document = answer.json()
    except (requests.RequestException, ValueError) as error:
        raise SignOnError(f"the provider did not give {what} ({type(error).__name__})") from None
    if not isinstance(document, dict):
        raise SignOnError(f"the provider did not give {what} as an object")
    return document


def _provider() -> dict[str, Any]:
    found = _fetch("its configuration", f"{settings.OIDC_ISSUER.rstrip('/')}/.well-known/openid-configuration")
    if str(found.get("issuer")).rstrip("/") != settings.OIDC_ISSUER.rstrip("/"):
        raise SignOnError("the provider names another issuer than CLREGISTER_OIDC_ISSUER")
    return found


def start(callback: str) -> tuple[str, _Flow]:
    """Where to send the browser, and what its session must remember until it comes back."""
    state, nonce, verifier = (secrets.token_urlsafe(32) for _value in range(3))
    query = {
        "response_type": "code",
        "scope": "openid email",
        "client_id": settings.OIDC_CLIENT_ID,
        "redirect_uri": callback,
        "state": state,
        "nonce": nonce,
        "code_challenge": base64.urlsafe_b64encode(hashlib.sha256(verifier.encode()).digest()).rstrip(b"="),
        "code_challenge_method": "S256",
    }
    address = _secure(_provider().get("authorization_endpoint"))
    flow = _Flow(state=state, nonce=nonce, verifier=verifier, callback=callback, until=time.time() + FLOW_SECONDS)
    return f"{address}{'&' if '?' in address else '?'}{urlencode(query)}", flow


def awaited(flow: _Flow, answer: QueryDict) -> bool:
    """Whether this answer belongs to a sign-on that this browser began a short while ago."""
    return bool(flow) and flow["until"] > time.time() and constant_time_compare(flow["state"], answer.get("state", ""))


def _exchange(provider: Mapping[str, Any], flow: _Flow, code: str) -> dict[str, Any]:
    client, secret = settings.OIDC_CLIENT_ID, settings.OIDC_CLIENT_SECRET
    data = {
        "grant_type": "authorization_code",
        "code": code,
        "redirect_uri": flow["callback"],
        "code_verifier": flow["verifier"],
    }
    options: _RequestOptions = {"data": data, "auth": (quote_plus(client), quote_plus(secret))}
    if "client_secret_basic" not in (provider.get("token_endpoint_auth_methods_supported") or ["client_secret_basic"]):
        options = {"data": data | {"client_id": client, "client_secret": secret}}
    return _fetch("a token", provider.get("token_endpoint"), "POST", **options)


def _verified(provider: Mapping[str, Any], token: str, nonce: str) -> dict[str, Any]:
    """The ID token's claims, checked as OpenID Connect Core 1.0, section 3.1.3.7, asks."""
    try:
        keys = jwt.PyJWKSet.from_dict(_fetch("its keys", provider.get("jwks_uri")))
        name = jwt.get_unverified_header(token).get("kid")
        claims = jwt.decode(
            token,
            (keys[name] if name else keys.keys[0]).key,
            ALGORITHMS,
            audience=settings.OIDC_CLIENT_ID,
            issuer=provider["issuer"],
            leeway=CLOCK_SKEW_SECONDS,
            options={"require": ["exp", "iat", "sub"]},
        )
    except (jwt.PyJWTError, KeyError, TypeError) as error:
        raise SignOnError(f"the ID token is not valid ({type(error).__name__})") from None
    audiences = claims["aud"] if isinstance(claims["aud"], list) else [claims["aud"]]
    if claims.get("azp", audiences[0] if len(audiences) == 1 else None) != settings.OIDC_CLIENT_ID:
        raise SignOnError("the ID token was issued to another client")
    if not constant_time_compare(str(claims.get("nonce")), nonce):
        raise SignOnError("the ID token answers another request")
    if not (0 < len(claims["sub"]) <= 255 and claims["sub"].isprintable()):
        raise SignOnError("the ID token's subject cannot be read")
    return claims


def claims_of(flow: _Flow, answer: QueryDict) -> dict[str, Any]:
    """Who the provider says has signed in."""
    if not answer.get("code"):
        raise SignOnError("the provider refused, or the user cancelled")
    provider = _provider()
    tokens = _exchange(provider, flow, answer.get("code", ""))
    claims = _verified(provider, str(tokens.get("id_token")), flow["nonce"])
    if "email" not in claims and provider.get("userinfo_endpoint") and not _linked(claims):
        bearer = {"Authorization": f"Bearer {tokens.get('access_token')}"}
        more = _fetch("the user's details", provider["userinfo_endpoint"], headers=bearer)
        if more.get("sub") == claims["sub"]:
            claims |= {name: more.get(name) for name in ("email", "email_verified")}
    return claims


def _linked(claims: Mapping[str, Any]) -> User | None:
    """A subject that an administrator typed has no issuer until its first use."""
    return User.objects.filter(Q(sso_issuer=claims["iss"]) | Q(sso_issuer=""), sso_subject=claims["sub"]).first()


def user_of(claims: Mapping[str, Any]) -> User:
    """The user linked to this subject, or else the only one with its verified address, if they are not yet linked."""
    if user := _linked(claims):
        return user
    address = claims.get("email")
    # Beyond ASCII, two different addresses can be equal but for case.
    plain = isinstance(address, str) and address and address.isascii() and address.isprintable()
    if claims.get("email_verified") is True and plain:
        users = list(User.objects.filter(email__iexact=address))
        if len(users) == 1 and not users[0].sso_subject and not User.objects.filter(sso_subject=claims["sub"]).exists():
            return users[0]
    raise SignOnError(f"no user is linked to the subject {claims['sub']}, nor has its verified address alone")


def link(user: User, claims: Mapping[str, Any]) -> bool:
    """Tie the user to this subject for good, unless another has got there first."""
    if user.sso_subject not in ("", claims["sub"]):
        return False
    user.write({"sso_issuer": claims["iss"], "sso_subject": claims["sub"]})
    return True
