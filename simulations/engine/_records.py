"""The records that `book.py` writes and `kernel.py` reads. Each class gives the fields of a structured array."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple, Protocol, TypeVar, get_type_hints, overload

import numpy as np
from numpy.typing import NDArray

_Record = TypeVar("_Record", covariant=True)


class Obligor(NamedTuple):
    """A beneficiary, with those of its liabilities that share one latent variable and one screen."""

    # The beneficiary's stable key, from which its random numbers come.
    key: int
    # The range of its liabilities.
    start: int
    stop: int
    # The range of the terms whose sum is its systematic factor.
    mix_start: int
    mix_stop: int
    # Whether its systematic factor, and its screen, differ from those of the obligor before it.
    new_mix: bool
    new_screen: bool
    # Each of its liabilities has one part of a known amount, and one year. So the screen alone decides its loss.
    one_period: bool
    # Each of its liabilities has one part of a known amount.
    known_amounts: bool
    # Some part needs a draw for how long distress lasts.
    has_spells: bool
    # No part defaults at a latent variable above this.
    highest_threshold: float
    idiosyncratic_weight: float
    # Its loss on default, in the reporting currency, if it is `one_period`.
    loss: float


class Liability(NamedTuple):
    # Its row in the tallies.
    slot: int
    # The range of its parts.
    start: int
    stop: int
    # The market paths of its currency and of its floating rate, or -1 for none.
    currency_path: int
    interest_path: int
    # Units of the reporting currency for one of its own.
    exchange_rate: float


class Part(NamedTuple):
    """One cost model of a liability."""

    # Its first row in the table of years, and how many rows it has.
    start: int
    rows: int
    mode: int
    cap: float
    # The share of a loss that the government bears.
    retained: float
    lgd: float
    worst_lgd: float
    # Where its mean lies among the rows of beta quantiles, or -1 if its loss given default is fixed.
    lgd_row: float


class Records(Protocol[_Record]):
    """A structured array as compiled code sees it, where a record's fields are attributes."""

    def __iter__(self) -> Iterator[_Record]: ...
    @overload
    def __getitem__(self, index: int, /) -> _Record: ...
    @overload
    def __getitem__(self, index: slice, /) -> "Records[_Record]": ...


def as_array(kind: type[_Record], records: Sequence[_Record]) -> NDArray[np.void]:
    fields = [(name, "f8" if hint is float else "i8") for name, hint in get_type_hints(kind).items()]
    return np.array(records, np.dtype(fields, align=True))
