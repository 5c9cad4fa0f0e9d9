"""What Meridia's ministries ask of the committee, and what the analyst makes of it."""

from dataclasses import dataclass
from datetime import date

from clregister.common.dates import add_years
from clregister.common.types import Input
from provisioning.demo.country import AIRLINE, CURRENCY, ENERGY, POWER, TRANSPORT, by_year, millions

_CODES = ("purpose", "other_means", "trigger", "main_risks", "safeguards", "budget")


@dataclass(frozen=True)
class Request:
    """The applicant's role, and the data of the application, the appraisal and the advice."""

    applicant: str
    application: dict[str, Input]
    inputs: dict[str, Input]
    advice: dict[str, Input]


def _application(summary: str, proposal: dict[str, Input], *answers: str) -> dict[str, Input]:
    return {"summary": summary, "proposal": proposal, "answers": dict(zip(_CODES, answers, strict=True))}


def _loan(start: date, years: int, amount: float, rate: float, **more: Input) -> dict[str, Input]:
    terms: dict[str, Input] = {
        "principal": millions(amount),
        "interest_percent": rate,
        "maturity_date": add_years(start, years),
    }
    return {"start_date": start, "portfolio": "SOE", "terms": terms | {"fee_percent": 0.5} | more}


def rural_lines(start: date, agreed_by: date, accounts_by: date) -> Request:
    names: dict[str, Input] = {
        "title": "Rural distribution lines",
        "beneficiary": "Rural Electrification Agency",
        "ministry": ENERGY,
    }
    application = _application(
        "A guarantee for a loan that connects 90,000 rural homes. The lender will not lend to the agency alone.",
        names | {"creditor": "Regional Development Bank", "currency": "EUR"} | _loan(start, 12, 40, 2.8),
        "It brings power to 90,000 homes. The agency is too new to borrow on its own name.",
        "A grant would cost the whole amount now, though customers can pay for the lines over time.",
        "A missed instalment. The guarantee ends with the last repayment.",
        "Customers may use less power than forecast. The government earns a fee of 0.5% a year.",
        "Customers' payments go into an account that serves the debt first.",
        "The ministry's capital budget, by putting off later connections.",
    )
    inputs: dict[str, Input] = {
        "grade": 5,
        "sector": "Energy",
        "risk": {"lgd_percent": 60},
        "alternatives": [{"name": "Less cover", "guaranteed_percent": 75}],
    }
    conditions: list[Input] = [
        {"text": "Sign the agreement on the debt service account", "due_date": agreed_by, "before_issue": True},
        {"text": "Send the agency's audited accounts", "due_date": accounts_by},
    ]
    reasons = (
        "The project is sound, but the borrower has no record. A lender with its own money at stake will watch it."
    )
    return Request(
        "agency",
        application,
        inputs,
        {"outcome": "reduce_or_hedge", "option": 1, "reasons": reasons, "conditions": conditions},
    )


def aircraft(start: date) -> Request:
    names: dict[str, Input] = {
        "title": "Two aircraft for the island routes",
        "beneficiary": AIRLINE,
        "ministry": TRANSPORT,
    }
    application = _application(
        "A guarantee for two turboprop aircraft, to replace those that must be retired from the island routes.",
        names | {"creditor": "Export Credit Agency", "currency": "USD"} | _loan(start, 10, 55, 5.4),
        "The islands have no other daily link. No lender will take the airline's risk.",
        "Leasing was quoted at a third more over ten years.",
        "A missed instalment. The guarantee ends with the last repayment.",
        "Fuel and debt are in dollars, and fares are not. The government earns a fee of 0.5% a year.",
        "The aircraft could be pledged to the government.",
        "The ministry has no provision, so a call would fall on the contingency reserve.",
    )
    inputs: dict[str, Input] = {
        "risk": {"lgd_percent": 60},
        "alternatives": [{"name": "Aircraft pledged", "collateral_value": millions(30)}],
    }
    reasons = "The airline has not repaid the last call, and this would take it far above its limit."
    return Request("analyst", application, inputs, {"outcome": "reject", "reasons": reasons})


