"""What counts against the limits: the register as it stands, and approvals that are not yet issued."""

import hashlib
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import cache, cached_property

from django.db.models import Q

from clregister.accounts.models import Installation
from clregister.common.dates import add_years
from clregister.common.models import Status
from clregister.common.money import ZERO, to_money
from clregister.reference.assumptions import AssumptionsSchema
from clregister.reference.market import Market
from clregister.reference.policy import policy_on
from clregister.register import dated
from clregister.register.kinds import KINDS, codes_of
from clregister.register.loans.contract import Loan
from clregister.register.loans.standing import compute_loan_standing
from clregister.register.models import SPLIT, Basis, Liability, LiabilityQuerySet, Party
from clregister.register.parties import party_named
from provisioning.committee.clock import today
from provisioning.committee.models import APPROVING, Application, Decision, State
from provisioning.committee.values import LimitedOption
from provisioning.ledger.calendar import quarter_ends
from simulations.engine.position import Position
from simulations.runs.models import Run
from simulations.runs.resolve import RESOLVERS
from simulations.runs.resolve.case import Case, Setting

NOT_ISSUED = tuple(codes_of(lambda kind: not kind.is_issued))
# Loans' exposures that this process has measured, by fingerprint, since each takes a whole schedule to work out.
_MEASURED: dict[bytes, Decimal | None] = {}
MOST_KEPT = 250_000


@dataclass(frozen=True)
class Exposure:
    """An amount in its own currency, with the names under which it is limited. None is an unknown amount."""

    kind: str
    beneficiary: str
    sector: str
    currency: str
    amount: Decimal | None
    # What it adds to the portfolio's value at risk, in the reporting currency.
    var: Decimal | None = ZERO


def _fingerprint(liability: Liability, day: date) -> bytes | None:
    """Of all that a loan's exposure follows from. None where it may also follow from the market or the policy."""
    events = [
        [getattr(event, name) for name in ("type", "date", "amount", "replaced", *SPLIT)]
        for event in liability.events_in_force
    ]
    if not KINDS[liability.kind].has_balance or "rate_index" in liability.terms:
        return None
    if any("terms.rate_index" in e.replaced or e.currency != liability.currency for e in liability.events_in_force):
        return None
    own = (liability.kind, liability.basis, liability.guaranteed_percent, liability.start_date, liability.terms)
    return hashlib.sha256(repr((day, own, events)).encode()).digest()


class ExposureCalculator:
    """Measures liabilities, stored or not, in their own currencies."""

    def __init__(self) -> None:
        self._settings: dict[date, Setting] = {}
        self._market = cache(Market)

    def _setting(self, day: date) -> Setting:
        if day not in self._settings:
            assumptions = AssumptionsSchema.load(policy_on(day).assumptions)
            self._settings[day] = Setting(day, Installation.current().reporting_currency, assumptions)
        return self._settings[day]

    def of(self, liability: Liability, day: date) -> Decimal | None:
        """A loan's guaranteed share of what is owed or undrawn, within any cap; otherwise the maximum exposure.

        One that starts after the day is measured at its start, since the promise has been made.
        """
        day = max(day, liability.start_date or day)
        if (key := _fingerprint(liability, day)) is None:
            return self._measure(liability, day)
        if (amount := _MEASURED.get(key)) is None:
            if len(_MEASURED) >= MOST_KEPT:
                _MEASURED.clear()
            amount = _MEASURED[key] = self._measure(liability, day)
        return amount

    def _measure(self, liability: Liability, day: date) -> Decimal | None:
        kind = KINDS[liability.kind]
        values = dated.values_on(liability, day)
        events = [event for event in liability.events_in_force if event.date <= day]
        if values["basis"] != Basis.EXPLICIT or dated.ending_of(events):
            return ZERO
        if kind.has_balance:
            state = compute_loan_standing(
                Loan.of(values), dated.movements(liability, day), day, self._market(day).index_or_nil
            )
            # A balance that is known only for a later day is better than none.
            later, percent = (
                values["terms"]["outstanding"] if state.balance is None else ZERO,
                values["guaranteed_percent"],
            )
            committed = to_money(state.guaranteed_balance(percent) + ((later or ZERO) + state.undrawn) * percent / 100)
            cap = values["terms"]["cap"]
            return committed if cap is None else min(committed, cap)
        case = Case(self._setting(day), liability, values, events)
        if not kind.can_be_overdue and (last := kind.last_day(values, case.movements)) and last <= day:
            return ZERO
        resolved = RESOLVERS[liability.kind](case)
        if resolved is None:
            return ZERO
        maximum = Position(parts=resolved.parts, maximum=resolved.maximum).maximum_exposure()
        return None if maximum is None else to_money(maximum)


def base_run(day: date) -> Run | None:
    """The latest finished valuation of the whole register by a day, under the policy's own assumptions if any is."""
    currency = Installation.current().reporting_currency
    runs = Run.objects.filter(status=Status.SUCCEEDED, scope={}, as_of__lte=day, currency=currency)
    runs = runs.order_by("-as_of", "-pk")
    return runs.filter(Q(departures=[]) | Q(periods__status="closed")).first() or runs.first()


