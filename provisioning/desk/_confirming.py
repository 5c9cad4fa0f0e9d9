"""Recording what became of instalments, many at once."""

from django.utils import timezone
from django.utils.translation import gettext as _
from django.utils.translation import ngettext

from clregister.accounts.approval import Service
from clregister.common.errors import Fault, Invalid
from clregister.common.money import ZERO
from clregister.common.roles import Actor, Permission
from clregister.common.schema import Values
from clregister.common.types import Input
from clregister.reference.market import Market
from clregister.register import events
from clregister.register.kinds import KINDS
from clregister.register.models import Event, EventType, Liability, fold
from clregister.register.parties import Parties
from clregister.register.schemas import EventSchema
from provisioning.desk._due import with_instalments
from provisioning.desk._instalments import Instalment, Status, schedule_of
from provisioning.desk._schemas import InstalmentsPaidSchema


def confirmable(liability: Liability | None, row: Values, market: Market) -> Instalment:
    if liability is None:
        raise Invalid.at("reference", _("There is no loan with this reference."))
    if not KINDS[liability.kind].has_balance:
        raise Invalid.at("reference", _("A buyer's payments are not confirmed. If one was missed, record the demand."))
    one = next(iter(schedule_of(liability, market).between(row["date"], row["date"])), None)
    if one is None:
        raise Invalid.at("date", _("No instalment falls due on this date."))
    if one.date > market.as_of:
        raise Invalid.at("date", _("It has not fallen due yet. Record an early payment as a repayment."))
    if not one.confirmable:
        message = _("It is already on record as “%s”. Record a later payment as a repayment, or reverse the event.")
        raise Invalid.at("date", message % one.status.label)
    return one


def _repayment(one: Instalment, row: Values) -> Values:
    if row["status"] == Status.PAID:
        # With no figure for it, the interest counts as paid even if a floating rate is corrected later.
        return {"amount": one.principal}
    principal, interest = row["principal"] or ZERO, row["interest"] or ZERO
    for name, paid, due in (("principal", principal, one.principal), ("interest", interest, one.interest)):
        if paid > due:
            raise Invalid.at(name, _("That is more than the %s that fell due.") % f"{due:,}")
    if (principal, interest) == (one.principal, one.interest):
        raise Invalid.at("status", _("That is all that fell due, so confirm it as paid."))
    return {"amount": principal, "interest": interest}


def _confirm(actor: Actor, data: Input) -> list[Event]:
    values, market = InstalmentsPaidSchema.clean(data), Market(timezone.localdate())
    rows = sorted(values["instalments"], key=lambda row: row["date"])
    named = with_instalments(actor).filter(folded__in={fold(row["reference"]) for row in rows})
    loans = Liability.objects.filter(pk__in=named).with_parties().with_events().in_bulk(field_name="folded")
    recorded, faults = [], []
    for row in rows:
        try:
            one = confirmable(loans.get(fold(row["reference"])), row, market)
            event = {"type": EventType.REPAYMENT, "reference": row["reference"], "note": values["note"]}
            clean = EventSchema.clean(event | {"date": one.date, "due_date": one.date} | _repayment(one, row))
            recorded.append(events.event_from(actor, clean, one.liability, Parties()))
            events.record(actor, recorded[-1])
        except Invalid as invalid:
            faults += [Fault("instalments", f"{row['reference']}, {row['date']}: {f.message}") for f in invalid.faults]
    if faults:
        raise Invalid(faults)
    return recorded


def _summary(data: Input) -> str:
    rows = InstalmentsPaidSchema.clean(data)["instalments"]
    listed = "; ".join(f"{row['reference']}, {row['date']}, {Status(row['status']).label.lower()}" for row in rows)
    words = ngettext("Confirm %(count)d instalment: %(list)s", "Confirm %(count)d instalments: %(list)s", len(rows))
    return words % {"count": len(rows), "list": listed}


instalments_confirm = Service("instalments.confirm", _confirm, Permission.PROPOSE, summarise=_summary)
