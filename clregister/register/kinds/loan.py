"""Loan guarantees and on-lending."""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from datetime import date
from itertools import pairwise
from typing import ClassVar

from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from clregister.common import fields
from clregister.common.dates import MAX_YEARS, add_years
from clregister.common.errors import Fault
from clregister.common.money import ZERO
from clregister.common.schema import Rows, Schema, in_order
from clregister.reference.market import Market
from clregister.reference.schemas import IndexName
from clregister.register.kinds import base
from clregister.register.loans.contract import Loan
from clregister.register.loans.day_count import YEAR_FRACTION
from clregister.register.loans.schedule import Flow
from clregister.register.loans.standing import Movement, Standing, compute_loan_standing, last_day
from clregister.register.values import DisbursementValues, InstalmentValues, LoanRiskValues, LoanTermsValues, LoanValues

REPAYMENTS = [
    ("equal_principal", _("Equal principal")),
    ("annuity", _("Annuity")),
    ("bullet", _("Bullet")),
    ("custom", _("Custom schedule")),
]
# The terms that say what was overdue on the balance date.
OVERDUE = ("overdue_principal", "overdue_interest", "overdue_since")
FREQUENCIES = [
    (1, _("Yearly")),
    (2, _("Half-yearly")),
    (3, _("Every four months")),
    (4, _("Quarterly")),
    (6, _("Every two months")),
    (12, _("Monthly")),
]


class Instalment(Schema[InstalmentValues]):
    date = fields.Date(_("Date"), required=True, synonyms=["payment date", "due date"])
    principal = fields.Money(_("Principal"), default=0, synonyms=["repayment", "amortisation"])
    interest = fields.Money(_("Interest"))


class Disbursement(Schema[DisbursementValues]):
    date = fields.Date(_("Date"), required=True)
    amount = fields.Money(_("Amount"), required=True)


