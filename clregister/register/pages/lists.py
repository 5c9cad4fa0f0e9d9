"""The register's lists."""

from collections.abc import Iterable
from typing import Any

from django.db.models import Count, Func, IntegerField, OuterRef, Q, QuerySet, Subquery
from django.urls import reverse
from django.utils import timezone
from django.utils.html import format_html
from django.utils.translation import gettext_lazy as _

from clregister.accounts.record_views import RecordsPage
from clregister.common import exports, tables
from clregister.common.pages import Button, ListPage, Page
from clregister.common.roles import Actor, Permission
from clregister.common.templatetags.figures import money
from clregister.common.types import Context
from clregister.register import extensions, filters, quality, selectors, services
from clregister.register._checked_views import doubt_tables
from clregister.register.models import RECEIVABLE, Event, EventType, Liability, Party
from clregister.register.pages._listing import Listing, party_columns
from clregister.register.pages._register import RegisterPage as RegisterPage
from clregister.register.receivables import by_debtor, receivables_on
from clregister.register.totals import Positions


def liability_table(actor: Actor, rows: QuerySet[Liability]) -> tables.Table:
    """With the usual columns, and what each owes today."""
    return Listing(actor, rows, Positions(timezone.localdate()), many=False).table()


def event_table(rows: QuerySet[Event], *, named: bool) -> tables.Table:
    """With `named`, each row says whose event it is."""

    def reverse_button(event: Event) -> Button | None:
        if event.reverses_id or hasattr(event, "reversal"):
            return None
        return Button(_("Reverse"), reverse("event-reverse", args=[event.pk]), Permission.RECORD)

    whose = {
        "reference": tables.Code(_("Liability"), linkify=tables.link("liability", "liability_id")),
        "party": tables.Text(_("Beneficiary"), linkify=True, order_by="party__folded"),
    }
    return tables.table(
        rows,
        _("No event is recorded."),
        date=tables.Day(_("Date")),
        **(whose if named else {}),
        type=tables.Text(_("Event")),
        currency=tables.Code(_("Currency")),
        amount=tables.Amount(_("Amount")),
        due_date=tables.Day(_("Due date")),
        split=_Split(_("Split"), empty_values=(), orderable=False),
        note=tables.Text(_("Note")),
        state=_EventState(_("Standing"), empty_values=(), orderable=False),
        recorded_by=tables.Text(_("Recorded by")),
        reverse=tables.Control(reverse_button),
    )


class _Split(tables.Text):
    def value(self, record: Event) -> str:
        labels = {"principal": _("principal"), "interest": _("interest"), "late_interest": _("late interest")}
        if record.type == EventType.BALANCE:
            labels = {"principal": _("overdue principal"), "interest": _("overdue interest")}
        stated = ((getattr(record, name), label) for name, label in labels.items())
        return "; ".join(f"{label} {money(amount)}" for amount, label in stated if amount is not None)

    def render(self, record: Event) -> str:
        return self.value(record)


class _EventState(tables.Code):
    def value(self, record: Event) -> Any:
        return _("Reversal") if record.reverses_id else _("Reversed") if hasattr(record, "reversal") else ""

    def render(self, record: Event) -> Any:
        state = self.value(record)
        return state and format_html('<span class="state state-cancelled">{}</span>', state)


class PartyList(RecordsPage):
    permission = Permission.READ_REGISTER
    records = services.parties
    place = "parties"
    title = _("Parties")
    filters = filters.PartyFilters

    def rows(self) -> Any:
        return Party.objects.visible_to(self.actor)

    def table(self, rows: Any) -> tables.Table:
        rows, confidential = party_columns(self.actor, rows, "pk")
        if self.actor.may(Permission.READ_ALL):
            own = Liability.objects.filter(beneficiary=OuterRef("pk")).order_by()
            rows = rows.annotate(
                count=Subquery(own.values(count=Func("pk", function="COUNT", output_field=IntegerField())))
            )
            confidential["count"] = tables.Figure(_("Liabilities as beneficiary"))
        return tables.table(
            tables.LongData(rows),
            _("Parties appear here as liabilities name them."),
            name=tables.Text(_("Name"), linkify=True, order_by="folded"),
            sector=tables.Text(_("Sector")),
            **confidential,
        )


