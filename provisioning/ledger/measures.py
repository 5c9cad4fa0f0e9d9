"""What the accounting standards ask of a sealed position. Amounts are in the liability's own currency."""

from dataclasses import replace
from math import fsum

from simulations.engine.basics import NORMAL, Floats
from simulations.engine.costs.credit import Credit
from simulations.engine.position import Position


def chance_of_outflow(position: Position, *, small_arrears: bool = False) -> float | None:
    """Of any payment over its life. Its parts follow one beneficiary, so the likeliest decides.

    `small_arrears` are sure to be paid, but do not make the rest of the obligation probable.
    """
    parts = [part for part in position.parts if not (small_arrears and part.certain)] or position.parts
    return min(max(part.chance_of_paying() for part in parts), 1.0) if parts else None


def twelve_months(position: Position) -> Position:
    """With only the defaults that begin in the next twelve months, and all that those go on to cost."""
    return replace(position, parts=[part.within(1) if isinstance(part, Credit) else part for part in position.parts])


def expected_payments(position: Position) -> list[Floats]:
    """Each part's undiscounted expected payment at each of its payment times."""
    return [part.expected_payments() for part in position.parts]


def present_value(payments: list[Floats], position: Position) -> float:
    """Of `expected_payments`, on the position's discount curve. Other amounts are taken at the ends of years."""
    factors = {number: part.payment_discount(position.spot) for number, part in enumerate(position.parts)}
    return fsum(
        fsum(part * (factors[number] if len(factors.get(number, ())) == len(part) else position.discount(len(part))))
        for number, part in enumerate(payments)
    )


def mean_discount(position: Position) -> float | None:
    """The present value of one unit of its expected payments."""
    payments = expected_payments(position)
    total = fsum(map(fsum, payments))
    return present_value(payments, position) / total if total else None


def maximum_loss(position: Position) -> float:
    return fsum(part.profile(NORMAL).maximum_loss for part in position.parts)
