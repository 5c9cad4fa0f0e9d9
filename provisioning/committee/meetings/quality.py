"""The credit quality of a valued portfolio: exposure by grade, and the chance of a credit event."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from math import prod

from clregister.common.money import ZERO, to_money
from clregister.register.kinds import KINDS
from clregister.register.models import Basis
from simulations.runs.models import Run
from simulations.runs.payments import has_own_dates


@dataclass(frozen=True)
class Position:
    """One explicit liability, in the run's currency. `chance` and `expected_call` are for the coming year."""

    beneficiary: str
    sector: str
    grade: int | None
    is_credit: bool
    exposure: Decimal
    chance: float | None
    expected_call: Decimal


def _chance(parts: Sequence[Mapping[str, Sequence[float]]], with_arrears: bool) -> float | None:
    """The parts of a credit liability follow one latent variable, so the likeliest holds the others.

    Guaranteed arrears are a last part that is certain and undiscounted. Short of a default, they are no credit event.
    """
    if with_arrears and parts and parts[-1]["probability"] == parts[-1]["discount_factor"] == [1]:
        parts = parts[:-1]
    return max((years["probability"][0] for years in parts), default=None)


def positions(run: Run) -> list[Position]:
    found = []
    rows = run.rows.filter(basis=Basis.EXPLICIT).exclude(maximum_exposure=None)
    names = ("beneficiary", "sector", "grade", "kind", "maximum_exposure", "working__parts", "working__rate")
    for in_default, in_arrears, *row in rows.values_list("in_default", "in_arrears", *names).iterator():
        beneficiary, sector, grade, kind, exposure, parts, rate = row
        parts = [part["years"] for part in parts or ()]
        firsts = [(years["probability"][0], years["loss"][0]) for years in parts]
        chance = 1.0 if in_default else _chance(parts, in_arrears and has_own_dates(run))
        expected = to_money(sum(map(prod, firsts)) * rate) if firsts else ZERO
        found.append(Position(beneficiary, sector, grade, KINDS[kind].uses_grade, exposure, chance, expected))
    return found


def weighted_chance(found: list[Position]) -> float | None:
    """The chance of a credit event within a year, weighted by maximum exposure, among those that have one."""
    rated = [(float(item.exposure), item.chance) for item in found if item.is_credit and item.chance is not None]
    whole = sum(exposure for exposure, _chance in rated)
    return sum(exposure * chance for exposure, chance in rated) / whole if whole else None


def by_grade(found: list[Position]) -> dict[str, dict[int | None, Decimal]]:
    """Each beneficiary's exposure under each grade, the largest beneficiary first. None is no grade."""
    matrix: dict[str, dict[int | None, Decimal]] = {}
    for item in found:
        row = matrix.setdefault(item.beneficiary, {})
        row[item.grade] = row.get(item.grade, ZERO) + item.exposure
    return dict(sorted(matrix.items(), key=lambda entry: (-sum(entry[1].values()), entry[0])))
