"""What counts against the limits: the register as it stands, and approvals that are not yet issued."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import cache, cached_property
from typing import Any

from django.db.models import Q

from clregister.accounts.models import Installation
from clregister.common.dates import add_years
from clregister.common.models import Status
from clregister.common.money import ZERO, to_money
from clregister.reference.assumptions import AssumptionsSchema
from clregister.reference.market import Market
from clregister.reference.policy import policy_on
from clregister.register import dated
from clregister.register.kinds import KINDS
from clregister.register.loans.contract import Loan
from clregister.register.loans.standing import standing
from clregister.register.models import Basis, Liability, Party, fold
from provisioning.committee.clock import today
from provisioning.committee.models import APPROVING, Application, Decision, State
from provisioning.ledger.calendar import quarter_ends
from simulations.engine.position import Position
from simulations.runs.models import Run
from simulations.runs.resolve import RESOLVERS
from simulations.runs.resolve.case import Case, Setting

# Nobody issues these: they befall the government.
NOT_ISSUED = ("legal_claim", "disaster")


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


class Gauge:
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
        day, kind = max(day, liability.start_date or day), KINDS[liability.kind]
        values = dated.values_on(liability, day)
        events = [event for event in liability.events_in_force if event.date <= day]
        if values["basis"] != Basis.EXPLICIT or dated.ending_of(events):
            return ZERO
        if kind.has_balance:
            state = standing(Loan.of(values), dated.movements(liability, day), day, self._market(day).index_or_nil)
            # A balance that is known only for a later day is better than none.
            owed = values["terms"]["outstanding"] if state.balance is None else state.balance
            committed = to_money(((owed or ZERO) + state.undrawn) * values["guaranteed_percent"] / 100)
            cap = values["terms"]["cap"]
            return committed if cap is None else min(committed, cap)
        if (last := kind.last_day(values, ())) and last <= day:
            return ZERO
        resolved = RESOLVERS[liability.kind](Case(self._setting(day), liability, values, events))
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


def of_option(option: dict[str, str], amount: Decimal | None) -> Exposure:
    """An appraised option, under the name and sector that its beneficiary has now."""
    party = Party.objects.filter(Q(pk=option["party"]) if option["party"] else Q(folded=fold(option["beneficiary"])))
    name, sector = party.values_list("name", "sector").first() or (option["beneficiary"], "")
    var = None if option["var_increase"] is None else Decimal(option["var_increase"])
    return Exposure(option["kind"], name, sector or option["sector"], option["currency"], amount, var)


def _of_decision(decision: Decision) -> Exposure:
    """An approved reduction frees nothing until it is issued."""
    increase = decision.increase
    return of_option(decision.figures, None if increase is None else max(increase, ZERO))


class Book:
    """Everything that uses headroom on a day."""

    def __init__(self, day: date) -> None:
        self.day, self.gauge = day, Gauge()
        self._approvals = Decision.objects.filter(outcome__in=APPROVING, date__lte=day).select_related("application")

    @cached_property
    def _liabilities(self) -> list[Liability]:
        """Those that have begun, and those that are promised already: on a past day, by an issued approval."""
        rows = Liability.objects.filter(draft=False).with_parties().with_events()
        new = [decision.application for decision in self._issued if not decision.application.target_id]
        issued: dict[int | None, Any] = {application.liability_id: application.issued_on for application in new}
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
        return [_of_liability(row, self.gauge.of(row, self.day)) for row in self._liabilities]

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

        def found() -> Iterator[Exposure]:
            approved = {d.application.liability_id for d in self._issued if not d.application.target_id}
            yield from (_of_decision(d) for d in self._issued if since < (d.application.issued_on or since) <= self.day)
            for row in self._liabilities:
                if row.pk not in approved and row.start_date and since < row.start_date <= until:
                    yield _of_liability(row, self.gauge.of(row, row.start_date))

        return list(found())

    @cached_property
    def run(self) -> Run | None:
        return base_run(self.day)

    @cached_property
    def issued_since_run(self) -> list[Exposure]:
        """Approvals that the latest valuation does not hold."""
        run = self.run
        if run is None:
            return []
        valued = set(run.rows.values_list("liability_id", flat=True))

        def is_missing(application: Application) -> bool:
            if application.target_id is None:
                return application.liability_id not in valued
            return (application.issued_on or run.as_of) > run.as_of or application.issued_at > run.sealed_at  # type: ignore[operator]

        issued = [d for d in self._issued if (d.application.issued_on or self.day) <= self.day]
        return [_of_decision(d) for d in issued if is_missing(d.application) and self._lives(d.application)]

    def _lives(self, application: Application) -> bool:
        liability = next((row for row in self._liabilities if row.pk == application.liability_id), None)
        return liability is not None and (liability.ends_on is None or liability.ends_on > self.day)
