"""How receivables and concessions moved in a period. The journal and the notes to the accounts both follow this."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import timedelta
from decimal import Decimal
from typing import NamedTuple

from django.db.models import F

from clregister.common.money import ZERO, to_money
from provisioning.ledger.models import BookedReceivable, Line, Period, Shift
from provisioning.ledger.movements import steps_along
from provisioning.ledger.payments import books_begin

_NIL = BookedReceivable(**dict.fromkeys(("own_interest", "balance", "allowance", "paid", "written_off"), ZERO))


class ReceivableStep(NamedTuple):
    """What one cause added to a call's receivable, and to its allowance."""

    row: BookedReceivable
    cause: str
    amount: Decimal
    allowance: Decimal = ZERO


class ConcessionStep(NamedTuple):
    line: Line
    cause: str
    amount: Decimal


def _recovered(row: BookedReceivable) -> Decimal:
    return sum(map(Decimal, row.recoveries.values()), ZERO)


def _moved(old: BookedReceivable, new: BookedReceivable) -> Iterator[ReceivableStep]:
    row = old if new is _NIL else new
    paid, written_off = new.paid - old.paid, new.written_off - old.written_off
    interest, recovered = to_money((new.own_interest - old.own_interest) * row.rate), _recovered(new) - _recovered(old)
    allowed = to_money(paid * row.allowance_percent / 100)
    yield ReceivableStep(row, "paid", paid, allowed)
    yield ReceivableStep(row, "interest", interest)
    yield ReceivableStep(row, "recovered", -recovered)
    yield ReceivableStep(row, "written_off", -written_off, -written_off)
    yield ReceivableStep(row, "exchange", new.balance - old.balance - paid - interest + recovered + written_off)
    yield ReceivableStep(row, "remeasured", ZERO, new.allowance - old.allowance - allowed + written_off)


class ReceivableMovement:
    """`recovered` is what the period's recoveries took off receivables, by the kind of the liability that they name."""

    def __init__(self, period: Period, previous: Period | None) -> None:
        rows = list(period.receivables.all())
        held = {row.call_id: row for row in previous.receivables.filter(brought_forward=False)} if previous else {}
        closing = {row.call_id: row for row in rows if not row.brought_forward}
        brought = {row.call_id: row for row in rows if row.brought_forward and row.call_id not in held}
        self.steps = [ReceivableStep(row, "brought", row.balance, row.allowance) for row in brought.values()]
        self.recovered: dict[str, Decimal] = defaultdict(lambda: ZERO)
        opening = held | brought
        for key in sorted(opening | closing):
            old, new = opening.get(key, _NIL), closing.get(key, _NIL)
            # A call that is reversed undoes its own entries. One that only leaves the books takes its balance with it.
            if new is _NIL and (old.confirmed or not period.holds_assets):
                self.steps.append(ReceivableStep(old, "taken_off", -old.balance, -old.allowance))
                continue
            self.steps += [step for step in _moved(old, new) if step.amount or step.allowance]
            for kind in (old.recoveries.keys() | new.recoveries.keys()) - {""}:
                self.recovered[kind] += Decimal(new.recoveries.get(kind, 0)) - Decimal(old.recoveries.get(kind, 0))


def concessional_lines(period: Period | None) -> dict[int, Line]:
    lines = period.lines.exclude(concession=0, opening_concession=0).select_related("liability") if period else ()
    return {line.liability_id: line for line in lines}


def concession_steps(period: Period, previous: Period | None) -> Iterator[ConcessionStep]:
    before, now = concessional_lines(previous), concessional_lines(period)
    if not (lines := before | now):
        return
    new_from = previous.end_date + timedelta(days=1) if previous else period.start_date
    if previous and previous.holds_assets:
        # A loan that is recorded late is still an expense, if the books had begun when it was made.
        new_from = books_begin(period)
    shifts = Shift.objects.filter(explanation__in=steps_along([previous, period]), liability__in=list(lines))
    lost = dict(shifts.values_list("liability_id", F("paid") + F("without_cash")))
    owed = dict(period.run.rows.filter(liability__in=list(lines)).values_list("liability_id", "outstanding"))
    for key, line in sorted(lines.items(), key=lambda item: item[1].reference):
        held, start = before[key].concession if key in before else ZERO, line.liability.start_date
        if not period.holds_assets:
            yield ConcessionStep(line, "taken_off", -held)
            continue
        opening, closing = (line.opening_concession, line.concession) if key in now else (held, ZERO)
        first = "remeasured" if key in before else "granted" if start and start >= new_from else "brought"
        yield ConcessionStep(line, first, opening - held)
        if (gone := lost.get(key, ZERO)) > 0 and closing < opening:
            # What is written off stood at less than its face value, so its concession lessens the loss.
            released = min(to_money(opening * gone / (gone + (owed.get(key) or ZERO))), opening - closing)
            yield ConcessionStep(line, "written_off", -released)
            opening -= released
        yield ConcessionStep(line, "granted" if closing > opening else "unwound", closing - opening)
