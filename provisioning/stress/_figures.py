"""The whole answer to a question."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal

from django.utils.translation import gettext as _
from django.utils.translation import ngettext

from clregister.accounts.models import Installation
from clregister.common.money import ZERO
from clregister.common.schema import Values
from clregister.reference.policy import policy_on
from clregister.register.models import Basis
from provisioning.ledger.overrides import overrides_on
from provisioning.stress._limits import limits_under
from provisioning.stress._question import describe
from provisioning.stress._shocks import Shocked
from provisioning.stress._values import Change, Figures, Mover
from provisioning.stress._valuing import Baseline
from simulations.runs.models import Run
from simulations.runs.values import FRAMEWORK_FIGURES, Figure, ResultRow

MOST_MOVERS = 10
_STRESS_BASED, _VALUE_AT_RISK = 2, 4
_Pair = tuple[ResultRow, ResultRow]


class _Method:
    """The framework under which the policy, or an override, provides for each liability on a run's date."""

    def __init__(self, run: Run, rows: Iterable[ResultRow]) -> None:
        self.policy, overrides = policy_on(run.as_of), overrides_on(run.as_of)
        self._frameworks: dict[int, int] = {}
        for row in rows:
            if row["basis"] == Basis.EXPLICIT or self.policy.include_implicit:
                override = overrides.get(row["liability_id"])
                choices = (
                    override.framework if override else None,
                    self.policy.frameworks.get(row["kind"]),
                    self.policy.framework,
                )
                self._frameworks[row["liability_id"]] = next(one for one in choices if one is not None)
        self.used = set(self._frameworks.values())

    def provision(self, row: ResultRow) -> Decimal:
        framework = self._frameworks.get(row["liability_id"])
        if framework is None:
            return ZERO
        if framework == _VALUE_AT_RISK and not self.policy.include_implicit:
            return Decimal(row["framework_4_explicit"] or 0)
        # Framework 0 is the expected loss. Under any framework, what has no model is provided for in full.
        amount = row[FRAMEWORK_FIGURES.get(framework, "expected_loss")]
        return Decimal((row["framework_1"] if amount is None else amount) or 0)

    def total(self, pairs: Sequence[_Pair]) -> Change:
        return _summed((self.provision(before), self.provision(after)) for before, after in pairs)


def _summed(amounts: Iterable[tuple[Decimal, Decimal]]) -> Change:
    before, after = (sum(side, ZERO) for side in zip((ZERO, ZERO), *amounts, strict=True))
    return {"before": f"{before:.2f}", "after": f"{after:.2f}"}


def _total(pairs: Sequence[_Pair], name: Figure) -> Change:
    return _summed((Decimal(before[name] or 0), Decimal(after[name] or 0)) for before, after in pairs)


def difference(change: Change) -> Decimal:
    return Decimal(change["after"]) - Decimal(change["before"])


def _movers(pairs: Sequence[_Pair], method: _Method | None) -> list[Mover]:
    """By the change in expected loss, and then in exposure."""
    by_name = defaultdict(list)
    for pair in pairs:
        by_name[pair[0]["beneficiary"]].append(pair)
    movers: list[Mover] = [
        {
            "beneficiary": name,
            "maximum_exposure": _total(own, "maximum_exposure"),
            "expected_loss": _total(own, "expected_loss"),
            "provision": method.total(own) if method else None,
        }
        for name, own in sorted(by_name.items())
    ]

    def size(mover: Mover) -> tuple[Decimal, Decimal]:
        return abs(difference(mover["expected_loss"])), abs(difference(mover["maximum_exposure"]))

    return sorted((mover for mover in movers if any(size(mover))), key=size, reverse=True)[:MOST_MOVERS]


def _notes_on_models(pairs: Sequence[_Pair]) -> Iterator[str]:
    """A liability with no probability has no expected loss and no expected call, which a reader must be told."""
    unmodelled = [after for _before, after in pairs if after["expected_loss"] is None]
    if unmodelled:
        message = ngettext(
            "%d explicit liability has no probability or schedule, so expected loss and calls leave it out.",
            "%d explicit liabilities have no probability or schedule, so expected loss and calls leave them out.",
            len(unmodelled),
        )
        yield message % len(unmodelled)
    if any(before["expected_loss"] is None and after["expected_loss"] is not None for before, after in pairs):
        yield _("A liability with no probability was provided for in full. In default, its loss can be less than that.")


def compute_figures(run: Run, asked: Values) -> Figures:
    """`asked` is a clean question."""
    baseline = Baseline.of(run)
    shocked, method = Shocked(run, baseline.sealed, asked), _Method(run, baseline.rows)
    # Where all take value at risk its total is enough. Where only some do, each one's part of it is needed.
    share_out = _VALUE_AT_RISK in method.used and len(method.used) > 1
    rows, after = baseline.under(shocked, share_out=share_out)
    pairs = list(zip(baseline.rows, rows, strict=True))
    explicit = [pair for pair in pairs if pair[0]["basis"] == Basis.EXPLICIT]
    var, notes, limits = _total(explicit, "framework_4_explicit"), [*shocked.notes, *_notes_on_models(explicit)], []
    if run.scope:
        notes.append(_("This valuation covers only part of the register, so the limits are not measured."))
    elif run.currency != Installation.current().reporting_currency:
        notes.append(_("The reporting currency has changed since this valuation, so the limits are not measured."))
    else:
        limits = limits_under(run, baseline.sealed, shocked.fx_factor, difference(var))
    exposure, provision = _total(explicit, "maximum_exposure"), method.total(pairs)
    if _STRESS_BASED in method.used and Decimal(method.total(explicit)["after"]) > Decimal(exposure["after"]):
        notes.append(_("The provision exceeds the exposure, because its method adds the policy's own stress."))
    assert run.totals is not None
    return {
        "run": run.pk,
        "as_of": run.as_of.isoformat(),
        "currency": run.currency,
        "question": shocked.question,
        "description": describe(shocked.question, shocked.macro),
        "before": run.totals,
        "after": after,
        "explicit": {
            "maximum_exposure": exposure,
            "expected_loss": _total(explicit, "expected_loss"),
            "var": var,
        },
        "provision": {
            **provision,
            "framework": method.policy.framework,
            "mixed": bool(method.used - {method.policy.framework}),
        },
        "cash": baseline.cash().under(shocked),
        "limits": limits,
        "movers": _movers(explicit, None if method.used == {_VALUE_AT_RISK} else method),
        "notes": notes,
    }
