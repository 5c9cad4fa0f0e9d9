"""Appraising an application, and advising on it."""

from django.shortcuts import get_object_or_404
from django.utils.translation import gettext as _

from clregister.common import jobs
from clregister.common.database import writing
from clregister.common.errors import Conflict, Invalid
from clregister.common.models import Status
from clregister.common.roles import Actor
from clregister.common.schema import Values, overlay, require_object
from clregister.common.types import Input
from clregister.register import dated
from clregister.register.grades import GRADES
from clregister.register.kinds import KINDS
from clregister.register.models import fold
from provisioning.committee.applications import proposal
from provisioning.committee.applications.states import Step, taking
from provisioning.committee.appraisal import options
from provisioning.committee.appraisal.schemas import AdviceSchema, schema_for, usual_alternatives
from provisioning.committee.clock import today
from provisioning.committee.limits.exposure import base_run
from provisioning.committee.models import Application, Appraisal, State
from provisioning.committee.verdicts import verdict


def current(application: Application) -> Appraisal | None:
    """The latest appraisal since the application was last submitted or deferred."""
    if application.status == State.DRAFT:
        return None
    return application.appraisals.filter(round=application.round).first()


def starting_inputs(application: Application) -> Values:
    """The last appraisal's, or else the usual alternatives."""
    party, last = options.party_of(application), application.appraisals.first()
    stored = dated.stored_values(application.target) if application.target else {}
    asked, is_new = overlay(stored, application.proposal), application.target_id is None
    usual = usual_alternatives(application.kind, asked, application.amount, is_new)
    inputs = {"alternatives": usual, "risk": stored.get("risk", {})}
    if last and last.inputs["kind"] == application.kind:
        inputs |= {name: value for name, value in last.inputs.items() if name != "kind" and (is_new or name != "risk")}
    held = {"grade": options.grade_held(party, today()), "sector": party.sector if party else ""}
    return inputs | {name: value for name, value in held.items() if value}


def _require_same_beneficiary(application: Application, values: Values) -> None:
    """The register will value the liability by the party's own grade and sector, so the appraisal must too."""
    party = options.party_of(application)
    if party is None:
        return
    grade = options.grade_held(party, today())
    if grade and values["grade"] != grade:
        message = _("%(name)s holds grade %(grade)s. To use another, change its grade first.")
        raise Invalid.at("grade", message % {"name": party.name, "grade": dict(GRADES)[grade]})
    if party.sector and fold(values["sector"]) != fold(party.sector):
        raise Invalid.at("sector", _("%(name)s is in the sector %(sector)s. Change the party first.") % vars(party))


def _inputs(application: Application, data: Input) -> Values:
    schema, start = schema_for(application.kind), starting_inputs(application)
    given = {name: value for name, value in require_object(data).items() if value or name not in ("grade", "sector")}
    values = schema.clean(overlay(start, given))
    _require_same_beneficiary(application, values)
    names = [fold(row["name"]) for row in values["alternatives"] or ()]
    if len({*names, fold(options.as_asked())}) <= len(names):
        raise Invalid.at("alternatives", _("Give each alternative a name of its own."))
    inputs = schema.dump(values) | {"kind": application.kind}
    inputs["risk"] = KINDS[application.kind].risk.dump(values["risk"])
    options.require_sound(application, inputs, today())
    return inputs


def appraisal_start(actor: Actor, pk: int, data: Input, *, here: bool = False) -> Appraisal:
    """Queue the calculation, or with `here` do it in this process. It sets any earlier advice aside."""
    with taking(Step.APPRAISE, actor, pk) as application:
        proposal.require_target_unmoved(application)
        appraisal = Appraisal.objects.create(
            application=application,
            round=application.round,
            as_of=today(),
            run=base_run(today()),
            inputs=_inputs(application, data),
            requested_by=actor.username,
            pending=True,
        )
        application.move_inside(State.SUBMITTED)
        if not here:
            jobs.send([appraisal])
    if here:
        jobs.attempt(Appraisal._meta.label, appraisal.pk)
        appraisal.refresh_from_db()
    return appraisal


def appraisal_cancel(actor: Actor, pk: int) -> Appraisal:
    with writing(actor, Step.APPRAISE.permission):
        appraisal = get_object_or_404(Appraisal, pk=pk)
        appraisal.cancel(actor.username)
        return appraisal


def appraisal_advise(actor: Actor, pk: int, data: Input) -> Appraisal:
    """Finish the appraisal `pk` with the analyst's advice. It cannot change afterwards."""
    actor.require(Step.ADVISE.permission)
    application_id = get_object_or_404(Appraisal.objects.only("application_id"), pk=pk).application_id
    with taking(Step.ADVISE, actor, application_id) as application:
        appraisal = current(application)
        if appraisal is None or appraisal.pk != pk:
            raise Conflict(_("This appraisal is out of date. Advise on the latest, or appraise the application again."))
        if appraisal.status != Status.SUCCEEDED:
            raise Conflict(_("This appraisal has no figures to advise on."))
        values = AdviceSchema.clean(data)
        columns = verdict(values["outcome"], values, appraisal)
        Appraisal.objects.filter(pk=pk).update(**columns, advised_by=actor.username)
        application.move_inside(State.APPRAISED)
        appraisal.refresh_from_db()
        return appraisal


def appraisers(application: Application) -> set[str]:
    """Everyone who has had a hand in any of its appraisals."""
    return {name for pair in application.appraisals.values_list("requested_by", "advised_by") for name in pair} - {""}
