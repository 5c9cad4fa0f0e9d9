"""Every guess at a password or a code is counted here, and too many lock the account."""

from collections.abc import Callable
from datetime import timedelta
from ipaddress import ip_address
from typing import Any

from django.conf import settings
from django.contrib.auth.backends import BaseBackend
from django.db import transaction
from django.db.models import Exists
from django.http import HttpRequest
from django.utils import timezone

from clregister.accounts.audit import account_note, audit_note
from clregister.accounts.models import AuditEntry, Installation, User, user_for_update
from clregister.common.database import set_audit_actor, writing
from clregister.common.roles import Actor, Permission

LONGEST_MINUTES = 24 * 60
UNKNOWN = "(unknown)"


def origin(request: HttpRequest | None) -> dict[str, str]:
    """Where a request came from, for the audit trail. Only the entry that our own proxy added is believed."""
    meta = request.META if request else {}
    forwarded = meta.get("HTTP_X_FORWARDED_FOR", "") if settings.SECURE_PROXY_SSL_HEADER else ""
    try:
        return {"from": str(ip_address((forwarded or meta.get("REMOTE_ADDR", "")).rpartition(",")[2].strip()))}
    except ValueError:
        return {}


def note_failure(request: HttpRequest | None, username: str, cause: str) -> None:
    audit_note(username, AuditEntry.Action.SIGN_IN_FAILED, None, cause=cause, **origin(request))


def attempt(request: HttpRequest | None, pk: int, what: str, check: Callable[[User], bool]) -> User | None:
    """The user, if they may sign in and `check` passes. Attempts queue on the row, so none goes uncounted."""
    with transaction.atomic():
        user = user_for_update(pk)
        set_audit_actor(actor=user.username)
        if user.locked or not user.is_active:
            note_failure(request, user.username, "locked out" if user.is_active else "inactive")
            return None
        if check(user):
            return user
        note_failure(request, user.username, f"wrong {what}")
        _count_failure(user)
        return None


def _count_failure(user: User) -> None:
    """Each lock-out lasts twice as long as the one before, until a sign-in is completed."""
    user.store(failures=user.failures + 1)
    rounds, left = divmod(user.failures, settings.LOCKOUT_ATTEMPTS)
    if not left:
        minutes = min(settings.LOCKOUT_MINUTES * 2 ** (rounds - 1), max(LONGEST_MINUTES, settings.LOCKOUT_MINUTES))
        user.store(locked_until=timezone.now() + timedelta(minutes=minutes))
        account_note(user.username, AuditEntry.Action.LOCKED_OUT, user, minutes=minutes)


def password_attempt(request: HttpRequest | None, user: User, password: str) -> User | None:
    # Hashed before the row is locked, and for a locked account too, so that the time taken tells nothing.
    right = user.check_password(password)
    return attempt(request, user.pk, "password", lambda stored: right and stored.password == user.password)


def user_unlock(actor: Actor, pk: int) -> User:
    with writing(actor, Permission.ADMINISTER):
        user = user_for_update(pk)
        if user.locked or user.failures:
            user.store(failures=0, locked_until=None)
            account_note(actor.username, AuditEntry.Action.UNLOCKED, user)
        return user


class Backend(BaseBackend):
    def authenticate(self, request: HttpRequest | None, **credentials: Any) -> User | None:
        name, password = credentials.get("username"), credentials.get("password") or ""
        user = User.objects.filter(username__iexact=name).first()
        if user is not None:
            return password_attempt(request, user, password)
        User().set_password(password)  # To take as long as a real user's check.
        # People type passwords into the name box, so only a real user's name is kept.
        note_failure(request, UNKNOWN, "no such user")
        return None

    def get_user(self, user_id: int) -> User | None:
        """A session's user. The one rule that every request needs comes in the same query."""
        required = Exists(Installation.objects.filter(second_factor_required=True))
        return User.objects.annotate(second_factor_required=required).filter(pk=user_id, is_active=True).first()