class LoanTerms(base.Terms[LoanTermsValues]):
    headings = {
        "principal": _("Amount of the whole loan"),
        "overdue_principal": _("Arrears on the balance date"),
        "repayment": _("Repayment"),
        "interest_percent": _("Interest"),
        "undrawn": _("Undrawn amount"),
        "covers": _("Cover, security and fee"),
    }

    principal = fields.Money(
        _("Principal"),
        _("The amount agreed. Give this, or a balance with its date, or both."),
        synonyms=["loan amount", "original principal", "original amount", "original principal amount"],
    )
    outstanding = fields.Money(
        _("Balance"),
        _("Principal owed at the end of the balance date, with any that is overdue."),
        synonyms=["outstanding amount", "amount outstanding", "outstanding balance"],
    )
    balance_date = fields.Date(_("Balance date"), synonyms=["as of", "as of date", "as at", "reporting date"])
    overdue_principal = fields.Money(
        _("Overdue principal"),
        _("The part of the balance that had fallen due. If blank, the recorded arrears are kept. Give 0 for none."),
        synonyms=["principal arrears", "principal in arrears", "arrears of principal", "principal overdue"],
    )
    overdue_interest = fields.Money(
        _("Overdue interest"),
        synonyms=["interest arrears", "interest in arrears", "arrears of interest", "interest overdue"],
    )
    overdue_since = fields.Date(
        _("Overdue since"),
        _("The oldest due date that is unpaid. If blank, the last payment date."),
        synonyms=["arrears since", "in arrears since"],
    )
    repayment = fields.Choice(
        _("Repayment"), choices=REPAYMENTS, default="equal_principal", synonyms=["repayment type"]
    )
    payments_per_year = fields.Choice(
        _("Payments"),
        choices=FREQUENCIES,
        default=1,
        aliases={"annual": 1, "annually": 1, "semi-annual": 2, "semi-annually": 2},
        synonyms=["frequency", "payment frequency"],
    )
    maturity_date = fields.Date(
        _("Maturity"), _("The last payment."), synonyms=["final maturity", "last repayment date"]
    )
    first_repayment_date = fields.Date(
        _("First repayment"), _("Until then only interest is paid. If blank, dates count back from maturity.")
    )
    grace_months = fields.Integer(
        _("Grace period, months"), _("From the start date, in place of a first repayment date."), most=1200
    )
    schedule = Rows(
        _("Custom schedule"),
        _("Only for custom repayment. Blank interest is worked out from the rate."),
        row=Instalment,
        limit=12 * MAX_YEARS,
    )
    interest_percent = fields.Percent(
        _("Fixed rate, % a year"), default=0, least=-20, most=1000, synonyms=["interest", "interest rate", "coupon"]
    )
    rate_index = IndexName(_("Floating index"), _("In place of a fixed rate."), limit=40, suggest="indexes")
    spread_percent = fields.Percent(_("Spread over the index, %"), least=-100, synonyms=["spread", "margin"])
    interest_on = fields.Choice(
        _("Interest is charged on"),
        choices=[("balance", _("The balance")), ("original", _("The original principal"))],
        default="balance",
    )
    day_count = fields.Choice(
        _("Day count"),
        choices=[(name, name) for name in YEAR_FRACTION],
        default="30/360",
        aliases={
            "actual/360": "ACT/360",
            "actual/365": "ACT/365",
            "act/365f": "ACT/365",
            "actual/actual": "ACT/ACT",
        },
    )
    late_interest_percent = fields.Percent(
        _("Late interest, % a year"),
        _("Simple interest on all that is overdue, by the loan's day count."),
        most=1000,
        synonyms=["penalty interest rate", "late interest rate"],
    )
    undrawn = fields.Money(
        _("Undrawn"),
        _("Committed but not disbursed, at the balance date or else at the start."),
        synonyms=["undisbursed", "undisbursed amount"],
    )
    disbursement_end_date = fields.Date(_("Last day for drawing"))
    disbursements = Rows(
        _("Planned disbursements"),
        _("An undrawn amount with no plan is valued as drawn at once."),
        row=Disbursement,
    )
    covers = fields.Choice(
        _("The guarantee covers"),
        choices=[("principal_and_interest", _("Principal and interest")), ("principal", _("Principal only"))],
        default="principal_and_interest",
    )
    cap = base.cap(_("Cap"))
    collateral_value = fields.Money(_("Collateral held by the government"))
    collateral_haircut_percent = fields.Percent(_("Haircut on the collateral, %"))
    insured_percent = fields.Percent(_("Share of any loss that is insured, %"))
    recourse_interest_percent = base.recourse_interest()
    days_to_honour = base.days_to_honour()
    tracking = fields.Choice(
        _("Instalments are"),
        _(
            "In both cases an instalment with no record counts as paid. If they are confirmed one by one, each is "
            "listed until somebody confirms it."
        ),
        choices=[("assumed", _("Assumed paid")), ("confirmed", _("Confirmed one by one"))],
    )
    market_percent = fields.Percent(
        _("Market rate, % a year"),
        _("For on-lending on easier terms than this, the concession is an expense when it is lent."),
        most=1000,
    )
    upfront_fee = fields.Money(
        _("Up-front fee"), _("It is billed on the start date, and earned evenly up to maturity.")
    )
    fee_percent = fields.Percent(_("Guarantee fee, % a year"), _("On the guaranteed balance."))
    annual_charge = fields.Money(_("Yearly charge"), _("A fixed fee, in place of that rate or on top of it."))
    fee_timing = fields.Choice(
        _("Yearly fees are billed"),
        _("In arrears, if left blank."),
        choices=[("arrears", _("In arrears")), ("advance", _("In advance"))],
    )

    def check(self, values: LoanTermsValues) -> Iterator[Fault]:
        principal, outstanding = values["principal"], values["outstanding"]
        rules = [
            (
                principal is None and outstanding is None,
                "principal",
                _("Give the principal, or the balance (outstanding) with its date."),
            ),
            (
                outstanding is not None and not values["balance_date"],
                "balance_date",
                _("Say on which date this balance was owed."),
            ),
            (
                values["interest_on"] == "original" and principal is None,
                "principal",
                _("Interest on the original principal needs that principal."),
            ),
            (
                outstanding is None and principal is not None and (values["undrawn"] or 0) > principal,
                "undrawn",
                _("This is more than the principal, of which it is a part."),
            ),
            (
                values["rate_index"] and values["interest_percent"],
                "rate_index",
                _("Give a fixed rate or an index."),
            ),
            (
                values["spread_percent"] and not values["rate_index"],
                "rate_index",
                _("A spread needs its index."),
            ),
            (
                values["grace_months"] and values["first_repayment_date"],
                "grace_months",
                _("Give a grace period or a first repayment date."),
            ),
            (
                values["schedule"] and values["repayment"] != "custom",
                "repayment",
                _("Choose custom repayment, or clear the custom schedule."),
            ),
        ]
        yield from (Fault(field, str(message)) for broken, field, message in rules if broken)
        yield from in_order(values, "first_repayment_date", "maturity_date")
        yield from _check_arrears(values)
        yield from _check_schedule(values)
        yield from _check_plan(values)


