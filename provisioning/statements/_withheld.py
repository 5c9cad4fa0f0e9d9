"""Pooling the rows of a table so that a withheld item, which is inside its totals, is not shown alone."""

from collections.abc import Callable, Container, Sequence
from typing import TypeVar

from provisioning.standards.small_groups import joined, safe
from provisioning.statements.items import Key, Owned, grouped, parts

Row = TypeVar("Row", bound=Owned)


def pool_withheld(
    withheld: Container[int | None], key: Callable[[Row], Key], columns: Sequence[tuple[Sequence[Row], str]]
) -> list[Key]:
    """The groups that must be shown as one. Each column is some records, and the name of their amount.

    The smallest other groups join until the pool passes the rule on small groups, or until none is left.
    """
    cells = [{group: parts(own, name) for group, own in grouped(rows, key).items()} for rows, name in columns]
    holding = [
        {key(row) for row in rows if row.liability_id in withheld and getattr(row, name)} for rows, name in columns
    ]
    tested = list(zip(cells, holding, strict=True))
    sizes = {
        group: sum(abs(amount) for column in cells for amount in column.get(group, {}).values())
        for group in dict.fromkeys(group for column in cells for group in column)
    }
    pool = [group for group in sizes if any(group in held and not safe(column[group]) for column, held in tested)]
    others = sorted((group for group in sizes if sizes[group] and group not in pool), key=sizes.__getitem__)

    def hides() -> bool:
        return all(
            safe(joined(column.get(group, {}) for group in pool)) for column, held in tested if held.intersection(pool)
        )

    while others and not hides():
        # A large pool grows by an eighth at a time, so that a long list of beneficiaries takes few rounds.
        more = max(len(pool) // 8, 1)
        pool, others = pool + others[:more], others[more:]
    return pool
