"""What ties liabilities to the economy: the market model in force, and the risk factors recorded on them."""

from collections import defaultdict
from datetime import date
from typing import NamedTuple

from django.db.models import QuerySet
from django.utils.translation import gettext as _

from clregister.common.schema import Values
from clregister.economy import matrix
from clregister.economy.in_force import InForce, model_on
from clregister.register.models import Basis, Liability, fold, stable_key
from clregister.risk.models import Assessment
from simulations.engine.economy import CYCLE, Economy, Variable
from simulations.runs.resolve.case import part_of, variable_key


class _Driver(NamedTuple):
    key: int
    # Signed so that low is bad.
    loading: float
    words: str


def _strongest(drivers: list[_Driver]) -> dict[int, _Driver]:
    return {d.key: d for d in sorted(drivers, key=lambda d: (abs(d.loading), d.words)) if d.loading}


class Links:
    """With one `correlation` for everyone there is no market model, and no risk factor drives anything."""

    def __init__(self, as_of: date, assumptions: Values) -> None:
        single = assumptions["correlation"] is not None
        model = InForce([], []) if single else model_on(as_of)
        variables = tuple(
            Variable(
                variable_key(row["kind"], row["name"]),
                row["name"],
                row["kind"],
                part_of(row["volatility_percent"]),
                part_of(row["reversion_percent"]),
            )
            for row in model.variables
        )
        self.economy = Economy(variables, tuple(map(tuple, matrix.matrix_of(*model[:2]).tolist())))
        self._followed = {fold(matrix.CYCLE): (CYCLE, 1)} | {
            fold(variable.name): (variable.key, 1 if row["harm"] == "fall" else -1)
            for variable, row in zip(variables, model.variables, strict=True)
        }
        self._assumptions = assumptions
        # The names of the risk factors that follow nothing in the model, by key.
        self.free: dict[int, str] = {}
        self._own: dict[int | None, list[_Driver]] = defaultdict(list)
        self._of_party: dict[int | None, list[_Driver]] = defaultdict(list)
        for entry in () if single else self._latest(as_of):
            if entry.level != Assessment.Level.NONE:
                driver, liability = self._driver(entry), entry.liability
                self._own[liability.pk].append(driver)
                in_force = (liability.start_date or as_of) <= as_of < (liability.ends_on or date.max)
                # A memorandum item must not move what is booked.
                if in_force and not liability.draft and liability.basis == Basis.EXPLICIT:
                    self._of_party[liability.beneficiary_id].append(driver)

    @staticmethod
    def _latest(as_of: date) -> QuerySet[Assessment]:
        entries = Assessment.objects.filter(date__lte=as_of).select_related("factor", "liability")
        entries = entries.defer("reason", "liability__terms", "liability__risk")
        return entries.order_by("liability_id", "factor_id", "-date", "-pk").distinct("liability_id", "factor_id")

    def _driver(self, entry: Assessment) -> _Driver:
        name = entry.factor.driver or entry.factor.name
        facts = {"factor": entry.factor.name, "level": entry.get_level_display().lower(), "driver": name}
        if fold(name) in self._followed:
            (key, sign), words = self._followed[fold(name)], _("%(factor)s (%(level)s, follows %(driver)s)")
        else:
            key, sign, words = stable_key(f"risk factor:{fold(name)}"), 1, _("%(factor)s (%(level)s)")
            self.free[key] = name
        return _Driver(key, sign * float(self._assumptions[f"loading_{entry.level}"]), words % facts)

    def of_beneficiary(self, party: int | None) -> list[list[float]]:
        """The risk factors that a beneficiary's loans share, as pairs of a key and a loading."""
        strongest = _strongest(self._of_party.get(party, []))
        return [[key, strongest[key].loading] for key in sorted(strongest)]

    def drivers(self, liability: Liability, notes: list[str], *, of_beneficiary: bool) -> list[list[float]]:
        """Pairs of a key and a loading. Of several factors that follow one thing, the strongest counts."""
        found = self._own.get(liability.pk, [])
        if of_beneficiary:
            found = found + self._of_party.get(liability.beneficiary_id, [])
        strongest = _strongest(found)
        if strongest:
            message = _("Risk factors that drive it in the simulation: %s.")
            if of_beneficiary:
                message = _("Risk factors that drive its beneficiary in the simulation: %s.")
            notes.append(message % "; ".join(sorted(driver.words for driver in strongest.values())))
        return [[key, strongest[key].loading] for key in sorted(strongest)]
