"""Valuing an unrecorded liability, and what adding, changing or removing one does to a run. Nothing is stored."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from functools import cached_property
from itertools import zip_longest
from typing import NamedTuple

import numpy as np
from django.db.models import Sum
from django.utils.translation import gettext as _

from clregister.accounts.models import CommandLine, Installation
from clregister.common.errors import Conflict, Invalid
from clregister.common.money import ZERO, to_money
from clregister.common.schema import Values, flatten, require_object
from clregister.common.types import Input
from clregister.register import dated
from clregister.register.models import Basis, Liability
from clregister.register.parties import free_keys
from clregister.register.writer import Writer
from simulations.engine import explain, valuation
from simulations.engine.basics import Assumptions
from simulations.engine.costs import CostModel
from simulations.engine.position import Position
from simulations.engine.simulation import Portfolio
from simulations.engine.yearly import Payments
from simulations.runs import results, stored
from simulations.runs.models import Run, RunLiability
from simulations.runs.sealer import Sealer
from simulations.runs.sealing import Sealed
from simulations.runs.services import assumptions_on

_ADDED_UP = ("maximum_exposure", "expected_loss", "framework_1", "framework_2", "framework_3")


@dataclass(frozen=True)
class Unsaved:
    """One liability valued alone, in the reporting `currency`. `row.framework_4` is its own value at risk."""

    as_of: date
    currency: str
    row: RunLiability
    position: Position
    result: valuation.Result
    assumptions: Assumptions
    # The id of the recorded liability whose place it takes.
    replaces: int | None

    @property
    def histogram(self) -> dict[str, list[float]] | None:
        return self.result.histogram if self.position.parts else None

    @property
    def levels(self) -> list[dict[str, float]]:
        return [level._asdict() for level in self.result.levels] if self.position.parts else []

    @property
    def mean(self) -> float:
        return self.result.simulated_mean

    @property
    def deviation(self) -> float:
        return float(self.row.working["framework_3"]["deviation"]) * self.position.rate if self.position.parts else 0.0

    @property
    def parts_at_risk(self) -> Sequence[CostModel]:
        """Without a last part that is owed already, if that stands beside the risk of a failure still to come."""
        parts = self.position.parts
        return parts if self.position.in_default else [part for part in parts if not part.certain] or parts

    @cached_property
    def by_year(self) -> list[dict[str, float]]:
        """Undiscounted, with a default in the year in which it begins. What is owed already is in the first year.

        The probability is that of the likeliest part. Arrears do not make it 1, unless there is a default or no other.
        """
        parts = [part["years"] for part in self.row.working.get("parts", ())]
        columns = (zip(part["exposure"], part["probability"], part["loss"], strict=True) for part in parts)
        return [
            {
                "year": number,
                "exposure": sum(exposure for exposure, _chance, _loss in year) * self.position.rate,
                "probability": max(chance for _exposure, chance, _loss in year[: len(self.parts_at_risk)]),
                "expected_payment": sum(chance * loss for _exposure, chance, loss in year) * self.position.rate,
            }
            for number, year in enumerate(zip_longest(*columns, fillvalue=(0.0, 0.0, 0.0)), 1)
        ]

    @cached_property
    def payments(self) -> Payments | None:
        """With markets held still and a fixed loss given default, so that they can be set against its maxima."""
        still = replace(self.assumptions, market_links=False, lgd_spread=0.0)
        return Payments.simulated(Portfolio([self.position], still)) if self.position.parts else None


def _staged(data: Input, replaces: int | None, as_of: date) -> Liability:
    recorded = None if replaces is None else Liability.objects.with_parties().filter(pk=replaces).first()
    if replaces is not None and recorded is None:
        raise Invalid.at("replaces", _("There is no liability %s.") % replaces)
    liability = Writer(CommandLine()).stage(recorded, data)[0]
    # Undoing the amendments made since that date must not undo what is asked.
    asked = flatten(require_object(data))
    for event in dated.amendments(liability.events_in_force):
        if event.pk and event.date > as_of:
            event.replaced = {path: was for path, was in event.replaced.items() if path not in asked}
    return liability


def _first_day(liability: Liability, as_of: date) -> date:
    """The first day from `as_of` on which it has begun, and its stated balance and probabilities hold."""
    stated: list[str | None] = []
    if liability.pk is None:
        stated = [liability.terms.get("balance_date"), liability.risk.get("pd_date")]
    amended = (event.date for event in liability.events_in_force if event.pk is None)
    return max(as_of, liability.start_date or as_of, *amended, *(date.fromisoformat(day) for day in stated if day))


def value_unsaved(
    data: Input | Liability,
    as_of: date,
    assumptions: Values | None = None,
    *,
    replaces: int | None = None,
    grade: int | None = None,
    sector: str = "",
) -> Unsaved:
    """`data` is a liability as the API takes it, or a change to the one that it `replaces`, or a staged `Liability`.

    `assumptions` are laid over the policy's. `grade` stands in for the beneficiary's, and `sector` is for a
    beneficiary that has none. One that starts after `as_of` is valued on its first day.
    """
    liability = data if isinstance(data, Liability) else _staged(data, replaces, as_of)
    party, currency = liability.beneficiary, Installation.current().reporting_currency
    party.sector = party.sector or sector
    if party.draw_key is None:
        party.draw_key = free_keys([party.folded])[party.folded]
    day = _first_day(liability, as_of)
    sealer = Sealer(day, currency, assumptions_on(as_of, assumptions))
    entry = sealer.entry(liability, grade)
    if entry is None:
        ended = _("%(reference)s has ended by %(date)s.") % {"reference": liability.reference, "date": day}
        raise Conflict(" ".join(sealer.missing) or ended)
    position = Position.from_json(entry.pop("position"))
    portfolio, chunk = valuation.first_pass(Portfolio([position], sealer.assumptions()))
    result = valuation.merge(portfolio, [chunk])
    (row,), _totals = results.tabulate(Sealed([entry], portfolio), result)
    return Unsaved(day, currency, row, position, result, portfolio.assumptions, liability.pk)


class Change(NamedTuple):
    before: Decimal
    after: Decimal
    change: Decimal
    # Of the change, if it is simulated.
    standard_error: Decimal | None = None


def _in_full(rows: Iterable[RunLiability]) -> Decimal:
    return sum((row.framework_1 or ZERO for row in rows if row.expected_loss is None), ZERO)


def _simulated(run: Run, new: list[Position], gone: set[int], explicit: bool) -> dict[str, Change]:
    sealed, base = stored.sealed_of(run), stored.scenarios_of(run)
    assert base is not None
    assumptions, held = sealed.portfolio.assumptions, zip(sealed.entries, sealed.portfolio.positions, strict=True)
    old = [position for entry, position in held if entry["row"]["liability_id"] in gone]
    chunks = base, *(Portfolio(some, assumptions).simulate(0, assumptions.scenarios, yearly=0) for some in (new, old))
    before, added, removed = (chunk.explicit_losses if explicit else chunk.losses for chunk in chunks)
    after = np.maximum(before + (added - removed), 0.0)
    figures = (explain.Figures.of(losses, base.weights, assumptions.confidence) for losses in (before, after))
    errors = explain.errors_of_change(before, after, base.weights, assumptions.confidence)
    return {
        name: Change(to_money(old), to_money(new), to_money(new) - to_money(old), to_money(error))
        for name, old, new, error in zip(errors._fields, *figures, errors, strict=True)
    }


def incremental(
    run: Run, *, add: Sequence[Unsaved] = (), remove: Sequence[int] = (), explicit: bool = False
) -> dict[str, Change]:
    """The run's figures before and after, of all its liabilities or of the explicit ones. `remove` holds ids.

    Only what changes is simulated, in the run's own scenarios, so the difference has little noise.
    """
    stored.require_current(run)
    if any(unsaved.currency != run.currency for unsaved in add):
        raise Conflict(_("The reporting currency has changed since this valuation. Value the register again."))
    gone = {*remove, *(unsaved.replaces for unsaved in add if unsaved.replaces)}
    if absent := set(remove) - set(run.rows.filter(liability__in=remove).values_list("liability", flat=True)):
        raise Invalid.at("remove", _("Liability %s is not in this valuation.") % min(absent))
    rows = run.rows.filter(basis=Basis.EXPLICIT) if explicit else run.rows.all()
    old = list(rows.filter(liability__in=gone).defer("working"))
    new = [unsaved.row for unsaved in add if not explicit or unsaved.row.basis == Basis.EXPLICIT]
    found = {}
    for name, before in rows.aggregate(**{name: Sum(name, default=ZERO) for name in _ADDED_UP}).items():
        added, removed = (sum((getattr(row, name) or ZERO for row in some), ZERO) for some in (new, old))
        found[name] = Change(before, before + added - removed, added - removed)
    simulated = _simulated(run, [unsaved.position for unsaved in add], gone, explicit)
    var, in_full = simulated["var"], _in_full(rows.filter(expected_loss=None).defer("working"))
    change = var.change + _in_full(new) - _in_full(old)
    found["framework_4"] = Change(var.before + in_full, var.before + in_full + change, change, var.standard_error)
    return found | simulated
