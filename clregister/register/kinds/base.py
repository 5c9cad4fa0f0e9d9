"""What every kind of liability has, and the fields that several kinds share."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from decimal import Decimal
from typing import Any, ClassVar

from django.db.models import Q
from django.utils.translation import gettext_lazy as _

from clregister.common import fields
from clregister.common.dates import MAX_YEARS, add_years
from clregister.common.errors import Fault
from clregister.common.schema import Schema, Values, flatten, in_order
from clregister.reference.market import Market
from clregister.register.loans.schedule import Flow
from clregister.register.loans.standing import Movement

SOURCES = [("historical", _("Historical")), ("user_defined", _("User-defined")), ("model", _("Model"))]


class Kind:
    """A kind's terms and risk, and what follows from them without any probability."""

    code: ClassVar[str]
    label: ClassVar[Any]
    description: ClassVar[Any]
    terms: ClassVar[type[Schema]]
    risk: ClassVar[type[Schema]]
    # Whether disbursements, repayments and restated balances apply.
    has_balance: ClassVar[bool] = False
    # Whether the beneficiary's grade can stand in for the liability's own probabilities.
    uses_grade: ClassVar[bool] = False
    # An asset's figure is a loss allowance, not a provision.
    is_asset: ClassVar[bool] = False
    # Whether the beneficiary owes back what the government pays, and is in default for it.
    gives_recourse: ClassVar[bool] = False
    # Whether something can still be owed under it after its last day.
    can_be_overdue: ClassVar[bool] = False
    # The heading over the amounts that `cash_flows` gives.
    flow_label: ClassVar[Any] = _("Principal")
    # The fields of which one must be given to know the amount, and to model the cost.
    amount_fields: ClassVar[Sequence[str]] = ()
    model_fields: ClassVar[Sequence[str]] = ()

    def check(self, values: Values) -> Iterable[Fault]:
        """Rules between the common fields, the terms and the risk."""
        return ()

    def amount(self, values: Values) -> Decimal | None:
        """The one recorded amount by which the register lists it."""
        flat = flatten(values)
        return next((flat[path] for path in self.amount_fields if isinstance(flat[path], Decimal)), None)

    def last_day(self, values: Values, movements: Sequence[Movement]) -> date | None:
        """The day on which it runs out, if it does."""
        end: date | None = values["terms"].get("end_date")
        return end

    def due_dates(self, values: Values) -> list[date]:
        """The days on which its payments fall due, if its terms fix any."""
        return []

    def cash_flows(self, values: Values, movements: Sequence[Movement], market: Market) -> list[Flow]:
        """The dated amounts of the underlying contract, before the government's share."""
        return []

    @property
    def condition(self) -> Q:
        return Q(kind=self.code)


class Terms(Schema):
    ministry_share_percent = fields.Percent(
        _("Share of losses borne by the line ministry, %"), _("It is shown apart, and is still provided for.")
    )

    def get_fields(self) -> dict[str, Any]:
        return _own_first(super().get_fields(), Terms)


class Risk(Schema):
    likelihood_source = fields.Choice(_("Source of the likelihood"), choices=SOURCES)
    amount_source = fields.Choice(_("Source of the amount"), choices=SOURCES)

    def get_fields(self) -> dict[str, Any]:
        return _own_first(super().get_fields(), Risk)


def _own_first(all_fields: dict[str, Any], base: type[Schema]) -> dict[str, Any]:
    return dict(sorted(all_fields.items(), key=lambda item: item[0] in base._declared_fields))


class CreditRisk(Risk):
    headings = {"pd_percent": _("Risk")}

    pd_percent = fields.ByYear(
        _("Own probability of default, %"),
        _(
            "The chance of a first default in each year, or on the debt-service basis of being in distress. "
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

    def check(self, values: Values) -> Iterator[Fault]:
        return in_order(values, "lgd_percent", "worst_lgd_percent")


def amounts_by_year(label: Any, help_text: Any = None) -> fields.ByYear:
    return fields.ByYear(label, help_text or _("By year from the start date."), item=fields.Money(""))


def cap(label: Any) -> fields.Money:
    return fields.Money(label, _("On what the government pays."), above=True)


def annual_charge() -> fields.Money:
    return fields.Money(_("Yearly charge"), _("What the government is paid for giving this."))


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
        _("Probable worst case"), _("The government's cost. It stands for the maximum exposure."), above=True
    )


def needed(values: Values, reason: Any, *paths: str) -> Iterator[Fault]:
    """A fault for each of these fields that is blank."""
    flat = flatten(values)
    return (Fault(path, str(reason)) for path in paths if flat[path] is None)


def within_life(values: Values, path: str, since: date | None = None) -> Iterator[Fault]:
    """An end must follow the start, and by no more than a century."""
    start, end = values["start_date"], flatten(values)[path]
    if start and end and end <= start:
        yield Fault(path, _("This must be after the start date, %(start)s.") % {"start": start})
    first = min(filter(None, (start, since)), default=None)
    if first and end and end > add_years(first, MAX_YEARS):
        yield Fault(path, _("A schedule may run for at most %(years)d years.") % {"years": MAX_YEARS})


def needs_an_end(values: Values) -> Iterator[Fault]:
    if values["terms"]["end_date"] is None:
        yield from needed(values, _("Give an end date or a horizon."), "terms.horizon_years")


def at_most_100(percents: Iterable[Decimal] | None, path: str) -> Iterator[Fault]:
    total = sum(percents or ())
    if total > 100:
        yield Fault(path, _("These add up to %(total)s%%, but the event can happen only once.") % {"total": total})


class Yearly(Kind):
    """A kind whose terms list an amount for each year from its start."""

    yearly_field: ClassVar[str]
    can_be_overdue = True

    def amount(self, values: Values) -> Decimal | None:
        amounts = values["terms"][self.yearly_field]
        return sum(amounts) if amounts else None

    def last_day(self, values: Values, movements: Sequence[Movement]) -> date | None:
        return max(self.due_dates(values), default=None)

    def due_dates(self, values: Values) -> list[date]:
        years = max((len(item) for item in self.yearly_lists(values) if item), default=0)
        return [add_years(values["start_date"], year) for year in range(1, years + 1)]

    def yearly_lists(self, values: Values) -> list[Any]:
        return [values["terms"][self.yearly_field]]

    def check(self, values: Values) -> Iterator[Fault]:
        if any(self.yearly_lists(values)):
            yield from needed(values, _("The years are counted from this date."), "start_date")

    def cash_flows(self, values: Values, movements: Sequence[Movement], market: Market) -> list[Flow]:
        amounts = values["terms"][self.yearly_field] or ()
        return [Flow(add_years(values["start_date"], year), amount) for year, amount in enumerate(amounts, 1)]
