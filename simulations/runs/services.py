"""Starting, cancelling and verifying valuations."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from typing import Any

from django.shortcuts import get_object_or_404
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from clregister.accounts.audit import audit_note
from clregister.accounts.models import Installation
from clregister.common import fields, jobs
from clregister.common.database import writing
from clregister.common.errors import Conflict, Invalid
from clregister.common.models import Status
from clregister.common.protocol import SerializerFields
from clregister.common.roles import Actor, Permission
from clregister.common.schema import Schema, Values, flatten, require_object
from clregister.common.types import Input
from clregister.reference.assumptions import AssumptionsSchema
from clregister.reference.policy import policy_on
from clregister.reference.stress import spelled_out
from clregister.register.filters import LiabilityFilters
from clregister.register.models import Liability
from simulations.engine import valuation
from simulations.runs import limits, results, sealing, stored, work
from simulations.runs.models import FIGURES, SIMULATED, Run, Sensitivities, Step
from simulations.runs.values import ResultRow, Totals


class ScopeSchema(Schema):
    """The filters of the register."""

    headings = {"portfolio": gettext_lazy("Only part of the register")}

    def get_fields(self) -> SerializerFields:
        found: SerializerFields = {}
        for name, declared in sorted(LiabilityFilters.base_filters.items(), key=lambda item: item[0] != "portfolio"):
            choices = declared.extra.get("choices")
            if choices:
                found[name] = fields.Choice(declared.label, choices=choices() if callable(choices) else choices)
            else:
                suggest = {"portfolio": "portfolios", "beneficiary": "parties", "sector": "sectors"}.get(name, "")
                found[name] = fields.Text(declared.label, suggest=suggest)
        return found


class RunSchema(Schema):
    as_of = fields.Date(gettext_lazy("Value the register at the end of"), required=True)
    scope = ScopeSchema(required=False)
    assumptions = AssumptionsSchema(required=False)


def _spelled_out(assumptions: Values) -> Values:
    """The assumptions as JSON. A named scenario's figures are copied in, so that changing it cannot change a run."""
    return AssumptionsSchema.dump(assumptions | {"stress": spelled_out(assumptions["stress"])})


def _request(data: Input) -> tuple[Values, Values]:
    """The clean request with the policy's assumptions filled in, and those of the policy alone."""
    data = dict(require_object(data))
    as_of = RunSchema.clean({"as_of": data.get("as_of")})["as_of"]
    policy = _spelled_out(AssumptionsSchema.load(policy_on(as_of).assumptions))
    given = data.get("assumptions")
    if given is None or isinstance(given, dict):
        if given and given.get("scenarios") is not None:
            # A number of scenarios that is asked for goes before the policy's precision.
            given = {"precision_percent": None} | given
        # A stress that is given replaces the policy's whole, so that {} can mean none.
        data["assumptions"] = policy | {
            name: value for name, value in (given or {}).items() if value is not None or name in _CLEARABLE
        }
    return RunSchema.clean(data), policy


# For these, null is a value of its own. For the others it means the same as leaving them out.
_CLEARABLE = ("discount_percent", "correlation", "precision_percent", "horizon_years")


def assumptions_on(as_of: date, given: Values | None) -> Values:
    """Clean assumptions: those given, laid over the policy's."""
    return AssumptionsSchema.load(_spelled_out(_request({"as_of": as_of, "assumptions": given})[0]["assumptions"]))


def run_start(actor: Actor, data: Input, *, here: bool = False) -> Run:
    """Queue a valuation, or with `here` do it in this process."""
    with writing(actor, Permission.RUN):
        values, policy = _request(data)
        scope = {name: value for name, value in values["scope"].items() if value}
        if scope and not LiabilityFilters(scope, Liability.objects.with_status()).qs.exists():
            raise Invalid.at("scope", _("No liability matches this part of the register."))
        assumptions = _spelled_out(values["assumptions"])
        count = sealing.in_scope(scope).count()
        scenarios = sealing.engine_assumptions(values["assumptions"]).scenarios
        limits.require_room(actor.username, count, scenarios)
        run = Run.objects.create(
            as_of=values["as_of"],
            scope=scope,
            assumptions=assumptions,
            departures=[path for path, value in flatten(assumptions).items() if value != flatten(policy)[path]],
            currency=Installation.current().reporting_currency,
            requested_by=actor.username,
        )
        priority = limits.priority_of(count, scenarios)
        first = Step.objects.create(run=run, stage=Step.Stage.SEAL, priority=priority, pending=True)
        if not here:
            jobs.send([first])
    return work.finish_here(run) if here else run


