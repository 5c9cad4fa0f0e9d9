"""Puts the guesses together: an earlier mapping, then the columns, then what the file says of every row."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from django.utils.translation import gettext as _

from clregister.imports.loaders.base import Loader
from clregister.imports.loaders.liabilities import LiabilityLoader
from clregister.imports.loaders.life import EventLoader, ScheduleLoader
from clregister.imports.models import SavedMapping
from clregister.imports.reader import Mapping, Table
from clregister.imports.reader.model import Original
from clregister.register.models import Liability, fold

from . import layouts
from .amounts import is_money, keep_one_currency, may_be_share
from .contents import FileColumn, file_columns, is_number, is_written_date
from .kinds import guess_kinds, kinds_in, specs_for
from .matching import MEDIUM, Match, choose, find_matches, match_by_content
from .model import Guess, Proposal
from .values import guess_currency, guess_date, guess_meanings
from .vocabulary import HEADINGS

# What a reference is made from, in this order, until each row's differs. None of them moves with the balance.
_LASTING = ("beneficiary", "start_date", "creditor", "currency", "title", "principal", "claimed_amount")


def propose(
    loader: type[Loader],
    read: Callable[[Mapping], Table],
    given: Mapping,
    table: Table,
    *,
    saved: SavedMapping | None = None,
    match_columns: bool = True,
    declined: Sequence[Guess] = (),
) -> tuple[Proposal, Table]:
    """The given mapping with guesses added, and the file as that reads it. `table` is the file as given."""
    proposal, read_with = Proposal(given, declined=list(declined)), given

    def reread() -> Table:
        nonlocal table, read_with
        if proposal.mapping != read_with:
            table, read_with = read(proposal.mapping), proposal.mapping
        return table

    earlier = layouts.of_saved(saved, chosen=True) if saved else None
    if earlier:
        proposal.mapping = replace(given, encoding=given.encoding or earlier.mapping.encoding)
        if earlier.mapping.sheet in table.sheets and not given.sheet:
            proposal.mapping = replace(proposal.mapping, sheet=earlier.mapping.sheet)
    elif match_columns and not any(given.columns.values()):
        earlier = layouts.recognise(loader.kind, table)
    if earlier and (source := reread().source):
        layouts.carry_over(earlier, table, file_columns(source), loader.specs(), proposal)
    if source := reread().source:
        guesser = _Guesser(loader, table, source, proposal)
        if match_columns and not guesser.lacks_headings():
            guesser.match_columns()
        guesser.fill_in()
    return proposal, reread()


def _in_register(column: FileColumn) -> Callable[[str], bool]:
    """A test of whether one of the column's values is a liability's reference."""
    known = set(Liability.objects.filter(folded__in=list(map(fold, column.sample))).values_list("folded", flat=True))
    return lambda text: fold(text) in known


class _Guesser:
    def __init__(self, loader: type[Loader], table: Table, source: Original, proposal: Proposal) -> None:
        self.loader, self.table, self.source, self.proposal = loader, table, source, proposal
        self.columns, self.specs = file_columns(source), loader.specs()
        self.titles = [*source.notes, table.sheet or ""]
        self.missed = {error.column for error in table.errors} & set(loader.required)
        at = {column.place: column for column in self.columns}
        # The fields that come from one column each.
        self.fed = {name: at[p[0]] for name, p in source.places.items() if len(p) == 1 and p[0] in at}

    def lacks_headings(self) -> bool:
        """Whether the row taken for the headings looks like a record, which a guess would lose."""
        figures = [h for h in self.table.headings if is_written_date(h) or (is_number(h) and len(h) != 4)]
        return bool(figures) and not self.source.places

    def _is_open(self, name: str) -> bool:
        return not self.proposal.has(name) and name not in self.fed

    def match_columns(self) -> None:
        if self.loader is LiabilityLoader:
            kinds = kinds_in(self.table, self.proposal.mapping) or guess_kinds(self.columns, self.titles, self.proposal)
            self.specs = specs_for(self.loader, kinds)
        # A heading that is ours by chance, such as "Repayment" over dates, may be better used.
        misfits = {
            column.place: name
            for name, column in self.fed.items()
            if not self.proposal.has(name) and name in self.loader.specs() and column.sample
            if name not in self.specs or not (column.suits(name, self.specs[name]) or self.specs[name].required)
        }
        taken = {column.place for column in self.fed.values()} - misfits.keys()
        free = [column for column in self.columns if column.place not in taken]
        open_specs = {name: spec for name, spec in self.specs.items() if self._is_open(name)}
        matches = find_matches(self.loader, self.specs, free)
        if self.loader.kind not in HEADINGS:
            matches = [match for match in matches if match.confidence != "low"]
        # A column that is plainly a second "Balance" is not then a doubtful something else.
        best = {match.column.place: match.score for match in sorted(matches, key=lambda match: match.score)}
        matches = [m for m in matches if m.name in open_specs and m.score == best[m.column.place]]
        matches = self._join_remarks(matches)
        matches = keep_one_currency(matches, self.fed, self.specs, self.proposal)
        for match in choose(matches, self.specs, self.proposal).values():
            if not may_be_share(match, matches, self.fed, self.specs, self.proposal):
                self._take(match, _("“%(heading)s” was read as “%(field)s”."))
                if match.column.place in misfits:
                    self.proposal.pin(misfits[match.column.place], None)
                    del self.fed[misfits[match.column.place]]
        asked = {problem.column for problem in (*self.proposal.questions, *self.proposal.stops)}
        # What a column holds is asked only where its heading says nothing.
        free = [column for column in free if column.place not in best and column.place not in misfits]
        if "reference" in open_specs and self._is_open("reference") and "reference" not in asked:
            known = [column for column in free if not column.counts_rows and column.mostly(_in_register(column))]
            if len(known) == 1:
                message = _("“%(heading)s” was read as “%(field)s”, since the register has these references.")
                self._take(Match(MEDIUM, "reference", known[0]), message)
        for name, spec in open_specs.items():
            needed = name in self.missed or (spec.required and self.loader is LiabilityLoader)
            needed &= not (name == "beneficiary" and self._updates_only())
            unused = [column for column in free if column not in self.fed.values()]
            if self._is_open(name) and name not in asked and (found := match_by_content(name, spec, unused, needed)):
                self._take(found, _("“%(heading)s” was read as “%(field)s”, based on its contents."))
        if self.loader is LiabilityLoader and self._is_open("reference") and "reference" not in asked:
            self._make_references([column for column in free if column not in self.fed.values()])

    def _join_remarks(self, matches: list[Match]) -> list[Match]:
        """Several columns of remarks need no choice, since one field can keep them all. Gives the other matches."""
        parts = [match for match in matches if match.name == "remarks" and match.confidence != "low"][:20]
        if len(parts) < 2:
            return matches
        headings = " + ".join(f"“{match.column.heading}”" for match in parts)
        message = _("%(headings)s were joined as the remarks.") % {"headings": headings}
        self.proposal.add("columns", "remarks", [match.column.address for match in parts], "medium", message)
        return [match for match in matches if match.name != "remarks"]

    def _updates_only(self) -> bool:
        """Whether the register has all the rows, so that what they do not say is known."""
        column = self.fed.get("reference")
        return bool(column and column.mostly(_in_register(column), 1))

    def _take(self, match: Match, message: str) -> None:
        message %= {"heading": match.column.heading, "field": self.specs[match.name].label}
        self.proposal.add("columns", match.name, match.column.address, match.confidence, message)
        self.fed[match.name] = match.column

    def _make_references(self, unused: list[FileColumn]) -> None:
        """Unless some column may hold the office's own references, which would be the better ones."""
        if "beneficiary" not in self.fed or any(column.holds_codes for column in unused):
            return
        named = [bool(text) for text in self.fed["beneficiary"].texts]
        parts: list[FileColumn] = []
        told_apart = 0
        for name in (name for name in _LASTING if name in self.fed):
            rows = zip(*(column.texts for column in (*parts, self.fed[name])), strict=True)
            count = len({fold(" ".join(row)) for row, has_name in zip(rows, named, strict=True) if has_name})
            # The start date is always used, so that a borrower's second loan does not change its first one's reference.
            if count > told_apart or name == "start_date":
                parts, told_apart = [*parts, self.fed[name]], count
        message = _(
            "The file has no permanent references, so each was made from %(headings)s. Keep those as they are in "
            "later files, or add a column of references."
        ) % {"headings": " + ".join(f"“{column.heading}”" for column in parts)}
        if parts:
            self.proposal.pin("beneficiary", self.fed["beneficiary"].address)
            made = [column.address for column in parts]
            self.proposal.add("columns", "reference", [*made] if made[1:] else made[0], "medium", message)

    def fill_in(self) -> None:
        """What follows from the columns, whoever matched them."""
        proposal, fed = self.proposal, self.fed
        guess_meanings(fed, self.specs, proposal)

        def is_missing(name: str) -> bool:
            blank = name not in fed or not (fed[name].sample or proposal.mapping.columns.get(name))
            return name in self.specs and name not in proposal.mapping.constants and blank

        amounts = [column for name, column in fed.items() if is_money(name, self.specs)]
        if amounts and is_missing("currency") and not (self.loader is LiabilityLoader and self._updates_only()):
            guess_currency("currency", amounts, self.titles, proposal)
        if "outstanding" in fed and is_missing("balance_date"):
            guess_date("balance_date", str(self.specs["balance_date"].label), fed["outstanding"], self.titles, proposal)
        if self.loader not in (LiabilityLoader, EventLoader, ScheduleLoader) and "series" not in self.specs:
            for name in filter(self.missed.__contains__, self.loader.required):
                if self.specs[name].column_type == "date" and is_missing(name) and name not in self.table.matched:
                    guess_date(name, str(self.specs[name].label), None, self.titles, proposal)
