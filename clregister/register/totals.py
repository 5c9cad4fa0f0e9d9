"""What many liabilities owe on a date, in the reporting currency: row by row, in groups and in all."""

import json
from collections import OrderedDict, defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal
from functools import cached_property
from typing import Any, TypedDict, TypeVar

from django.core.exceptions import EmptyResultSet
from django.db.models import Case, Count, DecimalField, Expression, F, Func, Model, Q, QuerySet, Sum, Value, When
from django.db.models.functions import Round
from django.utils import timezone

from clregister.accounts.models import Installation
from clregister.common.models import money_column
from clregister.common.money import ZERO
from clregister.common.tables import unit_for
from clregister.register._kept_positions import KeptPositions, ask_worker, is_waiting, state_of
from clregister.register.models import Facility, Liability, Party

# A request works out this many positions itself, in a few seconds. More are left to a worker.
AT_ONCE = 2500
_REMEMBERED = 32
_Answer = TypeVar("_Answer")


class _Sums(TypedDict):
    """Of one group's liabilities in one currency."""

    group: str | None
    currency: str
    count: int
    worked_out: int
    with_balance: int
    in_arrears: int
    lacking_balance: int
    lacking_curve: int
    own: Decimal | None
    whole: Decimal | None
    share: Decimal | None
    overdue: Decimal | None


_remembered: OrderedDict[str, Any] = OrderedDict()


@dataclass(frozen=True)
class Total:
    """Each liability is converted and rounded to the cent before it is added, as in a valuation.

    `outstanding` and `arrears` are for the whole contracts, and `guaranteed` is the government's share of
    `outstanding`, which a valuation calls by that name. They leave out what is `unconverted`: the principal
    outstanding in each currency that has no exchange rate. `count` includes drafts and kinds that have no balance.
    """

    count: int
    with_balance: int
    outstanding: Decimal
    guaranteed: Decimal
    arrears: Decimal
    in_arrears: int
    # Loans for which no balance is known on the date, and floating ones whose index has no curve.
    lacking_balance: int
    lacking_curve: int
    by_currency: dict[str, Decimal]
    unconverted: dict[str, Decimal]
    groups: dict[str, "Total"] = field(default_factory=dict)

    @property
    def unit(self) -> int:
        """The scale that suits a table of these liabilities."""
        return unit_for(max([self.outstanding, *self.unconverted.values()]) / (self.with_balance or 1))


def _added(sums: list[_Sums]) -> Total:
    by_currency: dict[str, Decimal] = defaultdict(Decimal)
    for row in sums:
        if row["own"]:
            by_currency[row["currency"]] += row["own"]
    unrated = {row["currency"] for row in sums if row["whole"] is None and (row["own"] or row["in_arrears"])}
    return Total(
        count=sum(row["count"] for row in sums),
        with_balance=sum(row["with_balance"] for row in sums),
        outstanding=sum((row["whole"] or ZERO for row in sums), ZERO),
        guaranteed=sum((row["share"] or ZERO for row in sums), ZERO),
        arrears=sum((row["overdue"] or ZERO for row in sums), ZERO),
        in_arrears=sum(row["in_arrears"] for row in sums),
        lacking_balance=sum(row["lacking_balance"] for row in sums),
        lacking_curve=sum(row["lacking_curve"] for row in sums),
        by_currency=dict(sorted(by_currency.items())),
        unconverted={currency: by_currency.get(currency, ZERO) for currency in sorted(unrated)},
    )


