"""A dossier as one edition may show it, and the house style of the statements.

A public edition gets its liabilities from `now`, `then` and `visible`, which leave out those withheld, so whatever it
says of them all must be `qualified`. A figure that rests on a probability must pass `measure`, or be `masked` and pass
`series` or `pooled`. A fee must pass `fees`.

A statutory edition is `public` too, but has them inside its totals. Its tables hide them by `pool_withheld`.
"""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from datetime import date, timedelta
from decimal import Decimal
from functools import cached_property
from typing import Self, TypedDict, TypeVar, Unpack

from django.utils.translation import gettext as _

from clregister.accounts.models import Installation
from clregister.common.money import ZERO
from clregister.common.templatetags import figures
from clregister.common.types import Cell as TableCell
from clregister.common.types import Label
from provisioning.documents.model import Block, Column, Document, Facts, Paragraph, Table
from provisioning.standards import small_groups
from provisioning.standards.small_groups import Cell
from provisioning.statements._withheld import pool_withheld
from provisioning.statements.dossier import Dossier
from provisioning.statements.items import Item, Key, Owned, grouped, parts, total

Row = TypeVar("Row", bound=Owned)
TableRow = list[TableCell]
# The totals that rest on probabilities, in the order of their claim to be published.
MEASURES = ("accounted", "unrecognised_loss", "booked")
# The least total at which amounts are shown in each unit.
_SCALES = ((10**12, 10**9), (10**8, 10**6), (10**6, 1000))
# Some fifty pages. A longer table keeps its largest rows.
MOST_ROWS = 2500


class TableOptions(TypedDict, total=False):
    total: Sequence[TableCell] | None
    currency: str
    note: Label
    empty: Label
    strong: Sequence[int]


def amounts(*labels: Label) -> list[Column]:
    return [Column(label, "amount") for label in labels]


def sums(label: Label, rows: Sequence[Sequence[TableCell]], columns: Sequence[Column]) -> TableRow:
    """A total row: amounts and counts add up, and other columns are left blank."""

    def foot(place: int) -> TableCell:
        known = [figure for row in rows if isinstance(figure := row[place], Decimal | int)]
        return "" if columns[place].kind not in ("amount", "number") else sum(known) if known else None

    return [label, *map(foot, range(1, len(columns)))]


def _shortened(rows: Sequence[Sequence[TableCell]], columns: Sequence[Column]) -> Sequence[Sequence[TableCell]]:
    """The largest rows, in their order, and one that adds up the rest."""
    if len(rows) <= MOST_ROWS:
        return rows
    sizes = [max((abs(cell) for cell in row if isinstance(cell, Decimal)), default=ZERO) for row in rows]
    order = sorted(range(len(rows)), key=lambda place: -sizes[place])
    rest = [rows[place] for place in order[MOST_ROWS - 1 :]]
    return [*(rows[place] for place in sorted(order[: MOST_ROWS - 1])), sums(_("%d others") % len(rest), rest, columns)]


def _without_withheld(text: str) -> str:
    return _("%s (not counting withheld items)") % text.removesuffix(".") + "." * text.endswith(".")


