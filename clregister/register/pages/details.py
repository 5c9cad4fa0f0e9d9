"""The pages of one liability, one party and one facility."""

from collections.abc import Iterable
from dataclasses import replace
from datetime import date
from typing import Any
from urllib.parse import urlencode

from django.shortcuts import get_object_or_404
from django.urls import reverse
from django.utils import timezone
from django.utils.functional import cached_property
from django.utils.html import format_html
from django.utils.translation import gettext_lazy as _

from clregister.accounts.control_pages import history_table
from clregister.accounts.models import AuditEntry
from clregister.common import charts, tables
from clregister.common.describe import facts
from clregister.common.money import ZERO, to_money
from clregister.common.pages import Button, Page
from clregister.common.roles import Actor, Permission
from clregister.common.templatetags.figures import brief, day
from clregister.common.types import Context, JsonObject
from clregister.reference.market import MissingData
from clregister.register import dated, extensions, quality, selectors
from clregister.register.descriptions import description_facts
from clregister.register.extensions import Section
from clregister.register.facilities import uses
from clregister.register.kinds import KINDS
from clregister.register.loans.schedule import Flow
from clregister.register.models import Facility, Liability, Life, Note, Party
from clregister.register.pages._headlines import government_share, party_position
from clregister.register.pages._listing import Listing
from clregister.register.pages.lists import event_table, receivable_table
from clregister.register.positions import position_on, warnings_of
from clregister.register.schemas import LiabilitySchema
from clregister.register.totals import Positions

HISTORY_SHOWN = 500


class RecordPage(Page):
    """A record's page is a run of sections, its own and those that other apps add."""

    permission = Permission.READ_REGISTER
    template_name = "register/record.html"
    per_page = 12
    record: Any

    def assemble(self, sections: Iterable[Section]) -> Context:
        context: dict[str, Any] = {"record": self.record, "sections": []}
        for section in sorted(sections, key=lambda section: section.order):
            part = section.context(self.actor, self.record) if self.actor.may(section.permission) else None
            if part is not None:
                context |= part
                context["sections"].append(section)
        return context


def _terms(actor: Actor, liability: Liability) -> Context:
    kind, stored = KINDS[liability.kind], dated.stored_values(liability)
    common = {name: value for name, value in stored.items() if name not in ("reference", "title", "draft")}
    # A custom schedule and failure modes have sections of their own.
    terms = facts(kind.terms, liability.terms | {"schedule": None})
    risk = facts(kind.risk, liability.risk | {"failure_modes": None}) if actor.may(Permission.READ_ALL) else []
    grids = [fact for fact in (*terms, *risk) if fact.columns]
    described = [*facts(LiabilitySchema, common), *description_facts(liability)]
    return {"common": described, "terms": terms, "risk": risk, "grids": grids}


def _exposure_chart(liability: Liability, flows: list[Flow], currency: str) -> charts.Chart:
    """The government's share of the balance as it runs off, or else of each year's amount covered."""
    share, kind = liability.guaranteed_percent / 100, KINDS[liability.kind]
    if flows[0].balance is None:
        points = [(flow.date, flow.principal * share) for flow in flows]
        peak = max(points, key=lambda point: point[1])
        title = _("The amount covered is highest in the year to %(date)s") % {"date": day(peak[0])}
        shape: JsonObject = {"type": "bar", "marker": {"color": charts.ACCENT}}
    else:
        first = flows[0]
        opening = (first.balance or ZERO) + first.principal - first.disbursement
        stated = liability.terms.get("balance_date")
        since = liability.start_date if "principal" in liability.terms or not stated else date.fromisoformat(stated)
        points = [(since, opening * share)] if since and since < first.date else []
        points += [(flow.date, (flow.balance or ZERO) * share) for flow in flows]
        peak = max(points, key=lambda point: point[1])
        title = _("The guaranteed balance peaks at %(amount)s") % {"amount": f"{liability.currency} {brief(peak[1])}"}
        if not points[-1][1]:
            title += _(" and is repaid by %(date)s") % {"date": day(points[-1][0])}
        shape = {
            "type": "scatter",
            "mode": "lines",
            "fill": "tozeroy",
            "line": {"color": charts.ACCENT, "shape": "hv"},
        }
    scale = charts.Scale(currency, (amount for _day, amount in points))
    trace = {
        "x": [str(when) for when, _amount in points],
        "y": scale(amount for _day, amount in points),
        **shape,
    }
    layout = charts.axes("", scale.label, height=260) | {"xaxis": {"type": "date"}}
    if points[0][0] < (today := timezone.localdate()) < points[-1][0]:
        across: JsonObject = {"x0": str(today), "x1": str(today), "yref": "paper", "y0": 0, "y1": 1}
        layout["shapes"] = [{"type": "line", "line": {"color": charts.RISE, "width": 1, "dash": "dot"}, **across}]
        above: JsonObject = {"x": str(today), "yref": "paper", "y": 1, "yanchor": "bottom", "showarrow": False}
        layout["annotations"] = [{"text": str(_("Today")), **above}]
    if len(points) == 1:
        # A scale of time around one day would run in milliseconds.
        trace["x"], layout["xaxis"] = [day(points[0][0])], {"type": "category"}
    data = tables.table(
        [{"date": when, "amount": to_money(amount)} for when, amount in points],
        date=tables.Day(_("Date")),
        amount=tables.Amount(_("Guaranteed balance") if kind.has_balance else kind.flow_label),
    )
    trace["hovertemplate"] = "%{x}: %{y:,.2f}<extra></extra>"
    return charts.Chart(title, _("The government's share, on the present terms."), [trace], layout, data)


