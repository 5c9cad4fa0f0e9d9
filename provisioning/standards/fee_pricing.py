"""What to charge for a guarantee. Rates are fractions a year, and amounts are present values in one currency."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from math import fsum
from typing import TypeVar

T = TypeVar("T")


def fee_annuity(balances: Iterable[float], paying: Iterable[float], discount: Iterable[float]) -> float:
    """The expected present value of a fee of 100% a year, from one figure for each payment period.

    A period's balance is its mean balance times its length in years, and `paying` the probability that its fee is paid.
    """
    return fsum(owed * chance * factor for owed, chance, factor in zip(balances, paying, discount, strict=False))


@dataclass(frozen=True)
class RiskBasedFee:
    """The rates are None where no fee can be expected, as when default is certain. `value` is then still due."""

    value: float
    rate: float | None = None
    expected_loss_rate: float | None = None
    unexpected_loss_rate: float | None = None
    administration_rate: float | None = None


def risk_based_fee(
    expected_loss: float,
    annuity: float,
    *,
    unexpected_loss: float = 0.0,
    capital_charge: float = 0.0,
    administration: float = 0.0,
) -> RiskBasedFee:
    """The rate whose expected present value is the expected loss and a share of the unexpected loss.

    `capital_charge` is that share, taken once. `administration` is a yearly rate on top.
    """
    charge = capital_charge * max(unexpected_loss, 0.0)
    value = expected_loss + charge + administration * annuity
    if annuity <= 1e-9 * value or not annuity:
        return RiskBasedFee(value)
    return RiskBasedFee(value, value / annuity, expected_loss / annuity, charge / annuity, administration)


def grid_cell(bands: Sequence[tuple[int | None, Mapping[int, T]]], grade: int | None, years: int) -> T | None:
    """The grade's entry in the first band that reaches so many years. A band with no limit reaches any."""
    cells = next((cells for limit, cells in bands if limit is None or years <= limit), None)
    return None if cells is None or grade is None else cells.get(grade)
