"""The page of payments due, and confirming them."""

from collections.abc import Collection, Iterable, Mapping
from datetime import date, timedelta
from urllib.parse import urlencode

from django.http import Http404, HttpRequest, HttpResponse, HttpResponseBase
from django.urls import reverse
from django.utils import timezone
from django.utils.functional import cached_property
from django.utils.html import format_html
from django.utils.translation import gettext_lazy as _
from django.utils.translation import ngettext

from clregister.accounts.models import Installation
from clregister.common import fields, tables
from clregister.common.errors import Conflict, Fault, Invalid
from clregister.common.money import ZERO
from clregister.common.pages import Action, Button, FormPage, Page
from clregister.common.roles import Permission
from clregister.common.schema import Schema, Values
from clregister.common.templatetags.figures import brief, day, money
from clregister.common.types import Context, Input, Label
from clregister.register.kinds import KINDS
from clregister.register.models import fold
from provisioning.desk import _due as due
from provisioning.desk._api import chosen
from provisioning.desk._calendar import calendar_download
from provisioning.desk._confirming import instalments_confirm
from provisioning.desk._instalments import Instalment, Status
from provisioning.desk._schemas import USUAL_DAYS, OutcomeSchema, WindowSchema, window_of
from provisioning.desk.models import Demand

_HORIZONS = (7, 30, 90, 365)
# The overview asks for a total on every visit, so it gets none that takes more schedules than this.
_MOST_FOR_A_TOTAL = 2000


class _Asked(WindowSchema):
    days = fields.Choice(_("Days"), choices=[(days, str(days)) for days in _HORIZONS], default=USUAL_DAYS)


def address(name: str, **query: Input) -> str:
    return f"{reverse(name)}?{urlencode(query)}"


class _Tick(tables.Code):
    def __init__(self, ticked: bool) -> None:
        super().__init__(_("Paid"), empty_values=(), orderable=False, exclude_from_export=True)
        self.ticked = ticked

    def render(self, record: Instalment) -> str:
        if not record.confirmable:
            return ""
        reference = record.liability.reference
        label = _("%(reference)s of %(date)s was paid") % {"reference": reference, "date": day(record.date)}
        box = '<input type="checkbox" name="instalment" value="{} {}" aria-label="{}"{}>'
        return format_html(box, record.date.isoformat(), reference, label, " checked" if self.ticked else "")


class PaymentsDuePage(Page):
    permission = Permission.READ_REGISTER
    template_name = "desk/due.html"
    place = "payments-due"
    title = _("Payments due")
    lead = _(
        "The instalments of guaranteed loans, on-lending and payment guarantees. One with no record counts as paid."
    )

    @cached_property
    def _query(self) -> tuple[Values, tuple[date, date], list[Fault]]:
        try:
            asked = _Asked.clean({name: self.request.GET.get(name) for name in _Asked.inputs()})
            return asked, window_of(asked, asked["days"]), []
        except Invalid as invalid:
            asked = _Asked.clean({})
            return asked, window_of(asked), invalid.faults

    @cached_property
    def _demands(self) -> dict[tuple[int, date], Demand]:
        return {(one.liability_id, one.due_date): one for one in Demand.objects.visible_to(self.actor).open()}

    def _button(self, one: Instalment) -> Button | None:
        liability = one.liability
        if demand := self._demands.get((liability.pk, one.date)):
            return Button(_("Demand %s") % demand, demand.get_absolute_url())
        if one.confirmable:
            url = address("instalment-outcome", reference=liability.reference, date=one.date)
            return Button(_("Not paid in full"), url, Permission.PROPOSE)
        kind = KINDS[liability.kind]
        unpaid = one.guaranteed_overdue if kind.has_balance else one.date <= timezone.localdate()
        if unpaid and kind.is_called_on_default and self.actor.may(Permission.RECORD):
            return Button(_("Record a demand"), address("demand-new", reference=liability.reference, due_date=one.date))
        if one.overdue and kind.has_balance:
            url = address("event-new", reference=liability.reference, type="repayment", due_date=one.date)
            return Button(_("Record a payment"), url, Permission.PROPOSE)
        return None

    def _table(self, found: list[due.Reported], currency: str, empty: Label) -> tables.Table:
        past = any(one.date <= timezone.localdate() for one in found)
        total = sum((one.guaranteed_reporting or ZERO for one in found), ZERO)
        columns: dict[str, tables.Text] = {}
        if self.actor.may(Permission.PROPOSE) and any(one.confirmable for one in found):
            columns["tick"] = _Tick(self.request.GET.get("tick") == "all")
        columns |= {
            "date": tables.Day(_("Due date")),
            "reference": tables.Code(
                _("Liability"), accessor="liability__reference", linkify=tables.link("liability", "liability__pk")
            ),
            "beneficiary": tables.Text(_("Beneficiary"), accessor="liability__beneficiary__name"),
            "currency": tables.Code(_("Currency"), accessor="liability__currency"),
            "principal": tables.Amount(_("Principal")),
            "interest": tables.Amount(_("Interest")),
            "guaranteed": tables.Amount(_("Guaranteed")),
            "guaranteed_reporting": tables.Amount(_("Guaranteed, in %s") % currency, total=total),
            "status": tables.Tag(_("Status"), Status.choices),
        }
        if any(one.overdue for one in found):
            columns["overdue"] = tables.Amount(_("Overdue"))
        if any(one.called for one in found):
            columns["called"] = tables.Flag(_("Called"))
        if past:
            columns["action"] = tables.Control(self._button)
        return tables.table(found, empty, **columns)

    def _tabs(self) -> list[Context]:
        today, (asked, window, _faults) = timezone.localdate(), self._query
        spans = {_("Next %d days") % days: (today, today + timedelta(days=days)) for days in _HORIZONS}
        spans[_("Last %d days") % USUAL_DAYS] = today - timedelta(days=USUAL_DAYS), today
        kept = {"reference": asked["reference"]} if asked["reference"] else {}
        queries: list[Values] = [{"days": days} for days in _HORIZONS]
        queries.append({"from": today - timedelta(days=USUAL_DAYS), "to": today})
        return [
            {"label": label, "url": f"?{urlencode(query | kept)}#window", "current": span == window}
            for (label, span), query in zip(spans.items(), queries, strict=True)
        ]

    def context(self) -> Context:
        (asked, window, faults), currency = self._query, Installation.current().reporting_currency
        coming, past = (due.reported(chosen(self.actor, asked, span)) for span in (window, None))
        return {
            "open": self._table(past, currency, _("Nothing is overdue or unconfirmed.")),
            "table": self._table(coming, currency, _("Nothing falls due in these days.")),
            "tabs": self._tabs(),
            "faults": [fault.message for fault in faults],
            "first": window[0],
            "last": window[1],
            "reference": asked["reference"],
            "currency": currency,
            "count": len(coming),
            "guaranteed": sum((one.guaranteed_reporting or ZERO for one in coming), ZERO),
            "overdue": due.total_overdue(past),
            "unconfirmed": sum(one.status == Status.UNCONFIRMED for one in past),
            "demands": len(Demand.objects.visible_to(self.actor).open()),
            "unrated": sorted({one.liability.currency for one in (*coming, *past) if one.rate is None}),
            "unindexed": sorted({one.liability.reference for one in (*coming, *past) if one.lacks_index}),
        }

    def _total(self, window: tuple[date, date]) -> str:
        """For the overview's tile, which fetches it afterwards so that the overview need not wait."""
        rows = due.with_instalments(self.actor)
        if due.may_fall_due(rows, *window)[_MOST_FOR_A_TOTAL:].exists():
            return str(_("See the total"))
        coming = due.reported(due.due_between(rows, *window))
        if not coming:
            return str(_("Nothing"))
        total = brief(sum((one.guaranteed_reporting or ZERO for one in coming), ZERO))
        return _("At least %s") % total if any(one.rate is None or one.lacks_index for one in coming) else total

    def get(self, request: HttpRequest, **kwargs: str | int) -> HttpResponseBase:
        asked, window, faults = self._query
        if "total" in request.GET and not faults:
            return HttpResponse(self._total(window), content_type="text/plain; charset=utf-8")
        if request.GET.get("export") == "calendar.ics" and not faults:
            return calendar_download(self.actor, chosen(self.actor, asked, window))
        return self.respond(self.context(), 400 if faults else 200)

    def buttons(self) -> Iterable[Button]:
        asked, (first, last), _faults = self._query
        query = {"from": first, "to": last, "reference": asked["reference"], "export": "calendar.ics"}
        yield Button(_("Calendar file"), address("payments-due", **query))
        yield Button(_("Record a demand"), reverse("demand-new"), Permission.RECORD)


