"""The steps of a demand. Each queues behind the register's writers, so no check can be raced."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date, timedelta

from django.core.exceptions import PermissionDenied
from django.core.files.uploadedfile import UploadedFile
from django.shortcuts import get_object_or_404
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from clregister.accounts.models import Installation
from clregister.common.database import REGISTER, set_audit_actor, writing
from clregister.common.errors import Conflict, Invalid
from clregister.common.roles import Actor, Permission
from clregister.common.schema import Schema, Values
from clregister.common.templatetags import figures
from clregister.common.types import Input, Label
from clregister.reference.market import Market
from clregister.register import events
from clregister.register.kinds import KINDS
from clregister.register.kinds.base import DAYS_TO_HONOUR
from clregister.register.loans.movements import LEEWAY
from clregister.register.models import EventType, Liability, Note, fold
from clregister.register.parties import Parties, current_name
from clregister.register.schemas import EventSchema
from clregister.register.services import note_add
from provisioning.desk import _schemas as schemas
from provisioning.desk._assessment import assess, require_payable, still_payable, unpaid_on_loan
from provisioning.desk._confirming import instalments_confirm
from provisioning.desk._instalments import EARLIEST, Schedule, Status, schedule_of
from provisioning.desk._order import payment_order
from provisioning.desk.models import COMMITTED, OPEN, Attachment, Demand, State


@dataclass(frozen=True)
class Step:
    code: str
    label: Label
    permission: Permission
    after: tuple[State, ...]
    asks: type[Schema]

    def require_ready(self, actor: Actor, demand: Demand) -> None:
        if demand.status not in self.after:
            facts = {"name": demand, "status": demand.get_status_display().lower()}
            if not demand.is_open:
                raise Conflict(_("%(name)s is already %(status)s, and cannot change.") % facts)
            message = _("%(name)s has the status “%(status)s”. Its next step is “%(step)s”.")
            raise Conflict(message % (facts | {"step": str(NEXT[demand.status].label)}))
        if self is APPROVE and (why := why_not_second_person(actor, demand)):
            raise PermissionDenied(why)


NOTIFY = Step("notify", _("Notify the borrower"), Permission.RECORD, (State.RECEIVED,), schemas.NotificationSchema)
VERIFY = Step("verify", _("Verify"), Permission.RECORD, (State.NOTIFIED, *COMMITTED), schemas.DemandVerificationSchema)
APPROVE = Step("approve", _("Approve"), Permission.APPROVE, (State.VERIFIED,), schemas.DemandStepSchema)
PAY = Step("pay", _("Pay"), Permission.RECORD, (State.APPROVED,), schemas.DemandPaymentSchema)
CURE = Step("cure", _("Close as cured"), Permission.RECORD, OPEN, schemas.DemandClosingSchema)
REJECT = Step("reject", _("Reject"), Permission.PROPOSE_POLICY, OPEN, schemas.DemandClosingSchema)
NEXT: dict[str, Step] = dict(zip(OPEN, (NOTIFY, VERIFY, APPROVE, PAY), strict=True))


def why_not_second_person(actor: Actor, demand: Demand) -> str:
    if actor.username in (demand.received_by, demand.verified_by):
        return str(_("You recorded or verified this demand, so someone else must approve it."))
    if actor.username in demand.keyholders and Installation.current().four_eyes:
        return str(_("You issued the verifier's token or access, so someone else must approve it."))
    return ""


def _not_in_future(day: date | None, field: str) -> date:
    if day and day > timezone.localdate():
        raise Invalid.at(field, str(_("This cannot be in the future.")))
    return day or timezone.localdate()


def _due_date(schedule: Schedule, named: date, received_on: date) -> date:
    """The instalment's own date, since a creditor may name one that was moved for a holiday."""
    days = {*schedule.dates(EARLIEST, date.max), *schedule.overdue_dates()}
    due = min(sorted(days), key=lambda day: abs(day - named), default=named)
    if abs(due - named) > LEEWAY:
        message = _("Nothing fell due on %(date)s. The nearest due date is %(nearest)s.")
        raise Invalid.at("due_date", message % {"date": named, "nearest": due})
    if due > received_on:
        raise Invalid.at("due_date", _("The instalment of %s was not yet due when the demand was received.") % due)
    return due


def demand_receive(actor: Actor, data: Input, upload: UploadedFile | None = None) -> Demand:
    """A demand is recorded whatever its merits, so that even a bad one has its deadline and its answer."""
    with writing(actor, Permission.RECORD, REGISTER):
        values = schemas.ReceiptSchema.clean(data)
        reference, received_on = values.pop("reference"), _not_in_future(values["received_on"], "received_on")
        liability = Liability.objects.with_parties().filter(folded=fold(reference), draft=False).first()
        if liability is None or not KINDS[liability.kind].is_called_on_default:
            raise Invalid.at("reference", _("There is no loan guarantee or payment guarantee “%s”.") % reference)
        if not (creditor := values["creditor"] or str(liability.creditor or "")):
            raise Invalid.at("creditor", str(_("The register names no creditor, so say who made the demand.")))
        schedule = schedule_of(liability, Market(timezone.localdate()))
        due = _due_date(schedule, values["due_date"], received_on)
        same = {"due_date": due, "creditor_reference__iexact": values["creditor_reference"]}
        others = Demand.objects.open().filter(liability=liability, **same)
        if twin := next((one for one in others if current_name(one.creditor) == current_name(creditor)), None):
            message = _("%s is already open for this instalment. A further demand needs a reference of its own.")
            raise Invalid.at("creditor_reference", message % twin)
        days = schedule.values_on(received_on)["terms"]["days_to_honour"]
        demand = Demand.objects.create(
            **values | {"creditor": creditor, "due_date": due, "received_on": received_on},
            liability=liability,
            currency=liability.currency,
            deadline=received_on + timedelta(days=DAYS_TO_HONOUR if days is None else days),
            received_by=actor.username,
        )
        if upload is not None:
            demand_attach(actor, demand.pk, {"text": str(_("The demand %s") % demand), "internal": False}, upload)
        return demand


