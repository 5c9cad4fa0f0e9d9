"""No modules import one another in a circle, and each job's handler is registered in place of such an import."""

from graphlib import CycleError, TopologicalSorter

import grimp
import pytest
from django.apps import apps

from clregister.common import jobs


def circle_in(graph):
    try:
        TopologicalSorter({name: graph.find_modules_directly_imported_by(name) for name in graph.modules}).prepare()
    except CycleError as error:
        return error.args[1]
    return []


def test_no_modules_import_one_another_in_a_circle():
    # Imports inside functions and under TYPE_CHECKING count too.
    graph = grimp.build_graph("clregister", "simulations", "provisioning", cache_dir=None)
    assert circle_in(graph) == []

    graph.add_import(importer="clregister.imports.models", imported="clregister.imports.work")
    assert {"clregister.imports.models", "clregister.imports.work"} <= set(circle_in(graph))


@pytest.mark.parametrize("model", [model for model in apps.get_models() if issubclass(model, jobs.Job)])
def test_every_job_can_be_performed_and_abandoned(model):
    assert model.perform is not jobs.Job.perform or model in jobs._PERFORMERS
    assert model.abandon is not jobs.Job.abandon or model in jobs._ABANDONERS
    if issubclass(model, jobs.Study):
        assert model.calculate is not jobs.Study.calculate or model in jobs._CALCULATORS


def test_a_job_with_no_handler_says_so(monkeypatch):
    model = apps.get_model("imports.Import")
    monkeypatch.delitem(jobs._PERFORMERS, model)
    with pytest.raises(NotImplementedError, match=r"imports\.Import has no handler"):
        model().perform()
