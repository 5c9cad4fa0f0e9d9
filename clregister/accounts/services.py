"""Managing users, tokens and settings."""

import hashlib
import secrets
from typing import Any

from django.shortcuts import get_object_or_404
from django.utils import timezone
from django.utils.translation import gettext as _

from clregister.accounts.models import Installation, Token, User
from clregister.accounts.schemas import SettingsSchema, TokenSchema, UserSchema
from clregister.common.database import REGISTER, writing
from clregister.common.errors import Conflict, Invalid
from clregister.common.roles import Actor, Permission, Role
from clregister.common.schema import overlay


def user_save(actor: Actor, data: Any, pk: int | None = None, version: int | None = None) -> User:
    with writing(actor, Permission.ADMINISTER, "users"):
        user = get_object_or_404(User, pk=pk) if pk else User()
        user.expect(version)
        values = UserSchema.clean(overlay(UserSchema.dump(user) if pk else {}, data))
        if pk and values["username"] != user.username:
            raise Invalid.at("username", _("A user name cannot change, since the audit trail refers to it."))
        if not pk and User.objects.filter(username__iexact=values["username"]).exists():
            raise Invalid.at("username", _("There is already a user of this name."))
        was_administrator = pk and user.may(Permission.ADMINISTER)
        password = values.pop("password")
        if password or not pk:
            scratch = User()
            scratch.set_password(password or None)
            values |= {"password": scratch.password, "password_set_at": scratch.password_set_at}
        user.write(values)
        if was_administrator and not User.objects.filter(is_active=True, roles__contains=[Role.ADMIN]).exists():
            raise Invalid.at("roles", _("This is the last administrator. Appoint another one first."))
        return user


def token_digest(secret: str) -> str:
    return hashlib.sha256(secret.encode()).hexdigest()


def token_issue(actor: Actor, data: Any) -> tuple[Token, str]:
    """A new token and its secret, which is not stored and cannot be shown again."""
    with writing(actor, Permission.ADMINISTER):
        values = TokenSchema.clean(data)
        user = User.objects.filter(username__iexact=values["user"], is_active=True).first()
        if user is None:
            raise Invalid.at("user", _("There is no active user named “%(user)s”.") % values)
        secret = f"clr_{secrets.token_urlsafe(32)}"
        return Token.objects.create(user=user, purpose=values["purpose"], digest=token_digest(secret)), secret


def token_revoke(actor: Actor, pk: int) -> Token:
    with writing(actor, Permission.ADMINISTER):
        token = get_object_or_404(Token.objects.select_for_update(), pk=pk)
        if token.revoked_at:
            raise Conflict(_("This token is already revoked."))
        token.revoked_at = timezone.now()
        token.save()
        return token


def settings_amend(actor: Actor, data: Any, version: int | None = None) -> Installation:
    with writing(actor, Permission.ADMINISTER, REGISTER):
        installation = Installation.current()
        installation.expect(version)
        if not installation.version:
            # Store the starting values first, so that the audit trail has a "before".
            installation.save()
        installation.write(SettingsSchema.clean(overlay(SettingsSchema.dump(installation), data)))
        return installation
