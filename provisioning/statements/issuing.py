"""Issuing a period's statements: at once for a small register, and by a worker for a large one."""

from contextlib import suppress
from typing import Any

from django.conf import settings
from django.db import transaction
from django.utils import timezone, translation
from django.utils.translation import gettext as _

from clregister.common import jobs
from clregister.common.database import lock, set_audit_actor
from clregister.common.errors import Conflict, Refusal
from clregister.common.roles import Actor
from provisioning.ledger.models import Period
from provisioning.statements.dossier import Dossier
from provisioning.statements.edition import Edition
from provisioning.statements.models import Issue, Order, Paper
from provisioning.statements.papers import EDITIONS, STATEMENTS

# Issuing takes a few milliseconds for each liability. Beyond this many, no close or page waits for it.
MOST_AT_ONCE = 300


def _write(period: Period, username: str, reason: str) -> Issue:
    """Papers are in the installation's language, whoever issues them."""
    dossier, now = Dossier(period), timezone.now()
    issue = Issue.objects.create(
        period=period,
        number=period.issues.count() + 1,
        reason=reason,
        compared_with=dossier.earlier,
        withheld=sorted(dossier.withheld),
        issued_by=username,
        issued_at=now,
    )
    with translation.override(settings.LANGUAGE_CODE):
        for name in EDITIONS:
            edition = Edition.named(name, dossier, timezone.localdate(now), issue.number)
            Paper.objects.bulk_create(
                Paper(issue=issue, statement=code, edition=name, document=kind.write(edition).to_json())
                for code, kind in STATEMENTS.items()
            )
    return issue


def _withdrawn(period: Period) -> str:
    return _("%(name)s has been withdrawn, so no statements can be issued for it.") % vars(period)


def state_of(period: Period) -> str:
    """What has become of its latest order, unless that is carried out."""
    order = period.statement_orders.last()
    if order and order.pending:
        return _("A worker is issuing this period's statements. Look again shortly.")
    return _("The last attempt to issue the statements failed. %s") % order.error if order and order.error else ""


def issue(period: Period, username: str, reason: str = "") -> Issue | Order:
    """The first issue, or with a `reason` a further one. Where that is left to a worker, its order."""
    with transaction.atomic():
        lock(f"statements:{period.pk}")
        set_audit_actor(actor=username)
        if not reason and (latest := period.issues.first()):
            return latest
        if period.withdrawn:
            raise Conflict(_withdrawn(period))
        if waiting := period.statement_orders.filter(pending=True).first():
            if reason:
                raise Conflict(state_of(period))
            return waiting
        if period.lines.count() <= MOST_AT_ONCE:
            return _write(period, username, reason)
        order = Order.objects.create(period=period, reason=reason, requested_by=username, pending=True)
        jobs.send([order])
        return order


def carry_out(order: Order) -> None:
    """It takes no lock, so that no page waits for it: while an order is pending, nothing else issues."""
    if order.period.withdrawn:
        order.abandon(_withdrawn(order.period))
        return
    with transaction.atomic():
        set_audit_actor(actor=order.requested_by)
        _write(order.period, order.requested_by, order.reason)
        # Only now, so that `issue` sees the order pending or the new issue, and never neither.
        lock(f"statements:{order.period_id}")
        Order.objects.filter(pk=order.pk).update(pending=False)


def issue_at_close(period: Period, actor: Actor, **_signal: Any) -> None:
    """A missing rate does not bar the close. The statements then say what they lack when someone opens them."""
    with suppress(Refusal):
        issue(period, actor.username)
