"""The pages of fees: what is owed, the bills, the prices and the policy."""

from collections.abc import Iterable, Mapping
from typing import ClassVar

from django.contrib import messages
from django.db.models import QuerySet
from django.shortcuts import get_object_or_404
from django.urls import reverse
from django.utils import timezone
from django.utils.functional import cached_property
from django.utils.translation import gettext_lazy as _

from clregister.accounts.approval import ReasonSchema, Service
from clregister.accounts.record_views import RecordsPage
from clregister.common import tables
from clregister.common.describe import facts
from clregister.common.pages import Button, FormPage, ListPage
from clregister.common.roles import Permission
from clregister.common.schema import Schema, Values
from clregister.common.templatetags.figures import day, money
from clregister.common.types import Context, Input
from provisioning.fees import display, reports, schemas, services
from provisioning.fees.api import FeeEntryFilters
from provisioning.fees.models import FeeEntry, FeePolicy
from provisioning.fees.policy import GRIDS, FeeBand, FeePolicySchema, fee_policy_on
from provisioning.fees.quotes import Priced
from provisioning.planning.reporting import ReportPage

TABS = {
    "fees": _("Due and received"),
    "fee-entries": _("Bills and waivers"),
    "fee-accruals": _("Accrued and deferred"),
    "fee-prices": _("Prices and subsidy"),
    "fee-policies": _("Fee policy"),
}


def _billing_buttons() -> list[Button]:
    return [
        Button(_("Bill a single charge"), reverse("fee-charge"), Permission.RECORD),
        Button(_("Bill fees"), reverse("fee-bill"), Permission.RECORD, primary=True),
    ]


class FeesPage(ReportPage):
    report, show = reports.STATEMENT, staticmethod(display.statement_context)
    template_name = "fees/fees.html"
    place, tabs = "fees", TABS
    title = _("Fees")
    lead = _("What beneficiaries owe for their guarantees, what they have paid, and who is late.")

    def buttons(self) -> Iterable[Button]:
        receipt = Button(_("Record a receipt"), f"{reverse('event-new')}?type=fee", Permission.PROPOSE)
        return [*super().buttons(), receipt, *_billing_buttons()]


class AccrualsPage(ReportPage):
    report, show = reports.ACCRUALS, staticmethod(display.accruals_context)
    template_name = "fees/accruals.html"
    place, tabs = "fees", TABS
    title = _("Accrued and deferred fees")
    lead = _("A fee is earned day by day, whenever it is billed or paid. These balances are the difference.")


class PricesPage(ReportPage):
    report, show = reports.PRICES, staticmethod(display.prices_context)
    template_name = "fees/prices.html"
    place, tabs = "fees", TABS
    title = _("Prices and subsidy")
    lead = _("Each liability's fee against its risk-based price. What is not charged is a subsidy.")


class QuotePage(ReportPage):
    report = reports.QUOTE
    template_name = "fees/quote.html"
    place, tabs = "fees", TABS
    title = _("The price of one liability")
    lead = _(
        "The risk-based fee is the yearly rate that, allowing for default, covers the risk and the cost of "
        "administration."
    )

    def show(self, result: Priced) -> Context:
        return {"groups": display.quote_groups(result.quote)}

    def buttons(self) -> Iterable[Button]:
        return ()


class FeeEntryList(ListPage[FeeEntry]):
    template_name = "fees/list.html"
    filters = FeeEntryFilters
    place = "fees"
    title = _("Bills and waivers")
    lead = _("An entry is never changed: reverse a mistake, and bill again. Waive a bill on its liability's page.")

    def rows(self) -> QuerySet[FeeEntry]:
        return FeeEntry.objects.select_related("liability", "reversal")

    def table(self, rows: QuerySet[FeeEntry]) -> tables.Table:
        return display.entries_table(rows, self.actor, liability=tables.Code(_("Liability"), linkify=True))

    def context(self) -> Context:
        return super().context() | {"tabs": TABS}

    def buttons(self) -> Iterable[Button]:
        return _billing_buttons()


