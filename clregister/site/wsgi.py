"""The WSGI application."""

import logging
import os
from collections.abc import Iterable
from wsgiref.types import StartResponse, WSGIEnvironment

from django.core.wsgi import get_wsgi_application
from django.utils.http import parse_header_parameters

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "clregister.site.settings")
_django = get_wsgi_application()
# Gunicorn's own lines take the same form as ours.
for _handler in logging.getLogger("gunicorn.error").handlers:
    _handler.setFormatter(logging.getLogger().handlers[0].formatter)


def application(environ: WSGIEnvironment, start_response: StartResponse) -> Iterable[bytes]:
    try:
        # Django reads this header before any of its own handlers can catch a fault in it.
        parse_header_parameters(environ.get("CONTENT_TYPE", ""))
    except (LookupError, ValueError):
        start_response("400 Bad Request", [("Content-Type", "application/json")])
        return [b'{"detail": "The Content-Type header cannot be read.", "errors": []}']
    return _django(environ, start_response)
