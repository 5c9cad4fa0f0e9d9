"""A liability's position at each step on the way from one valuation to the next.

Each step starts from the later position and puts back the earlier value of every input whose turn has not come.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import singledispatch
from math import ceil, inf, isclose
from typing import Any, NamedTuple

from provisioning.ledger.attribution._yearly import segment_in_whole_years
from provisioning.ledger.models import Driver
from simulations.engine import curves
from simulations.engine.costs import (
    Acceleration,
    Claims,
    CostModel,
    DatedAcceleration,
    DebtService,
    Instalments,
    Known,
    Option,
    Outcomes,
    Owed,
    Pool,
)
from simulations.engine.costs.pool import within_life
from simulations.engine.position import Position

STEPS = (Driver.TIME, Driver.EXCHANGE_RATES, Driver.PROBABILITIES, Driver.LGD, Driver.DISCOUNT)
_ORDER = (*STEPS, Driver.METHOD)
# In years. Leap days can put the same date this far apart when it is counted from two others.
_DRIFT = 0.004
# The fields of a position that wait for a later step than time.
_WAITING = {
    "rate": Driver.EXCHANGE_RATES,
    "fully_stressed": Driver.PROBABILITIES,
    "drivers": Driver.PROBABILITIES,
    "in_default": Driver.PROBABILITIES,
    "spot": Driver.DISCOUNT,
    "keys": Driver.METHOD,
}


@dataclass(frozen=True)
class Passage:
    """The years between the two valuations, and the liability's recorded risk at each (None if it was not sealed)."""

    elapsed: float
    risk_before: Mapping[str, Any] | None
    risk_after: Mapping[str, Any] | None
    # Whether the earlier probabilities came from a grade, whose curve starts afresh on every date.
    graded: bool
    is_loan: bool

    def same(self, *names: str) -> bool:
        before, after = self.risk_before, self.risk_after
        return before is not None and after is not None and all(before.get(n) == after.get(n) for n in names)

    def before(self, name: str) -> float | None:
        value = (self.risk_before or {}).get(name)
        return None if value is None else float(value)


# For a step, the earlier values of a cost model's fields, which hold until that step.
Held = dict[Driver, dict[str, Any]]


def _restarted(old: Sequence[float], new: Sequence[float]) -> Sequence[float]:
    """The earlier curve over the later one's years."""
    shared = min(len(old), len(new))
    return new if old[:shared] == new[:shared] else curves.extended(old, len(new)).tolist()


def _rolled(old: Sequence[float], new: Sequence[float], elapsed: float) -> Sequence[float]:
    rolled: list[float] = curves.rolled_forward(old, elapsed, len(new)).tolist()
    return new if all(isclose(a, b, rel_tol=1e-9) for a, b in zip(rolled, new, strict=True)) else rolled


def _chances(old: Sequence[float], new: Sequence[float], passage: Passage) -> Sequence[float]:
    if passage.graded:
        return _restarted(old, new)
    return new if passage.same("pd_percent", "pd_date") else _rolled(old, new, passage.elapsed)


def _earlier(old: CostModel, *names: str) -> dict[str, Any]:
    return {name: getattr(old, name) for name in names}


def _held(old: CostModel, new: CostModel, passage: Passage) -> Held:
    held = {
        Driver.PROBABILITIES: _earlier(old, *old.likelihood_fields),
        Driver.LGD: _earlier(old, *old.severity_fields),
        Driver.METHOD: _earlier(old, *old.method_fields),
    }
    return held | {step: held.get(step, {}) | more for step, more in _carried(old, new, passage).items()}


@singledispatch
def _carried(old: CostModel, new: CostModel, passage: Passage) -> Held:
    """The earlier figures that run by year, carried to the later date. With no rule here, they count as time."""
    return {}


@_carried.register
def _acceleration(old: Acceleration, new: Acceleration, passage: Passage) -> Held:
    if passage.is_loan:
        hazard = _chances(old.hazard, new.hazard, passage)
        return {Driver.PROBABILITIES: {"hazard": hazard}, Driver.LGD: _earlier(old, "collateral")}
    # A termination, whose probabilities and asset values go by the years of its contract.
    same = passage.same("termination_pd_percent")
    hazard = new.hazard if same else _rolled(old.hazard, new.hazard, max(old.years - new.years, 0))
    return {Driver.PROBABILITIES: {"hazard": hazard}}


@_carried.register
def _debt_service(old: DebtService, new: DebtService, passage: Passage) -> Held:
    return {
        Driver.PROBABILITIES: {"chances": _chances(old.chances, new.chances, passage)},
        Driver.LGD: _earlier(old, "collateral"),
    }


class _Aged(NamedTuple):
    curve: Sequence[float]
    offset: float


def _aged(old: Sequence[float], offset: float, new: Sequence[float], now: float, passage: Passage) -> _Aged | None:
    """The earlier curve as it would stand now, which for one that ages is further on. None if that is the later."""
    whole, part = divmod(offset + passage.elapsed + _DRIFT, 1) if not passage.graded else (0, _DRIFT)
    left = list(old[int(whole) :] or old[-1:])
    if abs(part - _DRIFT - now) <= _DRIFT and all(map(isclose, left, new)):
        return None
    return _Aged(left, max(part - _DRIFT, 0.0))


