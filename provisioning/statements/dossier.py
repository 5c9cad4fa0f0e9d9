"""Everything that a period's statements draw on. Each part is read when a statement first needs it, and once."""

from dataclasses import dataclass
from datetime import date, timedelta
from decimal import Decimal
from functools import cached_property, partial

from django.db.models import Q, Sum

from clregister.common.money import ZERO
from clregister.reference.market import Market, MissingData
from clregister.reference.models import NationalFigure
from clregister.register.kinds import codes_of
from clregister.register.models import PAYMENTS, Basis, Event, EventType, Liability
from clregister.register.receivables import Receivable, receivables_on
from provisioning.committee.limits.headroom import Headroom, compute_headroom
from provisioning.fees.totals import FeeTotals, fees_between
from provisioning.ledger.models import Line, Period
from provisioning.ledger.movements import Movement, movement_between
from provisioning.ledger.overrides import withheld_in
from provisioning.planning.calls import Calls, calls_by_budget_year
from provisioning.planning.projection import Projection
from provisioning.planning.rates import DayRates
from provisioning.statements import _assets
from provisioning.statements._stages import StageStep, stage_steps
from provisioning.statements.balances import Balance, Span
from provisioning.statements.items import Item, Past, items_of
from simulations.runs.models import RunLiability

YEARS_SHOWN = 10
_COLUMNS: dict[str, str] = {
    **dict.fromkeys(PAYMENTS, "paid"),
    EventType.RECOVERY: "recovered",
    EventType.CAPITAL_INJECTION: "injected",
    EventType.FEE: "fees",
}


@dataclass(frozen=True)
class Cash:
    """What changed hands for one liability in the span. With no `liability_id`, it was for a beneficiary."""

    liability_id: int | None
    kind: str
    beneficiary: str
    paid: Decimal = ZERO
    recovered: Decimal = ZERO
    written_off: Decimal = ZERO
    injected: Decimal = ZERO
    fees: Decimal = ZERO
    # What the beneficiary still owes the government at the end, with interest. Only a call with recourse is owed back.
    receivable: Decimal = ZERO


def period_compared(period: Period) -> Period | None:
    """The last period in force before its quarter or year began."""
    earlier: Period | None = Period.objects.closed().filter(end_date__lt=period.start_date).first()
    return earlier


def withheld_from(period: Period, earlier: Period | None) -> dict[int, str]:
    """The reason for each liability that its public editions leave out."""
    reasons = (withheld_in(earlier) if earlier else {}) | withheld_in(period)
    ids, end = list(reasons), period.end_date
    standing = Q(period=period) | Q(period__withdrawn_at=None)
    booked = Line.objects.filter(standing, liability__in=ids, period__end_date__lte=end).values("liability_id")
    # One that began and ended between two valuations is in no period's lines, yet its payments are in the statements.
    moved = Event.objects.filter(liability__in=ids, date__lte=end).values("liability_id")
    known = Liability.objects.filter(Q(pk__in=booked) | Q(pk__in=moved) | Q(ends_on__lte=end), pk__in=ids)
    return {key: reasons[key] for key in known.values_list("pk", flat=True)}