class Positions:
    """The register at the end of a day. It writes what it works out, so it cannot be used inside a `snapshot`."""

    def __init__(self, as_of: date) -> None:
        self.as_of, self.currency = as_of, Installation.current().reporting_currency
        self._kept = KeptPositions(as_of)

    @cached_property
    def _rates(self) -> str:
        return json.dumps({code: str(rate) for code, rate in self._kept.market.rates_to(self.currency).items()})

    def _converted(self, name: str) -> Expression:
        rate = Func(
            Value(self._rates),
            "currency",
            template="(%(expressions)s)::numeric",
            arg_joiner="::jsonb ->> ",
            output_field=DecimalField(),
        )
        amount = F(f"kept__{name}")
        converted = Case(When(currency=self.currency, then=amount), default=amount * rate, output_field=DecimalField())
        return Round(converted, 2, output_field=money_column())

    def annotate(self, rows: QuerySet[Liability]) -> QuerySet[Any]:
        """The rows with their figures, which are blank until `total` or `complete` has been called for them."""
        return self._kept.join(rows).annotate(
            **{name: F(f"kept__{name}") for name in ("outstanding", "arrears", "next_date", "next_amount")},
            outstanding_converted=self._converted("outstanding"),
            guaranteed_converted=self._converted("guaranteed"),
            arrears_converted=self._converted("arrears"),
        )

    def complete(self, rows: QuerySet[Liability]) -> None:
        """Work out whatever these rows lack, however long that takes."""
        self._kept.work_out(self._kept.missing(self._kept.join(rows)))

    def total(self, rows: QuerySet[Liability], by: Expression | F | None = None, *, many: bool = False) -> Total | None:
        """Their total, with a group for each value of `by`. None while a worker has yet to work them out.

        Pass `many` only for rows that are chosen by what liabilities, parties and facilities hold, since their
        sums are then remembered until one of those changes.
        """
        query = self._sums(rows, by)

        def add_up() -> list[_Sums] | None:
            return None if many and is_waiting(self.as_of) and self._lacks_many(rows) else self._whole(rows, query)

        sums = self.remembered(query, add_up) if many else add_up()
        if sums is None:
            return None
        groups = defaultdict(list)
        for row in sums if by is not None else ():
            groups[row["group"] or ""].append(row)
        return replace(_added(sums), groups={name: _added(rows) for name, rows in groups.items()})

    @cached_property
    def _state(self) -> list[str]:
        return [self._kept.stamp, *(state_of(model) for model in (Liability, Party, Facility))]

    def remembered(self, query: QuerySet[Model, object], answer: Callable[[], _Answer]) -> _Answer:
        """The answer to a query, from this process's memory if the register is as it was. None is not kept."""
        try:
            key = repr((query.query.sql_with_params(), self._state))
        except EmptyResultSet:
            return answer()
        known: _Answer = _remembered.get(key) or answer()
        if known is not None:
            _remembered[key] = known
            if len(_remembered) > _REMEMBERED:
                _remembered.popitem(last=False)
        return known

    def _lacks_many(self, rows: QuerySet[Liability]) -> bool:
        """A worker goes in the order of the ids, so it is quickest to look from the end."""
        return self._kept.join(rows).filter(Q(kept__as_of=None)).order_by("-pk")[AT_ONCE:].exists()

    def _whole(self, rows: QuerySet[Liability], query: QuerySet[Liability, _Sums]) -> list[_Sums] | None:
        # Somebody may change a liability between two tries.
        for _try in range(4):
            sums = list(query.all())
            lacking = sum(row["count"] - row["worked_out"] for row in sums)
            if not lacking:
                return sums
            if lacking > AT_ONCE:
                break
            self.complete(rows)
        ask_worker(self.as_of)
        return None

    def _sums(self, rows: QuerySet[Liability], by: Expression | F | None) -> QuerySet[Liability, _Sums]:
        grouped = self._kept.join(rows).order_by().values("currency", group=F("currency") if by is None else by)
        sums: QuerySet[Liability, _Sums] = grouped.annotate(
            count=Count("*"),
            worked_out=Count("kept__as_of"),
            with_balance=Count("kept__as_of", filter=Q(kept__outstanding__gt=0)),
            in_arrears=Count("kept__arrears"),
            lacking_balance=Count("kept__as_of", filter=Q(kept__lacks_balance=True)),
            lacking_curve=Count("kept__as_of", filter=Q(kept__lacks_curve=True)),
            own=Sum("kept__outstanding"),
            whole=Sum(self._converted("outstanding")),
            share=Sum(self._converted("guaranteed")),
            overdue=Sum(self._converted("arrears")),
        )
        return sums


def position_of_beneficiary(party: Party) -> Total | None:
    return Positions(timezone.localdate()).total(party.liabilities.all())


def position_today(by: str = "") -> Total | None:
    """The whole register at the end of today, in the reporting currency, grouped by a field such as "kind".

    It is None while a worker has yet to work out a large register, as after a large import.
    """
    return Positions(timezone.localdate()).total(Liability.objects.all(), F(by) if by else None, many=True)