def _cash_flows(actor: Actor, liability: Liability) -> Context | None:
    kind = KINDS[liability.kind]
    try:
        flows = selectors.cash_flows(liability)
    except MissingData as missing:
        return {"flows_missing": str(missing)}
    if not flows:
        return {"flows_missing": _("The terms give no repayment schedule.")} if kind.has_balance else None
    unit, today = tables.unit_for(max(flow.principal for flow in flows)), timezone.localdate()
    columns = {"principal": tables.Scaled(kind.flow_label, unit, sum(flow.principal for flow in flows))}
    if kind.has_balance:
        columns["interest"] = tables.Scaled(_("Interest"), unit, sum(flow.interest for flow in flows))
    if any(flow.disbursement for flow in flows):
        columns["disbursement"] = tables.Scaled(_("Disbursed"), unit, sum(flow.disbursement for flow in flows))
    if flows[0].balance is not None:
        columns["balance"] = tables.Scaled(_("Balance"), unit)
    past = sum(flow.date <= today for flow in flows)
    coming = flows[past].date if past < len(flows) and liability.status == Life.ACTIVE else None

    def marked(due: date) -> str:
        return (
            format_html('{} <span class="state state-open">{}</span>', day(due), _("Next"))
            if due == coming
            else day(due)
        )

    table = tables.table([flow._asdict() for flow in flows], date=tables.Day(_("Date"), marked), **columns)
    table.opens_at = past if coming else 0
    currency = liability.terms.get("foreign_currency", liability.currency)
    return {
        "flows": table,
        "flows_currency": currency,
        "flows_unit": tables.UNITS[unit],
        "exposure": _exposure_chart(liability, flows, currency),
    }


def _position(actor: Actor, liability: Liability) -> Context:
    """An active loan's position. Any other liability opens with an outline of its terms."""
    if liability.status != Life.ACTIVE:
        return {}
    try:
        position = position_on(liability, timezone.localdate())
    except MissingData:
        # The cash flows say which index is missing.
        return {}
    if not KINDS[liability.kind].has_balance:
        return {"balance": position.outstanding}
    rows = [
        {"due_date": due, "days": (position.as_of - due).days, **whole._asdict(), "guaranteed": guaranteed.total}
        for due, whole, guaranteed in position.arrears
    ]

    def record_payment(row: dict[str, Any]) -> Button:
        query = urlencode({"reference": liability.reference, "type": "repayment", "due_date": row["due_date"]})
        return Button(_("Record payment"), f"{reverse('event-new')}?{query}", Permission.PROPOSE)

    arrears = tables.table(
        rows,
        due_date=tables.Day(_("Due date")),
        days=tables.Figure(_("Days past due")),
        principal=tables.Amount(_("Principal"), total=position.overdue_principal),
        interest=tables.Amount(_("Interest"), total=position.overdue_interest),
        late_interest=tables.Amount(_("Late interest"), total=position.late_interest),
        guaranteed=tables.Amount(_("Of which guaranteed"), total=position.guaranteed_overdue),
        pay=tables.Control(record_payment),
    )
    return government_share(position) | {
        "position": position,
        "arrears": arrears if rows else None,
        "warnings": warnings_of(liability),
    }


def _events(actor: Actor, record: Liability | Party) -> Context:
    of_liability = isinstance(record, Liability)
    rows = selectors.events_for(actor).filter(**{"liability" if of_liability else "party": record})
    owed = receivable_table(rows, named=False)
    return {"events": event_table(rows, named=not of_liability), "owed": owed if owed.rows else None}


def _notes(actor: Actor, record: Liability | Party) -> Context:
    name = "liability" if isinstance(record, Liability) else "party"
    return {
        "notes": Note.objects.visible_to(actor).filter(**{name: record}),
        "add_note": Button(_("Add a note or document"), reverse(f"{name}-note", args=[record.pk]), Permission.ANNOTATE),
    }


