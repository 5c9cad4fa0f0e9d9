"""The limits in force on a valuation's date, before and after the shocks."""

from collections import defaultdict
from collections.abc import Mapping
from datetime import date
from decimal import Decimal
from functools import cached_property

from clregister.common.money import ZERO, to_money
from clregister.register.models import LiabilityQuerySet
from provisioning.committee.limits.exposure import Book, Exposure, fiscal_year_start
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


class _SealedBook(Book):
    """Takes plain loans of earlier years from a run's sealed inputs, which spares working out their schedules."""

    def __init__(self, run: Run, sealed: Sealed) -> None:
        super().__init__(run.as_of)
        self.run, self._currency = run, run.currency
        pairs = zip((entry["row"] for entry in sealed.entries), sealed.portfolio.positions, strict=True)
        self._plain = {row["liability_id"]: (row["currency"], p) for row, p in pairs if _is_plain(p)}

    @cached_property
    def _known(self) -> list[tuple[int, str, str, str]]:
        """The id, kind, beneficiary and sector of each. Those that count as this year's issuance are left out."""
        earlier = super().candidates().filter(approvals=None).exclude(start_date__gt=fiscal_year_start(self.day))
        rows = earlier.order_by().values_list("pk", "kind", "beneficiary__name", "beneficiary__sector")
        return [row for row in rows if row[0] in self._plain]

    def candidates(self) -> LiabilityQuerySet:
        return super().candidates().exclude(pk__in=[row[0] for row in self._known])

    @cached_property
    def stock(self) -> list[Exposure]:
        """What needs no conversion, and so no rounding, is added up by beneficiary."""
        foreign, at_home = [], defaultdict[tuple[str, str, str], Decimal](Decimal)
        for pk, kind, name, sector in self._known:
            currency, position = self._plain[pk]
            amount = to_money((position.outstanding or 0.0) + position.undrawn)
            if currency == self._currency:
                at_home[kind, name, sector] += amount
            else:
                foreign.append(Exposure(kind, name, sector, currency, amount))
        return [*super().stock, *foreign, *(Exposure(*key, self._currency, amount) for key, amount in at_home.items())]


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
    before.book = after.book = _SealedBook(run, sealed)
    after.limits = before.limits
    rows = before.headroom()
    stressed = {(row.limit, row.subject): row for row in (rows if fx_factor == 1 else after.headroom())}
    uses = [_use(row, stressed[row.limit, row.subject], var_change) for row in rows]
    return sorted(
        uses, key=lambda u: (exceeded(u) != (False, True), not exceeded(u)[1], -(utilisation(u)["after"] or 0))
    )
