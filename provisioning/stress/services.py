"""Asking, saving and deleting stress tests."""

from django.shortcuts import get_object_or_404

from clregister.common.database import writing
from clregister.common.roles import Actor, Permission
from clregister.common.types import Input
from provisioning.planning.reporting import chosen_run
from provisioning.stress._figures import compute_figures
from provisioning.stress._question import SavedStressSchema, StressQuestionSchema
from provisioning.stress._values import Figures
from provisioning.stress.models import SavedStress
from simulations.runs.models import Run
from simulations.runs.sealing import uncollected


def stress_ask(actor: Actor, run: Run, data: Input) -> Figures:
    """Nothing is stored."""
    actor.require(Permission.READ_ALL)
    asked = StressQuestionSchema.clean(data)
    with uncollected():
        return compute_figures(run, asked)


def stress_save(actor: Actor, data: Input) -> SavedStress:
    actor.require(Permission.RUN)
    values = SavedStressSchema.clean(data)
    run = chosen_run(values["run"])
    figures = stress_ask(actor, run, {name: values[name] for name in StressQuestionSchema.inputs()})
    with writing(actor, Permission.RUN):
        return SavedStress.objects.create(
            name=values["name"], run=run, question=figures["question"], figures=figures, saved_by=actor.username
        )


def stress_delete(actor: Actor, pk: int) -> None:
    with writing(actor, Permission.RUN):
        get_object_or_404(SavedStress, pk=pk).delete()
