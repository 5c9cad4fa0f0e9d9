"""The cost models."""

from simulations.engine.costs.base import CostModel
from simulations.engine.costs.claims import Claims
from simulations.engine.costs.credit import Acceleration, DebtService
from simulations.engine.costs.option import Option
from simulations.engine.costs.outcomes import Known, Outcomes
from simulations.engine.costs.pool import Pool

MODELS: dict[str, type[CostModel]] = {
    model.code: model for model in (Acceleration, DebtService, Option, Claims, Outcomes, Known, Pool)
}

__all__ = [
    "MODELS",
    "Acceleration",
    "Claims",
    "CostModel",
    "DebtService",
    "Known",
    "Option",
    "Outcomes",
    "Pool",
]