def gas_plant(start: date, tariff_by: date, hedge_by: date) -> Request:
    names: dict[str, Input] = {"title": "Gas plant for dry years", "beneficiary": POWER, "ministry": ENERGY}
    application = _application(
        "A guarantee for a 300 MW gas plant, so that a drought no longer means power cuts and emergency fuel.",
        names
        | {"creditor": "Commercial bank syndicate", "currency": "USD"}
        | _loan(start, 12, 330, 5.6, grace_months=24),
        "The last drought cost the budget XTS 850 million in fuel. Lenders will not go beyond five years unguaranteed.",
        "A private plant would need a payment guarantee of much the same size. A direct loan would add to the debt.",
        "A missed instalment. The guarantee ends with the last repayment, after twelve years.",
        "Tariffs may be frozen again, and the loan is in dollars. The government earns a fee of 0.5% a year.",
        "A fixed-price building contract, and quarterly reports to the treasury.",
        "The ministry could meet one instalment from its grid budget. More would fall on the contingency reserve.",
    )
    alternatives: list[Input] = [
        {"name": "Less cover", "guaranteed_percent": 60, "risk_based_fee": True},
        {"name": "Collateral", "collateral_value": millions(80)},
        {"name": "Higher fee", "risk_based_fee": True},
        {"name": "Direct loan", "direct_loan": True},
    ]
    conditions: list[Input] = [
        {
            "text": "Obtain the regulator's order that passes the plant's cost into tariffs",
            "due_date": tariff_by,
            "before_issue": True,
        },
        {"text": "Hedge the first three years of dollar debt service", "due_date": hedge_by},
    ]
    reasons = (
        "The plant removes the utility's main risk, but full cover exceeds its limit. Cover 60%, at the risk-based fee."
    )
    advice: dict[str, Input] = {"outcome": "reduce_or_hedge", "option": 1, "reasons": reasons, "conditions": conditions}
    return Request("agency", application, {"risk": {"lgd_percent": 60}, "alternatives": alternatives}, advice)


def airport_road(start: date, counts_by: date) -> Request:
    names: dict[str, Input] = {
        "title": "Airport toll road",
        "beneficiary": "Airport Link Concession",
        "ministry": TRANSPORT,
    }
    terms: dict[str, Input] = {
        "floor": by_year([140] * 10),
        "forecast": by_year(175 * 1.04**year for year in range(10)),
        "volatility_percent": 16,
        "annual_cap": millions(45),
    }
    application = _application(
        "A floor under the tolls of a new road to the airport, for its first ten years and capped each year.",
        names
        | {"kind": "revenue_guarantee", "currency": CURRENCY, "portfolio": "PPP", "start_date": start, "terms": terms},
        "The road halves the journey to the airport. Neither bidder will take traffic risk on a new route.",
        "Availability payments would cost the budget every year, whatever the traffic.",
        "Tolls below the floor in any year. The guarantee ends after ten years.",
        "Traffic may grow more slowly than forecast. The road returns to the state after 25 years.",
        "A yearly cap, and traffic counted by an independent firm.",
        "The roads maintenance budget, up to the yearly cap.",
    )
    inputs: dict[str, Input] = {
        "sector": "Transport",
        "alternatives": [{"name": "Risk-based fee", "risk_based_fee": True}],
    }
    conditions: list[Input] = [
        {"text": "Appoint the independent traffic counter", "due_date": counts_by, "before_issue": True}
    ]
    reasons = "The cap keeps it small and within every limit. The concession should pay for the cover."
    advice: dict[str, Input] = {
        "outcome": "accept_with_conditions",
        "option": 1,
        "reasons": reasons,
        "conditions": conditions,
    }
    return Request("analyst", application, inputs, advice)
