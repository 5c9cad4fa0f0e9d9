"""A period's liabilities, each with its figures from the valuation and from the ledger."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from decimal import Decimal
from typing import Literal, NamedTuple, Protocol, TypeVar, overload

from clregister.common.money import ZERO
from clregister.register.kinds import KINDS
from clregister.register.models import Basis
from provisioning.ledger.models import Period
from provisioning.standards.small_groups import Cell, cell

Row = TypeVar("Row")
Key = TypeVar("Key")

_FROM_RUN = (
    *("liability_id", "reference", "title", "kind", "basis", "beneficiary", "sector", "currency", "grade"),
    *("outstanding", "undrawn", "maximum_exposure", "expected_loss", "fallback_reason"),
)
_FROM_LEDGER = ("treatment", "amount", "framework", "accounted", "standard", "recognition", "probability", "stage")


@dataclass(frozen=True)
class Item:
    """Amounts are in the period's currency, and `rate` is what one unit of the liability's own is worth in it."""

    liability_id: int
    reference: str
    title: str
    kind: str
    basis: str
    beneficiary: str
    sector: str
    currency: str
    grade: int | None
    outstanding: Decimal | None
    undrawn: Decimal | None
    maximum_exposure: Decimal | None
    expected_loss: Decimal | None
    fallback_reason: str
    rate: float
    treatment: str
    amount: Decimal | None
    framework: int | None
    accounted: Decimal
    standard: str
    recognition: str
    probability: float | None
    stage: int | None
    in_default: bool = False

    @property
    def explicit(self) -> bool:
        return self.basis == Basis.EXPLICIT

    @property
    def contingent(self) -> bool:
        """Whether it is an explicit obligation of the government, which on-lending is not."""
        return self.explicit and not KINDS[self.kind].is_asset

    @property
    def face(self) -> Decimal | None:
        """The amount by which statements list it: a loan's guaranteed principal, or else the maximum exposure."""
        return self.outstanding if KINDS[self.kind].has_balance else self.maximum_exposure

    @property
    def unrecognised_loss(self) -> Decimal | None:
        """The expected loss of an obligation for which the accounts recognise nothing."""
        return self.expected_loss if self.contingent and not self.accounted else None

    @property
    def booked(self) -> Decimal | None:
        return None if self.treatment == "memorandum" else self.amount


def items_of(period: Period | None) -> list[Item]:
    if period is None:
        return []
    lines = {pk: figures for pk, *figures in period.lines.order_by().values_list("liability_id", *_FROM_LEDGER)}
    rows = period.run.rows.values_list("in_default", *_FROM_RUN, "working__rate")
    return [Item(*(*row, *lines[row[0]], in_default)) for in_default, *row in rows]


class Past(NamedTuple):
    """The explicit liabilities of one kind at the end of an earlier period."""

    period: Period
    kind: str
    outstanding: Decimal
    maximum_exposure: Decimal


class Owned(Protocol):
    """Figures that belong to a beneficiary, and usually to one of its liabilities."""

    @property
    def liability_id(self) -> int | None: ...

    @property
    def beneficiary(self) -> str: ...


def total(items: Iterable[Owned | Past], name: str) -> Decimal:
    return sum((getattr(item, name) or ZERO for item in items), ZERO)


def known_total(items: Iterable[Owned], name: str) -> Decimal | None:
    """None if there are some and none has a figure, since what is not quantified is not nil."""
    figures = [getattr(item, name) for item in items]
    return None if figures and all(figure is None for figure in figures) else sum(filter(None, figures), ZERO)


def parts(items: Iterable[Owned], name: str) -> Cell:
    return cell((item.beneficiary, getattr(item, name)) for item in items)


@overload
def grouped(items: Iterable[Row], key: Literal["kind", "beneficiary", "reference"]) -> dict[str, list[Row]]: ...
@overload
def grouped(items: Iterable[Row], key: Callable[[Row], Key]) -> dict[Key, list[Row]]: ...
def grouped(items: Iterable[Row], key: str | Callable[[Row], Key]) -> dict[str, list[Row]] | dict[Key, list[Row]]:
    """By the attribute of that name, or by what a function gives for each."""
    groups: dict[Key, list[Row]] = {}
    for item in items:
        groups.setdefault(getattr(item, key) if isinstance(key, str) else key(item), []).append(item)
    return groups
