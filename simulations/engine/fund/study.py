"""A whole study from its sealed inputs, in short pieces. How the pieces are grouped changes no figure."""

from dataclasses import replace
from itertools import product
from typing import Any, TypedDict

from simulations.engine.fund import outcomes, search
from simulations.engine.fund.histories import Histories
from simulations.engine.fund.losses import Losses
from simulations.engine.fund.outcomes import Figures
from simulations.engine.fund.projection import Year, ledger, project
from simulations.engine.fund.strategy import Bands, Market, Priced, Strategy, parametric_cover

# Fans and the percentile of debt come from this many histories at most. All else comes from every history.
FAN_HISTORIES = 100_000
# A piece of a search holds about this many years of histories, which is well under a second of work.
_PIECE = 50_000_000
_MOST_IN_A_PIECE = 100
SEARCHED = ("credit", "reserves", "buffer")


class _Sealed(TypedDict):
    """A study's inputs. A strategy is given as the arguments of `Strategy`."""

    # The distribution of a year's loss.
    values: list[float]
    probabilities: list[float]
    multiples: Bands
    years: int
    scenarios: int
    seed: int
    discount: float
    target: float
    strategies: list[dict[str, Any]]
    # Pairs of a return period and its loss, for which to show who pays.
    layer_losses: list[list[float]]
    # A `base` strategy, and a list of values to try for each of SEARCHED. It is None if there is no search.
    search: Any


def nothing_yet() -> Figures:
    """The figures of a study that has not begun: `tried` and `confirmations` belong to its search."""
    return {"tried": [], "confirmations": [], "results": []}


class Analysis:
    def __init__(self, sealed: _Sealed) -> None:
        self.sealed = sealed
        self.losses = Losses(sealed["values"], sealed["probabilities"])
        self._market = Market(self.losses, sealed["multiples"])
        self.years, self.count = sealed["years"], sealed["scenarios"]
        self._listed = [Strategy(**terms) for terms in sealed["strategies"]]
        grid = sealed["search"]
        self._candidates = list(product(*(grid[name] for name in SEARCHED))) if grid else []

    def _histories(self, stream: int = 0) -> Histories:
        return Histories(self.losses, self.years, self.sealed["seed"], stream)

    def _priced(self, strategy: Strategy) -> Priced:
        return self._market.price(strategy, self.years)

    def _candidate(self, place: int) -> Strategy:
        credit, reserves, buffer = self._candidates[place]
        return replace(Strategy(**self.sealed["search"]["base"]), credit=credit, reserves=reserves, buffer=buffer)

    def strategies(self, figures: Figures) -> list[Strategy]:
        """Those listed, and then the search's winner if it has one."""
        won = [self._candidate(check["place"]) for check in figures["confirmations"] if check["confirmed"]]
        return self._listed + won

    def _headlines(self, places: range, stream: int) -> list[Figures]:
        priced = [self._priced(self._candidate(place)) for place in places]
        projections = project(self._histories(stream), priced, self.count, finals=False)
        return [
            outcomes.headline(one, projection, self.sealed["discount"])
            | {name: getattr(one.strategy, name) for name in SEARCHED}
            for one, projection in zip(priced, projections, strict=True)
        ]

    def _to_confirm(self, figures: Figures) -> int | None:
        checks = figures["confirmations"]
        waiting = search.contenders(figures["tried"], self.sealed["target"], self.count)[len(checks) :]
        return waiting[0] if waiting and not any(check["confirmed"] for check in checks) else None

    def _result(self, strategy: Strategy, first: Strategy | None) -> Figures:
        priced = self._priced(strategy)
        both = [priced, self._priced(first)] if first else [priced]
        own, *other = project(self._histories(), both, self.count, paths=FAN_HISTORIES)
        return outcomes.outcome(priced, own, self.sealed["discount"]) | {
            "benefit": outcomes.benefit(own.final, other[0].final, priced.terms.negligible) if other else None,
            "layers": [
                {"years": years, **outcomes.layers(priced, loss)} for years, loss in self.sealed["layer_losses"]
            ],
            "parametric": parametric_cover(self.losses, strategy)._asdict() if strategy.parametric_limit else None,
        }

    def advance(self, figures: Figures) -> bool:
        """Add the next piece to the figures. False if none was left."""
        tried, checks, results = figures["tried"], figures["confirmations"], figures["results"]
        if len(tried) < len(self._candidates):
            size = min(max(_PIECE // (self.count * self.years), 1), _MOST_IN_A_PIECE)
            tried += self._headlines(range(len(tried), min(len(tried) + size, len(self._candidates))), 0)
        elif (place := self._to_confirm(figures)) is not None:
            (fresh,) = self._headlines(range(place, place + 1), len(checks) + 1)
            checks.append(fresh | {"place": place, "confirmed": fresh["crunch_probability"] <= self.sealed["target"]})
        elif len(results) < len(strategies := self.strategies(figures)):
            results.append(self._result(strategies[len(results)], strategies[0] if results else None))
        else:
            return False
        return True

    def progress(self, figures: Figures) -> float:
        """A strategy's full results take about as long as five of a search's."""
        whole = len(self._candidates) + 5 * (len(self._listed) + bool(self._candidates))
        return float((len(figures["tried"]) + 5 * len(figures["results"])) / whole)

    def complete(self) -> Figures:
        figures = nothing_yet()
        while self.advance(figures):
            pass
        return figures

    def benefit(self, strategy: Strategy, other: Strategy, most: int) -> Figures:
        """Of one strategy over another, in at most so many histories."""
        priced, count = [self._priced(strategy), self._priced(other)], min(self.count, most)
        own, theirs = project(self._histories(), priced, count)
        return outcomes.benefit(own.final, theirs.final, priced[0].terms.negligible) | {"histories": count}

    def ledger_of(self, strategy: Strategy, history: int | list[float]) -> list[Year]:
        """`history` is the number of a simulated one, counted from 1, or the losses of a typed one."""
        if isinstance(history, list):
            return ledger(self._market.price(strategy, len(history)), history)
        priced, histories = self._priced(strategy), self._histories()
        losses, errors = histories.losses(history - 1, 1)[:, 0], histories.errors(history - 1, 1)[:, 0]
        return ledger(priced, losses.tolist(), (losses * priced.errors[errors]).tolist())
