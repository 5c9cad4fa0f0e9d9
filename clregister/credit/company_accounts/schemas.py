"""What a year of accounts or of a corporate plan holds, and how its figures must agree."""

from collections.abc import Iterator
from copy import deepcopy
from decimal import Decimal

from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from clregister.accounts.schemas import RecordSchema
from clregister.common import fields
from clregister.common.errors import Fault
from clregister.common.protocol import SerializerFields
from clregister.common.schema import Schema, Values
from clregister.common.templatetags.figures import money
from clregister.common.types import Label
from clregister.credit.models import Statement
from clregister.risk.schemas import beneficiary_field

MOST_YEARS = 30
# A balance sheet in round thousands or millions may miss by one of those, but never by more than this share.
_ROUNDING_SHARE = Decimal("0.001")


def _line(label: Label, help_text: Label = "", *synonyms: str, signed: bool = False) -> fields.Money:
    return fields.Money(label, help_text, synonyms=synonyms, least=-fields.MAX_AMOUNT if signed else 0)


_SPENT = _("Money out is negative.")
LINES = {
    "revenue": _line(_("Revenue"), "", "turnover", "sales", "total revenue", "operating revenue"),
    "operating_costs": _line(
        _("Operating costs"), _("Before depreciation, interest and tax."), "operating expenses", "opex"
    ),
    "depreciation": _line(_("Depreciation"), "", "depreciation and amortisation", "depreciation and amortization"),
    "interest_expense": _line(_("Interest expense"), "", "finance costs", "finance cost"),
    "net_profit": _line(
        _("Net profit"), _("A loss is negative."), "net income", "profit after tax", "profit for the year", signed=True
    ),
    "cash": _line(_("Cash"), "", "cash and cash equivalents", "cash and equivalents"),
    "receivables": _line(_("Receivables"), "", "trade receivables", "trade and other receivables", "debtors"),
    "inventories": _line(_("Inventories"), "", "inventory", "stocks"),
    "current_assets": _line(_("Current assets"), "", "total current assets"),
    "loans": _line(_("Loans made"), _("For a lender, before impairment."), "gross loans", "loans and advances"),
    "impaired_loans": _line(_("Impaired loans"), "", "non-performing loans", "npl"),
    "total_assets": _line(_("Total assets"), "", "assets"),
    "short_term_debt": _line(_("Debt due within a year"), "", "short-term borrowings", "current borrowings"),
    "current_liabilities": _line(_("Current liabilities"), "", "total current liabilities"),
    "long_term_debt": _line(_("Debt due later"), "", "long-term borrowings", "non-current borrowings"),
    "total_liabilities": _line(_("Total liabilities"), "", "liabilities"),
    "equity": _line(_("Equity"), "", "total equity", "shareholders' equity", "net assets", signed=True),
    "operating_cash_flow": _line(
        _("Cash from operations"), _("Before interest."), "cash generated from operations", signed=True
    ),
    "interest_received": _line(_("Interest received")),
    "other_financing": _line(
        _("Other financing"), _("Planned equity, less dividends."), "other financing activities", signed=True
    ),
    "investing_cash_flow": _line(_("Investment"), _SPENT, "investment activities", "investing activities", signed=True),
    "net_borrowing": _line(
        _("Net borrowing"), _("Loans drawn, apart from debt service."), "net borrowings", "new borrowing", signed=True
    ),
    "debt_service": _line(_("Debt service"), _("Principal and interest paid."), "debt payments"),
}
HEADINGS = {"revenue": _("Income"), "cash": _("Balance sheet"), "operating_cash_flow": _("Cash flows")}
_TOTALS = ("total_assets", "total_liabilities", "equity")
# Each total, and figures that are parts of it and do not overlap.
_PARTS = (
    ("current_assets", ("cash", "receivables", "inventories")),
    ("total_assets", ("cash", "receivables", "inventories")),
    ("total_assets", ("current_assets",)),
    ("loans", ("impaired_loans",)),
    ("current_liabilities", ("short_term_debt",)),
    ("total_liabilities", ("short_term_debt", "long_term_debt")),
    ("total_liabilities", ("current_liabilities", "long_term_debt")),
)


