"""The pages of collection: receivables, on-lending, recovery rates and the ministries' shares."""

from collections.abc import Iterable
from datetime import date
from decimal import Decimal

from django.contrib import messages
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponseBase
from django.shortcuts import redirect
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from clregister.accounts.models import Change, Installation
from clregister.accounts.record_views import RecordsPage
from clregister.common import tables
from clregister.common.errors import Invalid, Refusal
from clregister.common.forms import SchemaForm
from clregister.common.money import ZERO, to_money
from clregister.common.pages import Button, Guarded, Page
from clregister.common.roles import Actor, Permission
from clregister.common.types import Context, Label
from clregister.reference.market import Market, MissingData
from clregister.register.extensions import Section
from clregister.register.models import RECEIVABLE, Liability, Party
from provisioning.collection import _tables, services
from provisioning.collection._calls import calls_for, matches
from provisioning.collection._lending import lending_on, on_lent
from provisioning.collection._ministries import ministry_accounts
from provisioning.collection._papers import STATEMENT, Paper, dated_query
from provisioning.collection._recovery_rates import RecoveryRates, recovery_rates
from provisioning.collection._schemas import RatesQuery, SearchQuery
from provisioning.collection.debts import debts_in_words
from provisioning.collection.models import MinistryPayment
from provisioning.planning.reporting import Report, ReportPage

RATES = Report(RatesQuery, recovery_rates)
_Amounts = list[tuple[str, Decimal]]


def _tiles(as_of: date, *tiles: tuple[Label, Label, _Amounts]) -> Context:
    """Headlines in the reporting currency. A missing rate takes only these away."""
    currency, market = Installation.current().reporting_currency, Market(as_of)

    def total(amounts: _Amounts) -> Decimal:
        return to_money(sum((amount * market.quote(own, currency).rate for own, amount in amounts if amount), ZERO))

    try:
        return {"currency": currency, "tiles": [(label, total(amounts), hint) for label, hint, amounts in tiles]}
    except MissingData as missing:
        return {"no_rate": str(missing)}


class _DayPage(Page):
    """What the reader may see on a date, narrowed by a search."""

    permission = Permission.READ_REGISTER

    def answer(self, as_of: date, search: str) -> Context:
        raise NotImplementedError

    def get(self, request: HttpRequest, **kwargs: str | int) -> HttpResponseBase:
        form = SchemaForm(SearchQuery, request.GET.dict())
        context: Context = {"form": form}
        try:
            if form.is_valid():
                asked = dated_query(SearchQuery, form.values())
                context |= {"result": asked, **self.answer(**asked)}
        except Invalid as invalid:
            form.show(invalid.faults)
        return self.respond(context, 400 if form.errors else 200)


class ReceivablesPage(_DayPage):
    template_name = "collection/receivables.html"
    place = "collection"
    title = _("Receivables")
    lead = _("What beneficiaries owe for the calls that the government paid, with interest.")

    def answer(self, as_of: date, search: str) -> Context:
        calls = [call for call in calls_for(self.actor, as_of) if matches(search, call.beneficiary, call.reference)]
        owing = [call for call in calls if call.owed]
        waiting = Change.objects.visible_to(self.actor).filter(service=services.WRITE_OFF, status=Change.State.PENDING)
        old = [(call.currency, call.owed) for call in owing if call.age == "over_a_year"]
        return {
            "waiting": waiting,
            "owing": bool(owing),
            "ageing": _tables.ageing(owing, as_of, statements=self.actor.may(Permission.READ_ALL)),
            "debts": _tables.debts(owing, as_of),
            "table": _tables.by_call(sorted(calls, key=lambda call: not call.owed)),
            **_tiles(
                as_of,
                (_("Owed"), _("With interest"), [(call.currency, call.owed) for call in owing]),
                (_("Over a year old"), _("Since the government paid"), old),
                (_("Unsecured"), _("After collateral and insurance"), [(c.currency, c.unsecured) for c in owing]),
                (_("Recovered"), _("On all calls so far"), [(call.currency, call.recovered) for call in calls]),
            ),
        }

    def buttons(self) -> Iterable[Button]:
        yield Button(_("Recovery rates"), reverse("recovery-rates"), Permission.READ_ALL)


