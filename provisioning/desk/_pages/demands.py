"""The list of demands, and the page of one."""

from collections.abc import Iterable, Iterator
from datetime import date

from django.db.models import Case, F, QuerySet, When
from django.http import HttpRequest, HttpResponseBase
from django.shortcuts import get_object_or_404
from django.urls import reverse
from django.utils import timezone
from django.utils.functional import cached_property
from django.utils.translation import gettext_lazy as _

from clregister.common import tables
from clregister.common.describe import Fact
from clregister.common.errors import Conflict
from clregister.common.pages import Button, Guarded, ListPage, Page
from clregister.common.roles import Permission
from clregister.common.templatetags.figures import day, money
from clregister.common.types import Context, Input, Label
from clregister.register.loans.arrears import Amounts
from provisioning.desk import demands
from provisioning.desk._api import DemandFilters, notes_of
from provisioning.desk._assessment import AssumedPaid, assess, require_payable, still_payable, unpaid_on_loan
from provisioning.desk._order import order_download
from provisioning.desk._pages.due import address
from provisioning.desk.models import COMMITTED, OPEN, Demand, State

_ADVICE: dict[str, Label] = {
    State.RECEIVED: _("Next, an analyst tells the borrower of the demand, and records that here."),
    State.NOTIFIED: _("Next, an analyst verifies the demand against the register."),
    State.VERIFIED: _("Next, an approver who neither recorded nor verified the demand approves it."),
    State.APPROVED: _("Next, an analyst pays it. That records the call and gives the payment order."),
}


def demand_table(rows: QuerySet[Demand], empty: Label, **first: tables.Text) -> tables.Table:
    """Open ones come first, by deadline."""
    deadline = Case(When(status__in=OPEN, then=F("deadline")))
    return tables.table(
        rows.order_by(deadline.asc(nulls_last=True), "-pk"),
        empty,
        id=tables.Code(_("Demand"), show=lambda pk: f"D-{pk}", linkify=True),
        **first,
        creditor=tables.Text(_("Creditor")),
        due_date=tables.Day(_("Instalment of")),
        currency=tables.Code(_("Currency")),
        amount=tables.Amount(_("Demanded")),
        payable=tables.Amount(_("Verified or paid"), orderable=False),
        deadline=tables.Day(_("Deadline")),
        overdue=tables.Flag(_("Late"), orderable=False),
        status=tables.Tag(_("Status"), State.choices),
    )


class DemandList(ListPage[Demand]):
    permission = Permission.READ_REGISTER
    filters = DemandFilters
    place = "demands"
    title = _("Demands")
    lead = _("What creditors ask the government to pay under its guarantees. Open ones come first, by deadline.")

    def rows(self) -> QuerySet[Demand]:
        return Demand.objects.visible_to(self.actor)

    def table(self, rows: QuerySet[Demand]) -> tables.Table:
        return demand_table(
            rows,
            _("No demand has been received. Record one on the day that it arrives."),
            liability=tables.Code(_("Guarantee"), linkify=True),
            beneficiary=tables.Text(_("Beneficiary"), accessor="liability__beneficiary__name"),
        )

    def buttons(self) -> Iterable[Button]:
        yield Button(_("Record a demand"), reverse("demand-new"), Permission.RECORD, primary=True)


class OfDemand(Guarded):
    @cached_property
    def demand(self) -> Demand:
        return get_object_or_404(Demand.objects.visible_to(self.actor), pk=self.kwargs["pk"])


def _working(lines: Iterable[tuple[Label, Amounts]]) -> tables.Table:
    return tables.table(
        [{"line": label, **amounts._asdict(), "total": amounts.total} for label, amounts in lines],
        line=tables.Text(_("Item"), orderable=False),
        principal=tables.Amount(_("Principal"), orderable=False),
        interest=tables.Amount(_("Interest"), orderable=False),
        late_interest=tables.Amount(_("Late interest"), orderable=False),
        total=tables.Amount(_("Total"), orderable=False),
    )


def findings(demand: Demand) -> Context:
    """What the register says today of an open demand, and what stands in its way."""
    today, context = timezone.localdate(), Context()
    lines: list[tuple[Label, Amounts]] = []
    try:
        found = assess(demand, today)
        lines += [(_("Overdue today"), found.overdue), (_("Of that, guaranteed"), found.guaranteed)]
        lines += [(_("Verified for other demands"), found.reserved)] if found.reserved.total else []
        context["cap_left"] = found.cap_left
        if demand.status in COMMITTED:
            lines.append((_("Verified on %s") % day(demand.verified_on), demand.split))
        lines.append((_("Payable today"), require_payable(found)))
        if demand.status in COMMITTED:
            # If this refuses, the last line shows what verifying again would give.
            lines[-1] = _("Payable today"), still_payable(demand, today)
    except AssumedPaid as assumed:
        part = address(
            "instalment-outcome", reference=demand.liability.reference, date=demand.due_date, status="part_paid"
        )
        context["obstacle"] = str(assumed)
        context["remedies"] = [
            Button(_("Record it as missed"), reverse("demand-missed", args=[demand.pk]), Permission.RECORD, True, True),
            Button(_("Record a part payment"), part, Permission.PROPOSE),
        ]
    except Conflict as obstacle:
        context["obstacle"] = str(obstacle)
    return context | {"demand": demand, "working": _working(lines) if lines else None}


