"""Reading the register once into a document from which a run's figures follow, and reading that back."""

import gzip
import hashlib
import json
from dataclasses import asdict, dataclass, replace
from typing import Any

from django.utils.translation import gettext as _

from clregister.common.database import snapshot
from clregister.common.errors import Conflict
from clregister.common.schema import Values
from clregister.reference.assumptions import AssumptionsSchema
from clregister.reference.market import MissingData
from clregister.reference.policy import fraction
from clregister.register import dated
from clregister.register.filters import LiabilityFilters
from clregister.register.kinds import KINDS
from clregister.register.models import Basis, Liability, fold, stable_key
from simulations.engine.basics import Assumptions, Stress
from simulations.engine.draws import Keys
from simulations.engine.position import Position
from simulations.engine.simulation import Portfolio
from simulations.runs.models import Run
from simulations.runs.resolve import RESOLVERS
from simulations.runs.resolve.case import Case, Resolved, Setting, part_of

FORMAT = 1
STALE_RATE_DAYS = 35


def engine_assumptions(given: Values) -> Assumptions:
    stress, single = given["stress"], given["correlation"] is not None
    return Assumptions(
        stress=Stress(
            float(stress["pd_multiplier"]),
            *(fraction(stress[f"{name}_percent"]) for name in ("lgd_add", "fx_rise", "revenue_cut")),
        ),
        **{name: given[name] for name in ("unexpected_loss", "reverse_test", "test_by_year", "include_undrawn")},
        alpha=float(given["alpha"]),
        confidence=float(given["confidence"]),
        scenarios=given["scenarios"],
        seed=given["seed"],
        rho=float(given["correlation" if single else "rho"]),
        sector_correlation=1.0 if single else float(given["sector_correlation"]),
    )


class _Sealer:
    def __init__(self, run: Run) -> None:
        self.setting = Setting(run.as_of, run.currency, AssumptionsSchema.load(run.assumptions))
        # Dictionaries, as sets that keep their order.
        self.notes: dict[str, None] = {}
        self.missing: dict[str, None] = {}

    def entry(self, liability: Liability) -> dict[str, Any] | None:
        """None if the liability has not begun, or has ended."""
        as_of, kind = self.setting.as_of, KINDS[liability.kind]
        events = [event for event in liability.events_in_force if event.date <= as_of]
        if (liability.start_date or as_of) > as_of or dated.ending_of(events):
            return None
        case = Case(self.setting, liability, dated.values_on(liability, as_of), events)
        if not kind.has_balance and (last := kind.last_day(case.values, ())) and last <= as_of:
            return None
        try:
            resolved = RESOLVERS[liability.kind](case)
            if resolved is None:
                return None
            position = self._with_stress(self._position(case, resolved), case)
        except MissingData as missing:
            self.missing[str(missing)] = None
            return None
        return {
            "row": {
                "liability_id": liability.pk,
                **{name: getattr(liability, name) for name in ("reference", "title", "kind", "currency")},
                "basis": case.values["basis"],
                "beneficiary": liability.beneficiary.name,
                "sector": liability.beneficiary.sector,
                "grade": case.grade,
                "fallback_reason": resolved.reason,
                "in_arrears": resolved.in_arrears,
                "notes": case.notes,
            },
            "ministry_share": part_of(case.terms["ministry_share_percent"]),
            "position": position.as_json(),
        }

    def _position(self, case: Case, resolved: Resolved) -> Position:
        liability, party = case.liability, case.liability.beneficiary
        if not resolved.parts and resolved.maximum is None:
            return Position()
        return Position(
            keys=Keys(stable_key(liability.folded), party.draw_key, stable_key(fold(party.sector))),
            parts=resolved.parts,
            maximum=resolved.maximum,
            outstanding=resolved.outstanding,
            is_loan=KINDS[liability.kind].has_balance,
            implicit=case.values["basis"] == Basis.IMPLICIT,
            undrawn=resolved.undrawn,
            fees=resolved.fees,
            rate=self._rate(case),
            foreign=liability.currency != self.setting.currency,
            spot=self._spot(case) if resolved.parts else [0.0],
        )

    def _with_stress(self, position: Position, case: Case) -> Position:
        """The liability resolved once more with its grades down and its floating rates up, if that changes it."""
        if self.setting.stressed is None or not position.parts:
            return position
        again = Case(self.setting.stressed, case.liability, case.values, case.events)
        resolved = RESOLVERS[case.liability.kind](again)
        if resolved is None or resolved.parts == position.parts:
            return position
        case.notes += [_("Under stress. %(note)s") % {"note": note} for note in again.notes if note not in case.notes]
        return replace(position, stressed_parts=resolved.parts, fully_stressed=again.fully_stressed)

    def _rate(self, case: Case) -> float:
        own, reporting = case.liability.currency, self.setting.currency
        quote = self.setting.market.quote(own, reporting)
        if own != reporting:
            facts = {"own": own, "reporting": reporting, "rate": f"{float(quote.rate):.10g}", "date": quote.date}
            note = _("%(own)s 1 = %(reporting)s %(rate)s, the rate of %(date)s.") % facts
            case.notes.append(f"{note} {_('It is crossed through %s.') % quote.via}" if quote.via else note)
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


def seal(run: Run) -> dict[str, Any]:
    """The run's inputs as they stand now. Refuses, naming every one, if a rate or an index is missing."""
    with snapshot():
        sealer = _Sealer(run)
        liabilities = Liability.objects.with_status().filter(draft=False).with_parties().with_events()
        in_scope: Any = LiabilityFilters(run.scope, liabilities).qs
        entries = [entry for liability in in_scope.iterator(2000) if (entry := sealer.entry(liability))]
    if sealer.missing:
        raise Conflict(" ".join(sealer.missing))
    return {
        "format": FORMAT,
        "as_of": run.as_of.isoformat(),
        "currency": run.currency,
        "assumptions": asdict(engine_assumptions(sealer.setting.assumptions)),
        "notes": list(sealer.notes),
        "liabilities": entries,
    }


def pack(document: dict[str, Any]) -> tuple[bytes, str]:
    """The stored form, and the SHA-256 of the JSON inside it."""
    text = json.dumps(document, allow_nan=False, separators=(",", ":")).encode()
    return gzip.compress(text, 3, mtime=0), hashlib.sha256(text).hexdigest()


@dataclass(frozen=True)
class Sealed:
    entries: list[dict[str, Any]]
    portfolio: Portfolio


def unpack(stored: bytes, sha256: str) -> Sealed:
    try:
        text = gzip.decompress(stored)
    except (OSError, EOFError):
        text = b""
    if hashlib.sha256(text).hexdigest() != sha256:
        raise Conflict(_("The sealed inputs do not match their checksum: they have been altered or damaged."))
    document = json.loads(text)
    given = document["assumptions"]
    positions = [Position.from_json(entry.pop("position")) for entry in document["liabilities"]]
    return Sealed(
        document["liabilities"],
        Portfolio(positions, Assumptions(**given | {"stress": Stress(**given["stress"])})),
    )
