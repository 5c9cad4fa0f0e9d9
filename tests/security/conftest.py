import time

import pytest
from django.db import transaction


@pytest.fixture
def clock(monkeypatch):
    """Stops `time.time`, and moves it on by so many seconds. Django's own clock runs on."""
    now = [time.time()]
    monkeypatch.setattr(time, "time", lambda: now[0])

    def wait(seconds):
        now[0] += seconds

    return wait


@pytest.fixture
def mail(settings, monkeypatch, mailoutbox):
    """A mail server. A test's transaction never commits, so what waits for that is done at once."""
    settings.EMAIL_ENABLED, settings.SITE_URL = True, "https://register.example.invalid"
    monkeypatch.setattr(transaction, "on_commit", lambda work: work())
    return mailoutbox
