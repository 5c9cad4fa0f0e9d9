"""How a session begins, what it may reach without a second factor, and when it ends."""

import time
from datetime import timedelta
from typing import Any, TypedDict

from django.conf import settings
from django.contrib import auth, messages
from django.contrib.sessions.backends.db import SessionStore
from django.http import HttpRequest, HttpResponse, HttpResponseBase, JsonResponse
from django.shortcuts import redirect, resolve_url
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext as _
from django_htmx.http import HttpResponseClientRefresh

from clregister.accounts.audit import audit_note
from clregister.accounts.models import AuditEntry, User, user_of
from clregister.accounts.signin.lockout import origin
from clregister.common.middleware import Handler

SEEN, HALFWAY = "seen", "halfway"
# Activity is stored at most this often, so that most requests write nothing.
SEEN_STEP_SECONDS = 60
HALFWAY_SECONDS = 5 * 60


class _PendingSignIn(TypedDict):
    """What the session holds between the first factor and the second."""

    user: int
    hash: str
    until: float
    method: str
    destination: str


def begin(request: HttpRequest, user: User, method: str, destination: str) -> HttpResponse:
    """The first factor has passed. Ask for the second, if the user has one: until then there is no sign-in."""
    if not user.second_factor_at:
        return complete(request, user, method, destination)
    request.session.cycle_key()
    request.session[HALFWAY] = {
        "user": user.pk,
        "hash": user.get_session_auth_hash(),
        "until": time.time() + HALFWAY_SECONDS,
        "method": method,
        "destination": destination,
    }
    return redirect("sign-in-code")


def halfway(request: HttpRequest) -> _PendingSignIn | None:
    """The sign-in that waits for its code, unless it is old or the user's credentials have changed since."""
    step: _PendingSignIn | None = request.session.get(HALFWAY)
    if (
        step
        and step["until"] > time.time()
        and User.objects.get(pk=step["user"]).get_session_auth_hash() == step["hash"]
    ):
        return step.copy()
    return None


def complete(request: HttpRequest, user: User, method: str, destination: str) -> HttpResponse:
    request.session.pop(HALFWAY, None)
    request.sign_in_method = method  # type: ignore[attr-defined]
    auth.login(request, user)
    return redirect(destination or resolve_url(settings.LOGIN_REDIRECT_URL))


def signed_in(request: HttpRequest, user: User, **_signal: Any) -> None:
    request.session[SEEN] = time.time()
    # A fixed end, which activity does not move.
    request.session.set_expiry(timezone.now() + timedelta(seconds=settings.SESSION_COOKIE_AGE))
    if user.failures:
        user.store(failures=0)
    method = getattr(request, "sign_in_method", "password")
    audit_note(user.username, AuditEntry.Action.SIGN_IN, None, method=method, **origin(request))


def end(request: HttpRequest, **details: str) -> None:
    if request.user.is_authenticated:
        audit_note(request.user.get_username(), AuditEntry.Action.SIGN_OUT, None, **details)
    auth.logout(request)


def clear_expired() -> None:
    SessionStore.clear_expired()


def _time_out(request: HttpRequest) -> HttpResponse | None:
    """End an idle session, after which the request goes on as nobody's. The progress bar's polls are not activity."""
    polling = "HX-Request" in request.headers
    idle = time.time() - request.session.get(SEEN, 0)
    if idle <= settings.IDLE_MINUTES * 60:
        if idle >= SEEN_STEP_SECONDS and not polling:
            request.session[SEEN] = time.time()
        return None
    end(request, cause="idle")
    notice = _("You were signed out after %(minutes)d minutes without activity.")
    messages.info(request, notice % {"minutes": settings.IDLE_MINUTES})
    return HttpResponseClientRefresh() if polling else None


def _demand_second_factor(request: HttpRequest) -> HttpResponse | None:
    """A user who has a second factor gave it to get this session, since setting one up ends all others."""
    if not getattr(request.user, "second_factor_required", False) or user_of(request).second_factor_at:
        return None
    if request.path in (reverse("second-factor"), reverse("sign-out")):
        return None
    if request.path_info.startswith("/api/"):
        detail = _("A second factor is required. Set one up at %(address)s.") % {"address": reverse("second-factor")}
        return JsonResponse({"detail": detail, "errors": []}, status=403)
    return HttpResponseClientRefresh() if "HX-Request" in request.headers else redirect("second-factor")


def guard(get_response: Handler) -> Handler:
    """Stands before every page and API route, so that none can forget these rules."""

    def middleware(request: HttpRequest) -> HttpResponseBase:
        if request.user.is_authenticated and (answer := _time_out(request) or _demand_second_factor(request)):
            return answer
        return get_response(request)

    return middleware
