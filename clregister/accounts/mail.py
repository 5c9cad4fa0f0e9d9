"""Mail about accounts. None is sent where no mail server is set."""

import logging
from concurrent.futures import ThreadPoolExecutor

from django.conf import settings
from django.core.mail import send_mail
from django.db import transaction
from django.utils.translation import gettext as _

from clregister.accounts.models import User
from clregister.common.roles import Actor, Role

logger = logging.getLogger(__name__)

# A thread, so that the time of an answer does not tell whether an account exists. Not a job: a reset link
# must not rest in the database or the broker.
OUTBOX = ThreadPoolExecutor(1, "mail")


def _deliver(username: str, address: str, subject: str, body: str) -> None:
    try:
        send_mail(subject, body, None, [address])
    except Exception as error:
        # A server's reply may quote the message, so only the kind of fault is logged.
        logger.error("Mail to %s was not sent: %s", username, type(error).__name__)


def send(user: User, subject: str, body: str) -> None:
    """Write to the address that the user has now, once the transaction has committed."""
    if settings.EMAIL_ENABLED and user.email:
        letter = (user.username, user.email, subject, body)
        transaction.on_commit(lambda: OUTBOX.submit(_deliver, *letter))


def tell_of_change(actor: Actor, user: User, what: str) -> None:
    if actor.username != user.username:
        body = _("%(who)s changed %(what)s, for the user %(user)s. If you did not expect this, tell an auditor.")
        names = {"who": actor.username, "what": what, "user": user.username}
        send(user, _("Your access to clregister has changed"), body % names)


def tell_of_four_eyes(actor: Actor) -> None:
    body = _("%(who)s has switched four eyes off. Changes now take effect without a second person.")
    for user in User.objects.filter(is_active=True, roles__overlap=[Role.APPROVER, Role.AUDITOR]):
        send(user, _("Four eyes are off in clregister"), body % {"who": actor.username})
