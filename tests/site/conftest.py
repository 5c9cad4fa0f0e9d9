import io
import re

import pytest
from django.core.handlers.wsgi import WSGIHandler
from django.core.management import call_command
from django.db import connections, transaction


@pytest.fixture(scope="module")
def sign_ins(django_db_setup, django_db_blocker):
    """The demo, for one module's tests, and its passwords by user name."""
    with django_db_blocker.unblock(), transaction.atomic():
        output = io.StringIO()
        call_command("first_start", "--demo", stdout=output, stderr=io.StringIO())
        yield dict(re.findall(r"^  (\w+) +(\w+)$", output.getvalue(), re.MULTILINE))
        transaction.set_rollback(True)


@pytest.fixture
def schema(monkeypatch):
    """Served in this process, within the test's transaction."""
    import schemathesis

    monkeypatch.setattr(type(connections["default"]), "close_if_unusable_or_obsolete", lambda self: None)
    return schemathesis.openapi.from_wsgi("/api/v1/schema/?format=json", WSGIHandler(), headers={"Host": "testserver"})
