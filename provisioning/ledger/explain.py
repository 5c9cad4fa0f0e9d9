"""Working out a movement for each liability, and keeping it."""

from collections.abc import Iterator
from dataclasses import replace
from decimal import Decimal
from itertools import islice
from typing import Final

from django.db import transaction

from clregister.common.database import lock
from clregister.common.money import ZERO, to_money
from clregister.register.kinds import KINDS
from clregister.register.models import Liability
from provisioning.ledger import measures
from provisioning.ledger.attribution.side import Inputs, Side
from provisioning.ledger.attribution.walk import Walk
from provisioning.ledger.digests import digest
from provisioning.ledger.models import Driver, Explanation, Line, Period, Shift
from provisioning.ledger.payments import Payments, payments_between
from provisioning.standards import ipsas19
from simulations.engine.position import Position

_NAMES: Final = ("reference", "title", "kind", "beneficiary", "sector", "currency")


def _part_of(amount: Decimal, share: float) -> Decimal:
    return to_money(float(amount) * share)


def _account(kind: str, line: Line | None) -> str:
    """The role of the account that holds its accounting figure."""
    if KINDS[kind].is_asset:
        return "loss_allowance"
    return "financial_guarantees" if line and line.standard == "ipsas_41" else "provisions"


def _called(old: Position, new: Position | None, paid: Decimal, opening: Decimal, step: Decimal) -> Decimal:
    """The part of a step's change that is owed to calls: their share of the fall in exposure."""

    def exposures(position: Position | None) -> tuple[float, float]:
        return (position.outstanding or 0.0, position.maximum_exposure() or 0.0) if position else (0.0, 0.0)

    falls = [(then, then - now) for then, now in zip(exposures(old), exposures(new), strict=True) if then > now]
    if not falls:
        return ZERO
    exposure, fall = falls[0]
    covered = min(float(paid), fall)
    # If the figure rose all the same, as after a rescheduling, they take what stood against that exposure.
    return _part_of(step, covered / fall) if step < 0 else _part_of(-opening, covered / exposure)


def _unwound(old: Position, aged: Position) -> float:
    """By how much, as a fraction, a present value grows because its payments have come nearer."""
    before, after = measures.mean_discount(old), measures.mean_discount(aged)
    return max(after / before - 1, 0.0) if before and after else 0.0


def _rediscounted(old: Position, new: Position) -> float:
    """The fraction of the later present value that is owed to the change of curve."""
    if not (old.parts and new.parts) or old.spot == new.spot:
        return 0.0
    payments = measures.expected_payments(new)
    value = measures.present_value(payments, new)
    return 1 - measures.present_value(payments, replace(new, spot=old.spot)) / value if value else 0.0


