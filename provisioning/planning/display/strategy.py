"""The charts and tables of the debt-strategy export."""

from collections.abc import Sequence

from django.utils.translation import gettext as _

from clregister.common import charts, tables
from clregister.common.money import ZERO
from clregister.common.templatetags.figures import number
from clregister.common.types import Context
from clregister.register.kinds import KINDS
from provisioning.planning.display import amounts, rows_of, side_by_side, sum_in_words, working_link
from provisioning.planning.strategy import CurrencyPayments, DebtStrategy, ExpectedPayments


def _loans(strategy: DebtStrategy) -> tables.Table:
    rows = rows_of(strategy.loans)
    return tables.table(
        rows,
        _("The valuation has no loan guarantee with a probability."),
        reference=tables.Code(_("Guarantee"), linkify=working_link(strategy.run)),
        beneficiary=tables.Text(_("Beneficiary")),
        currency=tables.Code(_("Currency")),
        **amounts(rows, {"principal": _("Principal")}, totals=False),
        **amounts(rows, {"reporting_principal": _("Principal, %s") % strategy.currency}),
        average_life_years=tables.Amount(_("Average life, years")),
        maturity_date=tables.Day(_("Maturity")),
        interest_percent=tables.Amount(_("Rate, %")),
        rate_index=tables.Code(_("Index")),
        spread_percent=tables.Amount(_("Spread, %")),
        payments_per_year=tables.Figure(_("Payments a year"), number),
    )


def _payments(
    strategy: DebtStrategy, items: Sequence[ExpectedPayments | CurrencyPayments], **first: tables.Text
) -> tables.Table:
    labels = {f"year_{number}": name for number, name in enumerate([*strategy.years, _("Later")], 1)}
    rows = [vars(item) | dict(zip(labels, item.amounts, strict=True)) for item in items]
    for row in rows:
        row["kind"] = "kind" in row and str(KINDS[row["kind"]].label)
    return tables.table(
        rows,
        _("The valuation has no explicit liability with a probability."),
        **first,
        currency=tables.Code(_("Currency")),
        has_equivalent_loan=tables.Flag(_("Also given as a loan")),
        **amounts(rows, labels, totals=False),
    )


def _chart(strategy: DebtStrategy) -> charts.Chart:
    labels = {"guarantees": _("Loan guarantees"), "others": _("Other explicit liabilities")}
    columns = zip([*strategy.years, _("Later")], strategy.guarantees, strategy.others, strict=True)
    rows = [dict(zip(("name", *labels), column, strict=True)) for column in columns]
    guarantees, others = strategy.guarantees[:-1], strategy.others[:-1]
    traces, layout = side_by_side(
        strategy.currency,
        strategy.years,
        (labels["guarantees"], guarantees, charts.ACCENT),
        (labels["others"], others, charts.PALE),
    )
    facts = {"total": sum_in_words(strategy.currency, sum(guarantees + others, ZERO)), "last": strategy.years[-1]}
    return charts.Chart(
        _("The strategy should allow for payments of %(total)s up to %(last)s") % facts,
        _("Expected, undiscounted and net of recoveries."),
        traces,
        layout | {"barmode": "stack"},
        tables.table(rows, name=tables.Code(_("Budget year")), **amounts(rows, labels)),
    )


def context(strategy: DebtStrategy) -> Context:
    reference = tables.Code(_("Liability"), linkify=working_link(strategy.run))
    return {
        "years": _chart(strategy),
        "by_currency": _payments(strategy, strategy.by_currency),
        "equivalent_loans": _loans(strategy),
        "by_liability": _payments(strategy, strategy.payments, reference=reference, kind=tables.Text(_("Kind"))),
    }
