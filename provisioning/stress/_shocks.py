"""A question's shocks, applied to a valuation's sealed positions."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date
from decimal import Decimal
from difflib import get_close_matches

import orjson
from django.utils.translation import gettext as _

from clregister.common.errors import Conflict, Fault, Invalid
from clregister.common.fields import quoted
from clregister.common.money import plain
from clregister.common.schema import Values
from clregister.reference.policy import fraction
from clregister.reference.stress import StressSchema, spelled_out
from clregister.register.kinds import KINDS
from clregister.register.models import fold
from clregister.register.parties import party_named
from clregister.risk.defaults import DEFAULT_GRADE
from clregister.risk.models import AdoptedCurve
from provisioning.stress._resolving import Resolver, curves_have_changed, ever_with_term, liabilities_as_sealed
from provisioning.stress._values import Question
from simulations.engine.basics import Stress
from simulations.engine.costs import Claims, Option, Pool
from simulations.engine.position import Position
from simulations.runs.models import Run
from simulations.runs.payments import has_own_dates
from simulations.runs.sealing import Sealed

# A stress is worked out within the request, at some milliseconds for each liability that is valued again.
MOST_REVALUED = 5000
_MOST_LISTED = 5


def require_room(count: int) -> None:
    if count > MOST_REVALUED:
        message = _(
            "This stress would value %(count)s liabilities again, and the limit is %(most)s. "
            "Stress a valuation of part of the register."
        )
        raise Conflict(message % {"count": f"{count:,}", "most": f"{MOST_REVALUED:,}"})


def _costs_differ(one: Position, other: Position) -> bool:
    """Compared as JSON, since a sealed list may be a list, a tuple or an array."""
    first, second = (orjson.dumps(p.as_json(), option=orjson.OPT_SERIALIZE_NUMPY) for p in (one, other))
    return first != second


def _listed(references: Sequence[str]) -> str:
    shown, more = ", ".join(references[:_MOST_LISTED]), len(references) - _MOST_LISTED
    return _("%(some)s and %(count)d more") % {"some": shown, "count": more} if more > 0 else shown


def _follows_failure(position: Position) -> bool:
    claims = (part for part in position.parts if isinstance(part, Claims))
    return any(source.get("default") for part in claims for source in part.sources)


class Shocked:
    """Every foreign currency is worth `fx_factor` times as much.

    `changed` has the positions whose cost in their own currency has changed too, still at the sealed exchange rates.
    Positions are numbered as in the sealed inputs.
    """

    def __init__(self, run: Run, sealed: Sealed, asked: Values) -> None:
        self._run, self._sealed = run, sealed.portfolio.positions
        self._entries, self._rows = sealed.entries, [entry["row"] for entry in sealed.entries]
        self._of_name: dict[str, list[int]] = defaultdict(list)
        for number, row in enumerate(self._rows):
            self._of_name[row["beneficiary"]].append(number)
        self.changed: dict[int, Position] = {}
        self.notes: list[str] = []
        self.macro = spelled_out(StressSchema.load({"scenario": asked["scenario"]}))
        self.question = self._with_sealed_names(asked)
        fall = fraction(self.question["depreciation_percent"])
        self.fx_factor = (1 + fraction(self.macro["fx_rise_percent"])) / (1 - fall)
        # The positions whose probabilities are the scenario's own already.
        self._fully_stressed: set[int] = set()
        self._resolve_again()
        self._apply_to_models()
        if self.fx_factor != 1 and not any(p.foreign or self._guarantees_a_rate(p) for p in self._sealed):
            self.notes.append(_("No liability in this valuation is in a foreign currency."))

    def position(self, number: int) -> Position:
        """After every shock."""
        return self.converted(self.changed.get(number, self._sealed[number]))

    def converted(self, position: Position) -> Position:
        return replace(position, rate=position.rate * self.fx_factor) if position.foreign else position

    def _with_sealed_names(self, asked: Values) -> Question:
        """A beneficiary may be named as it was in the valuation, or as it is now."""
        known, faults = {fold(name): name for name in self._of_name}, []

        def find(field: str, name: str) -> list[str]:
            if fold(name) in known:
                return [known[fold(name)]]
            if party := party_named(name):
                then = set(self._run.rows.filter(liability__beneficiary=party).values_list("beneficiary", flat=True))
                return sorted(then) or [party.name]
            close = [one for one in known if fold(name) and fold(name) in one] or get_close_matches(fold(name), known)
            hint = " " + _("Did you mean %s?") % quoted(known[close[0]]) if close else ""
            faults.append(Fault(field, _("There is no beneficiary called %s.") % quoted(name) + hint))
            return []

        defaults = list(dict.fromkeys(found for name in asked["defaults"] for found in find("defaults", name)))
        lost = {found: grades for name, grades in asked["downgrades"].items() for found in find("downgrades", name)}
        if faults:
            raise Invalid(faults)
        return {
            "depreciation_percent": plain(asked["depreciation_percent"] or Decimal(0)),
            "downgrades": {name: grades for name, grades in lost.items() if grades and name not in defaults},
            "defaults": defaults,
            "scenario": self.macro["scenario"],
        }

    def _reached(self, named: Sequence[str]) -> list[int]:
        """The positions that a grade, a default or an interest rate can move."""
        macro, own_curves = self.macro, AdoptedCurve.objects.filter(effective_date__lte=self._run.as_of)
        studied = own_curves.filter(scenario__name=macro["scenario"]).values("beneficiary")
        rows = self._run.rows.filter(liability__beneficiary__in=studied)
        with_curve = set(rows.values_list("liability", flat=True)) if macro["scenario"] else set()

        def is_reached(number: int) -> bool:
            row, position = self._rows[number], self._sealed[number]
            if KINDS[row["kind"]].uses_grade:
                floats = macro["interest_rise_percent"] and position.is_loan
                return bool(row["beneficiary"] in named or macro["grades_down"] or floats) or (
                    row["liability_id"] in with_curve
                )
            if any(isinstance(part, Pool) for part in position.parts):
                return bool(macro["grades_down"])
            return (row["beneficiary"] in named or bool(macro["grades_down"])) and _follows_failure(position)

        return list(filter(is_reached, range(len(self._rows))))

    def _resolve_again(self) -> None:
        run, downgrades, defaults = self._run, self.question["downgrades"], self.question["defaults"]
        numbers = {self._rows[number]["liability_id"]: number for number in self._reached([*downgrades, *defaults])}
        grades: dict[str, int | None] = {}
        if numbers:
            if not has_own_dates(run):
                message = _(
                    "This valuation was made by an earlier version, in whole years, so grades, defaults and interest "
                    "rates cannot be stressed on it. The currency can. For the rest, value %s again."
                )
                raise Conflict(message % run.as_of)
            require_room(len(numbers))
            grades = self._resolve(numbers)
            if curves_have_changed(run):
                message = _(
                    "Probabilities or interest rates for this date have been recorded since the valuation, and the "
                    "stressed liabilities use them. Make a new valuation to compare like with like."
                )
                self.notes.append(message)
        for name in (*downgrades, *defaults):
            self.notes += self._notes_on(name, grades.get(name))

    def _resolve(self, numbers: dict[int, int]) -> dict[str, int | None]:
        """`numbers` has positions' numbers by their liabilities' ids. Gives each beneficiary's grade before."""
        run, question = self._run, self.question
        parties = dict(run.rows.order_by().values_list("liability", "liability__beneficiary"))
        standings = {pk: self._entries[number].get("standing", {}) for pk, number in numbers.items()}
        in_default = {
            parties[pk]: date.fromisoformat(standing["default_since"])
            for pk, standing in standings.items()
            if "default_since" in standing
        }
        # A fee in advance depends on the probabilities, and a floating rate sets the amounts.
        need_terms = ever_with_term(run, "fee_timing", "advance")
        need_terms |= ever_with_term(run, "rate_index") if self.macro["interest_rise_percent"] else set()
        resolver, wanted = Resolver(run, self.macro, in_default), {}
        grades: dict[str, int | None] = {}
        for pk, number in numbers.items():
            name, party, sealed = self._rows[number]["beneficiary"], parties[pk], self._sealed[number]
            if name not in grades:
                grades[name] = self._grade_of(name, resolver.recorded_grade(party))
            grade = resolver.assumed_grade(party, grades[name], question["downgrades"].get(name, 0))
            grade = DEFAULT_GRADE if name in question["defaults"] else grade
            curve = resolver.setting.curve_of(party)
            if grade is None and curve and curve.fully_stressed and not self._has_own_probabilities(number):
                self._fully_stressed.add(number)
            # A grade that was recorded only after the seal must not give it a probability.
            graded_since = not (grade or grades[name]) and resolver.recorded_grade(party)
            if graded_since or (grade != DEFAULT_GRADE and _follows_failure(sealed)):
                continue
            plain = not (grade == DEFAULT_GRADE or sealed.in_default or pk in need_terms)
            if plain and self._has_own_probabilities(number):
                continue
            if plain and "curve_since" not in standings[pk] and (after := resolver.regraded(sealed, party, grade)):
                if list(sealed.parts) != after.parts or list(sealed.stressed_parts) != list(after.stressed_parts):
                    self.changed[number] = after
            else:
                wanted[pk] = grade
        liabilities = liabilities_as_sealed(run, list(wanted))
        again = [(liabilities[pk], grade) for pk, grade in wanted.items()]
        for entry, position in resolver.resolve(again, {pk: self._sealed[numbers[pk]] for pk in wanted}):
            number = numbers[entry["row"]["liability_id"]]
            if _costs_differ(position, self._sealed[number]):
                self.changed[number] = position
        return grades

    def _grade_of(self, name: str, recorded: int | None) -> int | None:
        """The sealed one. A liability with its own probabilities seals none, and then the register's must do."""
        numbers = [number for number in self._of_name[name] if KINDS[self._rows[number]["kind"]].uses_grade]
        sealed = next(filter(None, (self._rows[number]["grade"] for number in numbers)), None)
        unmodelled = all(not self._sealed[number].parts for number in numbers)
        return sealed or (None if numbers and unmodelled else recorded)

    def _has_own_probabilities(self, number: int) -> bool:
        risk = self._entries[number].get("risk", {})
        return bool(risk.get("pd_percent")) and str(risk.get("pd_date") or "") <= self._run.as_of.isoformat()

    def _reason_unmoved(self, number: int, grade: int | None, fails: bool) -> str:
        """Why a beneficiary's downgrade or default does not do to this liability what it does to a graded loan."""
        row, after = self._rows[number], self.changed.get(number, self._sealed[number])
        if not KINDS[row["kind"]].uses_grade:
            moves = fails and _follows_failure(after)
            return "" if moves else _("The cost of %(list)s does not depend on this shock to %(name)s.")
        if row.get("in_default"):
            return _("%(name)s is in default already on %(list)s.")
        if not after.parts and (fails or grade):
            return _("%(list)s cannot be modelled, so the shock to %(name)s leaves it provided for in full.")
        if fails:
            return "" if after.in_default else _("An override states that %(name)s is not in default on %(list)s.")
        if self._has_own_probabilities(number):
            return _("The downgrade of %(name)s does not move %(list)s, whose probabilities are set on the liability.")
        if grade is None:
            return _("%(name)s has no grade, so it cannot be downgraded. This leaves %(list)s unchanged.")
        if "curve_since" in self._entries[number].get("standing", {}):
            return _("The new grade of %(name)s replaces its adopted curve on %(list)s, even where that was worse.")
        return ""

    def _notes_on(self, name: str, grade: int | None) -> Iterator[str]:
        if not self._of_name.get(name):
            yield _("%s has no liability in this valuation, so the shock to it changes nothing.") % name
            return
        lost = self.question["downgrades"].get(name, 0) + self.macro["grades_down"]
        falls = name in self.question["downgrades"] and grade is not None and grade < DEFAULT_GRADE <= grade + lost
        if falls:
            yield _("%(name)s falls from grade %(grade)d to 9, which is a default.") % {"name": name, "grade": grade}
        references = defaultdict(list)
        for number in self._of_name[name]:
            reason = self._reason_unmoved(number, grade, falls or name in self.question["defaults"])
            references[reason].append(self._rows[number]["reference"])
        yield from (reason % {"name": name, "list": _listed(some)} for reason, some in references.items() if reason)

    @staticmethod
    def _guarantees_a_rate(position: Position) -> bool:
        return any(isinstance(part, Option) and part.fx_power for part in position.parts)

    def _apply_to_models(self) -> None:
        """The shocks that a cost model can take by itself."""
        lgd_add, revenue_cut = (fraction(self.macro[f"{name}_percent"]) for name in ("lgd_add", "revenue_cut"))
        whole = Stress(float(self.macro["pd_multiplier"]), lgd_add, self.fx_factor - 1, revenue_cut)
        for number, sealed in enumerate(self._sealed):
            position = self.changed.get(number, sealed)
            stress = replace(whole, pd_multiplier=1.0) if number in self._fully_stressed else whole
            options = any(isinstance(part, Option) for part in position.parts)
            if stress.pd_multiplier != 1 or stress.lgd_add or options:
                parts, stressed = (
                    [p.under(stress) for p in some] for some in (position.parts, position.stressed_parts)
                )
                after = replace(position, parts=parts, stressed_parts=stressed)
                if _costs_differ(after, position):
                    self.changed[number] = after
        require_room(len(self.changed))
