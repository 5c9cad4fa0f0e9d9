"""Whether each cost model declares all that the product needs to know of it."""

from collections.abc import Iterable, Iterator
from dataclasses import fields

from simulations.engine.costs.base import CostModel
from simulations.engine.costs.credit import Credit


def _faults(model: type[CostModel]) -> Iterator[str]:
    missing = [name for name in ("code", "likelihood_fields", "severity_fields") if not hasattr(model, name)]
    # The kernel simulates a credit model from its course. Any other draws its own payments.
    base, simulated = (Credit, "course") if issubclass(model, Credit) else (CostModel, "payments")
    missing += [name for name in ("profile", "under", simulated) if getattr(model, name) is getattr(base, name)]
    if missing := missing + ["years"] * (model.years is CostModel.years):
        yield f"must declare {', '.join(missing)}"
        return
    named = {*model.likelihood_fields, *model.severity_fields, *model.method_fields}
    if unknown := sorted(named - {field.name for field in fields(model)}):
        yield f"names fields that it does not have: {', '.join(unknown)}"


def check_models(models: Iterable[type[CostModel]]) -> None:
    if faults := [f"The cost model {model.__name__} {fault}." for model in models for fault in _faults(model)]:
        raise TypeError(" ".join(faults))
