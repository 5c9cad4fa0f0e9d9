"""The paper's cases in percent of the annual expected loss, and the fund written again in plain NumPy."""

import numpy as np

from simulations.engine.fund.losses import Losses
from simulations.engine.fund.strategy import Strategy

PERIODS = (2, 10, 20, 100, 200, 500)
INDIA = list(zip(PERIODS, (86, 172, 210, 307, 354, 464), strict=True))
COSTA_RICA = list(zip(PERIODS, (0, 159, 760, 1953, 2525, 3391), strict=True))

REQUEST = {
    "name": "Cyclone fund",
    "years": 10,
    "scenarios": 5000,
    "seed": 1,
    "loss": {"expected": "100", "return_periods": {str(years): str(loss) for years, loss in INDIA}},
    "initial_reserves": "100",
    "annual_allocation": "130",
    "strategies": [{"name": "No credit", "contingent_credit": "0"}, {"name": "Credit", "contingent_credit": "25"}],
}


def india(**terms):
    usual = {"reserves": 100, "allocation": 130, "buffer": 80, "minimum_attachment": 80, "exhaustion": 464}
    return Losses.from_return_periods(INDIA, 100), Strategy(**usual | terms)


def costa_rica(**terms):
    return Losses.from_return_periods(COSTA_RICA, 100), india(reserves=400, allocation=300, exhaustion=3391, **terms)[1]


def in_numpy(losses, strategy, attachments, premiums):
    """The paper's rules on losses by year and history: the last net reserves, and who met a crunch or drew."""
    s, count = strategy, losses.shape[1]
    cash, debt, undrawn = np.full(count, float(s.reserves)), np.zeros(count), np.full(count, float(s.credit))
    crunched, drawings = np.zeros(count, bool), []
    for year, loss in enumerate(losses, 1):
        attachment = np.clip(cash + undrawn - s.buffer, s.minimum_attachment, s.exhaustion)
        fee = 0.005 * s.credit if year == 1 else 0.0025 * undrawn if year % 3 == 1 else 0
        repayment = sum(drawn for then, drawn in enumerate(drawings, 1) if 6 <= year - then <= 30) / 25
        cash += s.allocation - np.interp(attachment, attachments, premiums) - fee - 0.044 * debt - repayment
        cash += np.clip(loss, attachment, s.exhaustion) - attachment - loss
        drawings.append(np.clip(-cash, 0, undrawn))
        cash += drawings[-1]
        undrawn -= drawings[-1]
        debt += drawings[-1] - repayment
        crunched |= cash < 0
        cash *= np.where(cash < 0, 1.08, 1.03)
    return cash - debt, crunched, undrawn < s.credit


def finished(caller, request):
    """A study whose steps are done in this process."""
    return finish(caller, caller.post("disaster-studies/", request, 202)["id"])


def finish(caller, pk):
    from simulations.studies.disasters.models import Study
    from simulations.studies.disasters.work import finish_here

    finish_here(Study.objects.get(pk=pk))
    study = caller.get(f"disaster-studies/{pk}/")
    assert study["status"] == "succeeded", study["error"]
    return study
