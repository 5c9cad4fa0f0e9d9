"""Starting and cancelling cash-flow studies."""

from django.shortcuts import get_object_or_404

from clregister.common import jobs
from clregister.common.database import writing
from clregister.common.roles import Actor, Permission
from clregister.common.schema import require_object
from clregister.common.types import Input
from clregister.risk.services import with_beneficiary
from simulations.engine import company
from simulations.studies.companies.models import CompanyStudy
from simulations.studies.companies.resolve import Resolver
from simulations.studies.companies.schemas import STARTING_SENSITIVITIES, CompanyStudySchema


def study_start(actor: Actor, data: Input, *, here: bool = False) -> CompanyStudy:
    """Queue a study, or with `here` do it in this process. Sensitivities that are left out are the starting ones."""
    with writing(actor, Permission.RUN):
        values = CompanyStudySchema.clean({"sensitivities": STARTING_SENSITIVITIES, **require_object(data)})
        values["sensitivities"] = values["sensitivities"] or []
        party = with_beneficiary(values)["beneficiary"]
        resolver = Resolver(party, values)
        study = CompanyStudy.objects.create(
            beneficiary=party,
            name=values["name"],
            currency=resolver.currency,
            request=CompanyStudySchema.dump(values),
            inputs=resolver.inputs(),
            notes=resolver.notes,
            engine_version=company.VERSION,
            requested_by=actor.username,
            pending=True,
        )
        if not here:
            jobs.send([study])
    if here:
        jobs.attempt(study._meta.label, study.pk)
        study.refresh_from_db()
    return study


def study_cancel(actor: Actor, pk: int) -> CompanyStudy:
    with writing(actor, Permission.RUN):
        study = get_object_or_404(CompanyStudy, pk=pk)
        study.cancel(actor.username)
        return study
