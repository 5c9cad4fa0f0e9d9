"""Every route, for every role and for nobody."""

import re
from importlib import import_module
from pkgutil import iter_modules

import pytest
from django.test import Client
from django.urls import URLResolver, get_resolver, reverse

from tests import routes as tables
from tests.routes import ROLES
from tests.support import Caller

AREAS = [import_module(f"tests.routes.{area.name}") for area in iter_modules(tables.__path__)]
PUBLIC = {"sign-in", "sign-out", "api:schema", "api:docs"}.union(*(getattr(area, "PUBLIC", ()) for area in AREAS))
PAGES, API, EXCEPTIONS = (
    {route: roles for area in AREAS for route, roles in getattr(area, table, {}).items()}
    for table in ("PAGES", "API", "EXCEPTIONS")
)
# What stands in an address for each of its parts. Any other part is the id of a record that does not exist.
PARTS = {"kind": "loan_guarantee"} | {part: text for area in AREAS for part, text in getattr(area, "PARTS", {}).items()}


def routes(resolver=None, prefix=""):
    for pattern in (resolver or get_resolver()).url_patterns:
        if isinstance(pattern, URLResolver):
            yield from routes(pattern, f"{pattern.namespace}:")
        else:
            yield prefix + pattern.name, pattern


def requests(name, pattern):
    """Each method of a route, with its address and who may use it."""
    parts = pattern.pattern.regex.groupindex
    address = reverse(name, kwargs={part: PARTS.get(part, 999_999) for part in parts})
    if not name.startswith("api:"):
        view = pattern.callback.view_class
        for method in {"get", "post"} & set(dir(view)) & set(view.http_method_names):
            yield method, address, EXCEPTIONS.get((name, method), PAGES[name])
        return
    read, write = API[name.removeprefix("api:")]
    for method in pattern.callback.actions.keys() - {"head"}:
        yield method, address, EXCEPTIONS.get((name, method), read if method == "get" else write)


def test_the_tables_have_every_route_and_no_other():
    assert sorted(name for name, _ in routes()) == sorted(PUBLIC | set(PAGES) | {f"api:{name}" for name in API})


@pytest.mark.parametrize("role", [*sorted(ROLES), None])
def test_each_role_may_do_just_what_the_table_says(db, role):
    caller = role and Caller(role, role, ministry="Energy")
    wrong, nobody = [], Client()
    for name, pattern in routes():
        for method, address, allowed in () if name in PUBLIC else requests(name, pattern):
            is_api = name.startswith("api:")
            client = nobody if role is None else caller.api if is_api else caller.pages
            response = client.generic(method.upper(), address)
            if role is None:
                right = response.status_code == 401 if is_api else re.match("/sign-in/", response.get("Location", ""))
            else:
                right = (response.status_code != 403) == (role in allowed)
            if not right:
                wrong.append((method, address, response.status_code))
    assert wrong == []


def test_the_health_check_needs_no_sign_in(db):
    assert Client().get("/healthz").status_code == 200
