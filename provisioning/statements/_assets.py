"""What the government is owed: receivables from calls, arrears on loans, and the concessions in its on-lending."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from itertools import pairwise

from clregister.common.money import ZERO, to_money
from clregister.register import dated
from clregister.register.kinds import KINDS
from clregister.register.models import EventType, Liability
from clregister.register.receivables import Receivable, age_band, debtor_of
from provisioning.ledger.asset_movements import ReceivableMovement, concession_steps, concessional_lines
from provisioning.ledger.models import Period
from provisioning.planning.projection import with_history
from provisioning.statements.items import Item

# Converts an amount in a currency on a day.
_Convert = Callable[[Decimal, str, date], Decimal]


@dataclass(frozen=True)
class Owed:
    """An amount that is owed at a period's end, in its currency. `band` is a key of `AGE_BANDS`."""

    liability_id: int | None
    kind: str
    beneficiary: str
    band: str
    balance: Decimal
    allowance: Decimal = ZERO
    on_books: bool = False


@dataclass(frozen=True)
class Step:
    """One liability's part of one line of a movement table, with the allowance that stands against it."""

    liability_id: int | None
    beneficiary: str
    line: str
    amount: Decimal
    allowance: Decimal = ZERO


def owner_of(receivable: Receivable) -> tuple[int | None, str, str]:
    """The id and the kind of its liability, if it has one, and the debtor's name."""
    call = receivable.call
    return call.liability_id, call.liability.kind if call.liability else "", debtor_of(call).name


def written_off_since(receivable: Receivable, since: date, convert: _Convert) -> Decimal:
    parts = (part for part in receivable.settlements if part.event.type == EventType.WRITE_OFF)
    return sum((convert(p.amount, p.event.currency, p.event.date) for p in parts if p.event.date > since), ZERO)


def receivables_at(period: Period, recorded: Sequence[Receivable], convert: _Convert) -> list[Owed]:
    """The ledger's figures for the calls that are on the period's books, and the register's for the rest."""
    end, booked = period.end_date, list(period.receivables.filter(brought_forward=False))
    held = {row.call_id for row in booked}
    found = [
        Owed(r.liability_id, r.kind, r.beneficiary, age_band((end - r.paid_on).days), r.balance, r.allowance, True)
        for r in booked
        if r.balance
    ]
    return found + [
        Owed(*owner_of(one), age_band(one.age_days), convert(one.owed, one.call.currency, end))
        for one in recorded
        if one.owed and one.call.pk not in held
    ]


def arrears_at(end: date, items: Sequence[Item]) -> list[Owed]:
    """The government's share of each unpaid instalment with its late interest, at the valuation's exchange rate."""
    loans = {item.liability_id: item for item in items if item.explicit and KINDS[item.kind].has_balance}
    troubled = Liability.objects.filter(had_arrears=True).values_list("pk", flat=True)
    found = []
    for liability in with_history(Liability.objects.filter(pk__in=loans.keys() & set(troubled)).with_parties()):
        item = loans[liability.pk]
        for unpaid in dated.standing_on(liability, end).arrears if KINDS[liability.kind].has_balance else ():
            if amount := to_money(unpaid.guaranteed.total * Decimal(str(item.rate))):
                band = age_band((end - unpaid.due_date).days)
                found.append(Owed(item.liability_id, item.kind, item.beneficiary, band, amount))
    return found


def _line_of(cause: str) -> str:
    """The notes show what came onto the books and what left them on one line."""
    return "brought" if cause == "taken_off" else cause


def receivable_movement(chain: Sequence[Period | None]) -> Iterator[Step]:
    """From the first of these periods to the last. The first is None at the start of the books."""
    for name, period in (("opening", chain[0]), ("closing", chain[-1])):
        for row in period.receivables.filter(brought_forward=False) if period else ():
            yield Step(row.liability_id, row.beneficiary, name, row.balance, row.allowance)
    for previous, period in pairwise(chain):
        for row, cause, amount, allowance in ReceivableMovement(period, previous).steps if period else ():
            yield Step(row.liability_id, row.beneficiary, _line_of(cause), amount, allowance)


def concession_movement(chain: Sequence[Period | None]) -> Iterator[Step]:
    """The same for the concessions that have not yet unwound."""
    for name, period in (("opening", chain[0]), ("closing", chain[-1])):
        yield from (
            Step(key, line.beneficiary, name, line.concession) for key, line in concessional_lines(period).items()
        )
    for previous, period in pairwise(chain):
        for line, cause, amount in concession_steps(period, previous) if period else ():
            yield Step(line.liability_id, line.beneficiary, _line_of(cause), amount)
