"""A dated position as engine 2 would have valued it, so that the move to dated rules shows as a change of method."""

from collections.abc import Sequence
from dataclasses import replace
from math import inf
from typing import Any

import numpy as np

from simulations.engine import curves
from simulations.engine.basics import Floats, floats
from simulations.engine.costs import (
    Acceleration,
    Claims,
    CostModel,
    DatedAcceleration,
    DebtService,
    Instalments,
    Outcomes,
    Pool,
)
from simulations.engine.costs.pool import PoolSegment
from simulations.engine.position import Position

# The first format of sealed inputs that holds payments on their own dates.
DATED_SINCE = 3


def _rows(part: CostModel) -> Floats:
    return np.maximum(np.ceil(part.payment_times - 1e-9).astype(np.int64) - 1, 0)


def _loss_terms(part: DatedAcceleration | Instalments) -> dict[str, Any]:
    return {name: getattr(part, name) for name in ("name", "cap", "collateral", *part.severity_fields)}


def _acceleration(part: DatedAcceleration) -> Acceleration:
    """A year's exposure was all the principal owed in it, and all its interest."""
    rows, exposure = _rows(part), floats(part.exposure)
    interest = floats(part.interest) if len(part.interest) else np.zeros(len(exposure))
    principal = np.zeros(part.years)
    np.maximum.at(principal, rows, exposure - interest)
    # A year with no payment date owes what the next period starts with.
    empty = np.flatnonzero(np.bincount(rows) == 0)
    principal[empty] = (exposure - interest)[np.searchsorted(rows, empty)]
    hazard = curves.rolled_forward(part.hazard, part.offset, part.years).tolist()
    return Acceleration(exposure=(principal + np.bincount(rows, interest)).tolist(), hazard=hazard, **_loss_terms(part))


def _debt_service(part: Instalments) -> DebtService:
    return DebtService(
        exposure=np.bincount(_rows(part), floats(part.exposure)).tolist(),
        chances=curves.rolled_forward(part.chances or [1.0], part.offset, part.years).tolist(),
        graded=part.graded,
        persistence=part.persistence,
        **_loss_terms(part),
    )


def segment_in_whole_years(segment: PoolSegment) -> PoolSegment:
    """The row in which a segment runs out is sealed with the defaults of only a part of the year."""
    life = segment.get("life", inf)
    hazard = [1 - (1 - h) ** (1 / (life - n)) if 0 < life - n < 1 else h for n, h in enumerate(segment["hazard"])]
    return {**segment, "hazard": hazard}


def _yearly(part: CostModel, paid_since: float) -> CostModel:
    if isinstance(part, DatedAcceleration):
        return _acceleration(part)
    if isinstance(part, Instalments):
        return _debt_service(part)
    if isinstance(part, Pool):
        segments: list[PoolSegment] = [{**segment_in_whole_years(row), "life": inf} for row in part.segments]
        return replace(part, paid_at=(), segments=segments)
    if isinstance(part, Outcomes):
        return replace(part, paid_at=(), paid=min(part.paid, paid_since))
    if isinstance(part, Claims) and (first := part.payment_times[0]):
        inflation = part.growth[0] ** (1 / first)
        return replace(part, paid_at=(), growth=[inflation**year for year in range(1, part.years + 1)])
    return replace(part, paid_at=())


def by_whole_years(position: Position, paid_since: float) -> Position | None:
    """None if all of it is owed already. Of the payments on a claim, only `paid_since` the earlier period counts."""
    parts, stressed = (
        [_yearly(part, paid_since) for part in given if not part.certain]
        for given in (position.parts, position.stressed_parts)
    )
    if position.parts and not parts:
        return None
    return replace(
        position, parts=parts or (), stressed_parts=stressed or (), fees=(), floating=(), interest=(), in_default=False
    )


def with_curve_of(old: Position, yearly: Position) -> Position:
    """With the earlier probabilities started afresh, as engine 2 did with an adopted curve on every date."""

    def restarted(before: Sequence[CostModel], after: Sequence[CostModel]) -> Sequence[CostModel]:
        was, now = before[0], after[0]
        if isinstance(was, Acceleration) and isinstance(now, Acceleration):
            now = replace(now, hazard=curves.extended(was.hazard, now.years).tolist())
        elif isinstance(was, DebtService) and isinstance(now, DebtService):
            now = replace(now, chances=curves.extended(was.chances, now.years).tolist())
        return [now, *after[1:]]

    stressed = yearly.stressed_parts and restarted(old.stressed_parts or old.parts, yearly.stressed_parts)
    return replace(yearly, parts=restarted(old.parts, yearly.parts), stressed_parts=stressed)
