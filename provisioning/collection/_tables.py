"""The tables of the collection pages. A row's buttons lead to forms that are filled in for today."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from urllib.parse import urlencode

from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext as _

from clregister.common import tables
from clregister.common.money import ZERO
from clregister.common.pages import Button
from clregister.common.roles import Permission
from clregister.common.types import Cell, Context
from clregister.register.models import EventType
from clregister.register.receivables import AGE_BANDS
from provisioning.collection._calls import Call
from provisioning.collection._lending import Instalment
from provisioning.collection._ministries import MinistryAccount
from provisioning.collection._recovery_rates import RecoveryRates


def address(name: str, **query: Cell) -> str:
    return f"{reverse(name)}?{urlencode({key: value for key, value in query.items() if value is not None})}"


def _form(label: str, name: str, **initial: Cell) -> Button:
    return Button(label, address(name, date=timezone.localdate(), **initial), Permission.RECORD)


def _today_only(as_of: date, **buttons: Callable[..., Button | None]) -> dict[str, tables.Control]:
    """The amounts of another day would fill a form in wrongly."""
    return {name: tables.Control(button) for name, button in buttons.items() if as_of == timezone.localdate()}


def _liability() -> tables.Code:
    return tables.Code(_("Liability"), linkify=tables.link("liability", "liability"))


def _beneficiary() -> tables.Text:
    return tables.Text(_("Beneficiary"), linkify=tables.link("party", "party"))


def ageing(rows: Iterable[Call | Instalment], as_of: date, *, statements: bool) -> tables.Table:
    """By beneficiary and currency."""
    sums: dict[tuple[str, int, str], dict[str, Decimal]] = defaultdict(lambda: dict.fromkeys(AGE_BANDS, ZERO))
    for row in rows:
        sums[row.beneficiary, row.party, row.currency][row.age or ""] += row.owed
    shown: list[Context] = [
        {
            "beneficiary": name,
            "party": party,
            "currency": currency,
            "owed": sum(bands.values(), ZERO),
            **{band: amount or None for band, amount in bands.items()},
        }
        for (name, party, currency), bands in sorted(sums.items())
    ]

    def statement(row: dict[str, int]) -> Button:
        return Button(_("Statement"), address("collection-statement", party=row["party"], as_of=as_of))

    return tables.table(
        shown,
        beneficiary=_beneficiary(),
        currency=tables.Code(_("Currency")),
        **{band: tables.Amount(label) for band, (label, _most) in AGE_BANDS.items()},
        owed=tables.Amount(_("Total")),
        **({"statement": tables.Control(statement)} if statements else {}),
    )


@dataclass
class _Debt:
    """The calls that one recovery is for: those of a liability, or those of a beneficiary that name none."""

    party: int
    beneficiary: str
    liability: int | None
    reference: str
    currency: str
    owed: Decimal = ZERO
    collateral: Decimal = ZERO
    insured: Decimal = ZERO
    unsecured: Decimal = ZERO

    def form(self, label: str, name: str) -> Button:
        whose = {"reference": self.reference} if self.liability else {"beneficiary": self.beneficiary}
        return _form(label, name, amount=self.owed, currency=self.currency, **whose)


def debts(calls: Iterable[Call], as_of: date) -> tables.Table:
    found: dict[tuple[int, int | None, str], _Debt] = {}
    for call in calls:
        new = _Debt(
            call.party, call.beneficiary, call.liability, call.reference if call.liability else "", call.currency
        )
        debt = found.setdefault((call.party, call.liability, call.currency), new)
        debt.owed += call.owed
        debt.collateral += call.collateral
        debt.insured += call.insured
        debt.unsecured += call.unsecured
    return tables.table(
        sorted(found.values(), key=lambda debt: (debt.beneficiary, debt.reference)),
        beneficiary=_beneficiary(),
        reference=_liability(),
        currency=tables.Code(_("Currency")),
        owed=tables.Amount(_("Owed")),
        collateral=tables.Amount(_("Collateral")),
        insured=tables.Amount(_("Insured")),
        unsecured=tables.Amount(_("Unsecured")),
        **_today_only(
            as_of,
            recover=lambda debt: debt.form(_("Record a recovery"), "collection-recover"),
            write_off=lambda debt: debt.form(_("Write off"), "collection-write-off"),
        ),
    )


def by_call(calls: Sequence[Call]) -> tables.Table:
    return tables.table(
        calls,
        date=tables.Day(_("Paid on")),
        days=tables.Figure(_("Age, days")),
        beneficiary=_beneficiary(),
        reference=_liability(),
        currency=tables.Code(_("Currency")),
        paid=tables.Amount(_("Paid")),
        interest=tables.Amount(_("Interest")),
        recovered=tables.Amount(_("Recovered")),
        written_off=tables.Amount(_("Written off")),
        owed=tables.Amount(_("Owed")),
        unsecured=tables.Amount(_("Unsecured")),
    )


def _receipt(one: Instalment) -> Button:
    paid: dict[str, Cell] = {"amount": one.principal, "interest": one.interest + one.late_interest}
    return _form(_("Record a payment"), "collection-repay", reference=one.reference, due_date=one.due_date, **paid)


def instalments(rows: Sequence[Instalment], as_of: date, *, overdue: bool) -> tables.Table:
    def bill(one: Instalment) -> Button:
        return Button(_("Bill"), address("collection-loan-bill", liability=one.liability, as_of=as_of))

    return tables.table(
        rows,
        _("Nothing is overdue. If an instalment was missed, record a repayment of 0 on the loan's page.")
        if overdue
        else _("No on-lent loan has an instalment to come."),
        due_date=tables.Day(_("Due date")),
        **({"days": tables.Figure(_("Days overdue"))} if overdue else {}),
        beneficiary=_beneficiary(),
        reference=_liability(),
        currency=tables.Code(_("Currency")),
        principal=tables.Amount(_("Principal")),
        interest=tables.Amount(_("Interest")),
        **({"late_interest": tables.Amount(_("Late interest"))} if overdue else {}),
        owed=tables.Amount(_("Total")),
        bill=tables.Control(bill),
        **(_today_only(as_of, receipt=_receipt) if overdue else {}),
    )


def experience(found: RecoveryRates) -> tables.Table:
    return tables.table(
        found.groups,
        name=tables.Text(_("Beneficiary") if found.by == "beneficiary" else _("Sector")),
        calls=tables.Figure(_("Calls")),
        open_calls=tables.Figure(_("Still open")),
        paid=tables.Amount(_("Paid"), 0),
        recovered=tables.Amount(_("Recovered"), 0),
        recovery_rate=tables.Chance(_("Recovery rate so far"), 1),
        closed_loss=tables.Chance(_("Loss on closed calls"), 1),
        least_loss=tables.Chance(_("Final loss, at least"), 1),
        most_loss=tables.Chance(_("Final loss, at most"), 1),
        assumed_lgd=tables.Chance(_("Assumed LGD"), 1),
    )


def _transfer(account: MinistryAccount) -> Button | None:
    label, refund = (_("Record a refund"), "on") if account.left < 0 else (_("Record a payment"), None)
    initial: dict[str, Cell] = {"reference": account.reference, "currency": account.currency, "refund": refund}
    return _form(label, "ministry-payment-new", amount=abs(account.left), **initial) if account.left else None


def shares(accounts: Sequence[MinistryAccount], as_of: date) -> tables.Table:
    def bill(account: MinistryAccount) -> Button | None:
        link = address("collection-ministry-bill", ministry=account.ministry, as_of=as_of)
        return Button(_("Bill"), link) if account.ministry else None

    return tables.table(
        accounts,
        ministry=tables.Text(_("Line ministry"), default=_("None is named")),
        reference=_liability(),
        currency=tables.Code(_("Currency")),
        billed=tables.Amount(_("Billed")),
        credited=tables.Amount(_("Share of recoveries")),
        paid=tables.Amount(_("Paid")),
        left=tables.Amount(_("Left to pay")),
        bill=tables.Control(bill),
        **_today_only(as_of, transfer=_transfer),
    )


def charges(accounts: Sequence[MinistryAccount]) -> tables.Table:
    return tables.table(
        [vars(account) | vars(charge) for account in accounts for charge in account.charges],
        date=tables.Day(_("Date")),
        ministry=tables.Text(_("Line ministry")),
        reference=_liability(),
        type=tables.Text(_("Event"), lambda code: EventType(code).label),
        currency=tables.Code(_("Currency")),
        loss=tables.Amount(_("Loss")),
        share_percent=tables.Figure(_("Share, %")),
        billed=tables.Amount(_("Billed")),
        credited=tables.Amount(_("Share of recoveries")),
    )
