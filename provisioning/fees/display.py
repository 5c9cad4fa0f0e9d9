"""The charts and tables of fees and prices."""

from collections.abc import Iterable, Mapping
from decimal import Decimal

from django.urls import reverse
from django.utils.http import urlencode
from django.utils.translation import gettext as _

from clregister.common import charts, tables
from clregister.common.describe import Fact
from clregister.common.money import ZERO
from clregister.common.pages import Button
from clregister.common.roles import Actor, Permission
from clregister.common.templatetags.figures import NONE, money, percent
from clregister.common.types import Cell, Context
from provisioning.fees._positions import Accruals
from provisioning.fees.account import Account
from provisioning.fees.models import FeeEntry, FeePolicy
from provisioning.fees.quotes import Prices, Quote
from provisioning.fees.statement import FeeStatement
from provisioning.planning.display import amounts, rows_of, side_by_side, sum_in_words

_LARGEST = 10


def _stands(entry: FeeEntry) -> bool:
    return not entry.reverses_id and not hasattr(entry, "reversal")


class _Entry(tables.Code):
    def render(self, record: FeeEntry) -> str:
        name = record.label
        return name if _stands(record) else (_("%s: reversal") if record.reverses_id else _("%s, reversed")) % name

    value = render  # type: ignore[assignment]


class _Signed(tables.Amount):
    """The amount, negative where it lowers what is owed."""

    def value(self, record: FeeEntry) -> Decimal:
        lowers = (record.type == FeeEntry.Type.WAIVER) != bool(record.reverses_id)
        return Decimal(-record.amount if lowers else record.amount)

    def render(self, record: FeeEntry) -> str:
        return self.format(self.value(record))


def entries_table(
    entries: Iterable[FeeEntry], actor: Actor, account: Account | None = None, **first: tables.Text
) -> tables.Table:
    """With one liability's `account`, a bill shows what is unpaid and can be waived. Without, it can be reversed."""

    def waive(entry: FeeEntry) -> Button | None:
        offered = account and account.unpaid(entry.pk)
        return Button(_("Waive"), reverse("fee-waive", args=[entry.pk]), Permission.PROPOSE_POLICY) if offered else None

    def undo(entry: FeeEntry) -> Button | None:
        address = reverse("fee-reverse", args=[entry.pk])
        return Button(_("Reverse"), address, Permission.PROPOSE_POLICY) if _stands(entry) else None

    last: dict[str, tables.Text] = {}
    if account:
        entries = list(entries)
        for entry in entries:
            vars(entry)["unpaid"] = account.unpaid(entry.pk)
        last["unpaid"] = tables.Amount(_("Unpaid"))
    if actor.may(Permission.READ_ALL):
        last["note"] = tables.Text(_("Note"))
    if actor.may(Permission.PROPOSE_POLICY):
        last["action"] = tables.Control(lambda entry: waive(entry) if account else undo(entry))
    return tables.table(
        entries,
        _("Nothing has been billed yet."),
        date=tables.Day(_("Date")),
        **first,
        type=_Entry(_("Entry")),
        first_day=tables.Day(_("From")),
        last_day=tables.Day(_("To")),
        average_balance=tables.Amount(_("Mean guaranteed balance"), 0),
        currency=tables.Code(_("Currency")),
        amount=_Signed(_("Amount")),
        due_date=tables.Day(_("Due")),
        **last,
    )


def _liability_column() -> tables.Code:
    return tables.Code(
        _("Liability"), linkify=lambda record: f"{reverse('liability', args=[record['liability']])}#fees"
    )


def accruals_context(accruals: Accruals) -> Context:
    rows = rows_of(accruals.rows)
    labels = {
        "receivable": _("Receivable"),
        "accrued": _("Accrued"),
        "received_in_advance": _("Received in advance"),
        "billed_in_advance": _("Billed in advance"),
        "unearned_upfront": _("Unearned up-front fee"),
    }
    table = tables.table(
        rows,
        _("No fee is receivable, accrued or deferred on this date."),
        reference=_liability_column(),
        beneficiary=tables.Text(_("Beneficiary")),
        currency=tables.Code(_("Currency")),
        **amounts(rows, labels, totals=False),
    )
    return {"table": table}


