"""The API's rate limit. It is counted in PostgreSQL, which all web processes share and none can work without."""

import math
from typing import TYPE_CHECKING

from django.conf import settings
from django.db import connection
from django.utils.translation import gettext as _
from rest_framework.exceptions import Throttled
from rest_framework.request import Request
from rest_framework.throttling import BaseThrottle

from clregister.accounts.models import Token

if TYPE_CHECKING:  # The views import this module through their settings.
    from rest_framework.views import APIView

# One statement counts the request and, at most once a minute, notes the token's use.
_COUNT = """
    WITH used AS (
        UPDATE accounts_token SET last_used_at = statement_timestamp()
        WHERE id = %(token)s AND (last_used_at IS NULL OR last_used_at < statement_timestamp() - interval '1 minute')
    )
    INSERT INTO accounts_requestcount AS kept (caller, since, count) VALUES (%(caller)s, statement_timestamp(), 1)
    ON CONFLICT (caller) DO UPDATE SET
        count = CASE WHEN kept.since > EXCLUDED.since - interval '1 minute' THEN kept.count + 1 ELSE 1 END,
        since = CASE WHEN kept.since > EXCLUDED.since - interval '1 minute' THEN kept.since ELSE EXCLUDED.since END
    RETURNING count, extract(epoch FROM since + interval '1 minute' - clock_timestamp())
"""


class RateLimit(BaseThrottle):
    """A caller's minute starts with their first request after the last one ended."""

    def allow_request(self, request: Request, view: "APIView") -> bool:
        if not request.user.is_authenticated:
            return True
        token = request.auth if isinstance(request.auth, Token) else None
        caller = f"token {token.pk}" if token else f"user {request.user.pk}"
        with connection.cursor() as cursor:
            cursor.execute(_COUNT, {"token": token.pk if token else None, "caller": caller})
            count, seconds_left = cursor.fetchone()
        limit = (token and token.rate_limit) or settings.RATE_LIMIT
        if limit and count > limit:
            wait = max(1, math.ceil(seconds_left))
            view.headers["Retry-After"] = str(wait)
            message = _("The limit is %(limit)d requests a minute. Try again in %(wait)d s.")
            raise Throttled(detail=message % {"limit": limit, "wait": wait})
        return True