def run_cancel(actor: Actor, pk: int) -> Run:
    with writing(actor, Permission.RUN):
        run = get_object_or_404(Run.objects.select_for_update(), pk=pk)
        if not run.pending:
            raise Conflict(_("This valuation has already ended."))
        work.end(run, Status.CANCELLED)
        return run


def sensitivities_start(actor: Actor, pk: int, *, here: bool = False) -> Sensitivities:
    """Queue a run's sensitivity analysis, unless it has one that is done or under way."""
    with writing(actor, Permission.RUN, f"sensitivities:{pk}"):
        run = get_object_or_404(Run, pk=pk)
        stored.require_current(run)
        study = run.sensitivities.exclude(status__in=(Status.FAILED, Status.CANCELLED)).first()
        if study is None:
            study = Sensitivities.objects.create(run=run, requested_by=actor.username, pending=True)
            jobs.send([] if here else [study])
    if here:
        jobs.attempt(study._meta.label, study.pk)
        study.refresh_from_db()
    return study


def sensitivities_cancel(actor: Actor, pk: int) -> Sensitivities:
    with writing(actor, Permission.RUN):
        study = get_object_or_404(Sensitivities.objects.filter(run=pk)[:1])
        study.cancel(actor.username)
        return study


@dataclass(frozen=True)
class Verdict:
    figures: int
    differences: list[str]

    @property
    def identical(self) -> bool:
        return not self.differences


def _repeated(run: Run) -> tuple[list[ResultRow], Totals]:
    """The rows, without their working, and the totals."""
    sealed = sealing.unpack(bytes(run.inputs.document), run.inputs_sha256)
    portfolio, whole = valuation.first_pass(sealed.portfolio)
    summary, focus = valuation.summarise(whole, portfolio.assumptions.confidence)
    valued, rows, shares = valuation.rows_of(portfolio, 0, len(sealed.entries), focus), [], []
    for entry, position, (figures, share) in zip(sealed.entries, portfolio.positions, valued, strict=True):
        rows.append(results.row_of(entry, position.rate, figures, share) | {"working": {}})
        shares.append(share)
    settlement = results.Settlement(vars(summary), [results.outline_of(sealed.entries, shares)])
    return [settlement.complete(row) for row in rows], settlement.totals(portfolio.assumptions.scenarios)


def _comparisons(run: Run) -> Iterator[tuple[str, Any, Any]]:
    (rows, totals), names = _repeated(run), (*FIGURES, *SIMULATED)
    for name, figure in (run.totals or {}).items():
        yield f"total {name}", figure, totals.get(name)
    kept = {row["liability"]: row for row in run.rows.values("liability", *names)}
    yield "number of rows", len(kept), len(rows)
    for row in rows:
        for name in names:
            yield f"{row['reference']} {name}", kept.get(row["liability_id"], {}).get(name), row[name]


def run_verify(actor: Actor, pk: int) -> Verdict:
    """Repeat a valuation from its sealed inputs, in one chunk, and compare every figure."""
    actor.require(Permission.VERIFY)
    run = Run.objects.filter(pk=pk).first()
    if run is None:
        raise Conflict(_("There is no finished valuation %(id)s.") % {"id": pk})
    stored.require_current(run)
    compared = list(_comparisons(run))
    verdict = Verdict(
        len(compared),
        [f"{name}: stored {kept}, repeated {again}" for name, kept, again in compared if kept != again],
    )
    audit_note(actor.username, "verify", run, as_of=run.as_of.isoformat(), identical=verdict.identical)
    return verdict
