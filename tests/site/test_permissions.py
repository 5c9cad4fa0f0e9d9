"""Every route, for every role and for nobody."""

import re

import pytest
from django.test import Client
from django.urls import URLResolver, get_resolver, reverse

from tests.support import Caller

ROLES = {"admin", "analyst", "approver", "committee", "auditor", "agency"}
READERS = ROLES - {"admin", "agency"}
REGISTER = READERS | {"agency"}
ADMIN, ANALYST, APPROVER, AUDITOR = ({role} for role in ("admin", "analyst", "approver", "auditor"))
PROPOSERS, POLICY = {"analyst", "agency"}, {"analyst", "approver"}
PUBLIC = {"sign-in", "sign-out", "api:schema", "api:docs"}


def each(names, roles, suffixes=("",)):
    return {name + suffix: roles for name in names.split() for suffix in suffixes}


FORMS = ("-new", "-edit", "-delete")
# Who may open a page, or press its button.
PAGES = {
    **each("overview password", ROLES),
    **each("settings users user-new user-edit tokens token-revoke", ADMIN),
    **each("register liability parties party events document changes change change-withdraw import-template", REGISTER),
    **each("facilities facility quality losses ratings grade-tables risk-factors assessments imports import", READERS),
    **each("runs run working rates curves indexes national-figures policies periods period", READERS),
    **each("liability-kinds liability-new liability-edit event-new", PROPOSERS),
    **each("liability-note party-note", PROPOSERS | APPROVER),
    **each("party facility rating risk-factor rate curve index national-figure", ANALYST, FORMS),
    **each("policy grade-table", POLICY, FORMS),
    **each("liability-delete event-reverse assessment-new import-new import-commit import-cancel", ANALYST),
    **each("mapping-save mapping-delete run-new run-cancel period-new period-discard", ANALYST),
    **each("change-approve change-reject period-close", APPROVER),
    "run-verify": ANALYST | AUDITOR,
    "audit": AUDITOR,
}
BOTH = ("-list", "-detail")
# Who may read a route, and who may write to it.
API = {
    "settings": (ROLES, ADMIN),
    **each("user token", (ADMIN, ADMIN), BOTH),
    "token-revoke": (None, ADMIN),
    **each("audit", (AUDITOR, None), BOTH),
    **each("change", (REGISTER, None), BOTH),
    **each("change-approve change-reject period-close", (None, APPROVER)),
    "change-withdraw": (None, REGISTER),
    **each("liability event", (REGISTER, PROPOSERS), BOTH),
    **each("party", (REGISTER, ANALYST), BOTH),
    **each("note", (REGISTER, PROPOSERS | APPROVER), BOTH),
    **each("liability-cash-flows liability-history note-document", (REGISTER, None)),
    **each("facility rating risk-factor assessment rate curve index national-figure", (READERS, ANALYST), BOTH),
    **each("import mapping run period", (READERS, ANALYST), BOTH),
    **each("policy grade-table", (READERS, POLICY), BOTH),
    **each("liability-gaps facility-loans receivable-list loss-history-list quality-list overview", (READERS, None)),
    **each("import-file run-liabilities run-working run-inputs run-distribution", (READERS, None)),
    **each("period-movements period-moves period-liabilities period-cautions", (READERS, None)),
    **each("event-reverse import-cancel run-cancel", (None, ANALYST)),
    "run-verify": (None, ANALYST | AUDITOR),
}
EXCEPTIONS = {("api:liability-detail", "delete"): ANALYST}


def routes(resolver=None, prefix=""):
    for pattern in (resolver or get_resolver()).url_patterns:
        if isinstance(pattern, URLResolver):
            yield from routes(pattern, f"{pattern.namespace}:")
        else:
            yield prefix + pattern.name, pattern


def requests(name, pattern):
    """Each method of a route, with its address and who may use it."""
    parts = pattern.pattern.regex.groupindex
    address = reverse(name, kwargs={part: "loan_guarantee" if part == "kind" else 999_999 for part in parts})
    if not name.startswith("api:"):
        view = pattern.callback.view_class
        for method in {"get", "post"} & set(dir(view)):
            yield method, address, ANALYST if (name, method) == ("import", "post") else PAGES[name]
        return
    read, write = API[name.removeprefix("api:")]
    for method in pattern.callback.actions.keys() - {"head"}:
        yield method, address, EXCEPTIONS.get((name, method), read if method == "get" else write)


def test_the_tables_have_every_route_and_no_other():
    assert {name for name, _ in routes()} == PUBLIC | set(PAGES) | {f"api:{name}" for name in API}


@pytest.mark.parametrize("role", [*sorted(ROLES), None])
def test_each_role_may_do_just_what_the_table_says(db, role):
    caller = role and Caller(role, role, ministry="Energy")
    wrong = []
    for name, pattern in routes():
        for method, address, allowed in () if name in PUBLIC else requests(name, pattern):
            is_api = name.startswith("api:")
            client = Client() if role is None else caller.api if is_api else caller.pages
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
