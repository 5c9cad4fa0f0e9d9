"""What a user, a token and the settings hold."""

import re
from collections.abc import Iterator
from datetime import date

from django.contrib.auth.password_validation import validate_password
from django.core.exceptions import ValidationError
from django.core.validators import validate_email
from django.utils.translation import gettext_lazy as _
from rest_framework import serializers

from clregister.common import fields
from clregister.common.errors import Fault
from clregister.common.roles import Role
from clregister.common.schema import Schema, Values


class RecordSchema(Schema):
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
    is_active = fields.Flag(_("Active"), _("An inactive user cannot sign in or use a token."), default=True)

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
    created_at = serializers.DateTimeField(read_only=True)
    revoked_at = serializers.DateTimeField(read_only=True, allow_null=True)


class SettingsSchema(Schema):
    country = fields.Text(_("Country or government"), _("Shown at the top of every page."))
    reporting_currency = fields.Currency(
        _("Reporting currency"),
        _("Valuations are made in it. Once a period is closed, only that period's currency can be booked."),
        required=True,
    )
    fiscal_year_end = fields.Text(
        _("Fiscal year end"), _("Month and day, such as 06-30. Quarters are counted from it."), required=True
    )
    four_eyes = fields.Flag(
        _("Four eyes"),
        _("Changes and imports wait for an approver, and whoever books a period cannot close it."),
    )

    def check(self, values: Values) -> Iterator[Fault]:
        try:
            if not re.fullmatch(r"[0-9]{2}-[0-9]{2}", values["fiscal_year_end"]):
                raise ValueError
            date.fromisoformat(f"2000-{values['fiscal_year_end']}")
        except ValueError:
            yield Fault("fiscal_year_end", str(_("Write the month and the day, such as 06-30.")))
