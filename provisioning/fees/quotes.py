"""The price of a liability by each method, the subsidy in charging less, and what the borrower saves."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

import numpy as np
from django.db.models import F

from clregister.common.money import ZERO, to_money
from clregister.common.schema import Values
from clregister.reference.market import Market
from clregister.reference.policy import fraction
from clregister.register.loans.contract import Loan
from clregister.register.loans.standing import Movement, Standing, compute_loan_standing
from clregister.register.values import LiabilityValues
from provisioning.fees.balances import mean_balances
from provisioning.fees.policy import cell_of, fee_policy_on
from provisioning.planning.projection import IMPLICIT, Cost, Projection
from provisioning.planning.timeline import payment_days
from provisioning.standards.fee_pricing import RiskBasedFee, fee_annuity, risk_based_fee
from provisioning.standards.ipsas41 import unamortised
from simulations.engine.basics import NORMAL, Floats
from simulations.engine.costs.credit import Credit
from simulations.engine.position import Position
from simulations.runs.models import Run


@dataclass(frozen=True)
class Quote:
    """Rates are yearly, on a loan's guaranteed balance or another kind's yearly exposure.

    Amounts are expected present values in the liability's currency. A negative subsidy is a fee above the price.
    `spread_source` is given, policy or break_even; only a loan has a spread and a saving.
    """

    method: str
    grade: int | None
    years: int
    policy_percent: Decimal | None
    flat_percent: Decimal | None
    grid_percent: Decimal | None
    risk_based_percent: Decimal | None
    expected_loss_percent: Decimal | None
    unexpected_loss_percent: Decimal | None
    administration_percent: Decimal | None
    charged_percent: Decimal | None
    annuity: Decimal
    expected_loss: Decimal
    unexpected_loss: Decimal
    risk_based_value: Decimal
    charged_value: Decimal
    subsidy: Decimal
    policy_subsidy: Decimal | None
    spread_percent: Decimal | None
    spread_source: str
    interest_saving: Decimal | None
    net_saving: Decimal | None


def _percent(rate: float | None) -> Decimal | None:
    return None if rate is None else Decimal(f"{100 * rate:.6f}")


def _balances(values: LiabilityValues, state: Standing, as_of: date, position: Position) -> list[float]:
    """For each payment period, the mean guaranteed balance times the period's length in years."""
    times = position.parts[0].payment_times
    means = mean_balances(state, as_of, list(map(date.fromordinal, payment_days(as_of, times).tolist())))
    found: list[float] = (np.diff(times, prepend=0.0) * means * fraction(values["guaranteed_percent"])).tolist()
    return found


def _exposures(cost: Cost) -> Floats:
    """At each payment. The yearly rows of a credit model can mix two contract years."""
    first = cost.position.parts[0]
    if isinstance(first, Credit):
        return np.minimum(first.exposure, np.inf if first.cap is None else first.cap)
    return cost.exposure


def _unearned_fee(values: LiabilityValues, as_of: date) -> float:
    """The part of a loan's up-front fee that pays for the rest of its life."""
    fee, start = values["terms"].get("upfront_fee"), values["start_date"]
    if fee and start and (maturity := Loan.of(values).maturity):
        return float(unamortised(fee, start, maturity, as_of))
    return 0.0


def _quote(
    cost: Cost,
    balances: Sequence[float] | None,
    policy: Values,
    unexpected: float,
    spread: Decimal | None,
    upfront: float,
) -> Quote:
    """`balances` are a loan's guaranteed ones by period, and None for any other kind. `upfront` is unearned."""
    position, first, grade = cost.position, cost.position.parts[0], cost.row["grade"]
    base = _exposures(cost) if balances is None else balances
    annuity = fee_annuity(base, first.fee_paid(), first.payment_discount(position.spot))
    expected, charged = cost.present_value("losses"), cost.present_value("fees") + upfront
    fee = risk_based_fee(
        expected,
        annuity,
        unexpected_loss=unexpected,
        capital_charge=fraction(policy["capital_charge_percent"]),
        administration=fraction(policy["administration_percent"]),
    )
    charged_rate = None if fee.rate is None else charged / annuity
    if position.in_default:
        # Neither a grade nor a yearly rate prices a failure that has happened.
        fee = RiskBasedFee(fee.value)
    price, paid = to_money(fee.value), to_money(charged)
    rates = {
        "flat": policy["flat_percent"],
        "grid": None if position.in_default else cell_of(policy["grid"], grade, first.years),
        "risk_based": _percent(fee.rate),
    }
    asked = rates[policy["method"]]
    short = None if asked is None else price - to_money(fraction(asked) * annuity)
    source, saving = "", None
    if balances is not None:
        source = "given" if spread is not None else "policy"
        if spread is None and not position.in_default:
            spread = cell_of(policy["spreads"], grade, first.years)
        saving = to_money(expected if spread is None else fraction(spread) * annuity)
        if spread is None:
            source, spread = "break_even", _percent(fee.expected_loss_rate)
    return Quote(
        method=policy["method"],
        grade=grade,
        years=first.years,
        policy_percent=asked,
        **{f"{method}_percent": rate for method, rate in rates.items()},
        expected_loss_percent=_percent(fee.expected_loss_rate),
        unexpected_loss_percent=_percent(fee.unexpected_loss_rate),
        administration_percent=_percent(fee.administration_rate),
        charged_percent=_percent(charged_rate),
        annuity=to_money(annuity),
        expected_loss=to_money(expected),
        unexpected_loss=to_money(max(unexpected, 0.0)),
        risk_based_value=price,
        charged_value=paid,
        subsidy=price - paid,
        policy_subsidy=ZERO if policy["method"] == "risk_based" and asked is not None else short,
        spread_percent=spread if source else None,
        spread_source=source,
        interest_saving=saving,
        net_saving=None if saving is None else saving - paid,
    )