@_carried.register
def _dated_acceleration(old: DatedAcceleration, new: DatedAcceleration, passage: Passage) -> Held:
    # A termination's probabilities and asset values go by the years of its contract.
    aged = _aged(
        old.hazard, old.offset, new.hazard, new.offset, passage if passage.is_loan else replace(passage, graded=False)
    )
    return {Driver.PROBABILITIES: {"hazard": aged.curve, "offset": aged.offset}} if aged else {}


@_carried.register
def _instalments(old: Instalments, new: Instalments, passage: Passage) -> Held:
    aged = _aged(old.chances, old.offset, new.chances, new.offset, passage)
    if not aged and old.graded == new.graded and old.chances and new.chances:
        return {}
    curve, offset = aged or (old.chances, new.offset)
    years = old.curve_years if old.graded else [max(ceil(offset + time - _DRIFT) - 1, 0) for time in new.paid_at]
    return {Driver.PROBABILITIES: {"chances": curve, "offset": offset, "curve_years": years}}


def _path(option: Option, drift_percent: float | None) -> tuple[float, float]:
    """The exchange rate from which a forward curve starts, and its yearly growth."""
    forward, times = option.forward, option.times
    growth = 1 + (drift_percent or 0.0) / 100
    if len(forward) > 1:
        growth = (forward[-1] / forward[0]) ** (1 / (times[-1] - times[0]))
    return forward[0] / growth ** times[0], growth


@_carried.register
def _option(old: Option, new: Option, passage: Passage) -> Held:
    if old.put:
        over = min(sum(time <= passage.elapsed + 1e-9 for time in old.times), old.years - 1)
        forecast = _restarted(old.forward[over:], new.forward)
        return {Driver.PROBABILITIES: {"forward": forecast}}
    spot, growth = _path(old, passage.before("drift_percent"))
    drift = (growth - 1) * 100 if passage.risk_after is None else float(passage.risk_after.get("drift_percent") or 0)

    def forward(start: float) -> Sequence[float]:
        curve = [start * growth**time for time in new.times]
        for known in (new.forward, old.forward):
            if len(known) == len(curve) and all(map(isclose, curve, known)):
                return list(known)
        return curve

    return {
        Driver.EXCHANGE_RATES: {"forward": forward(spot)},
        Driver.PROBABILITIES: {"forward": forward(_path(new, drift)[0])},
    }


def _with_earlier(rows: Sequence[Mapping[str, Any]], old: Sequence[Mapping[str, Any]], **how: Any) -> list[Any]:
    """Rows in which each field of `how` is a function of its earlier and later values. Rows match by name."""
    before = {row["name"]: row for row in old}
    if [row["name"] for row in rows] == [row["name"] for row in old]:
        pairs = list(zip(old, rows, strict=True))
    else:
        pairs = [(before.get(row["name"], row), row) for row in rows]
    return [{**row, **{name: pick(was[name], row[name]) for name, pick in how.items()}} for was, row in pairs]


def _first(earlier: Any, later: Any) -> Any:
    return earlier


def _inflation(claims: Claims) -> float:
    """One plus the yearly rate."""
    return float(claims.growth[0] ** (1 / (claims.payment_times[0] or 1)))


@_carried.register
def _claims(old: Claims, new: Claims, passage: Passage) -> Held:
    inflation = _inflation(old)
    growth = new.growth if isclose(inflation, _inflation(new)) else (inflation**new.payment_times).tolist()
    return {Driver.LGD: {"sources": _with_earlier(new.sources, old.sources, severity=_first), "growth": growth}}


@_carried.register
def _outcomes(old: Outcomes, new: Outcomes, passage: Passage) -> Held:
    # If outcomes were added or dropped, their amounts cannot be told from their probabilities.
    return {Driver.LGD: _earlier(old, "amounts")} if len(old.amounts) == len(new.amounts) else {}


@_carried.register
def _known(old: Known, new: Known, passage: Passage) -> Held:
    def net(risk: Mapping[str, Any] | None) -> float:
        risk = risk or {}
        return float(risk.get("premium") or 0) * (1 - float(risk.get("premium_margin_percent") or 0) / 100)

    before, after = net(passage.risk_before), net(passage.risk_after)
    if before == after or not (before and after):
        return {}
    scaled = [amount * before / after for amount in new.amounts]
    unmoved = len(scaled) == old.years and all(map(isclose, scaled, old.amounts))
    return {Driver.PROBABILITIES: {"amounts": old.amounts if unmoved else scaled}}