def _history(actor: Actor, record: Liability | Party) -> Context:
    if isinstance(record, Liability):
        entries = selectors.history_of(record)
    else:
        entries = AuditEntry.objects.filter(table=Party._meta.db_table, record_id=record.pk)
    return {"history": history_table(actor, entries[:HISTORY_SHOWN])}


def _stages(actor: Actor, liability: Liability) -> Context | None:
    return {"stages": quality.stages_of(liability)} if liability.status in (Life.ACTIVE, Life.DRAFT) else None


def _party_liabilities(actor: Actor, party: Party) -> Context:
    rows = selectors.liabilities_for(actor)
    rows = rows.filter(beneficiary=party) | rows.filter(creditor=party) | rows.filter(guarantor=party)
    listing = Listing(actor, rows, Positions(timezone.localdate()))
    return {"liabilities": listing.table(), "listed": listing.context()}


_OPEN = Permission.READ_REGISTER
_EVENTS = Section(50, "events", _("Events"), "register/sections/events.html", _events, _OPEN)
_NOTES = Section(80, "notes", _("Notes and documents"), "register/sections/notes.html", _notes, _OPEN)
_HISTORY = Section(90, "history", _("History"), "register/sections/history.html", _history, _OPEN)


class LiabilityPage(RecordPage):
    place = "register"
    own_sections = (
        Section(8, "standing", _("Standing"), "register/sections/stages.html", _stages),
        Section(0, "position", _("Position today"), "register/sections/position.html", _position, _OPEN),
        Section(20, "terms", _("Terms"), "register/sections/terms.html", _terms, _OPEN),
        Section(30, "flows", _("Schedule"), "register/sections/flows.html", _cash_flows, _OPEN),
        *(_EVENTS, _NOTES, _HISTORY),
    )

    @cached_property
    def record(self) -> Liability:
        liability: Liability = get_object_or_404(selectors.liabilities_for(self.actor), pk=self.kwargs["pk"])
        return liability

    def context(self) -> Context:
        liability = self.record
        return self.assemble([*self.own_sections, *extensions.LIABILITY_SECTIONS]) | {
            "title": " · ".join(filter(None, (liability.reference, liability.title))),
            "state": (liability.status, Life(liability.status).label),
            "kind": KINDS[liability.kind].label,
        }

    def buttons(self) -> Iterable[Button]:
        if not self.record.draft:
            address = f"{reverse('event-new')}?{urlencode({'reference': self.record.reference})}"
            yield Button(_("Record event"), address, Permission.PROPOSE)
        yield Button(_("Edit"), reverse("liability-edit", args=[self.record.pk]), Permission.PROPOSE, primary=True)


class PartyPage(RecordPage):
    place = "parties"
    own_sections = (
        Section(0, "position", _("Position today"), "register/sections/party_position.html", party_position, _OPEN),
        Section(
            10,
            "liabilities",
            _("Liabilities"),
            "register/sections/liabilities.html",
            _party_liabilities,
            _OPEN,
        ),
        _EVENTS,
        replace(_NOTES, permission=Permission.READ_ALL),
        replace(_HISTORY, permission=Permission.READ_ALL),
    )

    @cached_property
    def record(self) -> Party:
        party: Party = get_object_or_404(Party.objects.visible_to(self.actor), pk=self.kwargs["pk"])
        return party

    def context(self) -> Context:
        sections = self.assemble([*self.own_sections, *extensions.PARTY_SECTIONS])
        return sections | {"title": self.record.name, "lead": self.record.sector}

    def buttons(self) -> Iterable[Button]:
        yield Button(_("Edit"), reverse("party-edit", args=[self.record.pk]), Permission.RECORD, primary=True)


class FacilityPage(Page):
    template_name = "register/facility.html"
    place = "facilities"

    def context(self) -> Context:
        facility = get_object_or_404(Facility, pk=self.kwargs["pk"])
        context: Context = {
            "title": " · ".join(filter(None, (facility.reference, facility.title))),
            "facility": facility,
        }
        try:
            loans = uses(facility, timezone.localdate())
        except MissingData as missing:
            return context | {"missing": str(missing)}
        used = sum((use.amount for use in loans), ZERO)
        table = tables.table(
            [use._asdict() for use in loans],
            _("No loan names this facility."),
            reference=tables.Code(
                _("Loan"), accessor="liability__reference", linkify=tables.link("liability", "liability__pk")
            ),
            title=tables.Text(_("Title"), accessor="liability__title"),
            beneficiary=tables.Text(_("Beneficiary"), accessor="liability__beneficiary__name"),
            amount=tables.Amount(_("Uses, %(currency)s") % {"currency": facility.currency}, total=used),
        )
        return context | {"table": table, "used": used, "headroom": facility.limit - used}

    def buttons(self) -> Iterable[Button]:
        yield Button(_("Edit"), reverse("facility-edit", args=[self.kwargs["pk"]]), Permission.RECORD, primary=True)
