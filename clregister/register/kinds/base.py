"""What every kind of liability has, and the fields that several kinds share."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from decimal import Decimal
from enum import StrEnum
from typing import ClassVar, Generic

from django.db.models import Q
from django.utils.translation import gettext_lazy as _
from django_stubs_ext import StrOrPromise
from typing_extensions import TypeVar

from clregister.common import fields
from clregister.common.dates import MAX_YEARS, add_years
from clregister.common.errors import Fault
from clregister.common.money import ZERO
from clregister.common.protocol import SerializerFields
from clregister.common.schema import Schema, flatten, in_order
from clregister.reference.market import Market
from clregister.register.loans.schedule import Flow
from clregister.register.loans.standing import Movement
from clregister.register.values import CreditRiskValues, LiabilityValues, RiskT, TermsT

DAYS_TO_HONOUR = 30
SOURCES = [("historical", _("Historical")), ("user_defined", _("User-defined")), ("model", _("Model"))]


CreditRiskT = TypeVar("CreditRiskT", bound=CreditRiskValues, default=CreditRiskValues)


class GfsmLine(StrEnum):
    """Where a liability stands in Table 4.6 of the IMF's Government Finance Statistics Manual 2014.

    The first five are lines of the table, and the rest are reasons for being outside it.
    """

    GUARANTEED_DEBT = "6M61"
    OTHER_GUARANTEES = "6M62"
    LEGAL_CLAIMS = "legal_claims"
    INDEMNITIES = "indemnities"
    OTHER = "other"
    STANDARDISED = "standardised"
    DERIVATIVE = "derivative"
    ASSET = "asset"
    IMPLICIT = "implicit"


class Kind(Generic[TermsT, RiskT]):
    """A kind's terms and risk, what follows from them without any probability, and how the product treats it.

    Every attribute that has no default here must be given, or the application does not start.
    """

    code: ClassVar[str]
    label: ClassVar[StrOrPromise]
    description: ClassVar[StrOrPromise]
    terms: type[Schema[TermsT]]
    risk: type[Schema[RiskT]]
    # What statements call all the liabilities of this kind, and how they describe their nature.
    class_name: ClassVar[StrOrPromise]
    nature: ClassVar[StrOrPromise]
    # Where an explicit one stands in the statistics. That also decides its place in the statement of guarantees.
    gfsm_line: ClassVar[GfsmLine]
    # Whether the government chooses to give it. If so it can be applied for, and counts against limits on issuance.
    is_issued: ClassVar[bool]
    # Whether the beneficiary owes back what the government pays, and is in default for it.
    gives_recourse: ClassVar[bool]
    # The fields of which one must be given to know the amount, and to model the cost.
    amount_fields: ClassVar[Sequence[str]]
    model_fields: ClassVar[Sequence[str]]
    # Whether it has a loan's terms, so that disbursements, repayments and restated balances apply.
    has_balance: ClassVar[bool] = False
    # Whether the beneficiary's grade can stand in for the liability's own probabilities.
    uses_grade: ClassVar[bool] = False
    # An asset's figure is a loss allowance, not a provision.
    is_asset: ClassVar[bool] = False
    # Whether something can still be owed under it after its last day.
    can_be_overdue: ClassVar[bool] = False
    # Whether its risk is a curve of losses by return period, whose financing can be studied.
    has_return_periods: ClassVar[bool] = False
    # The kind that it would be if the government lent the money itself. An appraisal offers that as an alternative.
    as_direct_loan: ClassVar[str | None] = None
    # The heading over the amounts that `cash_flows` gives.
    flow_label: ClassVar[StrOrPromise] = _("Principal")

    @property
    def is_guaranteed_debt(self) -> bool:
        return self.gfsm_line == GfsmLine.GUARANTEED_DEBT

    @property
    def is_other_guarantee(self) -> bool:
        return self.gfsm_line in (GfsmLine.OTHER_GUARANTEES, GfsmLine.STANDARDISED, GfsmLine.DERIVATIVE)

    @property
    def is_called_on_default(self) -> bool:
        """Whether the government pays when a borrower or a buyer fails, and then pays all that is due."""
        return self.gives_recourse and self.uses_grade and not self.is_asset

    def check(self, values: LiabilityValues[TermsT, RiskT]) -> Iterable[Fault]:
        """Rules between the common fields, the terms and the risk."""
        return ()

    def amount(self, values: LiabilityValues[TermsT, RiskT]) -> Decimal | None:
        """The one recorded amount by which the register lists it."""
        flat = flatten(values)
        return next((flat[path] for path in self.amount_fields if isinstance(flat[path], Decimal)), None)

    def pool_balance(self, values: LiabilityValues[TermsT, RiskT], day: date) -> Decimal | None:
        """For a kind that covers a pool of loans and has no loan's terms: what the pool owes on a day, unrounded."""
        return None

    def last_day(self, values: LiabilityValues[TermsT, RiskT], movements: Sequence[Movement]) -> date | None:
        """The day on which it runs out, if it does."""
        end: date | None = flatten(values).get("terms.end_date")
        return end

    def due_dates(self, values: LiabilityValues[TermsT, RiskT]) -> list[date]:
        """The days on which its payments fall due, if its terms fix any."""
        return []

    def cash_flows(
        self, values: LiabilityValues[TermsT, RiskT], movements: Sequence[Movement], market: Market
    ) -> list[Flow]:
        """The dated amounts of the underlying contract, before the government's share."""
        return []

    @property
    def condition(self) -> Q:
        return Q(kind=self.code)


class Terms(Schema[TermsT]):
    ministry_share_percent = fields.Percent(
        _("Share of losses borne by the line ministry, %"), _("It is shown apart, and is still provided for.")
    )

    def get_fields(self) -> SerializerFields:
        return _own_first(super().get_fields(), Terms)


