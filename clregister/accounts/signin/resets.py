"""One-time links that set a password: by mail, or from an administrator's hand."""

import secrets
from datetime import datetime, timedelta
from typing import NamedTuple

from django.conf import settings
from django.db import transaction
from django.db.models import Q
from django.http import HttpRequest
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext as _

from clregister.accounts import mail, oversight
from clregister.accounts.audit import account_note
from clregister.accounts.models import AuditEntry, User, actor_named, user_for_update
from clregister.accounts.services import token_digest
from clregister.common.database import set_audit_actor, writing
from clregister.common.errors import Conflict, Invalid
from clregister.common.roles import Actor, Permission

BY_MAIL, BY_HAND = timedelta(hours=1), timedelta(hours=24)
BETWEEN_MAILS = timedelta(minutes=5)
_ACTION = AuditEntry.Action.RESET_LINK


class Link(NamedTuple):
    link: str
    expires_at: datetime


def address_of(request: HttpRequest, name: str) -> str:
    """A page's whole address, as it is reached from outside."""
    return settings.SITE_URL + reverse(name) if settings.SITE_URL else request.build_absolute_uri(reverse(name))


def _issue(request: HttpRequest, user: User, life: timedelta, by: str) -> Link:
    code, end = secrets.token_urlsafe(32), timezone.now() + life
    user.store(reset_digest=token_digest(code), reset_expires_at=end, reset_by=by)
    # A browser does not send what follows the #, so the code reaches no proxy's or server's log.
    return Link(f"{address_of(request, 'password-reset')}#{code}", end)


def link_issue(request: HttpRequest, actor: Actor, pk: int) -> Link:
    """A link for the administrator to hand over. It replaces any earlier one."""
    with writing(actor, Permission.ADMINISTER):
        user = user_for_update(pk)
        if not user.is_active:
            raise Conflict(_("This user is inactive."))
        account_note(actor.username, _ACTION, user, event="issued")
        mail.tell_of_change(actor, user, _("your access, by making a link that sets your password"))
        return _issue(request, user, BY_HAND, oversight.hand(actor, user))


def link_mail(request: HttpRequest, name_or_address: str) -> None:
    """Write to each active user so named. One with no password, as a system or under single sign-on, gets none."""
    named = User.objects.filter(Q(username__iexact=name_or_address) | Q(email__iexact=name_or_address), is_active=True)
    with transaction.atomic():
        for user in named.exclude(email="").select_for_update(no_key=True):
            sent_at = user.reset_expires_at - BY_MAIL if user.reset_expires_at and not user.reset_by else None
            if not user.has_usable_password() or (sent_at and sent_at > timezone.now() - BETWEEN_MAILS):
                continue
            body = _(
                "Someone asked to reset the password of %(user)s. If it was you, open this link within an hour. "
                "It works once.\n\n%(link)s\n\nIf it was not you, do nothing: your password stays as it is."
            )
            link = _issue(request, user, BY_MAIL, "").link
            mail.send(user, _("Reset your clregister password"), body % {"user": user.username, "link": link})
            account_note(user.username, _ACTION, user, event="mailed")


def password_reset(code: str, password: str) -> User:
    """Spend a link. This signs nobody in, and leaves the second factor and any lock-out as they are."""
    digest = token_digest(code.rpartition("#")[2].strip())
    with transaction.atomic():
        usable = User.objects.filter(reset_digest=digest, reset_expires_at__gt=timezone.now(), is_active=True)
        user = usable.select_for_update(no_key=True).first()
        if user is None:
            raise Invalid.at("code", _("This link has been used, has been replaced or has expired. Ask for a new one."))
        set_audit_actor(actor=user.username)
        user.set_password(password)
        user.save()
        if user.reset_by:
            user.write(oversight.hold(actor_named(user.reset_by), user))
        account_note(user.username, _ACTION, user, event="used", issued_by=user.reset_by or "mail")
        return user
