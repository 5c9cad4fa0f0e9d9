"""Rounding and sharing out money. This is the only place where an amount is rounded."""

from collections.abc import Sequence
from decimal import ROUND_HALF_UP, Context, Decimal
from fractions import Fraction

CENT = Decimal("0.01")
ZERO = Decimal("0.00")
_WIDE = Context(prec=60, rounding=ROUND_HALF_UP)


def to_money(value: Decimal | float | int) -> Decimal:
    """Round half up to two decimals.

    A float is first read at 15 digits, so that 2.675 rounds as it is written and not as it is stored.
    """
    if isinstance(value, float) and abs(value) < 1e12:
        value = Decimal(f"{value:.15g}")
    return _WIDE.quantize(Decimal(value), CENT) or ZERO


def allocate(total: Decimal, weights: Sequence[float | Decimal]) -> list[Decimal]:
    """Share a total in proportion to weights, by largest remainder, so that the shares add up exactly."""
    exact = [weight if isinstance(weight, int) else Fraction(weight) for weight in weights]
    whole = sum(exact)
    if not whole:
        return [ZERO] * len(exact)
    cents = int(total / CENT)
    shares = [divmod(cents * weight, whole) for weight in exact]
    left = cents - sum(share for share, _ in shares)
    favoured = set(sorted(range(len(shares)), key=lambda index: -shares[index][1])[:left])
    return [(share + (index in favoured)) * CENT for index, (share, _) in enumerate(shares)]


def plain(number: Decimal) -> str:
    """A number with neither exponent nor trailing zeros."""
    return f"{number.normalize(_WIDE):f}" if number else "0"
