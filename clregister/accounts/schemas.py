"""What a user, a token and the settings hold."""

import re
from collections.abc import Iterator
from typing import Any

from django.conf import settings
from django.contrib.auth.password_validation import validate_password
from django.core.exceptions import ValidationError
from django.core.validators import validate_email
from django.db.models import Model
from django.utils import timezone
from django.utils.translation import gettext_lazy as _
from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers

from clregister.accounts._year_end import YearEnd
from clregister.accounts.models import Token
from clregister.accounts.scopes import LABELS
from clregister.common import fields
from clregister.common.errors import Fault
from clregister.common.roles import Role
from clregister.common.schema import Schema, Values, ValuesT
from clregister.common.types import Label


class RecordSchema(Schema[ValuesT]):
    id = serializers.IntegerField(read_only=True)
    version = serializers.IntegerField(read_only=True)


class UserSchema(RecordSchema):
    username = fields.Text(_("User name"), _("It cannot be changed later."), required=True, limit=150)
    name = fields.Text(_("Full name"))
    email = fields.Text(_("E-mail"))
    roles = fields.Choices(_("Roles"), required=True, choices=Role.choices)
    ministry = fields.Text(
        _("Ministry"),
        _("A line ministry's user sees only the liabilities that name it."),
        suggest="ministries",
    )
    password = fields.Secret(
        _("New password"),
        _("At least 12 characters. Leave it blank to keep things as they are."),
        write_only=True,
    )
    sso_subject = fields.Text(
        _("Single sign-on subject"),
        _("The provider's “sub” for this person. If blank, it is found from a verified e-mail address."),
        limit=255,
    )
    is_active = fields.Flag(_("Active"), _("An inactive user cannot sign in or use a token."), default=True)
    last_login = serializers.DateTimeField(read_only=True, allow_null=True)
    locked = serializers.BooleanField(read_only=True)
    second_factor_at = serializers.DateTimeField(read_only=True, allow_null=True)
    held = serializers.BooleanField(read_only=True, help_text="Waits for a change of access to be confirmed.")

    def check(self, values: Values) -> Iterator[Fault]:
        if not re.fullmatch(r"[\w.@+-]+", values["username"]):
            yield Fault("username", str(_("Use only letters, digits and . @ + - _")))
        for name, validate in (("password", validate_password), ("email", validate_email)):
            try:
                if values[name]:
                    validate(values[name])
            except ValidationError as error:
                yield Fault(name, " ".join(error.messages))


class TokenSchema(Schema):
    id = serializers.IntegerField(read_only=True)
    user = fields.Text(_("User name"), _("The token acts with this user's roles."), required=True, suggest="users")
    purpose = fields.Text(_("Purpose"), _("Which system will use it."))
    expires_on = fields.Date(_("Last day"), _("If blank, it works until it is revoked."))
    rate_limit = fields.Integer(
        _("Requests a minute"), _("If blank, the installation's limit applies."), least=1, most=10**6
    )
    read_only = fields.Flag(_("Read only"), _("It can GET, and nothing else."))  # type: ignore[assignment]
    areas = fields.Choices(
        _("Areas"),
        _("If none is ticked, the token has access to everything that its user has."),
        choices=LABELS.items(),
    )
    issued_by = serializers.CharField(read_only=True)
    status = serializers.ChoiceField(Token.State.choices, read_only=True)
    last_used_at = serializers.DateTimeField(read_only=True, allow_null=True, help_text="To the minute.")
    created_at = serializers.DateTimeField(read_only=True)
    revoked_at = serializers.DateTimeField(read_only=True, allow_null=True)

    def check(self, values: Values) -> Iterator[Fault]:
        if values["expires_on"] and values["expires_on"] < timezone.localdate():
            yield Fault("expires_on", str(_("This date is in the past.")))


@extend_schema_field(int)
class _FromServer(serializers.ReadOnlyField):
    """One of the server's own settings, which no user can change."""

    def __init__(self, setting: str, label: Label) -> None:
        super().__init__(label=label)
        self.setting = setting

    def get_attribute(self, instance: Model) -> Any:
        return getattr(settings, self.setting)


@extend_schema_field(bool)
class _OnAtServer(_FromServer):
    def get_attribute(self, instance: Model) -> bool:
        return bool(super().get_attribute(instance))


class SignInRulesSchema(Schema):
    second_factor_required = fields.Flag(
        _("Require a second factor"),
        _("Every user, including you, must then set one up before opening any other page. Tokens are not affected."),
    )
    idle_minutes = _FromServer("IDLE_MINUTES", _("Minutes without activity before sign-out"))
    lockout_attempts = _FromServer("LOCKOUT_ATTEMPTS", _("Failed sign-ins before lock-out"))
    lockout_minutes = _FromServer("LOCKOUT_MINUTES", _("Minutes of the first lock-out"))
    rate_limit = _FromServer("RATE_LIMIT", _("API requests a minute (0 is no limit)"))
    single_sign_on = _OnAtServer("OIDC_ISSUER", _("Single sign-on"))
    mail = _OnAtServer("EMAIL_ENABLED", _("Password reset by e-mail"))
    https = _OnAtServer("SESSION_COOKIE_SECURE", _("HTTPS only, with secure cookies"))


class SettingsSchema(Schema):
    country = fields.Text(_("Country or government"), _("Shown at the top of every page."))
    reporting_currency = fields.Currency(
        _("Reporting currency"),
        _("Valuations are made in it. Once a period is closed, only that period's currency can be booked."),
        required=True,
    )
    fiscal_year_end = YearEnd(
        _("Fiscal year end"), _("Its last day, such as 30 June. Quarters are counted from it."), required=True
    )
    four_eyes = fields.Flag(
        _("Four eyes"),
        _("Changes and imports wait for an approver, and whoever books a period cannot close it."),
    )
