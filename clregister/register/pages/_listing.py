"""A table of liabilities with what they owe on a date: its columns, its totals and its groups."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from datetime import date
from decimal import Decimal
from functools import cached_property
from typing import TypeVar

from django.db.models import F, Model, QuerySet
from django.urls import reverse
from django.utils.http import urlencode
from django.utils.translation import gettext as _
from django_tables2.rows import BoundRow

from clregister.common import tables
from clregister.common.pages import Button
from clregister.common.roles import Actor, Permission
from clregister.common.types import Cell, Context, Label
from clregister.register import extensions
from clregister.register._grouping import Grouping
from clregister.register.filters import own_value
from clregister.register.kinds import KIND_CHOICES
from clregister.register.models import CustomField, Liability, Life
from clregister.register.totals import Positions, Total

_Record = TypeVar("_Record", bound=Model)

USUAL = (
    *("title", "kind", "beneficiary", "grade", "status", "currency", "outstanding", "outstanding_converted"),
    *("guaranteed_converted", "arrears_converted", "next_date", "next_amount"),
)
# Most liabilities may have none of these, so a blank sorts last either way.
_OFTEN_BLANK = ("outstanding", "arrears", "next_", "guaranteed_converted")


class _Rows(tables.LongData):
    """Each page has its own figures, even while a worker has yet to do the rest."""

    listing: "Listing"
    data: QuerySet[Liability]

    @cached_property
    def _leading(self) -> list[int]:
        query, listing = self._ids()[: self.LEADING], self.listing
        # Other apps' columns, such as the grade, can change while the register does not.
        others = party_columns(listing.actor, listing.rows, "beneficiary")[1]
        settled = listing.total and not any(str(name).lstrip("-") in others for name in self.data.query.order_by)
        return listing.positions.remembered(query, lambda: list(query)) if listing.many and settled else list(query)

    @cached_property
    def _count(self) -> int:
        few, total = len(self._leading) < self.LEADING, self.listing.total
        return len(self._leading) if few else total.count if total else self.listing.rows.count()

    def order_by(self, aliases: Sequence[str]) -> None:
        super().order_by(aliases)
        order = [str(name) for name in self.data.query.order_by]
        if len(order) == 1 and (name := order[0].lstrip("-")).startswith((*_OFTEN_BLANK, "custom_")):
            self.data = self.data.order_by((F(name).desc if order[0] != name else F(name).asc)(nulls_last=True))

    def fetch(self, ids: list[int]) -> list[Model]:
        if self.listing.total is None:
            self.listing.positions.complete(Liability.objects.filter(pk__in=ids))
        return super().fetch(ids)


class Listing:
    """`many` is as for `Positions.total`. `unit` is chosen to suit the amounts, if it is not given."""

    def __init__(
        self,
        actor: Actor,
        rows: QuerySet[Liability],
        positions: Positions,
        *,
        grouping: Grouping | None = None,
        unit: int | None = None,
        many: bool = True,
    ) -> None:
        # Finding a few among many is most of a page's time, so it is done once, for the rows and their totals.
        ids = list(rows.order_by().values_list("pk", flat=True)[: _Rows.LEADING])
        if len(ids) < _Rows.LEADING:
            rows, many = Liability.objects.with_status(positions.as_of).with_parties().filter(pk__in=ids), False
        self.actor, self.rows, self.positions, self.grouping = actor, rows, positions, grouping
        self._unit, self.many = unit, many

    @cached_property
    def total(self) -> Total | None:
        return self.positions.total(self.rows, self.grouping.value if self.grouping else None, many=self.many)

    @cached_property
    def unit(self) -> int:
        return self._unit or (self.total.unit if self.total else tables.MILLIONS)

    def _amount(self, label: Label, total: Decimal | None = None) -> tables.Amount:
        return tables.Scaled(label, self.unit, total)

    def _sums(self, total: Total | None, dated: bool = False) -> dict[str, tables.Text]:
        # A file leaves the page behind, so its headings carry the date.
        names = {"currency": self.positions.currency, "at": _(" at %s") % self.positions.as_of if dated else ""}
        return {
            "outstanding_converted": self._amount(
                _("Outstanding in %(currency)s%(at)s") % names, total.outstanding if total else None
            ),
            "guaranteed_converted": self._amount(
                _("Government's share in %(currency)s%(at)s") % names, total.guaranteed if total else None
            ),
            "arrears_converted": self._amount(
                _("Arrears in %(currency)s%(at)s") % names, total.arrears if total else None
            ),
        }

    def columns(self, own: Collection[CustomField], dated: bool = False) -> dict[str, tables.Text]:
        """Every column that can be chosen, in the order in which they stand."""
        at = {"at": _(" at %s") % self.positions.as_of if dated else ""}
        return {
            "title": tables.Text(_("Title")),
            "kind": tables.Text(_("Kind"), dict(KIND_CHOICES).get),
            "beneficiary": tables.Text(_("Beneficiary"), linkify=True, order_by="beneficiary__folded"),
            **party_columns(self.actor, self.rows, "beneficiary")[1],
            "sector": tables.Text(_("Sector"), accessor="beneficiary__sector"),
            "creditor": tables.Text(_("Creditor"), linkify=True, order_by="creditor__folded"),
            "ministry": tables.Text(_("Line ministry")),
            "portfolio": tables.Text(_("Portfolio")),
            "basis": tables.Text(_("Basis")),
            "status": tables.Tag(_("Status"), Life.choices),
            "currency": tables.Code(_("Currency")),
            "amount": self._amount(_("Recorded amount")),
            "outstanding": self._amount(_("Outstanding%(at)s") % at),
            "arrears": self._amount(_("Arrears%(at)s") % at),
            "guaranteed_percent": tables.Figure(_("Share, %")),
            **self._sums(self.total, dated),
            "next_date": tables.Day(_("Next payment")),
            "next_amount": self._amount(_("Next amount due")),
            "start_date": tables.Day(_("Start date")),
            "ends_on": tables.Day(_("Ends")),
            "approval_reference": tables.Text(_("Approval reference")),
            "legal_authority": tables.Text(_("Legal authority")),
            "remarks": tables.Text(_("Remarks")),
            **{field.column: _own_column(field) for field in own},
        }

    def table(
        self, chosen: Collection[str] = USUAL, own: Collection[CustomField] = (), dated: bool = False
    ) -> tables.Table:
        rows = party_columns(self.actor, self.positions.annotate(self.rows), "beneficiary")[0]
        data = _Rows(rows.annotate(**{field.column: own_value(field) for field in own if field.column in chosen}))
        data.listing = self
        empty = _("Nothing is recorded yet. Import a spreadsheet, or add a liability.")
        footer = _("Total") if self.total else None
        return tables.table(
            data,
            empty if self.actor.may(Permission.READ_ALL) else _("No liability names your ministry yet."),
            reference=tables.Code(_("Reference"), linkify=True, order_by="folded", footer=footer),
            **{name: column for name, column in self.columns(own, dated).items() if name in chosen},
        )

    def groups(self, name: str, query: Mapping[str, list[str]], dated: bool = False) -> tables.Table | None:
        """The largest first. Each leads to its own liabilities, by the filter `name` added to the page's `query`."""
        if not (self.total and self.grouping):
            return None
        rows = [
            {
                "value": value,
                "name": str(self.grouping.names.get(value, value or _("Not given"))),
                "liabilities": one.count,
                "own": one.by_currency.get(value),
                "outstanding_converted": None if one.unconverted and not one.outstanding else one.outstanding,
                "guaranteed_converted": None if one.unconverted and not one.outstanding else one.guaranteed,
                "arrears_converted": one.arrears or None,
                "unconverted": ", ".join(one.unconverted),
            }
            for value, one in sorted(self.total.groups.items(), key=lambda group: (-group[1].guaranteed, group[0]))
        ]

        def address(record: Mapping[str, str]) -> str | None:
            return f"?{urlencode({**query, name: record['value']}, doseq=True)}" if record["value"] else None

        return tables.table(
            rows,
            name=tables.Text(self.grouping.label, linkify=address, footer=_("Total")),
            liabilities=tables.Amount(_("Liabilities"), 0, self.total.count),
            **({"own": self._amount(_("Outstanding in that currency"))} if name == "currency" else {}),
            **self._sums(self.total, dated),
            **({"unconverted": tables.Text(_("Left out: no rate for"))} if self.total.unconverted else {}),
        )

    def context(self) -> Context:
        """For the templates that state the date, the scale, the totals and what those leave out."""
        positions, rates = self.positions, f"{reverse('rate-new')}?"
        asked = {"base": positions.currency, "date": str(positions.as_of)}
        return {
            "total": self.total,
            "as_of": positions.as_of,
            "reporting": positions.currency,
            "unit": tables.UNITS[self.unit],
            "unconverted": [
                (
                    code,
                    amount,
                    Button(_("Add the rate"), rates + urlencode(asked | {"currency": code}), Permission.RECORD),
                )
                for code, amount in (self.total.unconverted.items() if self.total else ())
            ],
        }


def party_columns(actor: Actor, rows: QuerySet[_Record], path: str) -> tuple[QuerySet[_Record], dict[str, tables.Text]]:
    """The rows with what other apps know of their party, and the columns that show it to those who may see it."""
    columns: dict[str, tables.Text] = {}
    for extend in extensions.PARTY_COLUMNS if actor.may(Permission.READ_ALL) else ():
        rows, more = extend(rows, path)
        columns |= more
    return rows, columns


class _OwnDay(tables.Day):
    def value(self, value: str) -> date:
        return date.fromisoformat(value)


def _own_column(field: CustomField) -> tables.Text:
    kinds = {CustomField.Type.NUMBER: tables.Figure, CustomField.Type.DATE: _OwnDay}
    return kinds.get(CustomField.Type(field.type), tables.Text)(field.label)


def stream(table: tables.Table) -> Iterator[list[Cell]]:
    """What `export_rows` gives, without holding all the rows at once."""
    yield [str(column.header) for column in table.columns]
    names = [column.name for column in table.columns]
    for record in table.data.data.iterator(2000):
        yield list(map(BoundRow(record, table).get_cell_value, names))