class LendingPage(_DayPage):
    template_name = "collection/lending.html"
    place = "on-lending"
    title = _("On-lending")
    lead = _("What borrowers have left unpaid on the government's own loans, and what to bill next.")

    def answer(self, as_of: date, search: str) -> Context:
        found = lending_on(Liability.objects.visible_to(self.actor), as_of)
        overdue, coming = (
            [one for one in rows if matches(search, one.beneficiary, one.reference)]
            for rows in (found.overdue, found.coming)
        )
        old = [(one.currency, one.owed) for one in overdue if (one.days or 0) > 90]
        soon = [(one.currency, one.owed) for one in coming if (one.due_date - as_of).days <= 30]
        return {
            "unknown": found.unknown,
            "ageing": _tables.ageing(overdue, as_of, statements=self.actor.may(Permission.READ_ALL)),
            "table": _tables.instalments(overdue, as_of, overdue=True),
            "coming": _tables.instalments(coming, as_of, overdue=False),
            **_tiles(
                as_of,
                (_("Overdue"), _("With late interest"), [(one.currency, one.owed) for one in overdue]),
                (_("Over 90 days overdue"), _("Since the due date"), old),
                (_("Due within 30 days"), _("Send these bills now"), soon),
            ),
        }

    def buttons(self) -> Iterable[Button]:
        address = _tables.address("collection-write-off", date=timezone.localdate())
        yield Button(_("Propose a write-off"), address, Permission.RECORD)


class SharesPage(_DayPage):
    template_name = "collection/shares.html"
    place = "ministry-shares"
    title = _("Ministries' shares of losses")
    lead = _(
        "What each line ministry owes the treasury. It is a transfer inside government, and is not in the journal."
    )

    def answer(self, as_of: date, search: str) -> Context:
        found = ministry_accounts(Liability.objects.visible_to(self.actor), as_of)
        accounts = [one for one in found if matches(search, one.ministry, one.beneficiary, one.reference)]
        return {
            "table": _tables.shares(accounts, as_of),
            "charges": _tables.charges(accounts),
            **_tiles(
                as_of,
                (_("Billed"), _("The share of each loss"), [(one.currency, one.billed) for one in accounts]),
                (_("Share of recoveries"), _("Deducted from the bill"), [(a.currency, a.credited) for a in accounts]),
                (_("Paid"), _("Less refunds"), [(one.currency, one.paid) for one in accounts]),
                (_("Left to pay"), _("Negative if a refund is due"), [(one.currency, one.left) for one in accounts]),
            ),
        }

    def buttons(self) -> Iterable[Button]:
        yield Button(_("Payments received"), reverse("ministry-payments"))


class MinistryPaymentsPage(RecordsPage[MinistryPayment]):
    records = services.ministry_payments
    permission = Permission.READ_REGISTER
    place = "ministry-shares"
    title = _("Payments by line ministries")
    lead = _("What ministries have paid of their shares of losses. A refund is negative.")

    def rows(self) -> QuerySet[MinistryPayment]:
        return MinistryPayment.objects.filter(liability__in=Liability.objects.visible_to(self.actor)).select_related()

    def table(self, rows: QuerySet[MinistryPayment]) -> tables.Table:
        return tables.table(
            rows,
            _("No payment is recorded."),
            date=tables.Day(_("Date"), linkify=self.edit_link()),
            ministry=tables.Text(_("Line ministry"), accessor="liability__ministry"),
            liability=tables.Code(_("Liability"), linkify=True),
            currency=tables.Code(_("Currency")),
            to_treasury=tables.Amount(_("Amount"), order_by="amount"),
            voucher=tables.Text(_("Voucher")),
        )


class RecoveryRatesPage(ReportPage):
    report = RATES
    template_name = "collection/rates.html"
    place = "collection"
    title = _("Recovery rates")
    lead = _(
        "What has been recovered on calls, compared with the loss given default (LGD) that valuations assumed for them."
    )

    def show(self, result: RecoveryRates) -> Context:
        return {"table": _tables.experience(result)}


class PaperDownload(Guarded):
    """A refusal is shown on the page that `back` names."""

    paper: Paper = STATEMENT
    back = "collection"

    def get(self, request: HttpRequest) -> HttpResponseBase:
        try:
            return self.paper.download(self.actor, request.GET)
        except Refusal as refusal:
            messages.error(request, str(refusal))
            return redirect(self.back)


def _party_debts(actor: Actor, party: Party) -> Context | None:
    words = debts_in_words(party.name, timezone.localdate())
    if not (words or party.events.filter(type__in=RECEIVABLE).exists() or on_lent(party.liabilities.all()).exists()):
        return None
    buttons = [
        Button(_("Statement"), _tables.address("collection-statement", party=party.pk)),
        Button(_("Receivables"), _tables.address("collection", search=party.name)),
        Button(_("On-lending"), _tables.address("on-lending", search=party.name)),
    ]
    return {"debts_in_words": words, "debt_buttons": buttons}


PARTY_SECTION = Section(15, "collection", _("Collection"), "collection/party.html", _party_debts)
