"""The engine's floats as money: a row for each liability, and totals that are the sums of those rows."""

from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from functools import partial
from heapq import nlargest
from math import fsum
from typing import Any, Literal, TypedDict

from django.utils.translation import gettext as _

from clregister.common.errors import Conflict
from clregister.common.money import ZERO, allocate, to_money
from clregister.register.models import Basis
from simulations.engine.frameworks import Valuation
from simulations.engine.tally import MARKED
from simulations.engine.valuation import Result, Share
from simulations.runs.models import FIGURES, RunLiability
from simulations.runs.sealing import Sealed
from simulations.runs.values import Figure, ResultRow, SealedEntry, SimulatedFigure, Totals, WorstScenario

_LARGEST = 1e28
LARGEST_PAYERS = 3
_Column = Literal[Figure, SimulatedFigure]
_SUMMED: tuple[_Column, ...] = (*FIGURES, "stand_alone_var", "stand_alone_shortfall")
# Each of these columns shares out a figure of the summary, in proportion to a figure of each liability.
_SHARED_OUT: dict[_Column, tuple[str, Literal["contribution", "explicit_contribution", "mean"]]] = {
    "framework_4": ("var", "contribution"),
    "framework_4_explicit": ("explicit_var", "explicit_contribution"),
    "shortfall_contribution": ("expected_shortfall", "contribution"),
    "simulated_mean": ("simulated_mean", "mean"),
}
_OF_SUMMARY = {
    **{name: name for name in ("var", "var_standard_error", "expected_shortfall", "simulated_mean")},
    "expected_shortfall_standard_error": "expected_shortfall_standard_error",
    "simulated_mean_standard_error": "mean_standard_error",
}
# A liability's loss in one scenario, its reference and its id.
_Payer = tuple[float, str, int]


class _Outline(TypedDict):
    """The first three have a figure for each row, and the last two an item for each marked scenario."""

    contribution: list[float]
    explicit_contribution: list[float]
    mean: list[float]
    paying: list[int]
    largest: list[list[_Payer]]


def _money(value: float | None, reference: str) -> Decimal | None:
    if value is not None and not abs(value) < _LARGEST:
        raise Conflict(
            _("A figure for %(reference)s is too large to record. Check its terms and its exchange rate.")
            % {"reference": reference}
        )
    return None if value is None else to_money(value)


def row_of(entry: SealedEntry, rate: float, valuation: Valuation, share: Share) -> ResultRow:
    """A row's columns, except for its shares of the portfolio's figures."""
    money, modelled = partial(_money, reference=entry["row"]["reference"]), valuation.expected_loss is not None
    expected, fees, maximum = map(money, (valuation.expected_loss, valuation.expected_fees, valuation.maximum_loss))
    row: ResultRow = {
        **entry["row"],
        "outstanding": money(valuation.outstanding),
        "maximum_exposure": money(valuation.maximum_exposure),
        "expected_loss": expected,
        "framework_1": money(valuation.framework_1),
        "framework_2": money(valuation.framework_2),
        "framework_3": money(valuation.framework_3),
        "framework_4": money(valuation.framework_4),
        "framework_4_explicit": None,
        "undrawn": money(valuation.undrawn),
        "maximum_loss": maximum,
        "expected_fees": fees,
        "net_expected_loss": None if expected is None or fees is None else expected - fees,
        "ministry_expected_loss": None,
        "loses_buffer": valuation.loses_buffer,
        "working": {"rate": rate, **valuation.working},
        "horizon_expected_loss": money(valuation.horizon_expected_loss),
        "stand_alone_var": money(share.stand_alone_var) if modelled else None,
        "stand_alone_shortfall": money(share.stand_alone_shortfall) if modelled else None,
    }
    if valuation.expected_loss is not None:
        row["ministry_expected_loss"] = to_money(valuation.expected_loss * entry["ministry_share"])
        row["working"] |= {"simulated_mean": valuation.simulated_mean, "shortfall_contribution": share.contribution}
    if expected is not None and maximum is not None and expected > maximum:
        note = _(
            "The expected loss is above the maximum loss, which caps the stress-based (2) and mean plus risk "
            "margin (3) figures."
        )
        row["notes"] = [*row["notes"], note]
    return row


def outline_of(entries: Sequence[SealedEntry], shares: Sequence[Share]) -> _Outline:
    """What `Settlement` must know of a slice of rows before it is given the rows themselves."""
    rows = [(entry["row"], share) for entry, share in zip(entries, shares, strict=True)]
    marked = [
        [(share.marked[mark], row["reference"], row["liability_id"]) for row, share in rows if share.marked[mark] > 0]
        for mark in range(MARKED)
    ]
    return {
        "contribution": [share.contribution for share in shares],
        "explicit_contribution": [share.explicit_contribution for share in shares],
        "mean": [share.mean for share in shares],
        "paying": [len(payers) for payers in marked],
        "largest": [nlargest(LARGEST_PAYERS, payers) for payers in marked],
    }


