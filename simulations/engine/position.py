"""One liability, resolved to the numbers that value it."""

from array import array
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from functools import cache
from math import fsum
from typing import Any, Self

from simulations.engine import curves
from simulations.engine.basics import NORMAL, Floats, Stress
from simulations.engine.costs import MODELS, CostModel
from simulations.engine.costs.base import Profile
from simulations.engine.draws import Keys

_PARTS = ("parts", "stressed_parts")


def _model(model: str, **values: Any) -> CostModel:
    return MODELS[model](**values)


@cache
def _names(kind: type) -> list[str]:
    return [field.name for field in fields(kind)]


def _as_json(item: "Position | CostModel | Keys") -> dict[str, Any]:
    kind: type = item.__class__
    values = ((name, getattr(item, name)) for name in _names(kind))
    return {name: value.tolist() if type(value) is array else value for name, value in values}


@dataclass(frozen=True, kw_only=True)
class Position:
    """Amounts are the government's share, in the liability's own currency.

    The cost is the sum of the parts. With no parts, `maximum` is all that is known and the liability is provided
    for in full; with neither, it is not quantified.
    """

    keys: Keys = Keys()  # noqa: RUF009 - frozen
    parts: Sequence[CostModel] = ()
    # The parts under framework 2's stress, where it changes grades or floating rates. If `fully_stressed`,
    # their probabilities take no multiplier on top.
    stressed_parts: Sequence[CostModel] = ()
    fully_stressed: bool = False
    maximum: float | None = None
    # Principal owed. For a loan, this and not the maximum exposure is framework 1's figure.
    outstanding: float | None = None
    is_loan: bool = False
    undrawn: float = 0.0
    implicit: bool = False
    # Units of the reporting currency for one of its own.
    rate: float = 1.0
    foreign: bool = False
    spot: Sequence[float] = (0.0,)
    # At each of the first part's payment times.
    fees: Sequence[float] = ()
    # Its risk factors, as pairs of a factor's key and a loading, signed so that low is bad.
    drivers: Sequence[Sequence[float]] = ()
    # The keys that its currency and its floating index would have in the market model.
    currency_key: int | None = None
    index_key: int | None = None
    # At those times too: what a floating rate that is not yet set is charged on, and the interest now expected.
    floating: Sequence[float] = ()
    interest: Sequence[float] = ()
    in_default: bool = False

    def discount(self, years: int) -> Floats:
        """For the ends of whole years. A part has its own, for its own dates."""
        return curves.discount_factors(self.spot, years)

    def within(self, years: int | None) -> Self:
        """With only the events that begin in so many years, and all that those go on to cost."""
        return self if years is None else replace(self, parts=[part.within(years) for part in self.parts])

    def expected_loss(self) -> float:
        return fsum(fsum(part.profile(NORMAL).mean * part.discount(self.spot)) for part in self.parts)

    def maximum_exposure(self) -> float | None:
        return sum(part.largest for part in self.parts) if self.parts else self.maximum

    def stressed_profiles(self, stress: Stress) -> list[Profile]:
        stress = replace(stress, pd_multiplier=1.0) if self.fully_stressed else stress
        return [part.profile(stress) for part in self.stressed_parts or self.parts]

    def as_json(self) -> dict[str, Any]:
        parts = {name: [{"model": part.code, **_as_json(part)} for part in getattr(self, name)] for name in _PARTS}
        return _as_json(self) | {"keys": _as_json(self.keys), **parts}

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> Self:
        parts = {name: [_model(**part) for part in stored.get(name, ())] or () for name in _PARTS}
        values: dict[str, Any] = {**stored, "keys": Keys(**stored["keys"]), **parts}
        return cls(**values)
