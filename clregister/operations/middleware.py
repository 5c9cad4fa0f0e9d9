"""Each request's id and line in the log, and the readiness check."""

import json
import logging
import re
import secrets
import time
from typing import Any

from django.http import HttpRequest, HttpResponse, HttpResponseBase, JsonResponse
from django.utils.encoding import escape_uri_path
from django.utils.functional import empty

from clregister.common.middleware import Handler
from clregister.operations import health
from clregister.operations.logs import request_id

logger = logging.getLogger("clregister.requests")

HEADER = "X-Request-ID"
PROBES = ("/healthz", "/readyz")


def identify(get_response: Handler) -> Handler:
    """Give the request an id, or keep the one from a proxy or a calling system, and log its outcome."""

    def middleware(request: Any) -> HttpResponseBase:
        given = request.headers.get(HEADER, "")
        request.id = given if re.fullmatch(r"[\w.-]{8,64}", given, re.ASCII) else secrets.token_hex(8)
        began, before = time.monotonic(), request_id.set(request.id)
        try:
            response = get_response(request)
            response[HEADER] = request.id
            if response.status_code >= 400:
                _name_in_error(response, request.id)
            if response.status_code >= 400 or not request.path.startswith((*PROBES, "/static/")):
                _log(request, response.status_code, time.monotonic() - began)
            return response
        finally:
            request_id.reset(before)

    return middleware


def _name_in_error(response: HttpResponseBase, name: str) -> None:
    if isinstance(response, HttpResponse) and response.get("Content-Type") == "application/json" and response.content:
        body = json.loads(response.content)
        if isinstance(body, dict):
            response.content = json.dumps(body | {"request_id": name})
            response["Content-Length"] = len(response.content)


def _log(request: HttpRequest, status: int, seconds: float) -> None:
    """The query is left out, since it holds what people searched for, and sign-in codes."""
    path = escape_uri_path(request.path)
    # A user whom nothing has asked for yet is not fetched for the log's sake: the database may be what failed.
    user = getattr(request, "user", None)
    name = "" if getattr(user, "_wrapped", None) is empty else getattr(user, "username", "")
    facts = {
        "method": request.method,
        "path": path,
        "status": status,
        "milliseconds": round(seconds * 1000),
        "user": name or None,
    }
    logger.info("%s %s %s", request.method, path, status, extra={"facts": facts})


def readiness(get_response: Handler) -> Handler:
    """Answer /readyz ahead of the host check, since probes come by address and not by name."""

    def middleware(request: HttpRequest) -> HttpResponseBase:
        if request.path not in ("/readyz", "/readyz/"):
            return get_response(request)
        checks = health.checks()
        # Pages work without the others, so a load balancer must not take the site away for their sake.
        serving = checks["database"] and checks["migrations"]
        status = "ready" if all(checks.values()) else "degraded" if serving else "unready"
        answer = {"status": status, "checks": checks}
        return JsonResponse(answer, status=200 if serving else 503, headers={"Cache-Control": "no-store"})

    return middleware
