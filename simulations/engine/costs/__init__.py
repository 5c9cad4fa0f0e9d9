"""The cost models."""

from simulations.engine.costs._checks import check_models
from simulations.engine.costs.base import CostModel
from simulations.engine.costs.claims import Claims
from simulations.engine.costs.credit import Acceleration, DebtService
from simulations.engine.costs.dated import DatedAcceleration, Instalments, Owed
from simulations.engine.costs.option import Option
from simulations.engine.costs.outcomes import Known, Outcomes
from simulations.engine.costs.pool import Pool

_ALL = (DatedAcceleration, Instalments, Owed, Acceleration, DebtService, Option, Claims, Outcomes, Known, Pool)
check_models(_ALL)
MODELS: dict[str, type[CostModel]] = {model.code: model for model in _ALL}

__all__ = [
    "MODELS",
    "Acceleration",
    "Claims",
    "CostModel",
    "DatedAcceleration",
    "DebtService",
    "Instalments",
    "Known",
    "Option",
    "Outcomes",
    "Owed",
    "Pool",
]
