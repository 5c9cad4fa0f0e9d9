"""IPSAS 19: what is recognised, what is disclosed, and the table of a provision's movement."""

from decimal import Decimal
from enum import StrEnum

from clregister.common.money import CENT, ZERO

# The movement table between its opening and closing amounts, in the order in which it is published.
LINES = {
    "additions": "Additions",
    "used": "Used",
    "reversed_unused": "Reversed unused",
    "unwinding": "Unwinding and change of rate",
    "exchange_differences": "Exchange differences",
}
_ROUNDING = 2 * CENT


class Outcome(StrEnum):
    RECOGNISED = "recognised"
    DISCLOSED = "disclosed"
    REMOTE = "remote"


def outcome(probability: float | None, remote: float) -> Outcome:
    """For the chance of any outflow over the obligation's life, which is None if nothing can be estimated."""
    if probability is None:
        return Outcome.DISCLOSED
    # Rounded, so that floating point does not tip a chance that is exactly on a threshold.
    chance = round(probability, 12)
    return Outcome.RECOGNISED if chance > 0.5 else Outcome.REMOTE if chance < remote else Outcome.DISCLOSED


def movement(
    opening: Decimal, closing: Decimal, paid: Decimal = ZERO, unwinding: Decimal = ZERO, exchange: Decimal = ZERO
) -> dict[str, Decimal]:
    """One obligation's `LINES`, signed so that they add up to its change.

    A payment uses the provision as far as that goes. Whatever is still to explain is an addition or a reversal.
    """
    used = max(min(paid, opening + unwinding + exchange), ZERO)
    rest = closing - (opening + unwinding + exchange - used)
    if closing and abs(rest) <= _ROUNDING:
        # Both ends were rounded to the cent, which is no reason to report a remeasurement.
        if unwinding:
            unwinding, rest = unwinding + rest, ZERO
        elif exchange:
            exchange, rest = exchange + rest, ZERO
    return {
        "additions": max(rest, ZERO),
        "used": ZERO - used,
        "reversed_unused": min(rest, ZERO),
        "unwinding": unwinding,
        "exchange_differences": exchange,
    }
