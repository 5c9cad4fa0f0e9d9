"""A program written against the release still finds every route, field, flag and Python name that it used."""

import argparse
import copy
import json
import types

import pytest
from django.urls import path
from django.views import View

from clregister.imports.loaders import LOADERS
from clregister.register import services
from tests.release import api_fields, inventories, python_names
from tests.release.restored import RELEASE


def released(name):
    return json.loads((RELEASE / f"{name}.json").read_text())


def require_none(breaks):
    if found := list(breaks):
        pytest.fail("\n".join([f"This would break a program written against {RELEASE.name}:", *found]), pytrace=False)


@pytest.mark.parametrize("name", inventories.INVENTORIES)
def test_nothing_in_a_released_inventory_is_gone_or_changed(db, name):
    require_none(inventories.breaks(released(name), inventories.INVENTORIES[name]()))


def test_no_field_of_the_api_is_gone_or_changed():
    require_none(api_fields.breaks(released("api"), api_fields.describe()))


def test_no_python_name_is_gone_or_changed(settings):
    settings.LOGGING_CONFIG = None  # importing the WSGI module sets Django up again
    require_none(python_names.breaks(released("python")))


def test_a_released_function_that_goes_is_found(monkeypatch):
    monkeypatch.delattr("clregister.common.dates.add_years")
    names = {"clregister.common.dates": released("python")["clregister.common.dates"]}
    with pytest.raises(pytest.fail.Exception, match=r"clregister.common.dates.add_years is gone"):
        require_none(python_names.breaks(names))


def test_a_services_own_parameters_are_compared(monkeypatch):
    changed = copy.copy(services.event_record)
    vars(changed)["work"] = lambda actor, *, values: None
    monkeypatch.setattr(services, "event_record", changed)
    names = {services.__name__: {"event_record": released("python")[services.__name__]["event_record"]}}
    assert f"{services.__name__}.event_record has lost the parameter data" in python_names.breaks(names)


def test_a_route_or_a_method_that_goes_is_found():
    class Page(View):
        def get(self, request): ...

    class Form(Page):
        def post(self, request): ...

    def routes(*patterns):
        urls = types.ModuleType("urls")
        urls.urlpatterns = [path(route, view.as_view()) for route, view in patterns]
        return inventories.routes(urls)

    old = routes(("a/<int:pk>/", Form), ("b/", Form), ("c/", Page))
    new = routes(("a/<int:id>/", Form), ("b/", Page), ("d/", Page))
    assert list(inventories.breaks(old, new)) == ["/b/ no longer has POST", "/c/ is gone"]


@pytest.mark.parametrize(
    ("flags", "found"),
    [
        ({"--port": {"default": 80}, "--more": {}}, []),
        ({"--gate": {"default": 80}}, ["--port (Store, nargs None)", "--port is 80 unless given"]),
        ({"--port": {"default": 81}}, ["--port is 80 unless given"]),
        ({"--port": {"default": 80, "nargs": 2}}, ["--port (Store, nargs None)"]),
        ({"--port": {"default": 80}, "--more": {"required": True}}, ["--more"]),
        ({"--port": {"default": 80}, "file": {}}, ["argument 1"]),
    ],
)
def test_a_flag_that_goes_changes_or_becomes_required_is_found(flags, found):
    def command(flags):
        parser = argparse.ArgumentParser()
        for name, options in flags.items():
            parser.add_argument(name, **options)
        return {"up": inventories.arguments(parser)}

    breaks = inventories.breaks(command({"--port": {"default": 80}}), command(flags))
    assert [line.removeprefix("up no longer has ").removeprefix("up newly requires ") for line in breaks] == found


def test_a_kind_of_import_or_a_column_that_goes_or_becomes_required_is_found(db, monkeypatch):
    events = LOADERS["events"]
    specs = {name: spec for name, spec in events.specs().items() if name != "note"}
    monkeypatch.setattr(events, "specs", lambda: specs)
    monkeypatch.setattr(events, "required", (*events.required, "beneficiary"))
    monkeypatch.delitem(LOADERS, "exchange_rates")
    assert set(inventories.breaks(released("imports"), inventories.imports())) >= {
        "events no longer has note (text)",
        "events newly requires beneficiary",
        "exchange_rates is gone",
    }


def test_an_edited_migration_is_found(tmp_path):
    (file := tmp_path / "0001_initial.py").write_text("operations = []\n")
    old = {"runs.0001_initial": inventories.migration(file)}
    file.write_text("operations = [1]\n")
    (found,) = inventories.breaks(old, {"runs.0001_initial": inventories.migration(file)})
    assert found.startswith("runs.0001_initial no longer has the SHA-256")
