"""The Celery application."""

import os

from celery import Celery

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "clregister.site.settings")
app = Celery("clregister")
app.config_from_object("django.conf:settings", namespace="CELERY")
app.autodiscover_tasks()
# Web requests are served on threads, and a thread sees only the default application.
app.set_default()
