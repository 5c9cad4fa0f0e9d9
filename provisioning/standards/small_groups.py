"""When a sum may be published without giving away one beneficiary's figure.

These are the threshold and dominance rules of official statistics, with pooling so that nothing follows from a total.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from typing import TypeVar

FEWEST = 3
LARGEST_SHARE = Decimal("0.85")

# A sum, as each beneficiary's part of it.
Cell = Mapping[str, Decimal]
Key = TypeVar("Key")


def cell(parts: Iterable[tuple[str, Decimal | None]]) -> Cell:
    found: dict[str, Decimal] = defaultdict(Decimal)
    for beneficiary, amount in parts:
        found[beneficiary] += amount or 0
    return found


def joined(cells: Iterable[Cell]) -> Cell:
    return cell(part for one in cells for part in one.items())


def safe(parts: Cell) -> bool:
    sizes = [abs(amount) for amount in parts.values() if amount]
    return not sizes or (len(sizes) >= FEWEST and max(sizes) <= LARGEST_SHARE * sum(sizes))


def safe_beside(parts: Cell, published: Sequence[Cell]) -> bool:
    """Two measures may be equal for most beneficiaries, so what is left after taking any off must be safe too."""
    left = [parts]
    for other in published:
        left += [joined([one, {name: -amount for name, amount in other.items()}]) for one in left]
    return not any(parts.values()) or all(map(safe, left))


def to_pool(rows: Mapping[Key, Sequence[Cell]]) -> list[Key] | None:
    """The rows of a table that must be shown as one. None if even the total of all would give a figure away.

    The smallest of the safe rows join the unsafe ones until their pool is safe in every column.
    """
    pool = [key for key, cells in rows.items() if not all(map(safe, cells))]
    others = sorted(
        (key for key in rows if key not in pool),
        key=lambda key: sum(abs(amount) for one in rows[key] for amount in one.values()),
    )
    while not all(safe(joined(column)) for column in zip(*(rows[key] for key in pool), strict=True)):
        if not others:
            return None
        pool.append(others.pop(0))
    return pool
