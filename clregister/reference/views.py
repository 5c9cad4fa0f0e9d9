"""The pages and API of the reference data."""

from django.db.models import QuerySet
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from clregister.accounts.record_views import RecordsEndpoint, RecordsPage
from clregister.common import tables
from clregister.common.describe import facts
from clregister.common.filters import Day, Exact, Filters
from clregister.common.templatetags.figures import NONE, number
from clregister.common.types import Context, Label
from clregister.reference import services
from clregister.reference.models import DiscountCurve, ExchangeRate, IndexCurve, NationalFigure, Policy
from clregister.reference.policy import KIND_LABELS, PolicySchema, method_name, policy_on


class DatedFilters(Filters):
    since = Day("date", "gte", label=_("From"))
    until = Day("date", "lte", label=_("To"))


class CurrencyFilters(DatedFilters):
    currency = Exact(label=_("Currency"))


class RateFilters(CurrencyFilters):
    base = Exact(label=_("Base currency"))


class IndexFilters(DatedFilters):
    index = Exact(label=_("Index"))


def _by_year(label: Label) -> tables.Text:
    return tables.Text(label, lambda rates: "; ".join(map(number, rates)), orderable=False)


def _exceptions(frameworks: dict[str, int | None]) -> str:
    return (
        "; ".join(f"{KIND_LABELS[kind]}: {method_name(n)}" for kind, n in frameworks.items() if n is not None) or NONE
    )


class RatePage(RecordsPage[ExchangeRate]):
    records = services.exchange_rates
    import_kind = "exchange_rates"
    filters = RateFilters
    place = "rates"
    title = _("Exchange rates")
    lead = _("A valuation takes the latest rate on or before its date: direct, inverted, or through a third currency.")

    def table(self, rows: QuerySet[ExchangeRate]) -> tables.Table:
        return tables.table(
            rows,
            _("No rates yet. Add one for each foreign currency in the register, or import a file of them."),
            date=tables.Day(_("Date"), linkify=self.edit_link()),
            currency=tables.Code(_("Currency")),
            base=tables.Code(_("Base currency")),
            rate=tables.Figure(_("Rate")),
        )


class CurvePage(RecordsPage[DiscountCurve]):
    records = services.discount_curves
    import_kind = "discount_curves"
    filters = CurrencyFilters
    place = "curves"
    title = _("Discount curves")
    lead = _("Losses are discounted at the risk-free rate of the liability's own currency.")

    def table(self, rows: QuerySet[DiscountCurve]) -> tables.Table:
        return tables.table(
            rows,
            _("No curves yet. Until a currency has one, it takes the policy's flat rate."),
            date=tables.Day(_("Date"), linkify=self.edit_link()),
            currency=tables.Code(_("Currency")),
            spot_percent=_by_year(_("Risk-free spot rates, %")),
        )


class IndexPage(RecordsPage[IndexCurve]):
    records = services.index_curves
    import_kind = "index_curves"
    filters = IndexFilters
    place = "indexes"
    title = _("Floating-rate indexes")
    lead = _("A floating-rate loan pays its index, as projected here, plus its spread.")

    def table(self, rows: QuerySet[IndexCurve]) -> tables.Table:
        return tables.table(
            rows,
            _("No index has a curve yet. Add one for each index that a loan names."),
            date=tables.Day(_("Date"), linkify=self.edit_link()),
            index=tables.Code(_("Index")),
            rate_percent=_by_year(_("Expected rate, %")),
        )


class NationalFigurePage(RecordsPage[NationalFigure]):
    records = services.national_figures
    filters = DatedFilters
    place = "national-figures"
    title = _("National figures")
    lead = _(
        "These are used for ratios such as exposure to GDP, and for the direct liabilities in the fiscal risk matrix."
    )

    def table(self, rows: QuerySet[NationalFigure]) -> tables.Table:
        return tables.table(
            rows,
            _("No figures yet. Add gross domestic product, and government revenue and debt."),
            date=tables.Day(_("Date"), linkify=self.edit_link()),
            series=tables.Text(_("Figure")),
            currency=tables.Code(_("Currency")),
            amount=tables.Amount(_("Amount"), 0),
        )


class PolicyPage(RecordsPage[Policy]):
    records = services.policies
    template_name = "reference/policies.html"
    place = "policies"
    title = _("Provisioning policy")
    lead = _("A valuation takes every assumption that it does not state from the policy in force on its date.")

    def context(self) -> Context:
        policy = policy_on(timezone.localdate())
        return super().context() | {"policy": policy, "facts": facts(PolicySchema, PolicySchema.dump(policy))}

    def table(self, rows: QuerySet[Policy]) -> tables.Table:
        return tables.table(
            rows,
            _("No policy has been recorded, so the starting policy applies on every date."),
            effective_date=tables.Day(_("In force from"), linkify=self.edit_link()),
            framework=tables.Text(_("Method"), method_name),
            frameworks=tables.Text(_("Except"), _exceptions, orderable=False, exclude_from_export=True),
            include_implicit=tables.Flag(_("Implicit included")),
            note=tables.Text(_("Reason")),
        )


class RateEndpoint(RecordsEndpoint):
    """Dated exchange rates, in units of `base` for one unit of `currency`."""

    records = services.exchange_rates
    filterset_class = RateFilters


class CurveEndpoint(RecordsEndpoint):
    """Dated risk-free curves."""

    records = services.discount_curves
    filterset_class = CurrencyFilters


class IndexEndpoint(RecordsEndpoint):
    """Dated projections of floating-rate indexes."""

    records = services.index_curves
    filterset_class = IndexFilters


class NationalFigureEndpoint(RecordsEndpoint):
    """Gross domestic product, government revenue and direct liabilities."""

    records = services.national_figures
    filterset_class = DatedFilters


class PolicyEndpoint(RecordsEndpoint):
    """Dated policies. A new one starts from the one now in force; an analyst's waits for an approver."""

    records = services.policies
