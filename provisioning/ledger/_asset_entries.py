"""The journal entries for receivables, their allowance, and concessions on on-lending."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from decimal import Decimal

from django.utils.translation import gettext as _

from clregister.common.money import ZERO
from clregister.register.kinds import KINDS
from provisioning.ledger.asset_movements import ConcessionStep, ReceivableStep
from provisioning.ledger.journal import SURPLUS, Entry

_RECEIVABLE, _ALLOWANCE = "call_receivables", "receivable_allowance"


def _entries_of(step: ReceivableStep) -> Iterator[Entry]:
    row, cause, amount, allowance = step
    if cause in ("brought", "taken_off"):
        what = _("Receivables from calls of earlier periods, brought onto the books")
        if cause == "taken_off":
            what = _("Receivables taken off the books")
        elif row.confirmed:
            what = _("Confirmed receivables, brought onto the books")
        yield Entry(what, _RECEIVABLE, SURPLUS, amount)
        yield Entry(_("%s: their allowance") % what, SURPLUS, _ALLOWANCE, allowance)
        return
    label = _("Confirmed receivables") if row.confirmed else KINDS[row.kind].label
    # The part of a call that should come back is no loss, so it comes off the account that bore the call.
    bearer = SURPLUS if row.confirmed else "impairment" if KINDS[row.kind].is_asset else "calls_expense"
    what, credit = {
        "paid": (_("owed back on calls"), bearer),
        "interest": (_("interest on receivables"), "receivable_interest"),
        "recovered": (_("receivables recovered"), "cash"),
        "written_off": (_("receivables written off"), _ALLOWANCE),
        "exchange": (_("exchange differences on receivables"), "exchange_differences"),
        "remeasured": (_("allowance on receivables remeasured"), _ALLOWANCE),
    }[cause]
    if cause == "remeasured":
        yield Entry(f"{label}: {what}", "receivable_impairment", credit, allowance)
    else:
        yield Entry(f"{label}: {what}", _RECEIVABLE, credit, amount)
    if cause == "paid":
        yield Entry(f"{label}: {_('allowance on new receivables')}", bearer, _ALLOWANCE, allowance)


def receivable_entries(steps: Iterable[ReceivableStep]) -> list[Entry]:
    """One entry for each cause and each kind of liability."""
    sums: dict[tuple[str, str, str], Decimal] = defaultdict(lambda: ZERO)
    for entry in (entry for step in steps for entry in _entries_of(step)):
        sums[str(entry.description), entry.debit, entry.credit] += entry.amount
    return [Entry(*key, amount) for key, amount in sums.items()]


def concession_entries(steps: Iterable[ConcessionStep], currency: str) -> Iterator[Entry]:
    for line, cause, amount in steps:
        remeasured = "concession_expense" if line.liability.currency == currency else "exchange_differences"
        what, debit = {
            "brought": (_("Concession on a loan of earlier periods, brought onto the books"), SURPLUS),
            "taken_off": (_("Concession taken off the books"), SURPLUS),
            "granted": (_("Concession granted"), "concession_expense"),
            "remeasured": (_("Concession remeasured"), remeasured),
            "written_off": (_("Concession on what was written off"), "impairment"),
            "unwound": (_("Concession unwound"), "concession_unwinding"),
        }[cause]
        yield Entry(what, debit, "concessions", amount, line.reference)
