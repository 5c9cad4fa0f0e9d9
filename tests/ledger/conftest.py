import pytest

from provisioning.ledger.services import closed
from simulations.runs.services import run_start
from tests.support import PLAIN


@pytest.fixture(autouse=True)
def _without_statements(monkeypatch):
    """Issuing them is most of the cost of closing a small period, and has its own tests."""
    monkeypatch.setattr(closed, "receivers", [])


@pytest.fixture
def book(analyst):
    def book(as_of, framework=1, expect=201, scope=None, assuming=None, **more):
        assumptions = {"scenarios": 1000, **PLAIN, **(assuming or {})}
        run = run_start(analyst.user, {"as_of": as_of, "scope": scope or {}, "assumptions": assumptions}, here=True)
        return analyst.post("periods/", {"run": run.pk, "framework": framework, **more}, expect)

    return book


@pytest.fixture
def close(book, approver):
    return lambda *args, **more: approver.post(f"periods/{book(*args, **more)['id']}/close/", expect=200)


@pytest.fixture
def restate(close):
    def restate(period, **more):
        return close(period["as_of"], more.pop("framework", None), restates=period["id"], reason="An error", **more)

    return restate
