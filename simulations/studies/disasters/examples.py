"""The three cases of Clarke and Mahul (2011), with the results that they publish. Ours are simulated when asked for."""

from dataclasses import dataclass, replace
from decimal import Decimal
from functools import cache

import numpy as np
from django.utils.translation import gettext_lazy as _

from clregister.common.schema import Values
from clregister.common.types import Label
from simulations.engine.fund.histories import Histories
from simulations.engine.fund.losses import Losses
from simulations.engine.fund.outcomes import PERCENTILES, quantiles
from simulations.engine.fund.projection import project
from simulations.engine.fund.strategy import MULTIPLES, Market, Strategy, reinsurance_premium

HISTORIES = 100_000
_PERIODS = (2, 10, 20, 100, 200, 500)
COLUMNS = ("p1", "p10", "p50", "p90", "p99", "mean", "crunch_probability", "drawdown_probability")


@dataclass(frozen=True)
class Example:
    """`expected` and `gdp` are in millions of dollars, and other amounts in percent of the annual expected loss.

    GDP is implied by the paper's Table 3. `published` has COLUMNS without credit and with it (Table 2, section 3.4).
    """

    name: Label
    expected: int
    gdp: int
    losses: tuple[int, ...]
    reserves: int
    allocation: int
    credit: int
    published: tuple[tuple[float | None, ...], ...]
    published_premium: int | None = None

    def request(self) -> Values:
        """As a study takes it, in dollars."""

        def dollars(percent: int) -> str:
            return str(Decimal(self.expected) * 10_000 * percent)

        points = {str(years): dollars(loss) for years, loss in zip(_PERIODS, self.losses, strict=True)}
        return {
            "name": str(self.name),
            "currency": "USD",
            "gdp": str(self.gdp * 10**6),
            "loss": {"expected": dollars(100), "return_periods": points},
            "initial_reserves": dollars(self.reserves),
            "annual_allocation": dollars(self.allocation),
            "strategies": [
                {"name": str(_("No credit")), "contingent_credit": "0"},
                {"name": str(_("With credit")), "contingent_credit": dollars(self.credit)},
            ],
        }


EXAMPLES = {
    "india": Example(
        _("Agriculture in India"), 560, 1_400_000, (86, 172, 210, 307, 354, 464), 100, 130, 25,
        ((-33, 19, 153, 594, 784, 245, 0.058, None), (-56, 6, 364, 676, 845, 338, 0.044, 0.103)), 47,
    ),
    "fiji": Example(
        _("Tropical cyclones in Fiji"), 87, 3_530, (42, 288, 392, 614, 715, 831), 150, 190, 35,
        ((-97, -7, 665, 1179, 1383, 573, 0.127, None), (-105, 31, 1016, 1319, 1493, 885, 0.051, 0.087)),
    ),
    "costa-rica": Example(
        _("Earthquakes in Costa Rica"), 8, 28_300, (0, 159, 760, 1953, 2525, 3391), 400, 300, 1100,
        ((-337, 594, 1465, 1916, 2167, 1347, 0.044, None), (1983, 2369, 2686, 2933, 3096, 2660, 0.0, 0.0)), 267,
    ),
}  # fmt: skip

EXPLANATION = [
    _(
        "The paper's results do not follow from the rules that it prints. For Costa Rica with credit, those rules put "
        "the first attachment point at 1,420% of the expected loss, while the fund has at most 700% in cash. The line "
        "must then be drawn in over 5% of first years, yet the paper reports 0.0% in ten."
    ),
    _(
        "With no buffer, so that reinsurance attaches at reserves plus undrawn credit, India's means come near the "
        "published ones. The rows without a buffer show how far that goes for each case."
    ),
    _("We follow the printed rules. Nothing is tuned towards the published figures."),
]


@cache
def _simulated(code: str) -> tuple[float, list[list[float]]]:
    """The premium from the expected loss to exhaustion, and COLUMNS for each credit line and then each buffer."""
    case = EXAMPLES[code]
    losses = Losses.from_return_periods(list(zip(_PERIODS, case.losses, strict=True)), 100)
    usual, market = Strategy(case.reserves, case.allocation, 80, 80, case.losses[-1]), Market(losses)
    priced = [market.price(replace(usual, credit=c, buffer=b), 10) for c in (0, case.credit) for b in (80, 0)]
    rows = [
        [
            *quantiles(np.sort(one.final), PERCENTILES),
            one.final.mean(),
            one.means["crunch"][-1],
            one.means["drawdown"][-1],
        ]
        for one in project(Histories(losses, 10, 1), priced, HISTORIES)
    ]
    return float(reinsurance_premium(losses, MULTIPLES, 100, usual.exhaustion)), rows


def comparison(code: str) -> Values:
    """Published figures beside ours, in percent of the annual expected loss."""
    case, (premium, ours) = EXAMPLES[code], _simulated(code)
    rows = []
    for place, credit in enumerate((0, case.credit)):
        found = case.published[place], ours[2 * place], ours[2 * place + 1]
        for source, figures in zip(("published", "printed_rules", "no_buffer"), found, strict=True):
            row = {"credit_percent": credit, "source": source, **dict(zip(COLUMNS, figures, strict=True))}
            rows.append(row if credit else row | {"drawdown_probability": None})
    return {
        "code": code,
        "name": str(case.name),
        "request": case.request(),
        "published_premium_percent": case.published_premium,
        "premium_percent": premium,
        "net_reserves_percent": rows,
        "explanation": [str(paragraph) for paragraph in EXPLANATION],
    }
