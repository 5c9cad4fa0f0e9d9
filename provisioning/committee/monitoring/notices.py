"""Notices to users, in the application and by e-mail."""

import logging
from collections.abc import Iterable
from datetime import timedelta
from smtplib import SMTPException

from django.conf import settings
from django.core.mail import send_mail
from django.db import transaction
from django.utils.translation import ngettext

from clregister.accounts.models import User
from clregister.common.roles import Actor, Permission
from provisioning.committee.clock import today
from provisioning.committee.models import Application, Notice

logger = logging.getLogger(__name__)

# Older notices are not mailed, so that naming a mail server does not send years of them.
MAILED_WITHIN = timedelta(days=7)


def tell(users: Iterable[User], key: str, text: str, address: str) -> None:
    """Give each user this notice, unless they have had the one of this key."""
    shared = {"key": key, "text": text, "address": address, "date": today()}
    Notice.objects.bulk_create(
        (Notice(user=user, internal=user.may(Permission.READ_ALL), ministry=user.ministry, **shared) for user in users),
        ignore_conflicts=True,
    )


def tell_applicant(application: Application, text: str) -> None:
    users = User.objects.filter(username=application.applicant, is_active=True)
    able = [user for user in users if Application.objects.visible_to(user).filter(pk=application.pk).exists()]
    tell(able, f"application:{application.pk}:{application.version}", text, application.get_absolute_url())


def notices_read(actor: Actor) -> None:
    actor.require(Permission.SIGN_IN)
    Notice.objects.visible_to(actor).filter(read=False).update(read=True)


def _mail(user: User) -> None:
    with transaction.atomic():
        fresh = Notice.objects.visible_to(user).filter(mailed=False, read=False, date__gte=today() - MAILED_WITHIN)
        notices = list(fresh.select_for_update(skip_locked=True, of=["self"]).order_by("pk"))
        if not notices:
            return
        links = [f"\n{settings.SITE_URL}{notice.address}" if settings.SITE_URL else "" for notice in notices]
        body = "\n\n".join(notice.text + link for notice, link in zip(notices, links, strict=True))
        subject = ngettext("clregister: %d notice for you", "clregister: %d notices for you", len(notices))
        send_mail(subject % len(notices), body, None, [user.email])
        Notice.objects.filter(pk__in=[notice.pk for notice in notices]).update(mailed=True)


def mail_unread() -> None:
    """One message to each user with all that is new. What cannot be sent is tried again next time."""
    if not settings.EMAIL_ENABLED:
        return
    for user in User.objects.filter(is_active=True).exclude(email=""):
        try:
            _mail(user)
        except (SMTPException, OSError, ValueError) as error:
            logger.warning("Mail to %s could not be sent: %s", user.username, error)
