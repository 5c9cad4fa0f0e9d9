"""The API for settings, users, tokens, proposals and the audit trail."""

from collections.abc import Iterable
from decimal import Decimal
from typing import Any

from django.db.models import QuerySet
from django.http import FileResponse, Http404
from drf_spectacular.utils import OpenApiParameter, extend_schema, extend_schema_field
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.renderers import BaseRenderer
from rest_framework.request import Request
from rest_framework.response import Response

from clregister.accounts import approval, scopes, services
from clregister.accounts.audit import Difference, Effect, effect_for, sheet_of
from clregister.accounts.filters import AuditFilters, ChangeFilters, UserFilters
from clregister.accounts.models import AuditEntry, Change, Installation, Token, User
from clregister.accounts.schemas import SettingsSchema, SignInRulesSchema, TokenSchema, UserSchema
from clregister.accounts.signin import lockout, resets, second_factor
from clregister.common import exports
from clregister.common.api import Endpoint, Readable, Writable
from clregister.common.pages import exported
from clregister.common.protocol import FieldErrorSerializer, as_warnings
from clregister.common.roles import Permission, actor_of
from clregister.common.schema import Schema
from clregister.common.types import Input


class SettingsEndpoint(Endpoint):
    """The installation's settings."""

    serializer_class: type[Schema] = SettingsSchema
    read_permission = Permission.SIGN_IN
    write_permission = Permission.ADMINISTER

    def retrieve(self, request: Request) -> Response:
        return self.answer(Installation.current())

    def partial_update(self, request: Request) -> Response:
        return self.answer(services.settings_amend(self.actor, request.data, self.version(), self.serializer_class))


class SignInRulesEndpoint(SettingsEndpoint):
    """Whether a second factor is required, and the rules that the server's environment sets."""

    serializer_class = SignInRulesSchema


class AccountEndpoint(Endpoint):
    """The caller's own user. A person's own password and second factor are changed only in a browser."""

    area = scopes.EVERYWHERE
    serializer_class = UserSchema
    read_permission = Permission.SIGN_IN

    def retrieve(self, request: Request) -> Response:
        return self.answer(self.actor)


class ResetLinkSerializer(serializers.Serializer[resets.Link]):
    link = serializers.CharField(help_text="Shown this once.")
    expires_at = serializers.DateTimeField()


class UserEndpoint(Writable[User]):
    """People and systems, with their roles."""

    queryset = User.objects.all()
    serializer_class = UserSchema
    filterset_class = UserFilters
    read_permission = write_permission = Permission.ADMINISTER

    def save(self, pk: int | None, data: Input, version: int | None) -> User:
        return services.user_save(self.actor, data, pk, version)

    @extend_schema(request=None)
    @action(detail=True, methods=["post"])
    def unlock(self, request: Request, pk: str) -> Response:
        """End a lock-out, and forget the failed sign-ins."""
        return self.answer(lockout.user_unlock(self.actor, int(pk)))

    @extend_schema(request=None)
    @action(detail=True, methods=["post"], url_path="reset-second-factor")
    def reset_second_factor(self, request: Request, pk: str) -> Response:
        """Remove another user's second factor, and end their sessions."""
        return self.answer(second_factor.reset(self.actor, int(pk)))

    @extend_schema(request=None, responses={201: ResetLinkSerializer})
    @action(detail=True, methods=["post"], url_path="reset-link", replayable=False)
    def reset_link(self, request: Request, pk: str) -> Response:
        """A link with which the user sets a password. It works once, and replaces any earlier one."""
        return Response(ResetLinkSerializer(resets.link_issue(request._request, self.actor, int(pk))).data, status=201)


class TokenSerializer(TokenSchema):
    user = serializers.CharField(source="user.username")  # type: ignore[assignment]


class IssuedTokenSerializer(TokenSerializer):
    token = serializers.CharField(help_text="Shown this once.")


class TokenEndpoint(Readable[Token]):
    """API tokens."""

    queryset = Token.objects.select_related("user")
    serializer_class = TokenSerializer
    read_permission = write_permission = Permission.ADMINISTER
    replayable = False

    @extend_schema(responses={201: IssuedTokenSerializer})
    def create(self, request: Request) -> Response:
        token, secret = services.token_issue(self.actor, request.data)
        return Response({**TokenSerializer(token).data, "token": secret}, status=201)

    @extend_schema(request=None)
    @action(detail=True, methods=["post"], replayable=True)
    def revoke(self, request: Request, pk: str) -> Response:
        return self.answer(services.token_revoke(self.actor, int(pk)))


