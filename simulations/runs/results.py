"""The engine's floats as money: a row for each liability, and totals that are the sums of those rows."""

from decimal import Decimal
from typing import Any

from django.utils.translation import gettext as _

from clregister.common.errors import Conflict
from clregister.common.money import ZERO, allocate, to_money
from clregister.register.models import Basis
from simulations.engine.frameworks import Valuation
from simulations.engine.valuation import Result
from simulations.runs.models import FIGURES, RunLiability
from simulations.runs.sealing import Sealed

_LARGEST = 1e28


def _money(value: float | None, reference: str) -> Decimal | None:
    if value is not None and not abs(value) < _LARGEST:
        raise Conflict(
            _("A figure for %(reference)s is too large to record. Check its terms and its exchange rate.")
            % {"reference": reference}
        )
    return None if value is None else to_money(value)


def _row(entry: dict[str, Any], valuation: Valuation, rate: float) -> RunLiability:
    figures = {name: _money(getattr(valuation, name, None), entry["row"]["reference"]) for name in FIGURES}
    row = RunLiability(**entry["row"], **figures, loses_buffer=valuation.loses_buffer)
    row.working = {"rate": rate, **valuation.working}
    if valuation.expected_loss is not None:
        row.net_expected_loss = row.expected_loss - row.expected_fees
        row.ministry_expected_loss = to_money(valuation.expected_loss * entry["ministry_share"])
        row.working["simulated_mean"] = valuation.simulated_mean
        if row.expected_loss > row.maximum_loss:
            row.notes = [
                *row.notes,
                _("The expected loss is above the maximum loss, which caps frameworks 2 and 3."),
            ]
    return row


def tabulate(sealed: Sealed, result: Result) -> tuple[list[RunLiability], dict[str, Any]]:
    rows = [
        _row(entry, valuation, position.rate)
        for entry, valuation, position in zip(sealed.entries, result.rows, sealed.portfolio.positions, strict=True)
    ]
    var = to_money(result.var)
    for row, part, contribution in zip(rows, allocate(var, result.contributions), result.contributions, strict=True):
        if row.expected_loss is not None:
            row.framework_4, row.working["shortfall_contribution"] = part, contribution
    for row, part in zip(rows, allocate(to_money(result.explicit_var), result.explicit_contributions), strict=True):
        if row.basis == Basis.EXPLICIT:
            row.framework_4_explicit = row.framework_1 if row.expected_loss is None else part
    in_full = [row for row in rows if row.expected_loss is None and row.framework_1 is not None]
    amounts = {
        **{name: sum((getattr(row, name) or ZERO for row in rows), ZERO) for name in FIGURES},
        "var": var,
        "var_standard_error": to_money(result.var_standard_error),
        "expected_shortfall": to_money(result.expected_shortfall),
        "simulated_mean": to_money(result.simulated_mean),
        "simulated_mean_standard_error": to_money(result.mean_standard_error),
        "unexpected_loss": var - to_money(result.simulated_mean),
        "fallback_amount": sum((row.framework_1 for row in in_full), ZERO),
    }
    counts = {
        "liability_count": len(rows),
        "fallback_count": len(in_full),
        "unquantified_count": sum(row.framework_1 is None for row in rows),
    }
    return rows, {name: f"{amount:.2f}" for name, amount in amounts.items()} | counts
