"""The limits in force on a valuation's date, before and after the shocks."""

from collections.abc import Mapping
from datetime import date
from decimal import Decimal

from clregister.common.money import ZERO, to_money
from clregister.register.models import Liability
from provisioning.committee.limits.exposure import ExposureCalculator
from provisioning.committee.limits.headroom import Headroom, Limits
from provisioning.committee.models import Measure
from provisioning.stress._values import Change, LimitUse
from simulations.engine.costs.credit import Credit
from simulations.engine.position import Position
from simulations.runs.models import Run
from simulations.runs.sealing import Sealed


def _is_plain(position: Position) -> bool:
    """Whether what the limits count of it is simply what it has sealed as outstanding and undrawn."""
    uncapped = all(isinstance(part, Credit) and part.cap is None for part in position.parts)
    return position.is_loan and bool(position.parts) and uncapped and not (position.in_default or position.implicit)


class _SealedExposures(ExposureCalculator):
    """Spares working out the schedule of each plain loan again."""

    def __init__(self, day: date, sealed: Sealed) -> None:
        super().__init__()
        pairs = zip(sealed.entries, sealed.portfolio.positions, strict=True)
        self._day, self._plain = day, {entry["row"]["liability_id"]: p for entry, p in pairs if _is_plain(p)}

    def of(self, liability: Liability, day: date) -> Decimal | None:
        if day == self._day and (position := self._plain.get(liability.pk)):
            return to_money((position.outstanding or 0.0) + position.undrawn)
        return super().of(liability, day)


class _LimitsAtRates(Limits):
    """With every foreign currency worth `factor` times as much. That moves a ceiling in one too."""

    def __init__(self, day: date, factor: float) -> None:
        super().__init__(day)
        self._factor, self._rates = Decimal(factor), {self.currency: Decimal(1)}

    def convert(self, amount: Decimal, currency: str) -> Decimal:
        if amount and currency not in self._rates:
            self._rates[currency] = self.market.quote(currency, self.currency).rate * self._factor
        return to_money(amount * self._rates[currency]) if amount else ZERO


def _use(before: Headroom, after: Headroom, var_change: Decimal) -> LimitUse:
    def change(old: Decimal, new: Decimal) -> Change:
        return {"before": f"{old:.2f}", "after": f"{new:.2f}"}

    use = LimitUse(limit=before.limit, label=before.label, ceiling=None, used=None, problem=before.problem)
    if before.ceiling is not None and after.ceiling is not None and before.left is not None and after.left is not None:
        more = var_change if before.measure == Measure.VAR else ZERO
        use["ceiling"] = change(before.ceiling, after.ceiling)
        use["used"] = change(before.ceiling - before.left, after.ceiling - after.left + more)
    return use


def utilisation(use: LimitUse) -> Mapping[str, Decimal | None]:
    """Before and after, as fractions of the ceiling."""
    used, ceiling = use["used"], use["ceiling"]
    if used is None or ceiling is None or not (Decimal(ceiling["before"]) and Decimal(ceiling["after"])):
        return {"before": None, "after": None}
    return {
        "before": Decimal(used["before"]) / Decimal(ceiling["before"]),
        "after": Decimal(used["after"]) / Decimal(ceiling["after"]),
    }


def exceeded(use: LimitUse) -> tuple[bool, bool]:
    """Before and after."""
    used, ceiling = use["used"], use["ceiling"]
    if used is None or ceiling is None:
        return False, False
    return Decimal(used["before"]) > Decimal(ceiling["before"]), Decimal(used["after"]) > Decimal(ceiling["after"])


def limits_under(run: Run, sealed: Sealed, fx_factor: float, var_change: Decimal) -> list[LimitUse]:
    """Those that the shocks take over their ceilings come first, and then the fullest."""
    before, after = _LimitsAtRates(run.as_of, 1.0), _LimitsAtRates(run.as_of, fx_factor)
    before.book.run, before.book.calculator = run, _SealedExposures(run.as_of, sealed)
    after.book, after.limits = before.book, before.limits
    rows = before.headroom()
    stressed = {(row.limit, row.subject): row for row in (rows if fx_factor == 1 else after.headroom())}
    uses = [_use(row, stressed[row.limit, row.subject], var_change) for row in rows]
    return sorted(
        uses, key=lambda u: (exceeded(u) != (False, True), not exceeded(u)[1], -(utilisation(u)["after"] or 0))
    )