def fiscal_year_start(day: date) -> date:
    """The last day of the fiscal year before the one that holds this day."""
    ends = quarter_ends(Installation.current().fiscal_year_end, day)
    return max(end.date for end in ends if end.quarter == 4 and end.date < day)


def _of_liability(liability: Liability, amount: Decimal | None) -> Exposure:
    party = liability.beneficiary
    return Exposure(liability.kind, party.name, party.sector, liability.currency, amount)


def of_option(option: LimitedOption, amount: Decimal | None) -> Exposure:
    """An appraised option, under the name and sector that its beneficiary has now."""
    party = Party._base_manager.filter(pk=option["party"]).first() if option["party"] else None
    if party is None or party.removed_at:
        party = (party and party.merged_into) or party_named(option["beneficiary"])
    name, sector = (party.name, party.sector) if party else (option["beneficiary"], "")
    var = None if option["var_increase"] is None else Decimal(option["var_increase"])
    return Exposure(option["kind"], name, sector or option["sector"], option["currency"], amount, var)


def _of_decision(decision: Decision) -> Exposure:
    """An approved reduction frees nothing until it is issued."""
    increase = decision.increase
    return of_option(decision.figures, None if increase is None else max(increase, ZERO))


class Book:
    """Everything that uses headroom on a day."""

    def __init__(self, day: date) -> None:
        self.day, self.calculator = day, ExposureCalculator()
        self._approvals = Decision.objects.filter(outcome__in=APPROVING, date__lte=day).select_related("application")

    def candidates(self) -> LiabilityQuerySet:
        """The liabilities to measure. One that has ended counts only as issuance, in the year in which it began."""
        counting = Q(ends_on=None) | Q(ends_on__gt=self.day) | Q(start_date__gt=fiscal_year_start(self.day))
        return Liability.objects.filter(counting, draft=False)

    @cached_property
    def _liabilities(self) -> list[Liability]:
        """Those that have begun, and those that are promised already: on a past day, by an issued approval."""
        rows = self.candidates().with_parties().with_events()
        new = [decision.application for decision in self._issued if not decision.application.target_id]
        issued = {application.liability_id: application.issued_on or date.max for application in new}
        promised = self.day >= today()
        return [
            row
            for row in rows
            if (
                issued[row.pk] <= self.day if row.pk in issued else promised or (row.start_date or self.day) <= self.day
            )
        ]

    @cached_property
    def _issued(self) -> list[Decision]:
        rows = Decision.objects.filter(outcome__in=APPROVING, application__status=State.ISSUED)
        return list(rows.select_related("application"))

    @cached_property
    def stock(self) -> list[Exposure]:
        return [_of_liability(row, self.calculator.of(row, self.day)) for row in self._liabilities]

    @cached_property
    def reserved(self) -> list[Exposure]:
        """Approved, and neither issued nor lapsed."""
        waiting = Q(application__status__in=(State.APPROVED, State.LAPSED)) | Q(application__issued_on__gt=self.day)
        return [_of_decision(decision) for decision in self._approvals.filter(waiting, lapses_on__gte=self.day)]

    @cached_property
    def issued_this_year(self) -> list[Exposure]:
        """Approvals by the day of their issue, and what was recorded directly by its start date."""
        since = fiscal_year_start(self.day)
        until = fiscal_year_start(add_years(self.day, 1))

        approved = {d.application.liability_id for d in self._issued if not d.application.target_id}
        direct = [(row, row.start_date) for row in self._liabilities if row.pk not in approved]
        begun = {row.pk: (row, start) for row, start in direct if start and since < start <= until}

        def is_counted(application: Application) -> bool:
            """A change that was issued by a liability's start is in its exposure on that day already."""
            target, day = application.target_id, application.issued_on or since
            return since < day <= self.day and not (target in begun and day <= begun[target][1])

        return [
            *(_of_decision(decision) for decision in self._issued if is_counted(decision.application)),
            *(_of_liability(row, self.calculator.of(row, start)) for row, start in begun.values()),
        ]

    @cached_property
    def run(self) -> Run | None:
        return base_run(self.day)

    @cached_property
    def issued_since_run(self) -> list[Exposure]:
        """Approvals that the latest valuation does not hold."""
        run = self.run
        if run is None:
            return []
        valued = set(run.rows.filter(liability__approvals__isnull=False).values_list("liability_id", flat=True))

        def is_missing(application: Application) -> bool:
            if application.target_id is None:
                return application.liability_id not in valued
            return (application.issued_on or run.as_of) > run.as_of or application.issued_at > run.sealed_at  # type: ignore[operator]

        issued = [d for d in self._issued if (d.application.issued_on or self.day) <= self.day]
        missing = [decision for decision in issued if is_missing(decision.application)]
        rows = Liability.objects.filter(pk__in=[decision.application.liability_id for decision in missing], draft=False)
        living = set(rows.exclude(ends_on__lte=self.day).values_list("pk", flat=True))
        return [_of_decision(decision) for decision in missing if decision.application.liability_id in living]