class Settlement:
    """Shares the portfolio's figures out among the rows, which pass through `complete` in order, and adds them up."""

    def __init__(self, summary: Mapping[str, Any], outlines: Sequence[_Outline]) -> None:
        self._summary, self._outlines = summary, outlines
        self._parts: dict[_Column, Iterator[Decimal]] = {}
        for column, (total, name) in _SHARED_OUT.items():
            weights = [weight for outline in outlines for weight in outline[name]]
            # As whole numbers, which are shared out much faster than floats.
            scale = 2.0**60 / (fsum(weights) or 1.0)
            self._parts[column] = iter(allocate(to_money(summary[total]), [round(w * scale) for w in weights]))
        self._sums: dict[str, Decimal] = dict.fromkeys((*_SUMMED, "fallback_amount"), ZERO)
        self._counts = dict.fromkeys(("liability_count", "fallback_count", "unquantified_count"), 0)

    def complete(self, row: ResultRow) -> ResultRow:
        """Give the next row its shares, and add it to the totals. One with no model is provided in full."""
        modelled = row["expected_loss"] is not None
        for column, parts in self._parts.items():
            part = next(parts)
            row[column] = part if modelled else row["framework_1"] if column in FIGURES else None
        if row["basis"] != Basis.EXPLICIT:
            row["framework_4_explicit"] = None
        for name in _SUMMED:
            self._sums[name] += Decimal(row[name] or 0)
        if (within := row.get("horizon_expected_loss")) is not None:
            self._sums["horizon_expected_loss"] = self._sums.get("horizon_expected_loss", ZERO) + Decimal(within)
        self._counts["liability_count"] += 1
        if row["framework_1"] is None:
            self._counts["unquantified_count"] += 1
        elif not modelled:
            self._counts["fallback_count"] += 1
            self._sums["fallback_amount"] += Decimal(row["framework_1"])
        return row

    def totals(self, scenarios: int) -> Totals:
        amounts = self._sums | {name: to_money(self._summary[source]) for name, source in _OF_SUMMARY.items()}
        amounts |= {
            "unexpected_loss": amounts["var"] - amounts["simulated_mean"],
            "wrong_way_risk": amounts["simulated_mean"]
            - amounts.get("horizon_expected_loss", amounts["expected_loss"]),
            # Rounding apart, it cannot be negative.
            "diversification_benefit": max(amounts["stand_alone_shortfall"] - amounts["expected_shortfall"], ZERO),
        }
        text = {name: f"{amount:.2f}" for name, amount in amounts.items()}
        totals: Totals = {
            "outstanding": text["outstanding"],
            "maximum_exposure": text["maximum_exposure"],
            "expected_loss": text["expected_loss"],
            "framework_1": text["framework_1"],
            "framework_2": text["framework_2"],
            "framework_3": text["framework_3"],
            "framework_4": text["framework_4"],
            "framework_4_explicit": text["framework_4_explicit"],
            "undrawn": text["undrawn"],
            "maximum_loss": text["maximum_loss"],
            "expected_fees": text["expected_fees"],
            "net_expected_loss": text["net_expected_loss"],
            "ministry_expected_loss": text["ministry_expected_loss"],
            "stand_alone_var": text["stand_alone_var"],
            "stand_alone_shortfall": text["stand_alone_shortfall"],
            "fallback_amount": text["fallback_amount"],
            "var": text["var"],
            "var_standard_error": text["var_standard_error"],
            "expected_shortfall": text["expected_shortfall"],
            "simulated_mean": text["simulated_mean"],
            "expected_shortfall_standard_error": text["expected_shortfall_standard_error"],
            "simulated_mean_standard_error": text["simulated_mean_standard_error"],
            "unexpected_loss": text["unexpected_loss"],
            "wrong_way_risk": text["wrong_way_risk"],
            "diversification_benefit": text["diversification_benefit"],
            "liability_count": self._counts["liability_count"],
            "fallback_count": self._counts["fallback_count"],
            "unquantified_count": self._counts["unquantified_count"],
            "scenario_count": scenarios,
        }
        if "horizon_expected_loss" in text:
            totals["horizon_expected_loss"] = text["horizon_expected_loss"]
        return totals

    def worst(self) -> list[WorstScenario[float]]:
        """The marked scenarios, each with the liabilities that cost most in it."""

        def largest(mark: int) -> list[_Payer]:
            return nlargest(LARGEST_PAYERS, (payer for outline in self._outlines for payer in outline["largest"][mark]))

        return [
            {
                "scenario": scenario["scenario"],
                "loss": scenario["loss"],
                "chance": scenario["chance"],
                "paying": sum(outline["paying"][mark] for outline in self._outlines),
                "largest": [{"liability": pk, "reference": name, "loss": loss} for loss, name, pk in largest(mark)],
            }
            for mark, scenario in enumerate(self._summary["marked"])
        ]


def tabulate(sealed: Sealed, result: Result) -> tuple[list[RunLiability], Totals]:
    settlement = Settlement(vars(result), [outline_of(sealed.entries, result.shares)])
    valued = zip(sealed.entries, sealed.portfolio.positions, result.rows, result.shares, strict=True)
    rows = [RunLiability(**settlement.complete(row_of(entry, p.rate, row, share))) for entry, p, row, share in valued]
    return rows, settlement.totals(sealed.portfolio.assumptions.scenarios)
