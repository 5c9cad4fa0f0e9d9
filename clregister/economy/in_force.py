"""The market model that holds on a date."""

from datetime import date
from typing import NamedTuple

from clregister.common.schema import Values
from clregister.economy.models import MarketModel
from clregister.economy.schemas import Parameters


class InForce(NamedTuple):
    """Clean rows. With no model recorded there are none, and markets are held still."""

    variables: list[Values]
    correlations: list[Values]
    since: date | None = None


def model_on(day: date) -> InForce:
    model = MarketModel.objects.filter(effective_date__lte=day).first()
    if model is None:
        return InForce([], [])
    values = Parameters.load({"variables": model.variables, "correlations": model.correlations})
    return InForce(values["variables"], values["correlations"], model.effective_date)
