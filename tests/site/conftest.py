import io
import re

import pytest
from django.core.management import call_command
from django.db import transaction


@pytest.fixture(scope="module")
def sign_ins(django_db_setup, django_db_blocker):
    """The demo, for one module's tests, and its passwords by user name."""
    with django_db_blocker.unblock(), transaction.atomic():
        output = io.StringIO()
        call_command("first_start", "--demo", stdout=output, stderr=io.StringIO())
        yield dict(re.findall(r"^  (\w+) +(\w+)$", output.getvalue(), re.MULTILINE))
        transaction.set_rollback(True)