class FacilityList(RecordsPage):
    records = services.facilities
    place = "facilities"
    title = _("Umbrella facilities")
    lead = _("A facility is an authorised limit. A loan that would take it over the limit is refused.")
    filters = filters.FacilityFilters

    def table(self, rows: Any) -> tables.Table:
        return tables.table(
            rows.annotate(count=Count("loans", filter=Q(loans__removed_at=None))).order_by("folded"),
            _("No facility is recorded. Add one, then name it on each loan drawn against it."),
            reference=tables.Code(_("Reference"), linkify=True, order_by="folded"),
            title=tables.Text(_("Title")),
            currency=tables.Code(_("Currency")),
            limit=tables.Amount(_("Authorised limit"), 0),
            count=tables.Figure(_("Loans")),
            end_date=tables.Day(_("Last day for new loans")),
        )


class EventList(ListPage[Event]):
    permission = Permission.READ_REGISTER
    place = "events"
    title = _("Events")
    lead = _("A mistake is reversed, never deleted.")
    filters = filters.EventFilters

    def rows(self) -> QuerySet[Event]:
        return selectors.events_for(self.actor)

    def table(self, rows: QuerySet[Event]) -> tables.Table:
        return event_table(rows, named=True)

    def export_rows(self, name: str, table: tables.Table) -> exports.Sheet:
        return extensions.EXPORTS["events"](self.actor, table.data.data)

    def buttons(self) -> Iterable[Button]:
        yield Button(_("Import"), f"{reverse('import-new')}?kind=events", Permission.RECORD)
        yield Button(_("Record event"), reverse("event-new"), Permission.PROPOSE, primary=True)


def receivable_table(rows: QuerySet[Event], *, named: bool) -> tables.Table:
    who = {"name": tables.Text(_("Beneficiary"), linkify=tables.link("party", "party"))} if named else {}
    today, wanted = timezone.localdate(), set(rows.filter(type__in=RECEIVABLE).values_list("pk", flat=True))
    # A recovery that is not among the rows may still have gone against one of their calls.
    parties = Event.objects.filter(pk__in=wanted).values("party")
    found = receivables_on(today, events=Event.objects.in_force().filter(party__in=parties)) if wanted else []
    sums = sorted(by_debtor(one for one in found if one.call.pk in wanted), key=lambda row: -row.receivable)
    return tables.table(
        [{**vars(row), "party": row.party.pk, "name": row.party.name} for row in sums],
        _("Nothing has been paid on a beneficiary's behalf."),
        **who,
        currency=tables.Code(_("Currency")),
        paid=tables.Amount(_("Paid")),
        interest=tables.Amount(_("Interest")),
        recovered=tables.Amount(_("Recovered")),
        written_off=tables.Amount(_("Written off")),
        receivable=tables.Amount(_("Receivable")),
    )


class LossPage(Page):
    template_name = "register/losses.html"
    place = "losses"
    title = _("Loss history and receivables")
    lead = _("A credit event is a call, debt service paid on a borrower's behalf, or an unplanned capital injection.")

    def context(self) -> Context:
        years = tables.table(
            list(selectors.loss_history(Event.objects.all())),
            _("No credit event is recorded."),
            year=tables.Code(_("Year"), str),
            currency=tables.Code(_("Currency")),
            count=tables.Figure(_("Credit events")),
            calls=tables.Amount(_("Calls")),
            debt_service_paid=tables.Amount(_("Debt service paid")),
            capital_injections=tables.Amount(_("Capital injections")),
            recoveries=tables.Amount(_("Recoveries")),
        )
        return {"years": years, "receivables": receivable_table(Event.objects.all(), named=True)}


class QualityPage(ListPage):
    place = "quality"
    title = _("Data quality")
    lead = _("What looks wrong, what the active liabilities lack, and how that affects the figures.")
    template_name = "register/quality.html"

    def context(self) -> Context:
        return super().context() | doubt_tables()

    def rows(self) -> Any:
        return quality.gap_counts()

    def table(self, rows: Any) -> tables.Table:
        def affected(record: dict[str, Any]) -> str | None:
            return f"{reverse('register')}?gap={record['code']}" if record["count"] else None

        return tables.table(
            rows,
            stage=tables.Code(_("Stage")),
            label=tables.Text(_("Gap"), linkify=affected),
            consequence=tables.Text(_("Effect")),
            count=tables.Figure(_("Liabilities")),
        )