class Risk(Schema[RiskT]):
    likelihood_source = fields.Choice(_("Source of the likelihood"), choices=SOURCES)
    amount_source = fields.Choice(_("Source of the amount"), choices=SOURCES)

    def get_fields(self) -> SerializerFields:
        return _own_first(super().get_fields(), Risk)


def _own_first(all_fields: SerializerFields, base: type[Terms | Risk]) -> SerializerFields:
    return dict(sorted(all_fields.items(), key=lambda item: item[0] in base._declared_fields))


class CreditRisk(Risk[CreditRiskT]):
    headings = {"pd_percent": _("Risk")}

    pd_percent = fields.ByYear(
        _("Own probability of default, %"),
        _(
            "The probability of a first default in each year, or on the debt-service basis of being in distress. "
            "Leave it blank to use the beneficiary's grade."
        ),
        item=fields.Percent(""),
        synonyms=["pd", "probability of default"],
    )
    pd_date = fields.Date(_("Probabilities start on"), _("At first the balance date, or else the start."))
    lgd_percent = fields.Percent(
        _("Loss given default, %"),
        _("The part of a payment that is never recovered."),
        default=100,
        synonyms=["lgd"],
    )
    worst_lgd_percent = fields.Percent(_("Worst-case loss given default, %"), _("It sets the maximum loss."))
    default_action = fields.Paragraph(_("Planned action on default"))

    def check(self, values: CreditRiskT) -> Iterator[Fault]:
        return in_order(values, "lgd_percent", "worst_lgd_percent")


def amounts_by_year(label: StrOrPromise, help_text: StrOrPromise | None = None) -> fields.ByYear:
    return fields.ByYear(label, help_text or _("By year from the start date."), item=fields.Money(""))


def cap(label: StrOrPromise) -> fields.Money:
    return fields.Money(label, _("On what the government pays."), above=True)


def annual_charge() -> fields.Money:
    return fields.Money(_("Yearly charge"), _("What the government is paid for giving this."))


def recourse_interest() -> fields.Percent:
    return fields.Percent(
        _("Interest on calls, % a year"), _("Simple interest, ACT/365, on what the beneficiary owes back."), most=1000
    )


def days_to_honour() -> fields.Integer:
    return fields.Integer(
        _("Days to honour a demand"), _("Counted from its receipt. If blank, %d.") % DAYS_TO_HONOUR, most=365
    )


def end_date() -> fields.Date:
    return fields.Date(_("End date"), synonyms=["expiry date"])


def horizon() -> fields.Integer:
    return fields.Integer(
        _("Horizon, years"),
        _("With no end date, each valuation looks this far ahead."),
        least=1,
        most=MAX_YEARS,
    )


def worst_case() -> fields.Money:
    return fields.Money(
        _("Probable worst case"), _("The government's cost. It is used as the maximum exposure."), above=True
    )


def needed(values: LiabilityValues, reason: StrOrPromise, *paths: str) -> Iterator[Fault]:
    """A fault for each of these fields that is blank."""
    flat = flatten(values)
    return (Fault(path, str(reason)) for path in paths if flat[path] is None)


def within_life(values: LiabilityValues, path: str, since: date | None = None) -> Iterator[Fault]:
    """An end must follow the start, and by no more than a century."""
    start, end = values["start_date"], flatten(values)[path]
    if start and end and end <= start:
        yield Fault(path, _("This must be after the start date, %(start)s.") % {"start": start})
    first = min(filter(None, (start, since)), default=None)
    if first and end and end > add_years(first, MAX_YEARS):
        yield Fault(path, _("A schedule may run for at most %(years)d years.") % {"years": MAX_YEARS})


def needs_an_end(values: LiabilityValues) -> Iterator[Fault]:
    if values["terms"]["end_date"] is None:
        yield from needed(values, _("Give an end date or a horizon."), "terms.horizon_years")


def at_most_100(percents: Iterable[Decimal] | None, path: str) -> Iterator[Fault]:
    total = sum(percents or ())
    if total > 100:
        yield Fault(path, _("These add up to %(total)s%%, but the event can happen only once.") % {"total": total})


class Yearly(Kind[TermsT, RiskT]):
    """A kind whose terms list an amount for each year from its start."""

    yearly_field: ClassVar[str]
    can_be_overdue = True

    def _yearly(self, values: LiabilityValues) -> list[Decimal] | None:
        amounts: list[Decimal] | None = values["terms"][self.yearly_field]
        return amounts

    def amount(self, values: LiabilityValues[TermsT, RiskT]) -> Decimal | None:
        amounts = self._yearly(values)
        return sum(amounts, ZERO) if amounts else None

    def last_day(self, values: LiabilityValues[TermsT, RiskT], movements: Sequence[Movement]) -> date | None:
        return max(self.due_dates(values), default=None)

    def due_dates(self, values: LiabilityValues[TermsT, RiskT]) -> list[date]:
        years = max((len(item) for item in self.yearly_lists(values) if item), default=0)
        start = values["start_date"]
        return [add_years(start, year) for year in range(1, years + 1)] if start else []

    def yearly_lists(self, values: LiabilityValues[TermsT, RiskT]) -> list[list[Decimal] | None]:
        return [self._yearly(values)]

    def check(self, values: LiabilityValues[TermsT, RiskT]) -> Iterator[Fault]:
        if any(self.yearly_lists(values)):
            yield from needed(values, _("The years are counted from this date."), "start_date")

    def cash_flows(
        self, values: LiabilityValues[TermsT, RiskT], movements: Sequence[Movement], market: Market
    ) -> list[Flow]:
        return list(map(Flow, self.due_dates(values), self._yearly(values) or ()))