def payment_button(demand: Demand) -> Button | None:
    """To the register's own form, for what the borrower has paid since."""
    if not (unpaid := unpaid_on_loan(demand)).total:
        return None
    query: dict[str, Input] = {"type": "repayment", "date": timezone.localdate(), "due_date": demand.due_date}
    query["amount"] = unpaid.principal
    if not unpaid.principal:
        # A repayment of 0 that states no interest is a missed instalment.
        query["interest"] = unpaid.total
    url = address("event-new", reference=demand.liability.reference, **query)
    return Button(_("Record the borrower's payment"), url, Permission.PROPOSE)


class DemandPage(OfDemand, Page):
    permission = Permission.READ_REGISTER
    template_name = "desk/demand.html"
    place = "demands"

    def _stages(self) -> Iterator[Context]:
        demand = self.demand
        steps: list[tuple[State, date | None, str]] = [
            (State.RECEIVED, demand.received_on, demand.received_by),
            (State.NOTIFIED, demand.notified_on, demand.notified_by),
            (State.VERIFIED, demand.verified_on, demand.verified_by),
            (State.APPROVED, demand.approved_on, demand.approved_by),
            (State.PAID if demand.is_open else State(demand.status), demand.closed_on, demand.closed_by),
        ]
        return ({"label": state.label, "on": on, "by": by} for state, on, by in steps if on or demand.is_open)

    def _facts(self) -> list[Fact]:
        demand = self.demand
        facts = [
            Fact(_("Creditor"), demand.creditor),
            Fact(_("The creditor's reference"), demand.creditor_reference),
            Fact(_("Instalment due on"), day(demand.due_date)),
            Fact(_("Amount demanded"), f"{demand.currency} {money(demand.amount)}"),
            Fact(_("Late interest is also claimed"), _("Yes") if demand.claims_late_interest else _("No")),
            Fact(_("Deadline"), day(demand.deadline)),
            Fact(_("How the borrower was notified"), demand.notified_how),
            Fact(_("Account to be paid"), demand.pay_to if self.actor.may(Permission.READ_ALL) else ""),
            Fact(_("Payment reference"), demand.payment_reference),
            Fact(_("Reason"), demand.reason),
        ]
        return [fact for fact in facts if fact.value]

    def context(self) -> Context:
        demand = self.demand
        context: Context = {
            "title": _("Demand %s") % demand,
            "state": (demand.status, demand.get_status_display()),
            "demand": demand,
            "advice": _ADVICE.get(demand.status),
            "stages": list(self._stages()),
            "facts": self._facts(),
            "notes": notes_of(self.actor, demand),
            "attach": Button(
                _("Add a note or document"), reverse("demand-attach", args=[demand.pk]), Permission.ANNOTATE
            ),
        }
        if demand.is_open:
            return context | findings(demand) | {"payment": payment_button(demand)}
        return context | {"working": _working([(_("Paid"), demand.split)]) if demand.event_id else None}

    def buttons(self) -> Iterable[Button]:
        demand = self.demand
        for step in (demands.REJECT, demands.CURE, demands.NOTIFY, demands.VERIFY, demands.APPROVE, demands.PAY):
            barred = step is demands.APPROVE and demands.why_not_second_person(self.actor, demand)
            if demand.status in step.after and not barred:
                label = _("Verify again") if step is demands.VERIFY and demand.status in COMMITTED else step.label
                url = reverse(f"demand-{step.code}", args=[demand.pk])
                yield Button(label, url, step.permission, primary=step is demands.NEXT[demand.status])
        if demand.event_id:
            if not demand.reversed:
                recovery = address("event-new", reference=demand.liability.reference, type="recovery")
                yield Button(_("Record a recovery"), recovery, Permission.PROPOSE)
            yield Button(_("Payment order"), reverse("demand-order", args=[demand.pk]), Permission.READ_ALL, True)


class OrderDownload(OfDemand):
    def get(self, request: HttpRequest, pk: int) -> HttpResponseBase:
        return order_download(self.actor, self.demand)
