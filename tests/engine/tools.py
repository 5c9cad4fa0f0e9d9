from simulations.engine.basics import Assumptions
from simulations.engine.draws import Keys
from simulations.engine.position import Position
from simulations.engine.simulation import Portfolio
from simulations.engine.valuation import merge


def valued(positions, **assumptions):
    portfolio = Portfolio(positions, Assumptions(**{"scenarios": 1000, **assumptions}))
    return merge(portfolio, [portfolio.simulate(0, portfolio.assumptions.scenarios)])


def alone(model, spot=0.0, foreign=False, **assumptions):
    """One cost model's row and its portfolio's result."""
    position = Position(keys=Keys(1, 2, 3), parts=[model], spot=[spot], foreign=foreign)
    result = valued([position], **assumptions)
    return result.rows[0], result
