"""Withdrawing the latest closed period: it is kept and marked, and its journal is reversed."""

from django.db import transaction
from django.shortcuts import get_object_or_404
from django.utils import timezone
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from clregister.accounts.approval import Service
from clregister.common import fields
from clregister.common.database import lock, writing
from clregister.common.errors import Conflict
from clregister.common.roles import Actor, Permission
from clregister.common.schema import Schema
from clregister.common.types import Input
from provisioning.ledger import journal
from provisioning.ledger.models import JournalEntry, Period
from provisioning.ledger.services import LEDGER


class PeriodWithdrawalSchema(Schema):
    reason = fields.Paragraph(
        gettext_lazy("Reason"),
        gettext_lazy("What was wrong. It stays with the period, for the auditor."),
        required=True,
    )


def _latest(pk: int) -> Period:
    period: Period = get_object_or_404(Period, pk=pk)
    if period.withdrawn:
        raise Conflict(_("%(name)s has already been withdrawn.") % vars(period))
    if not period.closed:
        raise Conflict(_("%(name)s is still open, so it has posted nothing. Discard it instead.") % vars(period))
    if period.following:
        message = _(
            "Only the latest closed period can be withdrawn, which is %(latest)s. Withdraw the later periods first, "
            "or restate %(name)s."
        )
        raise Conflict(message % {"latest": Period.objects.closed()[0].name, "name": period.name})
    if period.restated_by:
        raise Conflict(_("%(name)s has been restated. Withdraw its restatement first.") % vars(period))
    return period


def _mark_and_reverse(actor: Actor, period: Period, reason: str) -> list[JournalEntry]:
    period.status, period.withdrawn_at = Period.State.WITHDRAWN, timezone.now()
    period.withdrawn_by, period.withdrawn_reason = actor.username, reason
    period.save(update_fields=["status", "withdrawn_at", "withdrawn_by", "withdrawn_reason"])
    return journal.post_withdrawal(period)


def _withdraw(actor: Actor, pk: int, data: Input) -> Period:
    lock(LEDGER)
    period = _latest(pk)
    _mark_and_reverse(actor, period, PeriodWithdrawalSchema.clean(data)["reason"])
    return period


def _summarise(pk: int, data: Input) -> str:
    period = Period.objects.get(pk=pk)
    words = _("Withdraw the restatement of %(name)s") if period.restates_id else _("Withdraw the period %(name)s")
    return words % vars(period)


period_withdraw = Service("period.withdraw", _withdraw, Permission.PROPOSE_POLICY, Permission.APPROVE, _summarise)


def preview_withdrawal(actor: Actor, pk: int) -> list[JournalEntry]:
    """The entries that withdrawing it would post. It is tried, and rolled back."""
    with writing(actor, Permission.PROPOSE_POLICY, LEDGER):
        entries = _mark_and_reverse(actor, _latest(pk), "A preview")
        transaction.set_rollback(True)
    for entry in entries:
        entry.pk = None
    return entries
