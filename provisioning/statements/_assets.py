"""What the government is owed: receivables from calls, arrears on loans, and the concessions in its on-lending."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from decimal import Decimal
from itertools import pairwise

from clregister.common.money import ZERO, to_money
from clregister.register import dated
from clregister.register.kinds import KINDS
from clregister.register.models import EventType, Liability
from clregister.register.receivables import Receivable, age_band, debtor_of
from provisioning.ledger.models import BookedReceivable, Line, Period
from provisioning.planning.projection import with_history
from provisioning.statements.items import Item

# Converts an amount in a currency on a day.
_Convert = Callable[[Decimal, str, date], Decimal]
_NIL = BookedReceivable(**dict.fromkeys(("own_interest", "balance", "allowance", "paid", "written_off"), ZERO))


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


def _balance(row: BookedReceivable, line: str, sign: int = 1) -> Step:
    return Step(row.liability_id, row.beneficiary, line, sign * row.balance, sign * row.allowance)


def _recovered(row: BookedReceivable) -> Decimal:
    return sum(map(Decimal, row.recoveries.values()), ZERO)


def _moved(old: BookedReceivable, new: BookedReceivable) -> Iterator[Step]:
    """The same amounts as the journal posts."""
    row = old if new is _NIL else new
    paid, written_off = new.paid - old.paid, new.written_off - old.written_off
    interest, recovered = to_money((new.own_interest - old.own_interest) * row.rate), _recovered(new) - _recovered(old)
    allowed = to_money(paid * row.allowance_percent / 100)
    lines = {
        "paid": (paid, allowed),
        "interest": (interest, ZERO),
        "recovered": (-recovered, ZERO),
        "written_off": (-written_off, -written_off),
        "exchange": (new.balance - old.balance - paid - interest + recovered + written_off, ZERO),
        "remeasured": (ZERO, new.allowance - old.allowance - allowed + written_off),
    }
    return (Step(row.liability_id, row.beneficiary, line, *amounts) for line, amounts in lines.items() if any(amounts))


def receivable_movement(chain: Sequence[Period | None]) -> Iterator[Step]:
    """From the first of these periods to the last. The first is None at the start of the books."""
    held = {row.call_id: row for row in chain[0].receivables.filter(brought_forward=False)} if chain[0] else {}
    yield from (_balance(row, "opening") for row in held.values())
    for period in filter(None, chain[1:]):
        rows = list(period.receivables.all())
        closing = {row.call_id: row for row in rows if not row.brought_forward}
        brought = {row.call_id: row for row in rows if row.brought_forward and row.call_id not in held}
        yield from (_balance(row, "brought") for row in brought.values())
        for key in (opening := held | brought) | closing:
            if key not in closing and (opening[key].confirmed or not period.holds_assets):
                yield _balance(opening[key], "brought", -1)
            else:
                yield from _moved(opening.get(key, _NIL), closing.get(key, _NIL))
        held = closing
    yield from (_balance(row, "closing") for row in held.values())


def _concessional(period: Period | None) -> dict[int, Line]:
    lines = period.lines.exclude(concession=0, opening_concession=0).select_related("liability") if period else ()
    return {line.liability_id: line for line in lines}


def concession_movement(chain: Sequence[Period | None]) -> Iterator[Step]:
    """The same for the concessions that have not yet unwound."""
    lines = [_concessional(period) for period in chain]
    for name, side in (("opening", lines[0]), ("closing", lines[-1])):
        yield from (Step(key, line.beneficiary, name, line.concession) for key, line in side.items())
    for (previous, period), (before, after) in zip(pairwise(chain), pairwise(lines), strict=True):
        assert period
        since = previous.end_date if previous else period.start_date - timedelta(days=1)
        for key, line in (before | after).items():
            held = before[key].concession if key in before else ZERO
            opening, closing = (line.opening_concession, line.concession) if key in after else (held, ZERO)
            is_new = (line.liability.start_date or since) > since
            first = "remeasured" if key in before else "granted" if is_new else "brought"
            second = "brought" if not period.holds_assets else "granted" if closing > opening else "unwound"
            yield Step(key, line.beneficiary, first, opening - held)
            yield Step(key, line.beneficiary, second, closing - opening)