class BillingForm(FormPage):
    permission = Permission.RECORD
    place = "fees"
    title = _("Bill fees")
    lead = _("This bills the fees in every liability's terms, and penalties on late fees. No day is billed twice.")
    submit, done = _("Bill"), ""

    def schema(self) -> type[Schema]:
        return schemas.BillingSchema

    def initial(self) -> Mapping[str, Input]:
        return {"until": timezone.localdate()}

    def save(self, values: Values) -> str:
        billed = services.fees_bill(self.actor, data=values)
        messages.success(self.request, _("Bills raised: %(fees)d for fees, and %(penalties)d for penalties.") % billed)
        return reverse("fee-entries")


class ChargeForm(FormPage):
    permission = Permission.RECORD
    place = "fees"
    title = _("Bill a single charge")
    lead = _("For a fee that does not follow from the liability's terms.")
    submit, done = _("Bill"), _("Billed.")

    def schema(self) -> type[Schema]:
        return schemas.ChargeSchema

    def initial(self) -> Mapping[str, Input]:
        return self.request.GET.dict()

    def save(self, values: Values) -> str:
        return f"{services.fee_charge(self.actor, data=values).liability.get_absolute_url()}#fees"


class _EntryForm(FormPage):
    permission = Permission.PROPOSE_POLICY
    place = "fees"
    asks: ClassVar[type[Schema]]
    service: ClassVar[Service[FeeEntry]]

    @cached_property
    def entry(self) -> FeeEntry:
        return get_object_or_404(FeeEntry, pk=self.kwargs["pk"])

    def schema(self) -> type[Schema]:
        return self.asks

    def context(self) -> Context:
        entry = self.entry
        amount = f"{entry.currency} {money(entry.amount)}"
        return {"lead": f"{entry.liability} · {entry.label} · {day(entry.date)} · {amount}"}

    def back(self) -> str:
        return f"{self.entry.liability.get_absolute_url()}#fees"

    def save(self, values: Values) -> str:
        self.service(self.actor, pk=self.entry.pk, data=values)
        return self.back()


class WaiverForm(_EntryForm):
    asks, service = schemas.WaiverSchema, services.fee_waive
    title, submit, done = _("Waive a bill"), _("Waive"), _("Waived.")


class ReversalForm(_EntryForm):
    asks, service = ReasonSchema, services.fee_reverse
    title, submit, done = _("Reverse a fee entry"), _("Reverse"), _("Reversed.")


class FeePolicyPage(RecordsPage[FeePolicy]):
    records = services.fee_policies
    template_name = "fees/policies.html"
    place = "fees"
    title = _("Fee policy")
    lead = _("How guarantees are priced and billed. The fee that a liability is charged is in its own terms.")

    def context(self) -> Context:
        today = timezone.localdate()
        policy, recorded = fee_policy_on(today), FeePolicy.objects.filter(effective_date__lte=today).exists()
        grids = {name: _grid(policy[name]) for name in GRIDS if policy[name]}
        shown = facts(FeePolicySchema, FeePolicySchema.dump(policy if recorded else policy | {"effective_date": None}))
        return super().context() | grids | {"tabs": TABS, "facts": shown, "recorded": recorded}

    def table(self, rows: QuerySet[FeePolicy]) -> tables.Table:
        return tables.table(
            rows,
            _("No fee policy has been recorded, so the starting one applies on every date."),
            effective_date=tables.Day(_("In force from"), linkify=self.edit_link()),
            method=tables.Text(_("Method")),
            penalty_percent=tables.Figure(_("Penalty, % a year")),
            note=tables.Text(_("Reason")),
        )


def _grid(rows: list[Values]) -> tables.Table:
    columns: dict[str, tables.Text] = {
        name: tables.Amount(spec.label, orderable=False) for name, spec in FeeBand.leaves()
    }
    columns["up_to_years"] = tables.Code(_("Up to, years"), default=_("All longer terms"), orderable=False)
    return tables.table(rows, **columns)
