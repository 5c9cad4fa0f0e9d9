"""The engine's floats as money: a row for each liability, and totals that are the sums of those rows."""

from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from heapq import nlargest
from math import fsum
from typing import Any

from django.utils.translation import gettext as _

from clregister.common.errors import Conflict
from clregister.common.money import ZERO, allocate, to_money
from clregister.common.schema import Values
from clregister.register.models import Basis
from simulations.engine.frameworks import Valuation
from simulations.engine.tally import MARKED
from simulations.engine.valuation import Result, Share
from simulations.runs.models import FIGURES, RunLiability
from simulations.runs.sealing import Sealed

_LARGEST = 1e28
LARGEST_PAYERS = 3
_SUMMED = (*FIGURES, "stand_alone_var", "stand_alone_shortfall")
# Each of these columns shares out a figure of the summary, in proportion to a figure of each liability.
_SHARED_OUT = {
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


def _money(value: float | None, reference: str) -> Decimal | None:
    if value is not None and not abs(value) < _LARGEST:
        raise Conflict(
            _("A figure for %(reference)s is too large to record. Check its terms and its exchange rate.")
            % {"reference": reference}
        )
    return None if value is None else to_money(value)


def row_of(entry: Values, rate: float, valuation: Valuation, share: Share) -> Values:
    """A row's columns, but for its parts of the portfolio's figures."""
    reference, modelled = entry["row"]["reference"], valuation.expected_loss is not None
    row = entry["row"] | {name: _money(getattr(valuation, name, None), reference) for name in FIGURES}
    row |= {"loses_buffer": valuation.loses_buffer, "working": {"rate": rate, **valuation.working}}
    row["horizon_expected_loss"] = _money(valuation.horizon_expected_loss, reference)
    for name in ("stand_alone_var", "stand_alone_shortfall"):
        row[name] = _money(getattr(share, name), reference) if modelled else None
    if valuation.expected_loss is not None:
        row["net_expected_loss"] = row["expected_loss"] - row["expected_fees"]
        row["ministry_expected_loss"] = to_money(valuation.expected_loss * entry["ministry_share"])
        row["working"] |= {"simulated_mean": valuation.simulated_mean, "shortfall_contribution": share.contribution}
        if row["expected_loss"] > row["maximum_loss"]:
            row["notes"] = [
                *row["notes"],
                _("The expected loss is above the maximum loss, which caps frameworks 2 and 3."),
            ]
    return row


def outline_of(entries: Sequence[Values], shares: Sequence[Share]) -> Values:
    """The little that `Settlement` must know of some rows before it sees them."""
    rows = [(entry["row"], share) for entry, share in zip(entries, shares, strict=True)]
    marked = [
        [[share.marked[mark], row["reference"], row["liability_id"]] for row, share in rows if share.marked[mark] > 0]
        for mark in range(MARKED)
    ]
    return {
        **{name: [getattr(share, name) for share in shares] for _total, name in _SHARED_OUT.values()},
        "paying": [len(payers) for payers in marked],
        "largest": [nlargest(LARGEST_PAYERS, payers) for payers in marked],
    }


class Settlement:
    """Shares the portfolio's figures out among the rows, which pass through `complete` in order, and adds them up."""

    def __init__(self, summary: Mapping[str, Any], outlines: Sequence[Values]) -> None:
        self._summary, self._outlines, self._parts = summary, outlines, {}
        for column, (total, name) in _SHARED_OUT.items():
            weights = [weight for outline in outlines for weight in outline[name]]
            # As whole numbers, which are shared out much faster than floats.
            scale = 2.0**60 / (fsum(weights) or 1.0)
            self._parts[column] = iter(allocate(to_money(summary[total]), [round(w * scale) for w in weights]))
        self._sums = dict.fromkeys((*_SUMMED, "fallback_amount"), ZERO)
        self._counts = dict.fromkeys(("liability_count", "fallback_count", "unquantified_count"), 0)

    def complete(self, row: Values) -> Values:
        """Amounts may come as text."""
        parts, modelled = {name: next(parts) for name, parts in self._parts.items()}, row["expected_loss"] is not None
        row |= (
            parts
            if modelled
            else dict.fromkeys(parts) | {name: row["framework_1"] for name in parts if name in FIGURES}
        )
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

    def totals(self, scenarios: int) -> Values:
        amounts = self._sums | {name: to_money(self._summary[source]) for name, source in _OF_SUMMARY.items()}
        amounts |= {
            "unexpected_loss": amounts["var"] - amounts["simulated_mean"],
            "wrong_way_risk": amounts["simulated_mean"]
            - amounts.get("horizon_expected_loss", amounts["expected_loss"]),
            # Rounding apart, it cannot be negative.
            "diversification_benefit": max(amounts["stand_alone_shortfall"] - amounts["expected_shortfall"], ZERO),
        }
        return (
            {name: f"{amount:.2f}" for name, amount in amounts.items()} | self._counts | {"scenario_count": scenarios}
        )

    def worst(self) -> list[Values]:
        """The marked scenarios, each with the liabilities that cost most in it."""

        def largest(mark: int) -> Iterable[Any]:
            return nlargest(LARGEST_PAYERS, (payer for outline in self._outlines for payer in outline["largest"][mark]))

        return [
            scenario
            | {
                "paying": sum(outline["paying"][mark] for outline in self._outlines),
                "largest": [{"liability": pk, "reference": name, "loss": loss} for loss, name, pk in largest(mark)],
            }
            for mark, scenario in enumerate(self._summary["marked"])
        ]


def tabulate(sealed: Sealed, result: Result) -> tuple[list[RunLiability], dict[str, Any]]:
    settlement = Settlement(vars(result), [outline_of(sealed.entries, result.shares)])
    valued = zip(sealed.entries, sealed.portfolio.positions, result.rows, result.shares, strict=True)
    rows = [RunLiability(**settlement.complete(row_of(entry, p.rate, row, share))) for entry, p, row, share in valued]
    return rows, settlement.totals(sealed.portfolio.assumptions.scenarios)
