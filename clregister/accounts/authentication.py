"""Bearer tokens for the API."""

from typing import Any

from django.utils.translation import gettext as _
from drf_spectacular.extensions import OpenApiAuthenticationExtension
from rest_framework.authentication import BaseAuthentication
from rest_framework.exceptions import AuthenticationFailed, PermissionDenied
from rest_framework.request import Request

from clregister.accounts import scopes
from clregister.accounts.models import CommandLine, Token, User
from clregister.accounts.services import token_digest


class BearerAuthentication(BaseAuthentication):
    def authenticate(self, request: Request) -> tuple[User, Token] | None:
        scheme, _space, secret = request.headers.get("Authorization", "").partition(" ")
        if scheme.lower() != "bearer":
            return None
        usable = Token.objects.filter(revoked_at=None, user__is_active=True).select_related("user")
        token = usable.filter(digest=token_digest(secret.strip())).first()
        if token is None:
            raise AuthenticationFailed(_("This token is unknown or revoked, or its user is inactive."))
        if token.status == Token.State.EXPIRED:
            raise AuthenticationFailed(_("This token's last day was %(day)s.") % {"day": token.expires_on})
        # Here and not in a permission class, which a view could replace.
        if refusal := scopes.refusal(token, str(request.method), (request.parser_context or {}).get("view")):
            raise PermissionDenied(refusal)
        if token.issued_by not in (token.user.username, CommandLine.username):
            token.user.token_issuer = token.issued_by
        return token.user, token

    def authenticate_header(self, request: Request) -> str:
        return "Bearer"


class BearerScheme(OpenApiAuthenticationExtension):
    target_class = BearerAuthentication
    name = "token"

    def get_security_definition(self, auto_schema: Any) -> dict[str, str]:
        return {"type": "http", "scheme": "bearer"}