class AuditEntrySerializer(serializers.ModelSerializer[AuditEntry]):
    before = serializers.SerializerMethodField()
    after = serializers.SerializerMethodField()

    class Meta:
        model = AuditEntry
        fields = ["id", "at", "actor", "approver", "action", "table", "record_id", "before", "after"]

    def get_before(self, entry: AuditEntry) -> dict[str, Any] | None:
        return _exact(entry.before)

    def get_after(self, entry: AuditEntry) -> dict[str, Any] | None:
        return _exact(entry.after)


def _exact(row: dict[str, Input] | None) -> dict[str, Input] | None:
    """The row with its decimals as strings, since the JSON renderer would turn them into floats."""
    return row and {name: f"{value:f}" if isinstance(value, Decimal) else value for name, value in row.items()}


class AuditEndpoint(Readable[AuditEntry]):
    """Every change, with who, when, before and after; also sign-ins, exports and verifications."""

    queryset = AuditEntry.objects.all()
    serializer_class = AuditEntrySerializer
    filterset_class = AuditFilters
    read_permission = Permission.AUDIT
    area = "audit"


class AuditFileEndpoint(Endpoint[AuditEntry]):
    """The entries that `audit/` lists under the same filters, as one file. The export is itself recorded."""

    queryset = AuditEntry.objects.all()
    filterset_class = AuditFilters
    read_permission = Permission.AUDIT
    area = "audit"

    def perform_content_negotiation(self, request: Request, force: bool = False) -> tuple[BaseRenderer, str]:
        """A client may accept only the file's own type."""
        return super().perform_content_negotiation(request, force=True)

    @extend_schema(
        filters=True,
        parameters=[OpenApiParameter("file_format", str, "path", enum=exports.FORMATS)],
        responses={(200, "*/*"): bytes},
    )
    def file(self, request: Request, file_format: str) -> FileResponse:
        if file_format not in exports.FORMATS:
            raise Http404
        entries = self.filter_queryset(self.get_queryset())
        response = exports.download("audit", file_format, {"audit": sheet_of(entries.iterator())})
        exported.send(type(self), actor=self.actor, name=request.get_full_path())
        return response


class DifferenceSerializer(serializers.Serializer[Difference]):
    field = serializers.CharField()
    before = serializers.CharField()
    after = serializers.CharField()


class EffectSerializer(serializers.Serializer[Effect | Iterable[Effect]]):
    action = serializers.CharField()
    what = serializers.CharField()
    name = serializers.CharField()
    differences = DifferenceSerializer(many=True)


class HistorySerializer(EffectSerializer):
    at = serializers.DateTimeField()
    actor = serializers.CharField()
    approver = serializers.CharField()


class ChangeSerializer(serializers.ModelSerializer[Change]):
    effects = serializers.SerializerMethodField()
    warnings = serializers.SerializerMethodField()

    class Meta:
        model = Change
        fields = [
            *("id", "summary", "status", "proposed_by", "proposed_at"),
            *("decided_by", "decided_at", "reason", "effect_count", "effects", "warnings"),
        ]

    @extend_schema_field(FieldErrorSerializer(many=True))
    def get_warnings(self, change: Change) -> list[dict[str, str]]:
        own = as_warnings(approval.warnings_for(actor_of(self.context["request"]), change))
        # An import keeps its warnings in its report.
        rows = change.source.report.get("warnings", ()) if hasattr(change, "source") else ()
        return own + [{"field": row["column"] or "", "message": row["message"]} for row in rows]

    @extend_schema_field(EffectSerializer(many=True))
    def get_effects(self, change: Change) -> Any:
        shown = (effect_for(actor_of(self.context["request"]), effect) for effect in change.effects)
        return EffectSerializer(filter(None, shown), many=True).data


class ChangeEndpoint(Readable[Change]):
    """Changes that wait, or waited, for a second person."""

    queryset = Change.objects.none()
    serializer_class = ChangeSerializer
    filterset_class = ChangeFilters
    read_permission = Permission.READ_REGISTER
    write_permission = Permission.APPROVE
    area = "approvals"
    permissions = {"withdraw": Permission.READ_REGISTER}

    def visible(self) -> QuerySet[Change]:
        changes = Change.objects.visible_to(self.actor)
        return changes.select_related("source").defer("source__effects", "source__layout")

    @extend_schema(request=None)
    @action(detail=True, methods=["post"])
    def approve(self, request: Request, pk: str) -> Response:
        return self.answer(approval.change_approve(self.actor, self.get_object().pk))

    @extend_schema(request=approval.ReasonSchema)
    @action(detail=True, methods=["post"])
    def reject(self, request: Request, pk: str) -> Response:
        return self.answer(approval.change_reject(self.actor, self.get_object().pk, request.data))

    @extend_schema(request=None)
    @action(detail=True, methods=["post"])
    def withdraw(self, request: Request, pk: str) -> Response:
        return self.answer(approval.change_withdraw(self.actor, self.get_object().pk))