def _check_arrears(values: LoanTermsValues) -> Iterator[Fault]:
    outstanding, day, since = values["outstanding"], values["balance_date"], values["overdue_since"]
    stated = values["overdue_principal"] is not None or values["overdue_interest"] is not None
    if outstanding is None or day is None:
        for name in (name for name in OVERDUE if values.get(name)):
            yield Fault(
                name, str(_("Arrears must be given with a balance. Give the balance (outstanding) and its date."))
            )
        return
    if (values["overdue_principal"] or 0) > outstanding:
        yield Fault("overdue_principal", str(_("The balance includes overdue principal, so this cannot be more.")))
    if since and since > day:
        yield Fault("overdue_since", _("This cannot be after the balance date, %(date)s.") % {"date": day})
    elif since and not stated and day < (values["maturity_date"] or date.max):
        yield Fault("overdue_since", str(_("Say how much principal or interest is overdue.")))


def _rising(rows: Sequence[InstalmentValues | DisbursementValues], field: str) -> Iterator[Fault]:
    for number, (earlier, later) in enumerate(pairwise(rows), 2):
        if later["date"] <= earlier["date"]:
            yield Fault(field, _("Row %(row)d is not later than the row before it.") % {"row": number})


def _check_schedule(values: LoanTermsValues) -> Iterator[Fault]:
    rows = values["schedule"]
    if not rows:
        return
    yield from _rising(rows, "schedule")
    if rows[-1]["date"] > add_years(rows[0]["date"], MAX_YEARS):
        yield Fault("schedule", _("A schedule may run for at most %(years)d years.") % {"years": MAX_YEARS})
    if values["maturity_date"] not in (None, rows[-1]["date"]):
        yield Fault("maturity_date", _("The custom schedule ends on %(date)s.") % rows[-1])


def _check_plan(values: LoanTermsValues) -> Iterator[Fault]:
    rows = values["disbursements"] or []
    yield from _rising(rows, "disbursements")
    maturity = values["schedule"][-1]["date"] if values["schedule"] else values["maturity_date"]
    if rows and rows[-1]["date"] > min(filter(None, (maturity, values["disbursement_end_date"])), default=date.max):
        yield Fault("disbursements", str(_("The last one is after maturity or the last day for drawing.")))


class LoanRisk(base.CreditRisk[LoanRiskValues]):
    exposure_basis = fields.Choice(
        _("Exposure basis"),
        _(
            "Acceleration: one default makes the whole loan due. Debt service: the government pays each "
            "year's instalments while distress lasts."
        ),
        choices=[("acceleration", _("Acceleration")), ("debt_service", _("Debt service"))],
        default="acceleration",
    )

    def check(self, values: LoanRiskValues) -> Iterator[Fault]:
        yield from super().check(values)
        if values["exposure_basis"] == "acceleration":
            yield from base.at_most_100(values["pd_percent"], "pd_percent")


