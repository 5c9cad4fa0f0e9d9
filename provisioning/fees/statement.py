"""The fees of the whole register on a date, and year by year."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from django.utils import timezone

from clregister.accounts.models import Installation
from clregister.common.money import ZERO
from provisioning.fees.account import Account, accounts
from provisioning.fees.billing import billed_until
from provisioning.fees.totals import FeeTotals, fee_movements
from provisioning.planning.rates import DayRates
from provisioning.planning.timeline import FiscalCalendar


@dataclass(frozen=True)
class FeeYear:
    """Each amount at the exchange rate of its own day."""

    name: str
    billed: Decimal
    penalties: Decimal
    waived: Decimal
    received: Decimal


@dataclass(frozen=True)
class FeeStatement:
    """`owed`, `late` and `penalty_accrued` are at the exchange rates of `as_of`. `owed` leaves out what is prepaid."""

    as_of: date
    currency: str
    billed_until: date | None
    owed: Decimal
    late: Decimal
    penalty_accrued: Decimal
    years: list[FeeYear]
    accounts: list[Account]


def fee_statement(as_of: date | None = None) -> FeeStatement:
    day, currency = as_of or timezone.localdate(), Installation.current().reporting_currency
    found, rates, calendar = accounts(day), DayRates(currency), FiscalCalendar()
    years: dict[str, FeeTotals] = defaultdict(FeeTotals)
    for _pk, when, column, amount in fee_movements(None, day, currency):
        years[calendar.year_of(when).year_name].add(column, amount)
    owed, late, accrued = (
        sum((rates(max(getattr(account, name), ZERO), account.currency, day) for account in found), ZERO)
        for name in ("owed", "late", "penalty_accrued")
    )
    by_year = [FeeYear(name, **vars(totals)) for name, totals in sorted(years.items())]
    found.sort(key=lambda account: -account.days_late)
    return FeeStatement(day, currency, billed_until(), owed, late, accrued, by_year, found)
