"""The installation that the release's backup holds, restored by the working tree."""

import contextlib
import io
import json
from functools import cache
from pathlib import Path

import pytest
from django.contrib.contenttypes.models import ContentType
from django.core.management import call_command
from django.db import transaction

from clregister.launcher.home import Home
from tests.support import Caller

RELEASE = Path(__file__).parent / "ad9bbcd"


@cache
def released_figures():
    """What the release's API answered, by route."""
    return json.loads((RELEASE / "figures.json").read_text())


def listed(route):
    return released_figures()[route]["results"]


class Restored:
    """New users of the restored installation, and the ids of what it holds."""

    def __init__(self):
        self.analyst, self.approver, self.auditor = (
            Caller(f"later-{role}", role) for role in ("analyst", "approver", "auditor")
        )
        self.liabilities = {row["reference"]: row["id"] for row in listed("liabilities/")}
        # By date: each period, and the run that it booked.
        self.periods = {row["as_of"]: row["id"] for row in listed("periods/")}
        self.runs = {row["as_of"]: row["run"] for row in listed("periods/")}
        # It also has a random loss given default, and grades down in its stress.
        (self.student_t_run,) = (
            run["id"] for run in listed("runs/") if run["assumptions"]["dependence"] == "student_t"
        )


@contextlib.contextmanager
def restoring(folder):
    """All of it is one transaction, whose end takes even the dropped tables back."""
    Home(folder).prepare()
    with pytest.MonkeyPatch.context() as patch, transaction.atomic():
        patch.setenv("CLREGISTER_HOME", str(folder))
        ContentType.objects.clear_cache()
        try:
            call_command("restore", RELEASE / "register.clbackup", stdout=io.StringIO(), stderr=io.StringIO())
            yield
        finally:
            transaction.set_rollback(True)
            ContentType.objects.clear_cache()


def differences(old, new, place=""):
    """Where an old value has changed or gone. An object may gain fields, but a list may not gain items."""
    if isinstance(old, dict) and isinstance(new, dict):
        for name, value in old.items():
            if name in new:
                yield from differences(value, new[name], f"{place}.{name}")
            else:
                yield f"{place}.{name} is gone"
    elif isinstance(old, list) and isinstance(new, list):
        if len(old) != len(new):
            yield f"{place} had {len(old)} items, and has {len(new)}"
        else:
            for number, pair in enumerate(zip(old, new, strict=True)):
                yield from differences(*pair, f"{place}[{number}]")
    elif old != new or isinstance(old, bool) != isinstance(new, bool):
        yield f"{place} was {old!r}, and is {new!r}"