class Dossier:
    def __init__(self, period: Period) -> None:
        self.period, self.currency, self.until = period, period.currency, period.end_date
        self.earlier = period_compared(period)
        self.since = self.earlier.end_date if self.earlier else period.start_date - timedelta(days=1)
        self.withheld = withheld_from(period, self.earlier)
        self._rates = DayRates(self.currency)
        # For each part of the dossier, each currency and day that had to be taken at the closing rate.
        self.rates_lacking: dict[str, set[tuple[str, date]]] = {"balances": set(), "cash": set(), "assumed": set()}
        self._histories: dict[tuple[int, ...], list[Past]] = {}

    def convert(self, amount: Decimal, currency: str, day: date, part: str = "cash") -> Decimal:
        """At the day's rate, or at the closing one if the rates recorded start later, which the statement then says."""
        try:
            return self._rates(amount, currency, day)
        except MissingData:
            self.rates_lacking[part].add((currency, day))
            return self._rates(amount, currency, self.until)

    @cached_property
    def now(self) -> list[Item]:
        return items_of(self.period)

    @cached_property
    def then(self) -> list[Item]:
        return items_of(self.earlier)

    @cached_property
    def movement(self) -> Movement:
        return movement_between(self.earlier, self.period)

    @cached_property
    def withheld_kinds(self) -> set[str]:
        return set(Liability.objects.filter(pk__in=list(self.withheld)).values_list("kind", flat=True))

    @cached_property
    def chain(self) -> list[Period | None]:
        """The period compared with, the periods in force since, such as a year's quarters, and this one."""
        within = Period.objects.closed().filter(end_date__gt=self.since, end_date__lt=self.until)
        return [self.earlier, *within.order_by("end_date"), self.period]

    @cached_property
    def stage_steps(self) -> list[StageStep]:
        return list(stage_steps(self.movement.moves, self.then, self.now, list(filter(None, self.chain[1:-1]))))

    @cached_property
    def arrears(self) -> list[_assets.Owed]:
        return _assets.arrears_at(self.until, self.now)

    @cached_property
    def _recorded_receivables(self) -> list[Receivable]:
        return receivables_on(self.until)

    @cached_property
    def receivables(self) -> list[_assets.Owed]:
        return _assets.receivables_at(self.period, self._recorded_receivables, self.convert)

    @cached_property
    def receivable_steps(self) -> list[_assets.Step]:
        return list(_assets.receivable_movement(self.chain))

    @cached_property
    def concession_steps(self) -> list[_assets.Step]:
        return list(_assets.concession_movement(self.chain))

    @cached_property
    def assumed(self) -> list[_assets.Step]:
        """All the debt assumed so far, at the rates of its days. Its line is "earlier" or "within" the span."""
        events = Event.objects.in_force().filter(type=EventType.DEBT_ASSUMED, date__lte=self.until)
        return [
            _assets.Step(
                event.liability_id,
                event.party.name,
                "within" if event.date > self.since else "earlier",
                self.convert(event.amount or ZERO, event.currency, event.date, "assumed"),
            )
            for event in events.select_related("party")
        ]

    def _balances(self, kinds: list[str]) -> list[Balance]:
        span = Span(
            self.since, self.until, self.currency, partial(self.convert, part="balances"), self.earlier is not None
        )
        return [row for kind in kinds for row in span.balances(kind, self.then, self.now)]

    @cached_property
    def guaranteed(self) -> list[Balance]:
        return self._balances(codes_of(lambda kind: kind.is_guaranteed_debt))

    @cached_property
    def on_lent(self) -> list[Balance]:
        return self._balances(codes_of(lambda kind: kind.is_asset))

    @cached_property
    def cash(self) -> list[Cash]:
        """Calls and recoveries on a liability are the ledger's, so that they agree with its journals."""
        shifts = self.movement.shifts.exclude(paid=0, recovered=0)
        found = [Cash(*row) for row in shifts.values_list("liability_id", "kind", "beneficiary", "paid", "recovered")]
        events = Event.objects.in_force().filter(date__lte=self.until)
        owner = ("liability_id", "liability__kind", "party__name")

        within = events.filter(date__gt=self.since, type__in=_COLUMNS)
        for pk, kind, name, what, *amount in within.values_list(*owner, "type", "amount", "currency", "date"):
            if amount[0] and (pk is None or _COLUMNS[what] not in ("paid", "recovered")):
                found.append(Cash(pk, kind or "", name, **{_COLUMNS[what]: self.convert(*amount)}))
        for one in self._recorded_receivables:
            if written_off := _assets.written_off_since(one, self.since, self.convert):
                found.append(Cash(*_assets.owner_of(one), written_off=written_off))
        return found + [Cash(r.liability_id, r.kind, r.beneficiary, receivable=r.balance) for r in self.receivables]

    @cached_property
    def fees(self) -> dict[int | None, FeeTotals]:
        return fees_between(self.since, self.until, self.currency)

    def national(self, series: str, day: date | None = None) -> NationalFigure | None:
        """The latest figure of a series by the period's end, or by another day."""
        return Market(day or self.until).national(self.currency).get(series)

    @cached_property
    def gdp(self) -> Decimal | None:
        figure = self.national("gdp")
        return figure.amount if figure and figure.amount else None

    @cached_property
    def projection(self) -> Projection:
        return Projection(self.period.run)

    @cached_property
    def calls(self) -> Calls:
        return calls_by_budget_year(self.period.run, projection=self.projection)

    @cached_property
    def limits(self) -> list[Headroom]:
        return compute_headroom(self.until)

    @cached_property
    def years(self) -> list[Period]:
        """The last closed period of each earlier fiscal year, and then this one."""
        before = Period.objects.closed().filter(end_date__lt=self.until).exclude(fiscal_year=self.period.fiscal_year)
        last = {period.fiscal_year: period for period in before.order_by("end_date")}
        return [*last.values(), self.period][-YEARS_SHOWN:]

    def history(self, without: list[int]) -> list[Past]:
        if (key := tuple(without)) not in self._histories:
            self._histories[key] = self._history(without)
        return self._histories[key]

    def _history(self, without: list[int]) -> list[Past]:
        periods = {period.run_id: period for period in self.years}
        rows = RunLiability.objects.filter(run__in=periods, basis=Basis.EXPLICIT).exclude(liability__in=without)
        by_kind = rows.order_by().values_list("run_id", "kind")
        sums = by_kind.annotate(Sum("outstanding"), Sum("maximum_exposure"))
        return [Past(periods[run], kind, owed or ZERO, most or ZERO) for run, kind, owed, most in sums]
