"""The journal: all that has been posted, and one period's entries."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import Any

from django.db.models import QuerySet
from django.utils.translation import gettext_lazy as _

from clregister.common import tables
from clregister.common.exports import Sheet
from clregister.common.money import ZERO
from clregister.common.pages import ListPage, Page
from clregister.common.types import Cell, Context, Label
from provisioning.ledger import journal
from provisioning.ledger.filters import EntryFilters
from provisioning.ledger.models import JournalEntry
from provisioning.ledger.pages.periods import OfPeriod

_OF_ENTRY = ("id", "date", "source", "description", "reference", "reverses_id", "currency")
_HEADING = [*_OF_ENTRY[:-2], "reverses", "currency", "account", "account_name", "debit", "credit"]


def entries_table(
    entries: QuerySet[JournalEntry] | list[JournalEntry], empty: Label, total: Decimal | None = None
) -> tables.Table:
    return tables.table(
        entries,
        empty,
        id=tables.Code(_("Entry")),
        date=tables.Day(_("Date")),
        description=tables.Text(_("Description")),
        reference=tables.Code(_("Reference")),
        debit=tables.Text(_("Debit"), order_by="debit_code"),
        credit=tables.Text(_("Credit"), order_by="credit_code"),
        reverses_id=tables.Code(_("Reverses"), order_by="reverses_id"),
        amount=tables.Amount(_("Amount"), 2, total),
    )


def _for_a_general_ledger(table: tables.Table) -> Iterator[Sequence[Cell]]:
    """A row for each side of each entry, under headings that no language changes."""
    yield _HEADING
    for entry in table.data:
        for line in entry.lines:
            yield [*(getattr(entry, n) for n in _OF_ENTRY), *(line[n] for n in ("code", "name", "debit", "credit"))]


class _Exporting(Page):
    def export_rows(self, name: str, table: tables.Table) -> Sheet:
        return _for_a_general_ledger(table) if name == "table" else super().export_rows(name, table)


class JournalPage(_Exporting, ListPage[JournalEntry]):
    place = "journal"
    title = _("Journal")
    lead = _("Entries are posted as a period closes, and never change. An export has a row for each debit and credit.")
    filters = EntryFilters

    def rows(self) -> QuerySet[JournalEntry]:
        return JournalEntry.objects.order_by("-pk")

    def table(self, rows: QuerySet[JournalEntry]) -> tables.Table:
        return entries_table(rows, _("Nothing is posted yet. Closing a period posts its entries."))


class PeriodJournal(_Exporting, OfPeriod):
    template_name = "ledger/journal.html"

    def context(self) -> Context:
        entries = journal.entries_of(self.period)
        accounts: dict[str, dict[str, Any]] = {}
        for line in sorted((line for entry in entries for line in entry.lines), key=lambda line: line["code"]):
            account = accounts.setdefault(line["code"], line | {"debit": ZERO, "credit": ZERO})
            account["debit"] += line["debit"]
            account["credit"] += line["credit"]
        sums = {side: sum((row[side] for row in accounts.values()), ZERO) for side in ("debit", "credit")}
        nothing = _("This period has no entries.")
        return self.frame() | {
            "accounts": tables.table(
                list(accounts.values()),
                nothing,
                code=tables.Code(_("Account")),
                name=tables.Text(_("Name")),
                debit=tables.Amount(_("Debits"), 2, sums["debit"]),
                credit=tables.Amount(_("Credits"), 2, sums["credit"]),
            ),
            "table": entries_table(entries, nothing, sums["debit"]),
        }