def statement_context(statement: FeeStatement) -> Context:
    labels = {"billed": _("Fees billed"), "penalties": _("Penalties"), "waived": _("Waived"), "received": _("Received")}
    rows, years = rows_of(statement.accounts), rows_of(statement.years)
    table = tables.table(
        rows,
        _("No fee has been billed or received."),
        reference=_liability_column(),
        beneficiary=tables.Text(_("Beneficiary")),
        currency=tables.Code(_("Currency")),
        **amounts(rows, labels | {"owed": _("Owed"), "late": _("Late")}, totals=False),
        days_late=tables.Figure(_("Days late")),
        **amounts(rows, {"penalty_accrued": _("Accrued penalties")}, totals=False),
    )
    if not years:
        return {"table": table}
    colours = {"billed": charts.PALE, "received": charts.ACCENT}
    series = [(labels[name], [year[name] for year in years], colour) for name, colour in colours.items()]
    received, billed = (sum((year[name] for year in years), ZERO) for name in ("received", "billed"))
    facts = {"received": sum_in_words(statement.currency, received), "billed": sum_in_words(statement.currency, billed)}
    chart = charts.Chart(
        _("%(received)s has been received, against fees of %(billed)s") % facts,
        _("By fiscal year, at each day's exchange rate. A receipt may fall in a later year than its bill."),
        *side_by_side(statement.currency, [year["name"] for year in years], *series),
        tables.table(years, name=tables.Code(_("Fiscal year")), **amounts(years, labels)),
    )
    return {"years": chart, "table": table}


def prices_context(prices: Prices) -> Context:
    rows = [vars(row) | vars(row.quote) for row in prices.rows]

    def address(record: Mapping[str, Cell]) -> str:
        query = urlencode({"run": str(prices.run), "reference": str(record["reference"])})
        return f"{reverse('fee-quote')}?{query}"

    rates = {"charged": _("Charged, %"), "flat": _("Flat, %"), "grid": _("Grid, %"), "risk_based": _("Risk-based, %")}
    sums = {"reporting_subsidy": _("Subsidy"), "reporting_interest_saving": _("Interest saving")}
    table = tables.table(
        rows,
        _("The valuation has no explicit liability that has a probability and can carry a fee."),
        reference=tables.Code(_("Liability"), linkify=address),
        beneficiary=tables.Text(_("Beneficiary")),
        grade=tables.Figure(_("Grade")),
        years=tables.Figure(_("Years left")),
        **{f"{name}_percent": tables.Amount(label) for name, label in rates.items()},
        spread_percent=tables.Amount(_("Borrower's spread, %")),
        **amounts(rows, sums),
    )
    largest = [row for row in rows[:_LARGEST] if row["reporting_subsidy"] > 0]
    if not largest:
        return {"table": table}
    series = [
        (label, [row[name] or ZERO for row in largest], colour)
        for (name, label), colour in zip(sums.items(), (charts.ACCENT, charts.PALE), strict=True)
    ]
    chart = charts.Chart(
        _("Fees cover %s of the risk-based price") % percent(prices.charged_value / prices.risk_based_value, 0),
        _("The largest subsidies, at present value."),
        *side_by_side(prices.currency, [row["reference"] for row in largest], *series),
        tables.table(largest, reference=tables.Code(_("Liability")), **amounts(largest, sums)),
    )
    return {"largest": chart, "table": table}


def _rate(value: Decimal | None) -> str:
    return NONE if value is None else _("%s%% a year") % money(value, 3)


def quote_groups(quote: Quote) -> list[tuple[str, list[Fact]]]:
    sources = {"given": _("as given"), "policy": _("from the policy"), "break_even": _("at break-even")}
    rates = [
        Fact(_("For expected loss"), _rate(quote.expected_loss_percent)),
        Fact(_("For unexpected loss"), _rate(quote.unexpected_loss_percent)),
        Fact(_("For administration"), _rate(quote.administration_percent)),
        Fact(_("Risk-based fee"), _rate(quote.risk_based_percent)),
        Fact(_("Flat fee"), _rate(quote.flat_percent)),
        Fact(_("Fee in the grid"), _rate(quote.grid_percent)),
        Fact(_("Policy's fee (%s)") % FeePolicy.Method(quote.method).label.lower(), _rate(quote.policy_percent)),
        Fact(_("Fee charged"), _rate(quote.charged_percent)),
    ]
    values = [
        Fact(_("Value of 1% a year"), money(quote.annuity / 100)),
        Fact(_("Expected loss"), money(quote.expected_loss)),
        Fact(_("Unexpected loss"), money(quote.unexpected_loss)),
        Fact(_("Risk-based price"), money(quote.risk_based_value)),
        Fact(_("Fees charged"), money(quote.charged_value)),
        Fact(_("Subsidy"), money(quote.subsidy)),
        Fact(_("Subsidy at the policy's fee"), money(quote.policy_subsidy)),
    ]
    saving = [
        Fact(_("Spread unguaranteed, %s") % sources.get(quote.spread_source), _rate(quote.spread_percent)),
        Fact(_("Interest saving"), money(quote.interest_saving)),
        Fact(_("Saving after fees"), money(quote.net_saving)),
    ]
    groups = [(_("Rates"), rates), (_("The subsidy"), values)]
    return [*groups, (_("What the borrower gains"), saving)] if quote.spread_source else groups
