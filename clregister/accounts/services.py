"""Managing users, tokens and settings."""

import hashlib
import secrets

from django.shortcuts import get_object_or_404
from django.utils import timezone
from django.utils.translation import gettext as _

from clregister.accounts import mail, oversight
from clregister.accounts.models import Installation, Token, User, user_for_update
from clregister.accounts.schemas import SettingsSchema, TokenSchema, UserSchema
from clregister.common.database import REGISTER, writing
from clregister.common.errors import Conflict, Invalid
from clregister.common.roles import Actor, Permission, Role
from clregister.common.schema import Schema, Values, overlay
from clregister.common.types import Input


def user_save(actor: Actor, data: Input, pk: int | None = None, version: int | None = None) -> User:
    with writing(actor, Permission.ADMINISTER, "users"):
        user = user_for_update(pk) if pk else User(roles=[])
        user.expect(version)
        values = UserSchema.clean(overlay(UserSchema.dump(user) if pk else {}, data))
        _check_names(user, values)
        was_administrator = pk and user.may(Permission.ADMINISTER)
        password = values.pop("password")
        if set(values["roles"]) - set(user.roles):
            oversight.refuse_own_promotion(actor, user)
        if password or _widens_access(user, values):
            values |= oversight.hold(actor, user)
            mail.tell_of_change(actor, user, _("your password, e-mail address, single sign-on or roles"))
        if password or not pk:
            scratch = User()
            scratch.set_password(password or None)
            values |= {"password": scratch.password, "password_set_at": scratch.password_set_at}
        user.write(values | _consequences(user, values))
        if was_administrator and not User.objects.filter(is_active=True, roles__contains=[Role.ADMIN]).exists():
            raise Invalid.at("roles", _("This is the last administrator. Appoint another one first."))
        return user


def _check_names(user: User, values: Values) -> None:
    others = User.objects.exclude(pk=user.pk)
    if user.pk and values["username"] != user.username:
        raise Invalid.at("username", _("A user name cannot change, since the audit trail refers to it."))
    if not user.pk and others.filter(username__iexact=values["username"]).exists():
        raise Invalid.at("username", _("There is already a user of this name."))
    if values["sso_subject"] and others.filter(sso_subject=values["sso_subject"]).exists():
        raise Invalid.at("sso_subject", _("Another user has this subject."))


def _widens_access(user: User, values: Values) -> bool:
    """Whether these values let someone new into the account, or let it do more."""
    return bool(
        set(values["roles"]) - set(user.roles)
        or any(values[name] != getattr(user, name) for name in ("email", "sso_subject"))
        or (values["is_active"] and not user.is_active)
    )


def _consequences(user: User, values: Values) -> Values:
    """What must not outlive these changes: a reset link, the provider's name, and sessions."""
    ended: Values = {}
    switched_off = user.is_active and not values["is_active"]
    if "password" in values or values["email"] != user.email or switched_off:
        ended["reset_digest"] = ""
    if values["sso_subject"] != user.sso_subject:
        ended["sso_issuer"] = ""
    if switched_off:
        ended["session_epoch"] = user.session_epoch + 1
    return ended


def token_digest(secret: str) -> str:
    return hashlib.sha256(secret.encode()).hexdigest()


def token_issue(actor: Actor, data: Input) -> tuple[Token, str]:
    """A new token and its secret, which is not stored and cannot be shown again."""
    with writing(actor, Permission.ADMINISTER):
        values = TokenSchema.clean(data)
        user = User.objects.filter(username__iexact=values["user"], is_active=True).first()
        if user is None:
            raise Invalid.at("user", _("There is no active user named “%(user)s”.") % values)
        secret = f"clr_{secrets.token_urlsafe(32)}"
        values |= {"user": user, "areas": values["areas"] or [], "digest": token_digest(secret)}
        mail.tell_of_change(actor, user, _("your API tokens, by issuing a new one"))
        return Token.objects.create(**values, issued_by=oversight.hand(actor, user)), secret


def token_revoke(actor: Actor, pk: int) -> Token:
    with writing(actor, Permission.ADMINISTER):
        token = get_object_or_404(Token.objects.select_for_update(), pk=pk)
        if token.revoked_at:
            raise Conflict(_("This token is already revoked."))
        token.revoked_at = timezone.now()
        token.save()
        return token


def settings_amend(
    actor: Actor, data: Input, version: int | None = None, schema: type[Schema] = SettingsSchema
) -> Installation:
    with writing(actor, Permission.ADMINISTER, REGISTER):
        installation = Installation.current()
        installation.expect(version)
        if not installation.version:
            # Store the starting values first, so that the audit trail has a "before".
            installation.save()
        had_four_eyes = installation.four_eyes
        installation.write(schema.clean(overlay(schema.dump(installation), data)))
        if had_four_eyes and not installation.four_eyes:
            mail.tell_of_four_eyes(actor)
        return installation
