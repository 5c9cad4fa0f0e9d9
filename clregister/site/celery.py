"""The Celery application."""

import os
from typing import Any

from celery import Celery, signals

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "clregister.site.settings")
app = Celery("clregister")
app.config_from_object("django.conf:settings", namespace="CELERY")
app.autodiscover_tasks()
# Web requests are served on threads, and a thread sees only the default application.
app.set_default()


@signals.setup_logging.connect
def _keep_our_logging(**signal: Any) -> None:
    """While this signal has a receiver, Celery leaves the logging that Django's settings describe."""