class Edition:
    def __init__(
        self, dossier: Dossier, public: bool, issued: date | None = None, number: int = 1, *, statutory: bool = False
    ) -> None:
        self.dossier, self.public, self.issued, self.number = dossier, public or statutory, issued, number
        self.period, self.currency, self.statutory = dossier.period, dossier.currency, statutory
        self.hidden = dossier.withheld if public and not statutory else {}
        # Whether withheld items are inside its totals, so that an optional breakdown could single one out.
        self.pools_withheld = statutory and bool(dossier.withheld)
        # A withheld claim would make a peak in the expected calls, which would tell what the government expects to pay.
        self.not_estimated = dossier.withheld if self.public else {}
        self.now, self.then = self.visible(dossier.now), self.visible(dossier.then)
        self.opening_day, self.closing_day = figures.day(dossier.since), figures.day(dossier.until)
        size = total((item for item in self.now if item.explicit), "face")
        self.scale = next((scale for least, scale in _SCALES if size >= least), 1)
        self._measures: dict[int, dict[str, Cell]] = {}

    @classmethod
    def named(cls, name: str, dossier: Dossier, issued: date | None = None, number: int = 1) -> Self:
        return cls(dossier, name != "internal", issued, number, statutory=name == "statutory")

    def qualified(self, text: str, kinds: Collection[str] | None = None) -> str:
        """A sentence, a title or a label about all the liabilities of some kinds, made true of those that are shown.

        It depends on no amount, so it does not tell whether anything was paid on a withheld item.
        """
        if not self.hidden or (kinds is not None and self.dossier.withheld_kinds.isdisjoint(kinds)):
            return text
        return _without_withheld(text)

    def qualified_estimate(self, text: str) -> str:
        """The same for expected calls and costs. Every published edition leaves withheld items out of those."""
        return _without_withheld(text) if self.not_estimated else text

    def pool_withheld(self, key: Callable[[Row], Key], *columns: tuple[Sequence[Row], str]) -> list[Key]:
        """The groups of a table to show as one. Each column is some records, and the name of their amount."""
        return pool_withheld(self.dossier.withheld, key, columns) if self.pools_withheld else []

    def visible(self, rows: Iterable[Row]) -> list[Row]:
        return [row for row in rows if row.liability_id not in self.hidden]

    @cached_property
    def _in_default(self) -> set[str]:
        return {item.beneficiary for item in (*self.dossier.now, *self.dossier.then) if item.in_default}

    def masked(self, one: Cell) -> Cell:
        """Counts all borrowers in default as one beneficiary, since their losses follow from their public debts."""
        if not self._in_default:
            return one
        together = min(self._in_default)
        return small_groups.cell((together if name in self._in_default else name, size) for name, size in one.items())

    def _within(self, items: Sequence[Item], name: str) -> Sequence[Item]:
        """A provision stays whole, so that it agrees with the ledger."""
        return [i for i in items if i.liability_id not in self.not_estimated] if name == "unrecognised_loss" else items

    def _in_full(self, item: Item, name: str) -> bool:
        return item.explicit and item.liability_id not in self.dossier.withheld and getattr(item, name) == item.face

    def _published(self, items: Sequence[Item]) -> dict[str, Cell]:
        """Those of `MEASURES` that may be shown together, for the dossier's `now` or `then`."""
        if id(items) not in self._measures:
            found = self._measures[id(items)] = {}
            for name in MEASURES:
                within = self._within(items, name)
                # What is provided in full is public already, as an amount at risk, so it hides nothing.
                secret = (i for i in within if not self._in_full(i, name))
                own, hiding = (self.masked(parts(some, name)) for some in (within, secret))
                required = self.statutory and name == "accounted"
                if required or (small_groups.safe(hiding) and small_groups.safe_beside(own, list(found.values()))):
                    found[name] = own
        return self._measures[id(items)]

    def measure(self, items: Sequence[Item], name: str) -> Decimal | str:
        """The total of one of `MEASURES`, or words in its place."""
        if self.public and name not in self._published(items):
            return _("Not published")
        return total(self._within(items, name), name)

    def series(self, cells: Sequence[Cell]) -> list[Decimal | str]:
        """Yearly sums, or words in their place. With no discount or recovery, those so far may equal a measure."""
        if not self.public:
            return [sum(one.values(), ZERO) for one in cells]
        measures = list(self._published(self.dossier.now).values())
        found: list[Decimal | str] = []
        shown: list[Cell] = []
        for one in cells:
            fit = small_groups.safe(one) and small_groups.safe_beside(small_groups.joined([*shown, one]), measures)
            shown += [one] * fit
            found.append(sum(one.values(), ZERO) if fit else _("Not published"))
        return found

    @cached_property
    def _fees(self) -> tuple[dict[str, Cell], list[str] | None]:
        """The fees received on each kind, and the kinds that can be shown only together."""
        cells = {kind: parts(own, "fees") for kind, own in grouped(self.visible(self.dossier.cash), "kind").items()}
        return cells, self.pooled({kind: [one] for kind, one in cells.items()})

    def fees(self, kind: str | None = None) -> Decimal | str:
        """The fees received on one kind or on all, or words in their place, since a fee's rate can tell a grade."""
        return self.fees_on(None if kind is None else [kind])

    def fees_on(self, kinds: Collection[str] | None) -> Decimal | str:
        """The fees received on several kinds together, or words in their place."""
        cells, pool = self._fees
        amount = sum((sum(one.values(), ZERO) for kind, one in cells.items() if kinds is None or kind in kinds), ZERO)
        return _("Not published") if amount and (pool is None or not set(pool).isdisjoint(kinds or ())) else amount

    def pooled(self, rows: Mapping[Key, Sequence[Cell]]) -> list[Key] | None:
        return small_groups.to_pool(rows) if self.public else []

    def words(self, amount: Decimal | str | None) -> str:
        """An amount in a sentence, such as "USD 1.25 billion"."""
        return amount if isinstance(amount, str) else f"{self.currency}\u00a0{figures.brief(amount)}"

    def tiles(self, *pairs: tuple[Label, Decimal | str]) -> Facts:
        return Facts([(label, self.words(amount) if amount else _("Nil")) for label, amount in pairs], headline=True)

    def of_gdp(self, amount: TableCell) -> Decimal | None:
        return amount / self.dossier.gdp if isinstance(amount, Decimal) and self.dossier.gdp else None

    def with_share(self, amount: Decimal) -> str:
        if (share := self.of_gdp(amount)) is None:
            return self.words(amount)
        return _("%(amount)s (%(share)s of GDP)") % {"amount": self.words(amount), "share": figures.percent(share, 1)}

    def table(
        self,
        title: Label,
        columns: Sequence[Column],
        rows: Sequence[Sequence[TableCell]],
        foot: bool = True,
        **more: Unpack[TableOptions],
    ) -> Table:
        more.setdefault("total", sums(_("Total"), rows, columns) if foot and len(rows) > 1 else None)
        more.setdefault("currency", self.currency)
        return Table(title, columns, _shortened(rows, columns), scale=self.scale, **more)

    def _notices(self, converted: Sequence[str]) -> Iterable[Paragraph]:
        period = self.period
        if not period.closed:
            yield Paragraph(_("This is a draft. The period is not closed, and its figures may change."), "notice")
        if period.restates_id:
            restated = _("These figures restate those first closed for %(name)s.") % vars(period)
            yield Paragraph(restated if self.public else f"{restated} {period.reason}", "notice")
        # The earliest day of each currency is left, since a rate for it covers the rest.
        if lacking := dict(
            sorted((one for part in converted for one in self.dossier.rates_lacking[part]), reverse=True)
        ):
            text = _("Some amounts are converted at the closing rate, since no exchange rate is recorded for their day")
            days = ", ".join(f"{currency} ({figures.day(day)})" for currency, day in sorted(lacking.items()))
            yield Paragraph(f"{text}." if self.public else f"{text}: {days}.", "notice")

    def document(
        self, title: Label, blocks: Iterable[Block], contents: bool = False, converted: Sequence[str] = ("cash",)
    ) -> Document:
        """`converted` has the parts of the dossier's `rates_lacking` that the blocks show."""
        period = self.period
        span = {"first": figures.day(self.dossier.since + timedelta(days=1)), "last": self.closing_day}
        marking = [_("Public edition") if self.public else _("Internal: not for publication")]
        if self.statutory:
            marking = [_("Statutory edition")]
        source = [period.name]
        if self.issued:
            source.append(_("Issue %(number)d of %(day)s") % {"number": self.number, "day": figures.day(self.issued)})
        if not self.public:
            run = {"id": period.run_id, "digest": period.run.inputs_sha256[:12]}
            source.append(_("Valuation %(id)d, inputs %(digest)s") % run)
        source.append(_("Rounded figures may not add up to their totals"))
        return Document(
            title,
            [*self._notices(converted), *blocks],
            subtitle=_("For the period from %(first)s to %(last)s") % span,
            issuer=Installation.current().country,
            marking=" · ".join(marking if period.closed else [_("Draft"), *marking]),
            source=" · ".join(source),
            contents=contents,
            dated=self.issued,
        )
