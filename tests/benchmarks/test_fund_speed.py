"""CPU time of the disaster fund. Run: python3 manage.py test tests/benchmarks/test_fund_speed.py -m benchmark -s"""

import time
from dataclasses import asdict

import numpy as np
import pytest

from simulations.engine.fund.histories import Histories
from simulations.engine.fund.projection import project
from simulations.engine.fund.strategy import MULTIPLES, Market, reinsurance_premium
from simulations.engine.fund.study import Analysis
from tests.disasters.tools import in_numpy, india

pytestmark = pytest.mark.benchmark
MILLION = 10**6
LOSSES, STRATEGIES = india()[0], [india(credit=credit)[1] for credit in (0, 25)]


def least_of_three(work):
    """The first may include compiling."""
    seconds = []
    for _ in range(3):
        started = time.process_time()
        result = work()
        seconds.append(time.process_time() - started)
    return min(seconds), result


def sealed(scenarios, search=None):
    return {
        "values": LOSSES.values,
        "probabilities": LOSSES.probabilities,
        "multiples": MULTIPLES,
        "years": 10,
        "scenarios": scenarios,
        "seed": 1,
        "discount": 0.05,
        "target": 0.02,
        "strategies": [asdict(strategy) for strategy in STRATEGIES],
        "layer_losses": [[500, 464]],
        "search": search,
    }


def test_a_million_histories_for_two_strategies():
    def ours():
        priced = [Market(LOSSES).price(strategy, 10) for strategy in STRATEGIES]
        return [found.final for found in project(Histories(LOSSES, 10, 1), priced, MILLION)]

    def vectorised():
        """With NumPy's own generator, and a short table of premiums, which its search reads fastest."""
        draws = np.random.default_rng(1).random((10, MILLION))
        losses = LOSSES.values[np.searchsorted(np.cumsum(LOSSES.probabilities)[:-1], draws)]
        attachments = np.linspace(80, 464, 257)
        premiums = reinsurance_premium(LOSSES, MULTIPLES, attachments, 464)
        return [in_numpy(losses, strategy, attachments, premiums)[0] for strategy in STRATEGIES]

    (quick, finals), (slow, others) = least_of_three(ours), least_of_three(vectorised)
    whole, _figures = least_of_three(Analysis(sealed(MILLION)).complete)
    print(
        f"\nsimulation {quick:.2f} s; in NumPy {slow:.2f} s ({slow / quick:.1f} times); all outputs {whole:.2f} s",
        end="",
    )
    for final, other in zip(finals, others, strict=True):
        assert final.mean() == pytest.approx(other.mean(), abs=4 * final.std() * (2 / MILLION) ** 0.5)
    assert whole <= 2
    assert slow >= 5 * quick


def test_a_search_over_500_strategies():
    Analysis(sealed(100)).complete()
    amounts = np.linspace(0, 300, 10).tolist()
    grid = {"base": asdict(STRATEGIES[0]), "credit": amounts, "reserves": amounts, "buffer": [0, 50, 100, 150, 200]}
    started = time.process_time()
    figures = Analysis(sealed(100_000, grid)).complete()
    seconds = time.process_time() - started
    print(f"\nsearch of 500 strategies on 100,000 histories, confirmed and with all outputs {seconds:.1f} s", end="")
    assert (len(figures["tried"]), figures["confirmations"][-1]["confirmed"]) == (500, True)
    assert seconds <= 30