def _with_arrears(state: Standing) -> list[Flow]:
    """The past, with what is still unpaid on its due dates."""
    flows = list(state.past)
    for due, (principal, interest, _late), _guaranteed in state.arrears:
        place = bisect_right(flows, due, key=lambda flow: flow.date)
        if place and flows[place - 1].date == due:
            paid = flows[place - 1]
            flows[place - 1] = paid._replace(principal=paid.principal + principal, interest=paid.interest + interest)
        elif principal or interest:
            after = next((flow for flow in state.past if flow.date > due), Flow(due, ZERO, balance=state.balance))
            owed = (after.balance or ZERO) + after.principal - after.disbursement
            flows.insert(place, Flow(due, principal, interest, ZERO, owed))
    return flows


class LoanGuarantee(base.Kind[LoanTermsValues, LoanRiskValues]):
    code = "loan_guarantee"
    label = _("Loan guarantee")
    description = _("The government pays a borrower's debt if the borrower does not.")
    class_name = _("Loan guarantees")
    nature = _("The government pays a lender if the borrower does not.")
    gfsm_line = base.GfsmLine.GUARANTEED_DEBT
    is_issued = True
    gives_recourse = True
    as_direct_loan: ClassVar[str | None] = "on_lending"
    terms = LoanTerms
    risk = LoanRisk
    has_balance = uses_grade = can_be_overdue = True
    amount_fields = ("terms.outstanding", "terms.principal")
    model_fields = ("terms.maturity_date", "terms.schedule")

    def check(self, values: LoanValues) -> Iterator[Fault]:
        terms, start = values["terms"], values["start_date"]
        since = min(filter(None, (terms["balance_date"], terms["first_repayment_date"])), default=None)
        yield from base.within_life(values, "terms.maturity_date", since)
        if terms["outstanding"] is None:
            # A loan taken over from another lender can have been repaying before it was signed. Its balance says
            # where it stands, so the date does no harm.
            yield from base.within_life(values, "terms.first_repayment_date")
        if terms["upfront_fee"]:
            yield from base.needed(values, _("The up-front fee is billed on this date."), "start_date")
        if terms["grace_months"]:
            yield from base.needed(values, _("The grace period is counted from this date."), "start_date")
        if start and terms["schedule"] and terms["schedule"][0]["date"] <= start:
            yield Fault("terms.schedule", _("Row 1 must be after the start date, %(start)s.") % {"start": start})

    def last_day(self, values: LoanValues, movements: Sequence[Movement]) -> date | None:
        return last_day(Loan.of(values), movements, Market(timezone.localdate()).index_or_nil)

    def due_dates(self, values: LoanValues) -> list[date]:
        loan = Loan.of(values)
        if loan.maturity is None:
            return []
        return loan.payment_dates(loan.start_date or add_years(loan.maturity, -MAX_YEARS))[1]

    def cash_flows(self, values: LoanValues, movements: Sequence[Movement], market: Market) -> list[Flow]:
        """What was paid stands on the day of its payment, and what is overdue or still to come on its due date."""
        loan = Loan.of(values)
        # From the last recorded fact, the schedule runs on by itself.
        known = [day for day in (loan.origin, loan.balance_date, *(step.date for step in movements)) if day]
        latest = max(known, default=market.as_of)
        state = compute_loan_standing(loan, movements, latest, market.index_percent, whole=True)
        return [*_with_arrears(state), *(state.future or ())]


class OnLending(LoanGuarantee):
    code = "on_lending"
    label = _("On-lending")
    description = _("The government has lent on what it borrowed, and may not be repaid.")
    class_name = _("On-lending")
    nature = _("The government has lent money on, and bears the loss if it is not repaid.")
    gfsm_line = base.GfsmLine.ASSET
    as_direct_loan = None
    is_asset = True