def quote_for(
    values: LiabilityValues,
    position: Position,
    as_of: date,
    *,
    grade: int | None = None,
    unexpected_loss: float = 0.0,
    spread_percent: Decimal | None = None,
    movements: Sequence[Movement] = (),
) -> Quote | None:
    """For a liability's clean values and its position, saved or not. None if it has no cost model.

    `unexpected_loss` is in its own currency. `spread_percent` is the extra interest without the guarantee.
    """
    if not position.parts:
        return None
    balances = None
    if position.is_loan:
        state = compute_loan_standing(Loan.of(values), movements, as_of, Market(as_of).index_or_nil)
        balances = _balances(values, state, as_of, position)
    cost = Cost(position, NORMAL, {"grade": grade})
    return _quote(cost, balances, fee_policy_on(as_of), unexpected_loss, spread_percent, _unearned_fee(values, as_of))


@dataclass(frozen=True)
class Priced:
    """A valued liability's quote, with its subsidy and interest saving also in the reporting currency."""

    liability: int
    reference: str
    beneficiary: str
    currency: str
    quote: Quote
    reporting_subsidy: Decimal
    reporting_interest_saving: Decimal | None


@dataclass(frozen=True)
class Prices:
    """Present values in the run's currency. `subsidy` adds up the shortfalls; `surplus` the fees above the price."""

    run: int
    as_of: date
    currency: str
    method: str
    risk_based_value: Decimal
    charged_value: Decimal
    subsidy: Decimal
    surplus: Decimal
    interest_saving: Decimal
    rows: list[Priced]
    unmodelled_count: int
    unmodelled_exposure: Decimal


def prices(run: Run, liability: int | None = None, spread_percent: Decimal | None = None) -> Prices:
    """Under the fee policy of the run's date, for each liability of a kind that can carry a fee, or for one.

    Unexpected loss is the liability's share of the portfolio's value at risk, less its expected loss.
    """
    projection, policy = Projection(run, liability), fee_policy_on(run.as_of)
    tails = dict(run.rows.values_list("liability_id", F("framework_4") - F("expected_loss")))
    rows, value, charged = [], ZERO, ZERO
    for cost in projection.costs:
        values, pk, rate = projection.values(cost), cost.row["liability_id"], cost.position.rate
        if cost.group == IMPLICIT or not {"fee_percent", "annual_charge"} & values["terms"].keys():
            continue
        loan = projection.is_loan(cost)
        balances = _balances(values, projection.standing(cost), run.as_of, cost.position) if loan else None
        quote = _quote(
            cost, balances, policy, float(tails[pk]) / rate, spread_percent, _unearned_fee(values, run.as_of)
        )
        price, paid = (to_money(float(amount) * rate) for amount in (quote.risk_based_value, quote.charged_value))
        saving = None if quote.interest_saving is None else to_money(float(quote.interest_saving) * rate)
        names = cost.row["reference"], cost.row["beneficiary"], cost.row["currency"]
        rows.append(Priced(pk, *names, quote, price - paid, saving))
        value, charged = value + price, charged + paid
    return Prices(
        run=run.pk,
        as_of=run.as_of,
        currency=run.currency,
        method=policy["method"],
        risk_based_value=value,
        charged_value=charged,
        subsidy=sum((max(row.reporting_subsidy, ZERO) for row in rows), ZERO),
        surplus=sum((max(-row.reporting_subsidy, ZERO) for row in rows), ZERO),
        interest_saving=sum((row.reporting_interest_saving or ZERO for row in rows), ZERO),
        rows=sorted(rows, key=lambda row: (-row.reporting_subsidy, row.reference)),
        unmodelled_count=projection.unmodelled_count,
        unmodelled_exposure=projection.unmodelled_exposure,
    )
