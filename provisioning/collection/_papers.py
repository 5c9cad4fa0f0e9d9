"""The papers that go out: a borrower's statement, the bill for an on-lent loan, and a line ministry's bill."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from django.http import FileResponse, Http404
from django.shortcuts import get_object_or_404
from django.utils import timezone
from django.utils.text import slugify
from django.utils.translation import gettext as _

from clregister.accounts.models import Installation
from clregister.common.errors import Conflict
from clregister.common.money import ZERO
from clregister.common.roles import Actor
from clregister.common.schema import Schema, Values
from clregister.common.templatetags import figures
from clregister.common.types import Cell, Input
from clregister.register.models import EventType, Liability, Party
from provisioning.collection import _schemas
from provisioning.collection._lending import Instalment, lending_on, on_lent
from provisioning.collection._ministries import MinistryAccount, ministry_accounts
from provisioning.collection._statement import INTEREST, StatementLine, statement_of
from provisioning.collection.models import MinistryPayment
from provisioning.documents import files
from provisioning.documents.model import Block, Column, Document, Facts, Heading, Paragraph, Table


def dated_query(query: type[Schema], given: Mapping[str, Input]) -> Values:
    """The query's clean values, with today for a missing `as_of`."""
    asked = query.clean({name: given.get(name) for name in query.inputs()})
    return asked | {"as_of": asked["as_of"] or timezone.localdate()}


@dataclass(frozen=True)
class Paper:
    """`build` takes the reader and the query's fields, and refuses what the reader may not see."""

    stem: str
    query: type[Schema]
    build: Callable[..., Document]

    def download(self, actor: Actor, given: Mapping[str, Input]) -> FileResponse:
        asked = dated_query(self.query, given)
        stem = "-".join(str(part) for part in (self.stem, *reversed(asked.values())))
        return files.download(actor, self.build(actor, **asked), slugify(stem), "pdf")


def _document(title: str, to: str, as_of: date, blocks: Sequence[Block]) -> Document:
    today = timezone.localdate()
    return Document(
        title,
        blocks,
        subtitle=_("%(name)s, at %(date)s") % {"name": to, "date": figures.day(as_of)},
        issuer=Installation.current().country,
        source=_("From the record as it stood on %(date)s.") % {"date": figures.day(today)},
        dated=today,
    )


def _amount(currency: str, amount: Decimal) -> str:
    return f"{currency} {figures.money(amount)}"


def _amounts(*labels: str) -> list[Column]:
    return [Column(label, "amount") for label in labels]


def _instalments(title: str, rows: Sequence[Instalment]) -> Iterator[Table]:
    """A table for each currency."""
    names = ("principal", "interest", "late_interest", "owed")
    columns = [Column(_("Loan"), "code"), Column(_("Due date"), "date"), Column(_("Days overdue"), "number")]
    columns += _amounts(_("Principal"), _("Interest"), _("Late interest"), _("Total"))
    for currency in sorted({one.currency for one in rows}):
        own = [one for one in rows if one.currency == currency]
        cells = [[one.reference, one.due_date, one.days, *(getattr(one, name) for name in names)] for one in own]
        total: list[Cell] = [_("Total"), "", "", *(sum(getattr(one, name) for one in own) for name in names)]
        yield Table(title, columns, cells, total, currency)


def _lending(overdue: Sequence[Instalment], coming: Sequence[Instalment]) -> Iterator[Block]:
    yield from _instalments(_("Overdue, and payable at once"), overdue)
    yield from _instalments(_("Falling due next"), coming)
    if any(one.late_interest for one in overdue):
        yield Paragraph(
            _("Late interest is counted to the date of this document, and continues to accrue until payment."), "note"
        )


def _account(currency: str, lines: Sequence[StatementLine]) -> Table:
    items = {
        INTEREST: _("Interest to this date"),
        EventType.RECOVERY: _("Received"),
        EventType.WRITE_OFF: _("Written off"),
    }
    rows: list[list[Cell]] = [
        [
            line.date,
            items.get(line.type, _("Paid to the creditor")),
            line.reference,
            *((line.amount, "") if line.amount > 0 else ("", -line.amount)),
            line.balance,
        ]
        for line in lines
    ]
    columns = [Column(_("Date"), "date"), Column(_("Item")), Column(_("Reference"), "code")]
    columns += _amounts(_("Charged"), _("Credited"), _("Balance"))
    charged, balance = sum((line.amount for line in lines if line.amount > 0), ZERO), lines[-1].balance
    total: list[Cell] = [_("Total"), "", "", charged, charged - balance, balance]
    return Table(_("Calls, interest, recoveries and write-offs"), columns, rows, total, currency)


