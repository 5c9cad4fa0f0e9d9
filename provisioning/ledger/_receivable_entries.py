"""The journal entries that take the receivables and their allowance from one period's balances to the next's."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from decimal import Decimal

from django.utils.translation import gettext as _

from clregister.common.money import ZERO, to_money
from clregister.register.kinds import KINDS
from provisioning.ledger.journal import SURPLUS, Entry
from provisioning.ledger.models import BookedReceivable, Period

_RECEIVABLE, _ALLOWANCE = "call_receivables", "receivable_allowance"
_AMOUNTS = ("own_interest", "balance", "allowance", "paid", "written_off")
_NIL = BookedReceivable(**dict.fromkeys(_AMOUNTS, ZERO))


def _against_surplus(description: str, row: BookedReceivable, sign: int) -> Iterator[Entry]:
    yield Entry(description, _RECEIVABLE, SURPLUS, sign * row.balance)
    yield Entry(_("%s: their allowance") % description, SURPLUS, _ALLOWANCE, sign * row.allowance)


def _recovered(row: BookedReceivable) -> Decimal:
    return sum(map(Decimal, row.recoveries.values()), ZERO)


def _moved(old: BookedReceivable, new: BookedReceivable) -> Iterator[Entry]:
    row = old if new is _NIL else new
    label = KINDS[row.kind].label if row.kind and not row.confirmed else _("Confirmed receivables")
    # The part of a call that should come back is no loss, so it comes off the account that bore the call.
    bearer = SURPLUS if row.confirmed else "impairment" if KINDS[row.kind].is_asset else "calls_expense"
    paid, written_off = new.paid - old.paid, new.written_off - old.written_off
    interest, recovered = to_money((new.own_interest - old.own_interest) * row.rate), _recovered(new) - _recovered(old)
    allowed = to_money(paid * row.allowance_percent / 100)
    exchange = new.balance - old.balance - paid - interest + recovered + written_off
    remeasured = new.allowance - old.allowance - allowed + written_off
    for what, debit, credit, amount in (
        (_("owed back on calls"), _RECEIVABLE, bearer, paid),
        (_("allowance on new receivables"), bearer, _ALLOWANCE, allowed),
        (_("interest on receivables"), _RECEIVABLE, "receivable_interest", interest),
        (_("receivables recovered"), "cash", _RECEIVABLE, recovered),
        (_("receivables written off"), _ALLOWANCE, _RECEIVABLE, written_off),
        (_("exchange differences on receivables"), _RECEIVABLE, "exchange_differences", exchange),
        (_("allowance on receivables remeasured"), "receivable_impairment", _ALLOWANCE, remeasured),
    ):
        yield Entry(f"{label}: {what}", debit, credit, amount)


def _added(entries: Iterable[Entry]) -> list[Entry]:
    sums: dict[tuple[str, str, str], Decimal] = defaultdict(lambda: ZERO)
    for entry in entries:
        sums[str(entry.description), entry.debit, entry.credit] += entry.amount
    return [Entry(*key, amount) for key, amount in sums.items()]


class ReceivableMovement:
    """`recovered` is what the period's recoveries took off receivables, by the kind of the liability that they name."""

    def __init__(self, period: Period, previous: Period | None) -> None:
        rows = list(period.receivables.all())
        held = {row.call_id: row for row in previous.receivables.filter(brought_forward=False)} if previous else {}
        self._closing = {row.call_id: row for row in rows if not row.brought_forward}
        self._brought = [row for row in rows if row.brought_forward and row.call_id not in held]
        opening = held | {row.call_id: row for row in self._brought}
        # A call that is reversed undoes its own entries. One that only leaves the books takes its balance with it.
        self._taken_off = [
            row
            for key, row in opening.items()
            if key not in self._closing and (row.confirmed or not period.holds_assets)
        ]
        gone = {row.call_id for row in self._taken_off}
        keys = sorted((opening.keys() | self._closing.keys()) - gone)
        self._pairs = [(opening.get(key, _NIL), self._closing.get(key, _NIL)) for key in keys]
        self.recovered: dict[str, Decimal] = defaultdict(lambda: ZERO)
        for old, new in self._pairs:
            for kind in (old.recoveries.keys() | new.recoveries.keys()) - {""}:
                self.recovered[kind] += Decimal(new.recoveries.get(kind, 0)) - Decimal(old.recoveries.get(kind, 0))

    def _entries(self) -> Iterator[Entry]:
        earlier = _("Receivables from calls of earlier periods, brought onto the books")
        for row in self._brought:
            confirmed = _("Confirmed receivables, brought onto the books")
            yield from _against_surplus(confirmed if row.confirmed else earlier, row, 1)
        for row in self._taken_off:
            yield from _against_surplus(_("Receivables taken off the books"), row, -1)
        for old, new in self._pairs:
            yield from _moved(old, new)

    def entries(self) -> list[Entry]:
        return _added(self._entries())
