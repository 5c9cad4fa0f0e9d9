"""What borrowers of on-lent money have left unpaid, and what falls due next."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal

from django.db.models import QuerySet

from clregister.reference.market import MissingData
from clregister.register.kinds import codes_of
from clregister.register.loans.arrears import Amounts
from clregister.register.models import Liability
from clregister.register.positions import position_on
from clregister.register.receivables import age_band


@dataclass(frozen=True)
class Instalment:
    """What is unpaid for one due date, on the whole loan and in its currency.

    `days` and `age` count from the due date. They are null for the next instalment, which is not yet due.
    """

    liability: int
    reference: str
    party: int
    beneficiary: str
    currency: str
    due_date: date
    principal: Decimal
    interest: Decimal
    late_interest: Decimal
    owed: Decimal
    days: int | None
    age: str | None


@dataclass
class Lending:
    """`unknown` says, by reference, why a loan's instalments cannot be worked out."""

    overdue: list[Instalment] = field(default_factory=list)
    coming: list[Instalment] = field(default_factory=list)
    unknown: dict[str, str] = field(default_factory=dict)


def on_lent(liabilities: QuerySet[Liability]) -> QuerySet[Liability]:
    return liabilities.filter(kind__in=codes_of(lambda kind: kind.is_asset), draft=False)


def _instalment(loan: Liability, due: date, amounts: Amounts, days: int | None) -> Instalment:
    who = loan.pk, loan.reference, loan.beneficiary_id, loan.beneficiary.name, loan.currency
    return Instalment(*who, due, *amounts, amounts.total, days, None if days is None else age_band(days))


def _instalments(loan: Liability, as_of: date) -> Iterator[Instalment]:
    position = position_on(loan, as_of)
    for item in position.arrears:
        yield _instalment(loan, item.due_date, item.whole, (as_of - item.due_date).days)
    if flow := position.next_payment:
        yield _instalment(loan, flow.date, Amounts(flow.principal, flow.interest), None)


def lending_on(liabilities: QuerySet[Liability], as_of: date) -> Lending:
    """Of the on-lending among these liabilities, by due date."""
    live = on_lent(liabilities).exclude(ends_on__lte=as_of).values("pk")
    found, instalments = Lending(), list[Instalment]()
    for loan in Liability.objects.filter(pk__in=live).with_parties().with_events():
        try:
            instalments += _instalments(loan, as_of)
        except MissingData as missing:
            found.unknown[loan.reference] = str(missing)
    for one in sorted(instalments, key=lambda one: one.due_date):
        (found.coming if one.days is None else found.overdue).append(one)
    return found
