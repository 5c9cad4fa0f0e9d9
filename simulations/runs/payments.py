"""A run's simulated payments by year."""

from collections.abc import Callable
from dataclasses import replace

from simulations.engine.position import Position
from simulations.engine.simulation import Portfolio
from simulations.engine.yearly import Payments
from simulations.runs import stored
from simulations.runs.models import Run
from simulations.runs.values import SealedRow

__all__ = ["Payments", "has_own_dates", "payments_of"]


def has_own_dates(run: Run) -> bool:
    """Whether it valued payments on their own dates, and what was owed already as a part of its own."""
    return int(run.engine_version or 0) >= 3


def _before_recoveries(position: Position) -> Position:
    return replace(position, parts=[part.before_recoveries() for part in position.parts])


def payments_of(
    run: Run,
    *,
    explicit: bool = True,
    where: Callable[[SealedRow], bool] | None = None,
    gross: bool = False,
    years: int | None = None,
) -> Payments:
    """Of the explicit liabilities or of all, over at most `years`.

    `where` chooses liabilities by their sealed row. `gross` is before recoveries, collateral and insurance on loans
    and payment guarantees. Either draws the run's scenarios again.
    """
    stored.require_finished(run)
    kept = None if where or gross else stored.scenarios_of(run)
    if kept is not None:
        payments = Payments.of(kept, explicit=explicit)
    else:
        sealed = stored.sealed_of(run)
        positions = [
            _before_recoveries(position) if gross else position
            for entry, position in zip(sealed.entries, sealed.portfolio.positions, strict=True)
            if not (explicit and position.implicit) and (where is None or where(entry["row"]))
        ]
        payments = Payments.simulated(Portfolio(positions, sealed.portfolio.assumptions))
    return replace(payments, amounts=payments.amounts[:, :years])