def demand_attach(actor: Actor, pk: int, data: Input, upload: UploadedFile | None = None) -> Note:
    with writing(actor, Permission.ANNOTATE):
        demand = get_object_or_404(Demand.objects.visible_to(actor), pk=pk)
        note = note_add(actor, demand.liability, data, upload)
        Attachment.objects.create(demand=demand, note=note)
        return note


def demand_record_missed(actor: Actor, pk: int) -> Demand:
    """Put on record that nothing was paid of the instalment. With four eyes, that waits for an approver."""
    actor.require(Permission.RECORD)
    demand = get_object_or_404(Demand, pk=pk)
    CURE.require_ready(actor, demand)
    row = {"reference": demand.liability.reference, "date": demand.due_date, "status": Status.MISSED.value}
    instalments_confirm(actor, data={"instalments": [row], "note": str(_("Missed, according to demand %s") % demand)})
    return demand


@contextmanager
def _taking(step: Step, actor: Actor, pk: int, data: Input, version: int | None) -> Iterator[tuple[Demand, Values]]:
    with writing(actor, step.permission, REGISTER):
        demand = get_object_or_404(Demand, pk=pk)
        step.require_ready(actor, demand)
        demand.expect(version)
        values = step.asks.clean(data)
        values["date"] = _not_in_future(values["date"], "date")
        if values["date"] < demand.last_step_on:
            message = _("This cannot be before the demand's last step, on %s.")
            raise Invalid.at("date", message % figures.day(demand.last_step_on))
        yield demand, values


def demand_notify(actor: Actor, pk: int, data: Input, version: int | None = None) -> Demand:
    with _taking(NOTIFY, actor, pk, data, version) as (demand, values):
        signed = {"notified_on": values["date"], "notified_by": actor.username}
        demand.write({"status": State.NOTIFIED, "notified_how": values["how"], **signed})
        return demand


def demand_verify(actor: Actor, pk: int, data: Input, version: int | None = None) -> Demand:
    """Verifying again withdraws any approval."""
    with _taking(VERIFY, actor, pk, data, version) as (demand, values):
        found = assess(demand, values["date"])
        amounts = require_payable(found)._asdict() | {"late_interest_percent": found.late_interest_percent}
        signed = {"verified_on": values["date"], "verified_by": actor.username, "approved_on": None, "approved_by": ""}
        more = {"pay_to": values["pay_to"] or demand.pay_to, "keyholders": list(getattr(actor, "keyholders", []))}
        demand.write({"status": State.VERIFIED, **amounts, **signed, **more})
        return demand


def demand_approve(actor: Actor, pk: int, data: Input, version: int | None = None) -> Demand:
    with _taking(APPROVE, actor, pk, data, version) as (demand, values):
        still_payable(demand, values["date"])
        demand.write({"status": State.APPROVED, "approved_on": values["date"], "approved_by": actor.username})
        return demand


def demand_pay(actor: Actor, pk: int, data: Input, version: int | None = None) -> Demand:
    """The call needs no proposal under four eyes, because the demand has had its second person."""
    with _taking(PAY, actor, pk, data, version) as (demand, values):
        day, liability = values["date"], Liability.objects.with_parties().get(pk=demand.liability_id)
        amounts = still_payable(demand, day)
        set_audit_actor(approver=demand.approved_by)
        note = _("Demand %(name)s from %(creditor)s") % {"name": demand, "creditor": demand.creditor}
        call = {"type": EventType.CALL, "reference": liability.reference, "date": day, "due_date": demand.due_date}
        clean = EventSchema.clean({**call, **amounts._asdict(), "amount": amounts.total, "note": note})
        event = events.event_from(actor, clean, liability, Parties())
        events.record(actor, event)
        demand.late_interest, demand.payment_reference = amounts.late_interest, values["payment_reference"]
        demand.event, demand.closed_on, demand.closed_by = event, day, actor.username
        demand.write({"status": State.PAID, "order": payment_order(demand).to_json()})
        set_audit_actor(approver="")
        return demand


def _close(actor: Actor, demand: Demand, status: State, values: Values) -> Demand:
    signed = {"closed_on": values["date"], "closed_by": actor.username}
    demand.write({"status": status, "reason": values["reason"], **signed})
    return demand


def demand_cure(actor: Actor, pk: int, data: Input, version: int | None = None) -> Demand:
    with _taking(CURE, actor, pk, data, version) as (demand, values):
        if unpaid := unpaid_on_loan(demand).total:
            message = _("The register still has %s overdue on this instalment. Record the borrower's payment first.")
            raise Conflict(message % f"{demand.currency} {figures.money(unpaid)}")
        return _close(actor, demand, State.CURED, values)


def demand_reject(actor: Actor, pk: int, data: Input, version: int | None = None) -> Demand:
    with _taking(REJECT, actor, pk, data, version) as (demand, values):
        return _close(actor, demand, State.REJECTED, values)
