"""The forms of a demand: receiving it, each of its steps, and its documents."""

from collections.abc import Collection, Mapping
from typing import ClassVar

from django.contrib import messages
from django.http import HttpRequest, HttpResponseBase, QueryDict
from django.shortcuts import redirect
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from clregister.common.errors import Conflict, Invalid
from clregister.common.forms import SchemaForm
from clregister.common.pages import Action, FormPage
from clregister.common.roles import Permission
from clregister.common.schema import Schema, Values
from clregister.common.types import Context, Input
from clregister.reference.market import Market
from clregister.register.models import fold
from clregister.register.schemas import NoteSchema
from provisioning.committee.uploads import with_file
from provisioning.desk import demands
from provisioning.desk._due import with_instalments
from provisioning.desk._instalments import EARLIEST, schedule_of
from provisioning.desk._pages.demands import OfDemand, findings, payment_button
from provisioning.desk._schemas import ReceiptSchema


class ReceiptForm(FormPage):
    permission = Permission.RECORD
    place = "demands"
    title = _("Record a demand")
    lead = _("Record it as the creditor made it, with one demand for each instalment. It is verified later.")
    submit, done = _("Record"), _("The demand is recorded.")

    def schema(self) -> type[Schema]:
        return ReceiptSchema

    def form(self, data: QueryDict | None = None) -> SchemaForm:
        return with_file(super().form(data), self.request.FILES, _("The creditor's letter"))

    def initial(self) -> Mapping[str, Input]:
        """The instalment that the link names, or else the oldest that is overdue, or else the latest."""
        today, reference = timezone.localdate(), fold(self.request.GET.get("reference", "").replace("\0", ""))
        known: dict[str, Input] = {"received_on": today}
        if (liability := with_instalments().filter(folded=reference).first()) is None:
            return known
        known |= {"reference": liability.reference, "creditor": str(liability.creditor or "")}
        schedule = schedule_of(liability, Market(today))
        past, named = schedule.between(EARLIEST, today), self.request.GET.get("due_date")
        likely = [one for one in past if one.date.isoformat() == named] + [o for o in past if o.guaranteed_overdue]
        for one in (likely or past[-1:])[:1]:
            known |= {"due_date": one.date, "amount": one.guaranteed_overdue or one.guaranteed}
        return known

    def save(self, values: Values) -> str:
        return demands.demand_receive(self.actor, values, self.request.FILES.get("file")).get_absolute_url()


class _AboutDemand(OfDemand, FormPage):
    place = "demands"

    def context(self) -> Context:
        demand = self.demand
        return {"kind": f"{demand} · {demand.liability} · {demand.liability.beneficiary}"}

    def back(self) -> str:
        return self.demand.get_absolute_url()


class _StepForm(_AboutDemand):
    template_name = "desk/step.html"
    step: ClassVar[demands.Step]
    # Whether it shows what the register says, and is pointless while something stands in the way.
    checked = False

    def __init_subclass__(cls) -> None:
        cls.permission, cls.title = cls.step.permission, cls.step.label

    def schema(self) -> type[Schema]:
        return self.step.asks

    def initial(self) -> Mapping[str, Input]:
        return {"date": timezone.localdate(), "pay_to": self.demand.pay_to}

    def context(self) -> Context:
        shown = findings(self.demand) if self.checked and self.demand.is_open else {}
        return super().context() | shown

    def get(self, request: HttpRequest, **kwargs: str | int) -> HttpResponseBase:
        try:
            self.step.require_ready(self.actor, self.demand)
        except Conflict as refusal:
            messages.error(request, str(refusal))
            return redirect(self.back())
        self.record = self.demand
        return super().get(request, **kwargs)

    def save(self, values: Values) -> str:
        _SERVICES[self.step.code](self.actor, self.demand.pk, values, self.version())
        return self.back()


_SERVICES = {
    demands.NOTIFY.code: demands.demand_notify,
    demands.VERIFY.code: demands.demand_verify,
    demands.APPROVE.code: demands.demand_approve,
    demands.PAY.code: demands.demand_pay,
    demands.CURE.code: demands.demand_cure,
    demands.REJECT.code: demands.demand_reject,
}


class NotifyForm(_StepForm):
    step, submit, done = demands.NOTIFY, _("Record"), _("Recorded.")
    lead = _("Tell the borrower of the demand and ask it to pay. Record here when and how you did so.")


class VerifyForm(_StepForm):
    step, submit, done, checked = demands.VERIFY, _("Verify"), _("Verified. It now waits for an approver."), True
    lead = _(
        "The amount is limited to what is overdue and covered, at the guaranteed share and within the cap. Any "
        "earlier approval lapses."
    )


class ApproveForm(_StepForm):
    step, submit, done, checked = demands.APPROVE, _("Approve"), _("Approved. It can now be paid."), True
    lead = _("You approve the verified principal and interest, with any late interest up to the day of payment.")


class PayForm(_StepForm):
    step, submit, done, checked = (
        demands.PAY,
        _("Pay"),
        _("The call is recorded, and the payment order is ready."),
        True,
    )
    lead = _("This records the call, with any late interest up to the date below, and issues the payment order.")


class CureForm(_StepForm):
    step, submit, done = demands.CURE, _("Close as cured"), _("Closed as cured.")
    lead = _("For a demand that the borrower has paid itself. Its payment must be on record first.")

    def context(self) -> Context:
        return super().context() | {"payment": payment_button(self.demand)}


class RejectForm(_StepForm):
    step, submit, done = demands.REJECT, _("Reject"), _("Rejected.")
    lead = _("For a demand that is not valid, or that the creditor has withdrawn. The line ministry sees the reason.")


STEP_FORMS = (NotifyForm, VerifyForm, ApproveForm, PayForm, CureForm, RejectForm)


class AttachForm(_AboutDemand):
    permission = Permission.ANNOTATE
    title = _("Add a note or document")

    def schema(self) -> type[Schema]:
        return NoteSchema

    def leave_out(self) -> Collection[str]:
        return [] if self.actor.may(Permission.READ_ALL) else ["internal"]

    def form(self, data: QueryDict | None = None) -> SchemaForm:
        return with_file(super().form(data), self.request.FILES, _("Document"))

    def save(self, values: Values) -> str:
        demands.demand_attach(self.actor, self.demand.pk, values, self.request.FILES.get("file"))
        return f"{self.back()}#documents"


class RecordMissed(OfDemand, Action):
    permission = Permission.RECORD

    def act(self) -> str:
        try:
            demands.demand_record_missed(self.actor, self.demand.pk)
        except Invalid as invalid:
            raise Conflict(" ".join(fault.message for fault in invalid.faults)) from None
        return str(_("The instalment is recorded as missed."))

    def back(self) -> str:
        return self.demand.get_absolute_url()
