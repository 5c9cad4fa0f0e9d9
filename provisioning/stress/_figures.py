"""The whole answer to a question."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal

from django.utils.translation import gettext as _
from django.utils.translation import ngettext

from clregister.accounts.models import Installation
from clregister.common.money import ZERO
from clregister.common.schema import Values
from clregister.register.models import Basis
from provisioning.stress._limits import limits_under
from provisioning.stress._question import describe
from provisioning.stress._shocks import Shocked
from provisioning.stress._values import Change, Figures, Mover
from provisioning.stress._valuing import Baseline
from simulations.runs.models import Run
from simulations.runs.provision import Methods, methods_of
from simulations.runs.values import Figure, ResultRow

MOST_MOVERS = 10
_STRESS_BASED, _VALUE_AT_RISK = 2, 4
_Pair = tuple[ResultRow, ResultRow]


def _summed(amounts: Iterable[tuple[Decimal, Decimal]]) -> Change:
    before, after = (sum(side, ZERO) for side in zip((ZERO, ZERO), *amounts, strict=True))
    return {"before": f"{before:.2f}", "after": f"{after:.2f}"}


def _total(pairs: Sequence[_Pair], name: Figure) -> Change:
    return _summed((Decimal(before[name] or 0), Decimal(after[name] or 0)) for before, after in pairs)


def _provision(pairs: Sequence[_Pair], methods: Methods) -> Change:
    return _summed(
        (methods.provision_of(before) or ZERO, methods.provision_of(after) or ZERO) for before, after in pairs
    )


def difference(change: Change) -> Decimal:
    return Decimal(change["after"]) - Decimal(change["before"])


def _movers(pairs: Sequence[_Pair], methods: Methods | None) -> list[Mover]:
    """By the change in expected loss, and then in exposure."""
    by_name = defaultdict(list)
    for pair in pairs:
        by_name[pair[0]["beneficiary"]].append(pair)
    movers: list[Mover] = [
        {
            "beneficiary": name,
            "maximum_exposure": _total(own, "maximum_exposure"),
            "expected_loss": _total(own, "expected_loss"),
            "provision": None,
        }
        for name, own in sorted(by_name.items())
    ]

    def size(mover: Mover) -> tuple[Decimal, Decimal]:
        return abs(difference(mover["expected_loss"])), abs(difference(mover["maximum_exposure"]))

    most = sorted((mover for mover in movers if any(size(mover))), key=size, reverse=True)[:MOST_MOVERS]
    for mover in most:
        mover["provision"] = _provision(by_name[mover["beneficiary"]], methods) if methods else None
    return most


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
    shocked, methods = Shocked(run, baseline.sealed, asked), methods_of(run)
    used = set(map(methods.framework_of, baseline.rows)) - {None}
    # Where all take value at risk its total is enough. Where only some do, each one's part of it is needed.
    share_out = _VALUE_AT_RISK in used and len(used) > 1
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
    exposure, provision = _total(explicit, "maximum_exposure"), _provision(pairs, methods)
    if _STRESS_BASED in used and Decimal(_provision(explicit, methods)["after"]) > Decimal(exposure["after"]):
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
            "framework": methods.framework,
            "mixed": bool(used - {methods.framework}),
        },
        "cash": baseline.cash().under(shocked),
        "limits": limits,
        "movers": _movers(explicit, None if used == {_VALUE_AT_RISK} else methods),
        "notes": notes,
    }
