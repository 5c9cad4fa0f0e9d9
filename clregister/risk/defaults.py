"""Which beneficiaries are in default on a date, through their arrears or through what the government paid for them."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from decimal import Decimal
from functools import cached_property
from typing import Self

from django.db.models import Q, QuerySet
from django.utils.translation import gettext as _

from clregister.accounts.models import Installation
from clregister.common.dates import add_months
from clregister.common.money import ZERO
from clregister.common.templatetags.figures import day as in_words
from clregister.reference.assumptions import AssumptionsSchema
from clregister.reference.market import Market, MissingData
from clregister.reference.policy import policy_on
from clregister.register import dated
from clregister.register.kinds import KINDS, codes_of
from clregister.register.loans.contract import Loan
from clregister.register.loans.movements import CALL_WINDOW
from clregister.register.loans.standing import Debt, compute_loan_standing
from clregister.register.models import RECEIVABLE, Event, Liability
from clregister.risk._episodes import DEFAULT_DAYS, Account, Episode, Payment, episode_on
from clregister.risk.grade_table import ratings_on

DEFAULT_GRADE = 9
# Each gives, for a date, the reasons for which liabilities are held not to be in default, by their ids.
REBUTTALS: list[Callable[[date], Mapping[int, str]]] = []


@dataclass(frozen=True)
class Default:
    since: date
    reason: str
    # The day on which it ends if nothing more happens. None while its cause stands.
    cured_on: date | None = None


def contract_due_date(due_dates: Sequence[date], paid_on: date, named: date | None) -> date:
    """For a call on a kind with no balance: the date that it names, or else a due date in the 90 days before it."""
    recent = max((day for day in due_dates if timedelta(0) <= paid_on - day <= CALL_WINDOW), default=paid_on)
    return min(named or recent, paid_on)


class Defaults:
    """A beneficiary's record is read when it is first asked for, and only if it ever had arrears or a call."""

    def __init__(self, as_of: date, currency: str, materiality_percent: Decimal, cure_months: int) -> None:
        self.as_of, self.currency, self.market = as_of, currency, Market(as_of)
        self.materiality_percent, self.cure_months = materiality_percent, cure_months
        self._episodes: dict[int, Episode] = {}

    @classmethod
    def under_policy(cls, day: date) -> Self:
        policy, currency = AssumptionsSchema.load(policy_on(day).assumptions), Installation.current().reporting_currency
        return cls(day, currency, policy["materiality_percent"], policy["cure_months"])

    @cached_property
    def _ratings(self) -> dict[int, date]:
        """Since when each beneficiary has had the grade of default."""
        ratings = ratings_on(self.as_of).items()
        return {party: rating.effective_date for party, rating in ratings if rating.grade == DEFAULT_GRADE}

    @cached_property
    def _troubled(self) -> set[int]:
        calls = self._calls().filter(date__gte=add_months(self.as_of, -self.cure_months - 1))
        return {
            *Liability.objects.filter(had_arrears=True, draft=False).values_list("beneficiary_id", flat=True),
            *calls.filter(liability=None).values_list("party_id", flat=True),
            *calls.exclude(liability=None).values_list("liability__beneficiary_id", flat=True),
        }

    @cached_property
    def rebuttals(self) -> dict[int, str]:
        return {key: reason for find in REBUTTALS for key, reason in find(self.as_of).items()}

    def parties(self) -> dict[int, Default]:
        """The beneficiaries in default, by id."""
        return {party: found for party in self._troubled | self._ratings.keys() if (found := self.of(party))}

    def of(self, party: int, *, by_grade: bool = True) -> Default | None:
        episode = self._episode(party)
        graded = self._ratings.get(party) if by_grade else None
        if episode.since is None:
            reason = _("It has had grade 9 since %(date)s.") % {"date": in_words(graded)}
            return Default(graded, reason) if graded else None
        if episode.called:
            reason = _("It has been in default since %(date)s, because the government has had to pay for it.")
        else:
            reason = _("It has been in default since %(date)s, through material arrears of over %(days)d days.")
        reason %= {"date": in_words(episode.since), "days": DEFAULT_DAYS}
        cured_on = None if graded else episode.cured_on
        if cured_on:
            reason += " " + _("With no further arrears or call, that ends on %(date)s.") % {"date": in_words(cured_on)}
        return Default(min(episode.since, graded or date.max), reason, cured_on)

    def has_material_arrears(self, party: int) -> bool:
        return self._episode(party).material

    @staticmethod
    def _calls() -> QuerySet[Event]:
        kinds = codes_of(lambda kind: kind.gives_recourse)
        return Event.objects.in_force().filter(Q(liability=None) | Q(liability__kind__in=kinds), type__in=RECEIVABLE)

    def _episode(self, party: int) -> Episode:
        if party not in self._troubled:
            return Episode()
        if party not in self._episodes:
            accounts, payments = self._record_of(party)
            share = self.materiality_percent / 100
            self._episodes[party] = episode_on(self.as_of, accounts, payments, share, self.cure_months)
        return self._episodes[party]

    def _rate(self, currency: str) -> tuple[str, Decimal]:
        """A currency that has no rate is weighed by itself. A valuation that holds it names the missing rate."""
        try:
            return self.currency, self.market.quote(currency, self.currency).rate
        except MissingData:
            return currency, Decimal(1)

    def _account(self, currency: str, debts: Sequence[Debt]) -> Account:
        currency, rate = self._rate(currency)
        return Account(currency, [debt._replace(owed=debt.owed * rate, overdue=debt.overdue * rate) for debt in debts])

    def _record_of(self, party: int) -> tuple[list[Account], list[Payment]]:
        kinds = codes_of(lambda kind: kind.gives_recourse)
        own = Liability.objects.filter(beneficiary=party, draft=False, kind__in=kinds).exclude(
            start_date__gt=self.as_of
        )
        accounts: list[Account] = []
        # Each call, when it fell due, and whether a loan's arrears held it until it was paid.
        calls = [
            (call, call.due_date or call.date, False) for call in self._calls().filter(party=party, liability=None)
        ]
        for liability in own.with_parties().with_events():
            debts = self._debts(liability)
            accounts.append(self._account(liability.currency, debts))
            for call, due in self._due_dates(liability):
                before = [debt for debt in debts if debt.day < call.date]
                calls.append((call, due, bool(before and before[-1].overdue)))
        payments = []
        for call, due, held in calls:
            (currency, rate), amount = self._rate(call.currency), call.amount or ZERO
            payments.append(Payment(currency, call.date, min(due, call.date), amount * rate))
            if due < call.date and not held:
                unpaid = [Debt(due, amount, amount, due), Debt(call.date, ZERO, ZERO, None)]
                accounts.append(self._account(call.currency, unpaid))
        return accounts, payments

    def _debts(self, liability: Liability) -> list[Debt]:
        """What fell due under a liability from its start until its end, or until the date if that is earlier."""
        kind, start = KINDS[liability.kind], liability.start_date or date.min
        ending = dated.ending_of(liability.events_in_force)
        day = min(self.as_of, ending.date) if ending else self.as_of
        values, moved = dated.values_on(liability, day), dated.movements(liability, day)
        if kind.has_balance:
            debts = compute_loan_standing(Loan.of(values), moved, day, self.market.index_or_nil, whole=True).debts
        else:
            flows = kind.cash_flows(values, moved, self.market)
            days = [start, *(flow.date for flow in flows)]
            debts = [Debt(on, sum((f.principal for f in flows if f.date > on), ZERO), ZERO, None) for on in days]
        if debts:
            # Until its first known amount, it is taken to have owed that.
            debts = [Debt(start, debts[0].owed, ZERO, None), *(d._replace(day=max(d.day, start)) for d in debts)]
        return [
            *(debt for debt in debts if debt.day <= day),
            *([Debt(ending.date, ZERO, ZERO, None)] if ending else ()),
        ]

    def _due_dates(self, liability: Liability) -> Iterator[tuple[Event, date]]:
        calls = [event for event in liability.events_in_force if event.type in RECEIVABLE]
        if not calls:
            return
        if not (kind := KINDS[liability.kind]).has_balance:
            days = kind.due_dates(dated.values_on(liability))
            yield from ((call, contract_due_date(days, call.date, call.due_date)) for call in calls)
            return
        # Through all that is recorded, since what a later call pays may have fallen due by the date.
        last = max(call.date for call in calls)
        loan, moved = Loan.of(dated.values_on(liability, last)), dated.movements(liability, last)
        paid = compute_loan_standing(loan, moved, last, self.market.index_or_nil, whole=True).calls
        for call in calls:
            yield call, call.due_date or min((one.due_date for one in paid if one.day == call.date), default=call.date)