def _leeway(*amounts: Decimal) -> Decimal:
    """What rounding can explain: one of the unit in which all these amounts are round."""
    unit = min(Decimal(10) ** int(amount.normalize().as_tuple().exponent) for amount in amounts if amount)
    return min(unit, max(map(abs, amounts)) * _ROUNDING_SHARE)


def _balance(values: Values) -> Iterator[Fault]:
    assets, liabilities, equity = totals = [values[name] for name in _TOTALS]
    if None in totals:
        if values["basis"] == Statement.Basis.ACTUAL or totals != [None] * 3:
            message = str(_("A balance sheet needs total assets, total liabilities and equity."))
            yield from (Fault(name, message) for name in _TOTALS if values[name] is None)
    elif (gap := abs(assets - liabilities - equity)) and gap > _leeway(*totals):
        message = _(
            "The balance sheet does not balance: assets are %(assets)s, and liabilities and equity %(other)s, "
            "which is %(gap)s apart."
        ) % {"assets": money(assets), "other": money(liabilities + equity), "gap": money(gap)}
        yield Fault("total_assets", message)


def _parts(values: Values) -> Iterator[Fault]:
    said = set()
    for total, names in _PARTS:
        parts = {name: values[name] for name in names if values[name]}
        whole, added = values[total], sum(parts.values())
        if (
            whole is not None
            and total not in said
            and added > whole
            and added - whole > _leeway(whole, *parts.values())
        ):
            said.add(total)
            listed = " + ".join(str(LINES[name].label).lower() for name in parts)
            message = _("This is %(whole)s, but it includes %(parts)s of %(sum)s.")
            yield Fault(total, message % {"whole": money(whole), "parts": listed, "sum": money(added)})


class _Whose(Schema):
    beneficiary = beneficiary_field()
    basis = fields.Choice(
        _("These are"),
        choices=Statement.Basis.choices,
        default="actual",
        aliases={**dict.fromkeys(("actuals", "audited"), "actual"), **dict.fromkeys(("forecast", "budget"), "plan")},
    )
    currency = fields.Currency(
        _("Currency"), _("Amounts are in units of this currency, not in thousands or millions."), required=True
    )


class StatementSchema(RecordSchema, _Whose):
    headings = HEADINGS

    year_end = fields.Date(_("Year ends on"), required=True, synonyms=["date", "period end", "year ended"])

    def get_fields(self) -> SerializerFields:
        return super().get_fields() | {name: deepcopy(line) for name, line in LINES.items()}

    def check(self, values: Values) -> Iterator[Fault]:
        if values["revenue"] is None:
            yield Fault("revenue", str(_("This is required.")))
        if values["basis"] == Statement.Basis.ACTUAL and values["year_end"] > timezone.localdate():
            yield Fault("basis", str(_("This year has not ended, so it has no accounts. Is it a plan?")))
        yield from _balance(values)
        yield from _parts(values)


class YearsSchema(_Whose):
    """Several years at once. A line that is left out keeps what is stored."""

    headings = HEADINGS

    first_year_end = fields.Date(_("The first year ends on"), required=True)

    def get_fields(self) -> SerializerFields:
        return super().get_fields() | {
            name: fields.ByYear(line.label or "", line.help_text or "", item=line) for name, line in LINES.items()
        }

    def check(self, values: Values) -> Iterator[Fault]:
        lengths = {name: len(values[name]) for name in LINES if values[name]}
        years = max(lengths.values(), default=0)
        if not 0 < years <= MOST_YEARS:
            yield Fault("revenue", _("Give from 1 to %(most)d years.") % {"most": MOST_YEARS})
        for name in (name for name, length in lengths.items() if length < years):
            message = _("This has %(length)d years, but another line has %(years)d.")
            yield Fault(name, message % {"length": lengths[name], "years": years})