def _statement(actor: Actor, as_of: date, party: int) -> Document:
    found = statement_of(get_object_or_404(Party, pk=party), as_of)
    balances = {line.currency: line.balance for line in found.lines}
    summary = [(_("Owed on calls"), _amount(*balance)) for balance in balances.items()]
    for currency in sorted({one.currency for one in found.overdue}):
        overdue = sum((one.owed for one in found.overdue if one.currency == currency), ZERO)
        summary.append((_("Overdue on-lending"), _amount(currency, overdue)))
    blocks: list[Block] = [Facts(summary) if summary else Paragraph(_("Nothing is owed on calls or overdue on loans."))]
    if balances:
        blocks.append(Heading(_("Paid by the government on your behalf")))
        blocks += [_account(code, [line for line in found.lines if line.currency == code]) for code in balances]
    if any(line.type == INTEREST for line in found.lines):
        words = _("Interest is simple, on actual days over 365. A payment clears interest first, then the oldest call.")
        blocks.append(Paragraph(words, "note"))
    if found.overdue or found.coming or found.unknown:
        blocks += [Heading(_("Lent by the government")), *_lending(found.overdue, found.coming)]
    if found.unknown:
        words = _("This leaves out %s, whose floating rate is not on record.") % ", ".join(found.unknown)
        blocks.append(Paragraph(words, "notice"))
    return _document(_("Statement of account"), found.beneficiary, as_of, blocks)


def _loan_bill(actor: Actor, as_of: date, liability: int) -> Document:
    loans = on_lent(Liability.objects.visible_to(actor)).filter(pk=liability)
    loan, found = get_object_or_404(loans), lending_on(loans, as_of)
    if found.unknown:
        raise Conflict(found.unknown[loan.reference])
    if not (found.overdue or found.coming):
        raise Conflict(_("Nothing is overdue or scheduled on %s, so there is nothing to bill.") % loan.reference)
    due = [(_("Overdue"), sum((one.owed for one in found.overdue), ZERO))]
    due += [(_("Due on %s") % figures.day(one.due_date), one.owed) for one in found.coming]
    blocks: list[Block] = [
        Facts([(label, _amount(loan.currency, amount)) for label, amount in due], headline=True),
        Facts([(_("Borrower"), loan.beneficiary.name), (_("Loan"), " · ".join(filter(None, (str(loan), loan.title))))]),
        *_lending(found.overdue, found.coming),
        Paragraph(_("Please quote %s and the due date with each payment.") % loan.reference),
    ]
    return _document(_("Bill for loan %s") % loan.reference, loan.beneficiary.name, as_of, blocks)


def _shares(currency: str, accounts: Sequence[MinistryAccount], as_of: date) -> Iterator[Block]:
    names = ("billed", "credited", "paid", "left")
    liability, billed = Column(_("Liability"), "code"), _amounts(_("Billed"), _("Share of recoveries"))
    yield Table(
        _("By liability"),
        [liability, *billed, *_amounts(_("Paid"), _("Left to pay"))],
        [[account.reference, *(getattr(account, name) for name in names)] for account in accounts],
        [_("Total"), *(sum(getattr(account, name) for account in accounts) for name in names)],
        currency,
    )
    loss = [Column(_("Date"), "date"), Column(_("Event")), *_amounts(_("Loss")), Column(_("Share"), "percent", 2)]
    charges: list[list[Cell]] = [
        [
            *(account.reference, one.date, EventType(one.type).label),
            *(one.loss, one.share_percent / 100, one.billed, one.credited),
        ]
        for account in accounts
        for one in account.charges
    ]
    yield Table(_("The ministry's share of each loss"), [liability, *loss, *billed], charges, currency=currency)
    owners = [account.liability for account in accounts]
    payments = MinistryPayment.objects.filter(liability__in=owners, currency=currency, date__lte=as_of)
    yield Table(
        _("Paid by the ministry, less refunds"),
        [liability, Column(_("Date"), "date"), Column(_("Voucher")), *_amounts(_("Amount"))],
        [[one.reference, one.date, one.voucher, one.to_treasury] for one in payments.select_related().reverse()],
        currency=currency,
        empty=_("Nothing has been paid."),
    )


def _ministry_bill(actor: Actor, as_of: date, ministry: str) -> Document:
    accounts = ministry_accounts(Liability.objects.visible_to(actor).filter(ministry__iexact=ministry), as_of)
    if not accounts:
        raise Http404
    summary, tables = [], list[Block]()
    for currency in sorted({account.currency for account in accounts}):
        own = [account for account in accounts if account.currency == currency]
        left = sum((account.left for account in own), ZERO)
        summary.append((_("Due back to the ministry") if left < 0 else _("Left to pay"), _amount(currency, abs(left))))
        tables += _shares(currency, own, as_of)
    note = Paragraph(_("This is a transfer inside government, from the ministry to the treasury."), "note")
    blocks = [Facts(summary, headline=len(summary) <= 4), *tables, note]
    return _document(_("Bill for a share of losses"), accounts[0].ministry, as_of, blocks)


STATEMENT = Paper("statement", _schemas.PartyQuery, _statement)
LOAN_BILL = Paper("bill", _schemas.LoanQuery, _loan_bill)
MINISTRY_BILL = Paper("bill", _schemas.MinistryQuery, _ministry_bill)
