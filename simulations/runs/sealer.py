"""Turning one liability into its entry in a run's sealed inputs."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import date

from django.utils.translation import gettext as _
from django.utils.translation import ngettext

from clregister.common.batches import batches
from clregister.common.schema import Values
from clregister.common.types import JsonObject
from clregister.reference.assumptions import MAX_SCENARIOS
from clregister.reference.market import MissingData
from clregister.reference.policy import fraction
from clregister.register import dated
from clregister.register.kinds import KINDS
from clregister.register.models import Basis, Liability, stable_key
from clregister.register.schemas import schema_for
from simulations.engine.basics import Assumptions, Stress
from simulations.engine.costs import Claims, CostModel
from simulations.engine.draws import Keys
from simulations.engine.position import Position
from simulations.runs.lacks import lack_of, merged
from simulations.runs.resolve import RESOLVERS, credit
from simulations.runs.resolve.case import Case, Resolved, Setting, part_of, variable_key
from simulations.runs.resolve.links import Links
from simulations.runs.values import Lack, SealedEntry, SealedStanding

STALE_RATE_DAYS = 35
# A run that is asked for a precision starts with so many scenarios, and stops at the limits.
FIRST_ROUND = 20_000
_BATCH = 2000


def engine_assumptions(given: Values) -> Assumptions:
    stress, single, precision = given["stress"], given["correlation"] is not None, given["precision_percent"]
    flags = ("unexpected_loss", "reverse_test", "test_by_year", "include_undrawn", "market_links")
    return Assumptions(
        stress=Stress(
            float(stress["pd_multiplier"]),
            *(fraction(stress[f"{name}_percent"]) for name in ("lgd_add", "fx_rise", "revenue_cut")),
        ),
        **{name: given[name] for name in flags},
        alpha=float(given["alpha"]),
        confidence=float(given["confidence"]),
        scenarios=given["scenarios"] if precision is None else FIRST_ROUND,
        seed=given["seed"],
        rho=float(given["correlation" if single else "rho"]),
        sector_correlation=1.0 if single else float(given["sector_correlation"]),
        degrees_of_freedom=float(given["degrees_of_freedom"]) if given["dependence"] == "student_t" else None,
        lgd_spread=float(given["lgd_spread"]),
        lgd_correlation=0.0 if single else float(given["lgd_correlation"]),
        precision=None if precision is None else fraction(precision),
        most_scenarios=MAX_SCENARIOS,
        horizon=given.get("horizon_years"),
    )


class Sealer:
    def __init__(self, as_of: date, currency: str, assumptions: Values) -> None:
        self.setting, self.links = Setting(as_of, currency, assumptions), Links(as_of, assumptions)
        # Dictionaries, as sets that keep their order.
        self.notes: dict[str, None] = {}
        self.missing: dict[str, None] = {}
        self.lacks: list[Lack] = []
        if years := assumptions.get("horizon_years"):
            message = ngettext(
                "Value at risk and expected shortfall count only the events that begin within %d year.",
                "Value at risk and expected shortfall count only the events that begin within %d years.",
                years,
            )
            self.notes[message % years] = None

    def assumptions(self) -> Assumptions:
        return replace(engine_assumptions(self.setting.assumptions), economy=self.links.economy)

    def entry(self, liability: Liability, grade: int | None = None) -> SealedEntry | None:
        """None if the liability has not begun, or has ended. `grade` stands in for its beneficiary's."""
        return next(self.entries([liability], grade), None)

    def entries(self, liabilities: Iterable[Liability], grade: int | None = None) -> Iterator[SealedEntry]:
        """An entry for each liability that has begun and not ended. Loans' schedules are worked out in batches."""
        for batch in batches(liabilities, _BATCH):
            found = list(filter(None, (self._case(liability, grade) for liability in batch)))
            credit.prepare([case for case, _risk in found])
            yield from filter(None, (self._entry(case, risk) for case, risk in found))

    def _case(self, liability: Liability, grade: int | None) -> tuple[Case, JsonObject] | None:
        """The liability on the valuation's date, and its risk as stored. None if it is not in force then."""
        as_of, kind = self.setting.as_of, KINDS[liability.kind]
        events = [event for event in liability.events_in_force if event.date <= as_of]
        if (liability.start_date or as_of) > as_of or dated.has_ended(liability, as_of):
            return None
        stored = dated.undo(dated.stored_values(liability), liability.events_in_force, as_of)
        case = Case(self.setting, liability, schema_for(liability.kind).load(stored), events, assumed_grade=grade)
        if not kind.can_be_overdue and (last := kind.last_day(case.values, case.movements)) and last <= as_of:
            return None
        return case, stored.get("risk", {})

    def _standing(self, case: Case) -> SealedStanding:
        """What the accounts need to know of a liability's arrears and default. For most liabilities it is empty."""
        standing: SealedStanding = {}
        if case.default:
            standing["default_since"] = case.default.since.isoformat()
        if case.overdue_since:
            standing["overdue_since"] = case.overdue_since.isoformat()
            if self.setting.defaults.has_material_arrears(case.liability.beneficiary_id):
                standing["material"] = True
        if case.curve_since:
            standing["curve_since"] = case.curve_since.isoformat()
        return standing

    def _entry(self, case: Case, risk: JsonObject) -> SealedEntry | None:
        liability = case.liability
        try:
            resolved = RESOLVERS[liability.kind](case)
            if resolved is None:
                return None
            position = self._with_stress(self._position(case, resolved), case)
        except MissingData as missing:
            self._note_missing(missing, liability)
            return None
        return {
            "row": {
                "liability_id": liability.pk,
                "reference": liability.reference,
                "title": liability.title,
                "kind": liability.kind,
                "currency": liability.currency,
                "basis": case.values["basis"],
                "beneficiary": liability.beneficiary.name,
                "sector": liability.beneficiary.sector,
                "grade": case.grade,
                "fallback_reason": resolved.reason,
                "in_arrears": resolved.in_arrears,
                "in_default": case.default is not None,
                "notes": case.notes,
            },
            "risk": risk,
            "standing": self._standing(case),
            "ministry_share": part_of(case.terms["ministry_share_percent"]),
            "position": position.as_json(),
        }

    def _note_missing(self, missing: MissingData, liability: Liability) -> None:
        """Its exchange rate is looked for too, so that one failure tells of both."""
        found = [missing]
        try:
            self.setting.market.quote(liability.currency, self.setting.currency)
        except MissingData as no_rate:
            found.append(no_rate)
        self.missing |= dict.fromkeys(map(str, found))
        self.lacks = merged([*self.lacks, *(lack_of(one, liability) for one in found)])

    def _position(self, case: Case, resolved: Resolved) -> Position:
        liability, party, kind = case.liability, case.liability.beneficiary, KINDS[case.liability.kind]
        if not resolved.parts and resolved.maximum is None:
            return Position()
        foreign, driven = liability.currency != self.setting.currency, resolved.parts and resolved.driven
        return Position(
            keys=Keys(stable_key(liability.folded), party.draw_key, variable_key("sector", party.sector)),
            parts=[self._tied(part, liability) for part in resolved.parts],
            maximum=resolved.maximum,
            outstanding=resolved.outstanding,
            is_loan=kind.has_balance,
            implicit=case.values["basis"] == Basis.IMPLICIT,
            undrawn=resolved.undrawn,
            fees=resolved.fees,
            rate=self._rate(case),
            foreign=foreign,
            spot=self._spot(case) if resolved.parts else [0.0],
            drivers=(driven and self.links.drivers(liability, case.notes, of_beneficiary=kind.uses_grade)) or (),
            currency_key=self._key("exchange_rate", liability.currency) if foreign and resolved.parts else None,
            index_key=self._key("interest_rate", case.terms["rate_index"]) if resolved.floating else None,
            floating=resolved.floating,
            interest=resolved.interest,
            in_default=case.default is not None,
        )

    def _tied(self, part: CostModel, liability: Liability) -> CostModel:
        """A failure mode that is the beneficiary's default follows the risk factors of that beneficiary's loans."""
        if isinstance(part, Claims) and any(source.get("default") for source in part.sources):
            return replace(part, default_drivers=self.links.of_beneficiary(liability.beneficiary_id))
        return part

    def _key(self, kind: str, name: str) -> int:
        key, known = variable_key(kind, name), self.links.economy.by_key
        linked = self.setting.assumptions["market_links"]
        if kind == "exchange_rate" and not (known and linked):
            message = _(
                "Some liabilities are in foreign currency, but no market model moves exchange rates in this valuation. "
                "Its value at risk and expected shortfall leave currency risk out."
            )
            self.notes[message] = None
        elif known and linked and key not in known:
            self.notes[_("The market model has no variable for %s, so the simulation keeps it constant.") % name] = None
        return key

    def _with_stress(self, position: Position, case: Case) -> Position:
        """The liability resolved once more with its grades down and its floating rates up, if that changes it."""
        if self.setting.stressed is None or not position.parts:
            return position
        again = Case(self.setting.stressed, case.liability, case.values, case.events, assumed_grade=case.assumed_grade)
        again.periods = case.periods
        resolved = RESOLVERS[case.liability.kind](again)
        parts = [self._tied(part, case.liability) for part in resolved.parts] if resolved else []
        if len(parts) != len(position.parts) or (parts == position.parts and not again.fully_stressed):
            return position
        case.notes += [_("Under stress. %(note)s") % {"note": note} for note in again.notes if note not in case.notes]
        return replace(position, stressed_parts=parts, fully_stressed=again.fully_stressed)

    def _rate(self, case: Case) -> float:
        own, reporting = case.liability.currency, self.setting.currency
        quote = self.setting.market.quote(own, reporting)
        if own != reporting:
            facts = {"own": own, "reporting": reporting, "rate": f"{float(quote.rate):.10g}", "date": quote.date}
            note = _("%(own)s 1 = %(reporting)s %(rate)s, the rate of %(date)s.") % facts
            case.notes.append(f"{note} {_('It is a cross rate through %s.') % quote.via}" if quote.via else note)
            if (case.as_of - quote.date).days > STALE_RATE_DAYS:
                self.notes[_("The latest rate for %(own)s is from %(date)s.") % facts] = None
        return float(quote.rate)

    def _spot(self, case: Case) -> list[float]:
        assumptions, currency = self.setting.assumptions, case.liability.currency
        curve = self.setting.market.curves.get(currency)
        if assumptions["discount_percent"] is not None:
            rates, note = (
                [assumptions["discount_percent"]],
                _("Discounted at the valuation's one rate of %(rate)s%%."),
            )
        elif curve:
            rates, note = curve.spot_percent, _("Discounted on the %(currency)s curve of %(date)s.")
        else:
            rates, note = (
                [assumptions["no_curve_percent"]],
                _("%(currency)s has no discount curve, so it is discounted at a flat %(rate)s%%."),
            )
        note %= {"rate": rates[0], "currency": currency, "date": curve and curve.date}
        case.notes.append(note)
        if curve is None and assumptions["discount_percent"] is None:
            self.notes[note] = None
        return [fraction(rate) for rate in rates]