@_carried.register
def _pool(old: Pool, new: Pool, passage: Passage) -> Held:
    segments = _with_earlier(
        new.segments, [segment_in_whole_years(row) for row in old.segments], hazard=_restarted, lgd=_first
    )
    for row, now in zip(segments, new.segments, strict=True):
        if row["hazard"] is not now["hazard"]:
            hazard = within_life(row["hazard"], row.get("life", inf))
            row["hazard"] = now["hazard"] if all(map(isclose, hazard, now["hazard"])) else hazard
    return {
        Driver.PROBABILITIES: {"segments": segments},
        Driver.LGD: {"segments": _with_earlier(new.segments, old.segments, lgd=_first)},
    }


def _ahead(step: Driver) -> Sequence[Driver]:
    return _ORDER[_ORDER.index(step) + 1 :]


def _models(old: Sequence[CostModel], new: Sequence[CostModel], passage: Passage) -> list[list[CostModel]]:
    """The parts after each of the steps."""
    held = [_held(before, after, passage) for before, after in zip(old, new, strict=True)]
    return [
        [
            # Where two steps hold one field, the nearer one's value stands.
            replace(part, **{k: v for later in reversed(_ahead(step)) for k, v in holds.get(later, {}).items()})
            for part, holds in zip(new, held, strict=True)
        ]
        for step in STEPS
    ]


def _waiting(old: Position, step: Driver) -> dict[str, Any]:
    return {name: getattr(old, name) for name, turn in _WAITING.items() if turn in _ahead(step)}


def remodelled(old: Position, new: Position, turn: Driver) -> list[Position]:
    """For a liability whose cost model changes whole, in the step `turn`."""
    maximum = old.maximum if old.parts else new.maximum_exposure()
    kept = replace(old, outstanding=new.outstanding, undrawn=new.undrawn, maximum=maximum)
    path = []
    for step in STEPS:
        waiting = _waiting(old, step)
        if turn in _ahead(step):
            path.append(replace(kept, rate=waiting.get("rate", new.rate)))
        else:
            # With no model on one side, there are no two curves to compare.
            path.append(replace(new, **waiting | {"spot": new.spot}))
    return path


def _uncertain(parts: Sequence[CostModel]) -> list[CostModel]:
    return [part for part in parts if not part.certain]


def _with_collateral(parts: list[list[CostModel]], old: Position, new: Position) -> list[list[CostModel]]:
    """A loan's collateral is that of the earlier valuation until the step for losses. What is owed uses it first."""
    if not (new.is_loan and old.parts and old.parts[0].on_dates):
        return parts
    before, after = (max(getattr(part, "collateral", 0.0) for part in side.parts) for side in (old, new))
    for step, row in zip(STEPS, parts, strict=True):
        held = before if Driver.LGD in _ahead(step) else after
        for place in reversed(range(len(row))):
            part: Any = row[place]
            row[place] = replace(part, collateral=held)
            held = max(held - part.largest, 0.0) if part.certain else held
    return parts


def _add_owed(path: list[list[CostModel]], old: Position, new: Position) -> None:
    """What is owed already. A loan's arrears that have grown are news of the borrower, and not of time."""
    owed, was = (next((part for part in side.parts if isinstance(part, Owed)), None) for side in (new, old))
    if owed is None:
        return
    earlier, before = was or (old.parts[0] if new.is_loan else owed), was.exposure[0] if was else 0.0
    # In default, all that is owed grows with its interest.
    grown = new.is_loan and owed.exposure[0] > before and not (old.in_default and len(new.parts) == 1)
    for step, parts in zip(STEPS, path, strict=True):
        held = _earlier(earlier, *earlier.severity_fields) if Driver.LGD in _ahead(step) else {}
        if grown and Driver.PROBABILITIES in _ahead(step):
            held["exposure"] = [before]
        if held.get("exposure") != [0.0] or not parts:
            parts.append(replace(owed, **held))


def steps(old: Position, new: Position, passage: Passage) -> list[Position]:
    """The position after each of `STEPS`. What is then left between it and `new` is method."""
    if old == new:
        return [new] * len(STEPS)
    was, now = ([part.code for part in _uncertain(side.parts)] for side in (old, new))
    if bool(old.parts) != bool(new.parts) or (was != now and old.in_default != new.in_default):
        return remodelled(old, new, Driver.PROBABILITIES)
    if now != was[len(was) - len(now) :] and now != was[: len(now)]:
        return remodelled(old, new, Driver.METHOD if was else Driver.TIME)
    # A part that has run out has ended with time.
    kept = slice(len(now)) if now == was[: len(now)] else slice(len(was) - len(now), None)

    def path(before: Sequence[CostModel], after: Sequence[CostModel]) -> list[list[CostModel]]:
        found = _models(_uncertain(before)[kept], _uncertain(after), passage)
        _add_owed(found, old, new)
        return _with_collateral(found, old, new)

    normal = stressed = path(old.parts, new.parts)
    if old.stressed_parts or new.stressed_parts:
        stressed = path(old.stressed_parts or old.parts, new.stressed_parts or new.parts)
    return [
        replace(new, parts=parts or (), stressed_parts=() if worse == parts else worse, **_waiting(old, step))
        for step, parts, worse in zip(STEPS, normal, stressed, strict=True)
    ]
