"""A borrower's account: its calls, their interest, recoveries and write-offs, with a running balance."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from clregister.common.money import ZERO
from clregister.register.models import Event, Liability, Party
from clregister.register.receivables import Receivable, calls_on, follow
from provisioning.collection._lending import Instalment, lending_on

INTEREST = "interest"


@dataclass(frozen=True)
class StatementLine:
    """`type` is an event's type, or `interest` for what has accrued up to that day. A credit is negative."""

    currency: str
    date: date
    type: str
    reference: str
    amount: Decimal
    balance: Decimal


@dataclass(frozen=True)
class BorrowerStatement:
    """Each currency has a running balance of its own. `unknown` names the loans that lack an index's curve."""

    as_of: date
    beneficiary: str
    lines: list[StatementLine]
    overdue: list[Instalment]
    coming: list[Instalment]
    unknown: list[str]


class _Entry(NamedTuple):
    date: date
    # Within a day: calls, then interest, then what settles them.
    rank: int
    type: str
    reference: str
    amount: Decimal


def _entry(event: Event, rank: int, amount: Decimal) -> _Entry:
    return _Entry(
        event.date, rank, event.type, event.liability.reference if event.liability else event.reference, amount
    )


def _interest(calls: Sequence[Receivable], as_of: date) -> Iterator[_Entry]:
    """Interest is brought up to date at each recovery or write-off, and at the end."""
    settlements = {part.event for one in calls for part in one.settlements}
    events, charged = [*(one.call for one in calls), *settlements], ZERO
    for day in sorted({as_of, *(event.date for event in settlements)}):
        accrued = sum((one.interest for one in follow(events, day)), ZERO)
        if accrued != charged:
            yield _Entry(day, 1, INTEREST, "", accrued - charged)
        charged = accrued


def _lines(currency: str, calls: Sequence[Receivable], as_of: date) -> Iterator[StatementLine]:
    owed_back = [one for one in calls if one.has_recourse]
    credits: dict[Event, Decimal] = defaultdict(Decimal)
    for part in (part for one in owed_back for part in one.settlements):
        credits[part.event] -= part.amount
    entries = [_entry(one.call, 0, one.paid) for one in owed_back]
    entries += _interest(calls, as_of) if any(one.interest for one in calls) else ()
    entries += [_entry(event, 2, credits[event]) for event in sorted(credits, key=lambda event: event.pk)]
    balance = ZERO
    for entry in sorted(entries, key=lambda entry: (entry.date, entry.rank)):
        balance += entry.amount
        yield StatementLine(currency, entry.date, entry.type, entry.reference, entry.amount, balance)


def statement_of(party: Party, as_of: date) -> BorrowerStatement:
    by_currency = defaultdict(list)
    for one in calls_on(as_of, party):
        by_currency[one.call.currency].append(one)
    lines = [line for currency in sorted(by_currency) for line in _lines(currency, by_currency[currency], as_of)]
    lending = lending_on(Liability.objects.filter(beneficiary=party), as_of)
    return BorrowerStatement(as_of, party.name, lines, lending.overdue, lending.coming, list(lending.unknown))