class _Explainer:
    def __init__(self, before: Side | None, after: Side) -> None:
        self.before, self.after = before, after
        self.payments = payments_between(before.period if before else None, after.period)
        self.paths: dict[int, list[Position]] = {}
        self.drivers = {key: {Driver.NEW.value: amount} for key, amount in after.amounts.items()}
        if before:
            called = {key for key, paid in self.payments.items() if paid.full_calls > 0}
            walk = Walk(before, after, called, {key: float(paid.own) for key, paid in self.payments.items()})
            self.drivers, self.paths = walk.drivers(), walk.paths
        self.earlier = before.booked if before else {}

    def shifts(self) -> Iterator[Shift]:
        booked = self.earlier.keys() | self.after.booked.keys()
        # Those that were paid on, though neither period booked them.
        others = Liability.objects.with_parties().filter(pk__in=self.payments.keys() - booked)
        yield from map(self._booked, sorted(booked))
        yield from map(self._unbooked, others)

    def _unbooked(self, liability: Liability) -> Shift:
        payments, account = self.payments[liability.pk], _account(liability.kind, None)
        return Shift(
            liability=liability,
            **{name: getattr(liability, name) for name in ("reference", "title", "kind", "currency")},
            beneficiary=liability.beneficiary.name,
            sector=liability.beneficiary.sector,
            treatment=Line.Treatment.MEMORANDUM,
            **dict.fromkeys(("booked_before", "booked_after", "quantified"), False),
            paid=payments.paid,
            recovered=payments.recovered,
            without_cash=payments.without_cash,
            account_before=account,
            account=account,
        )

    def _booked(self, key: int) -> Shift:
        old, new = self.earlier.get(key), self.after.booked.get(key)
        side = self.after if new or not self.before else self.before
        line, payments = side.booked[key], self.payments.get(key, Payments())
        shift = Shift(
            liability_id=key,
            run_id=side.period.run_id,
            **{name: side.row(key)[name] for name in _NAMES},
            treatment=line.treatment,
            booked_before=old is not None,
            booked_after=new is not None,
            quantified=line.amount is not None,
            paid=payments.paid,
            recovered=payments.recovered,
            without_cash=payments.without_cash,
            opening=(old and old.amount) or ZERO,
            closing=(new and new.amount) or ZERO,
            accounted_opening=old.accounted if old else ZERO,
            accounted_closing=new.accounted if new else ZERO,
            account_before=_account((old or line).kind, old or line),
            account=_account(line.kind, line),
            **{str(name): amount for name, amount in self.drivers.get(key, {}).items()},
        )
        if self.before and payments.own > 0 and payments.full_calls <= 0 and key in self.before.amounts:
            self._take_out_calls(shift, self.before.inputs.positions[key], payments.own)
        for name, amount in self._tables(shift).items():
            setattr(shift, name, amount)
        return shift

    def _take_out_calls(self, shift: Shift, old: Position, paid: Decimal) -> None:
        """An instalment that the government paid was repaid by a call, and not by the passage of time."""
        path = self.paths.get(shift.liability_id)
        driver = Driver.TIME if path else Driver.ENDED
        called = _called(old, path[0] if path else None, paid, shift.opening, getattr(shift, driver))
        setattr(shift, driver, getattr(shift, driver) - called)
        shift.calls += called

    def _tables(self, shift: Shift) -> dict[str, Decimal]:
        """The movement tables of the prudential figure and of the accounting one."""
        prudential = accounted = (ZERO, ZERO)
        if self.before and (path := self.paths.get(key := shift.liability_id)):
            old = self.before.book.holdings[key]
            unwound = _unwound(old.position, path[0]) if old.position != path[0] else 0.0
            # A figure at the maximum loss is not a present value.
            discounted = old.framework != 1 and not self._at_its_most(old.position, shift.opening, unwound)
            prudential = _part_of(shift.opening, unwound * discounted) + shift.discount, shift.exchange_rates
            if shift.accounted_opening and shift.accounted_closing:
                accounted = self._accounted(shift, old.position, path, unwound)
        settled = shift.paid + shift.without_cash
        table = ipsas19.movement(shift.accounted_opening, shift.accounted_closing, settled, *accounted)
        return ipsas19.movement(shift.opening, shift.closing, settled, *prudential) | {
            f"accounted_{name}": amount for name, amount in table.items()
        }

    @staticmethod
    def _at_its_most(position: Position, amount: Decimal, unwound: float) -> bool:
        return bool(unwound) and amount >= to_money(measures.maximum_loss(position) * position.rate)

    def _accounted(self, shift: Shift, old: Position, path: list[Position], unwound: float) -> tuple[Decimal, Decimal]:
        """The unwinding with the change of rate, and the exchange difference."""
        key = shift.liability_id
        was, now, new = self.earlier[key], self.after.booked[key], self.after.inputs.positions[key]

        def at_present_value(line: Line) -> bool:
            """On the discount curve. An asset's allowance is at its effective rate, and unwinds within impairment."""
            if KINDS[line.kind].is_asset and self.after.period.holds_assets:
                return False
            return line.stage is None or line.accounted == line.expected_credit_loss

        # A twelve-month loss is always a year away, so it does not unwind.
        unwinding = _part_of(shift.accounted_opening, unwound * (at_present_value(was) and was.stage != 1))
        exchange = _part_of(shift.accounted_opening + unwinding, path[1].rate / path[0].rate - 1)
        if at_present_value(now):
            measured = measures.twelve_months(new) if now.stage == 1 else new
            unwinding += _part_of(shift.accounted_closing, _rediscounted(old, measured))
        return unwinding, exchange


def explanation_of(period: Period, previous: Period | None, inputs: Inputs | None = None) -> Explanation:
    """The one that is kept, which is worked out now if there is none. `inputs` are the period's, if at hand."""
    kept = Explanation.objects.filter(period=period, previous=previous)
    if found := kept.first():
        return found
    with transaction.atomic():
        lock(f"explanation:{period.pk}")
        if found := kept.first():
            return found
        before = Side(previous, Inputs(previous.run)) if previous else None
        shifts = _Explainer(before, Side(period, inputs or Inputs(period.run))).shifts()
        explanation = Explanation.objects.create(period=period, previous=previous)
        while batch := list(islice(shifts, 1000)):
            for shift in batch:
                shift.explanation = explanation
            Shift.objects.bulk_create(batch)
        digest(explanation)
        return explanation