class ConfirmPaid(Action):
    permission = Permission.PROPOSE

    def act(self) -> str:
        ticked = [value.partition(" ") for value in dict.fromkeys(self.request.POST.getlist("instalment"))]
        if not ticked:
            raise Conflict(_("Tick the instalments that were paid, and then confirm them."))
        rows = [{"date": when, "reference": reference} for when, _space, reference in ticked]
        try:
            count = len(instalments_confirm(self.actor, data={"instalments": rows}))
        except Invalid as invalid:
            causes = " ".join(fault.message for fault in invalid.faults)
            raise Conflict(_("Nothing was confirmed. %s") % causes) from None
        return ngettext("%d instalment is confirmed as paid.", "%d instalments are confirmed as paid.", count) % count

    def back(self) -> str:
        kept = {name: self.request.GET.get(name) for name in _Asked.inputs() if name in self.request.GET}
        return address("payments-due", **kept)


class OutcomeForm(FormPage):
    permission = Permission.PROPOSE
    place = "payments-due"
    title = _("Record what was paid")
    submit, done = _("Record"), _("Recorded.")

    @cached_property
    def instalment(self) -> Instalment:
        try:
            named = OutcomeSchema.clean({name: self.request.GET.get(name) for name in ("reference", "date")})
        except Invalid:
            raise Http404 from None
        rows = due.with_instalments(self.actor).filter(folded=fold(named["reference"]))
        for one in due.due_between(rows, named["date"], named["date"]):
            return one
        raise Http404

    def schema(self) -> type[Schema]:
        return OutcomeSchema

    def leave_out(self) -> Collection[str]:
        return ("reference", "date")

    def initial(self) -> Mapping[str, Input]:
        return {"status": self.request.GET.get("status", Status.MISSED.value)}

    def context(self) -> Context:
        one, words = self.instalment, _("%(principal)s of principal and %(interest)s of interest fell due on %(date)s.")
        amounts = {"principal": one.principal, "interest": one.interest}
        facts = {name: f"{one.liability.currency} {money(amount)}" for name, amount in amounts.items()}
        return {
            "kind": f"{one.liability} · {one.liability.beneficiary}",
            "lead": words % (facts | {"date": day(one.date)}),
        }

    def back(self) -> str:
        one = self.instalment
        demand = Demand.objects.open().filter(liability=one.liability, due_date=one.date).first()
        return demand.get_absolute_url() if demand else super().back()

    def save(self, values: Values) -> str:
        row = values | {"reference": self.instalment.liability.reference, "date": self.instalment.date}
        OutcomeSchema.clean(row)
        instalments_confirm(self.actor, data={"instalments": [row]})
        return self.back()
