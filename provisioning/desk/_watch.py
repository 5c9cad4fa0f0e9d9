"""Reminders, the caution at a period's close, and what the committee is told of demands."""

from collections import Counter
from collections.abc import Iterator
from datetime import timedelta
from urllib.parse import urlencode

from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext as _
from django.utils.translation import ngettext

from clregister.accounts.models import User
from clregister.common.roles import Permission
from clregister.common.tasks import HOURLY
from clregister.common.templatetags.figures import brief, day
from provisioning.committee.meetings.pack import MORE_PARTS
from provisioning.committee.monitoring import notices
from provisioning.committee.monitoring.waiting import MORE_WAITING, Waiting
from provisioning.committee.monitoring.warnings import MORE_WARNINGS, Alert, Sign
from provisioning.committee.rules import charter_on
from provisioning.desk import demands
from provisioning.desk._due import due_between, unconfirmed_by, with_instalments
from provisioning.desk._instalments import Instalment, Status
from provisioning.desk.models import Demand, State
from provisioning.documents.model import Block, Column, Heading, Table
from provisioning.ledger.cautions import MORE_CAUTIONS
from provisioning.ledger.models import Period

MOST_NAMED = 10


def _seen_by(user: User, found: list[Instalment]) -> list[Instalment]:
    if user.may(Permission.READ_ALL):
        return found
    return [one for one in found if user.ministry and one.liability.ministry.upper() == user.ministry.upper()]


def remind_of_instalments() -> None:
    """Those who confirm are told once of each due date as it nears, and each week of what is unconfirmed."""
    today, page = timezone.localdate(), reverse("payments-due")
    last = today + timedelta(days=charter_on(today).reminder_days)
    coming = [one for one in due_between(with_instalments(), today, last) if one.status != Status.PAID]
    unconfirmed = unconfirmed_by(with_instalments(), today)
    for user in (user for user in User.objects.filter(is_active=True) if user.may(Permission.PROPOSE)):
        for due, count in Counter(one.date for one in _seen_by(user, coming)).items():
            text = ngettext(
                "%(count)d payment falls due on %(date)s.", "%(count)d payments fall due on %(date)s.", count
            )
            address = f"{page}?{urlencode({'from': due, 'to': due})}"
            notices.tell([user], f"due:{due}", text % {"count": count, "date": day(due)}, address)
        if count := len(_seen_by(user, unconfirmed)):
            text = ngettext(
                "%d instalment is waiting for confirmation.", "%d instalments are waiting for confirmation.", count
            )
            notices.tell([user], f"unconfirmed:{today:%G-%V}", text % count, page)


def _unconfirmed_at_close(period: Period) -> Iterator[str]:
    if found := unconfirmed_by(with_instalments(), period.end_date):
        references = sorted({one.liability.reference for one in found})
        names = ", ".join(references[:MOST_NAMED]) + ("…" if len(references) > MOST_NAMED else "")
        message = _(
            "Instalments that count as paid, but that nobody has confirmed: %(count)d, on %(names)s. Confirm them "
            "under “Payments due”. If any was missed, value this date again."
        )
        yield message % {"count": len(found), "names": names}


def _waiting(user: User) -> Iterator[Waiting]:
    words: dict[str, str] = {
        State.RECEIVED: _("Notify the borrower of demand %(name)s on %(reference)s"),
        State.NOTIFIED: _("Verify demand %(name)s on %(reference)s"),
        State.VERIFIED: _("Approve demand %(name)s on %(reference)s"),
        State.APPROVED: _("Pay demand %(name)s on %(reference)s"),
    }
    states = [state for state, step in demands.NEXT.items() if user.may(step.permission)]
    # The home page asks this on every visit, so the register is read only if a demand is waiting.
    waiting = Demand.objects.open().select_related(None).prefetch_related("liability")
    for demand in waiting.filter(status__in=states) if states else ():
        if not (demand.status == State.VERIFIED and demands.why_not_second_person(user, demand)):
            text = words[demand.status] % {"name": demand, "reference": demand.liability}
            yield Waiting(f"demand:{demand.pk}:{demand.version}", text, demand.get_absolute_url(), demand.deadline)


def _warnings() -> Iterator[Alert]:
    for demand in Demand.objects.open():
        text = _("%(creditor)s demands %(amount)s under %(reference)s, to be honoured by %(date)s.") % {
            "creditor": demand.creditor,
            "amount": f"{demand.currency} {brief(demand.amount)}",
            "reference": demand.liability,
            "date": day(demand.deadline),
        }
        yield Alert(Sign.DEMAND, demand.liability.beneficiary.name, text, demand.get_absolute_url(), str(demand.pk))


def _for_the_pack() -> Iterator[Block]:
    yield Heading(_("Open demands"))
    yield Table(
        _("Demands from creditors that are not yet settled"),
        [
            *(Column(_("Demand"), "code"), Column(_("Guarantee"), "code"), Column(_("Beneficiary"))),
            *(Column(_("Currency"), "code"), Column(_("Demanded"), "amount")),
            *(Column(_("Deadline"), "date"), Column(_("Status"))),
        ],
        [
            [d, d.liability, d.liability.beneficiary, d.currency, d.amount, d.deadline, d.get_status_display()]
            for d in Demand.objects.open()
        ],
        empty=_("No demand is open."),
    )


def register() -> None:
    HOURLY.append(remind_of_instalments)
    MORE_CAUTIONS.append(_unconfirmed_at_close)
    MORE_WAITING.append(_waiting)
    MORE_WARNINGS.append(_warnings)
    MORE_PARTS.append(_for_the_pack)
