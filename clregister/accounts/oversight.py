"""Checks on administrators: holds on the accounts that they change, and the times when four eyes were off."""

from dataclasses import dataclass
from datetime import datetime, timedelta

from django.core.exceptions import PermissionDenied
from django.db.models import Q, QuerySet
from django.utils import timezone
from django.utils.translation import gettext as _

from clregister.accounts.models import AuditEntry, CommandLine, Installation, Token, User, user_for_update
from clregister.common.database import writing
from clregister.common.errors import Conflict, Invalid
from clregister.common.roles import Actor, Permission
from clregister.common.schema import Values
from clregister.common.types import Context

HOLD = timedelta(hours=24)
RECENT = timedelta(days=14)
_CONTROL_TABLES = [model._meta.db_table for model in (User, Token, Installation)]


def refuse_own_promotion(actor: Actor, user: User) -> None:
    if actor.username == user.username and Installation.current().four_eyes:
        raise Invalid.at("roles", _("With four eyes on, only another administrator can give you a role."))


def hand(actor: Actor, user: User) -> str:
    """Who makes a credential for this user. With a borrowed one, an administrator cannot pass it off as the user's."""
    keyholders: list[str] = getattr(actor, "keyholders", [])
    return keyholders[0] if keyholders and actor.username == user.username else actor.username


def hold(actor: Actor, user: User) -> Values:
    """The values that keep a user from deciding for a day, because this administrator could now act as them."""
    if hand(actor, user) in (user.username, CommandLine.username) or not Installation.current().four_eyes:
        return {}
    holders = {actor.username, *getattr(actor, "keyholders", ()), *user.keyholders} - {user.username}
    return {"held_until": timezone.now() + HOLD, "held_by": sorted(holders)}


def held_users() -> QuerySet[User]:
    return User.objects.filter(held_until__gt=timezone.now(), is_active=True)


def hold_release(actor: Actor, pk: int, version: int | None = None) -> User:
    """Record a second person's confirmation that the change of access was intended."""
    with writing(actor, Permission.OVERSEE):
        user = user_for_update(pk)
        user.expect(version)
        if not user.held:
            raise Conflict(_("No change of this user's access is waiting for confirmation."))
        if actor.username in (user.username, *user.held_by):
            raise PermissionDenied(_("You took part in this change, so someone else must confirm it."))
        if isinstance(actor, User):
            actor.require_own_hand()
        user.write({"held_until": None, "held_by": []})
        return user


def access_entries() -> QuerySet[AuditEntry]:
    """What was done to users, tokens and settings."""
    return AuditEntry.objects.filter(table__in=_CONTROL_TABLES)


@dataclass
class Lapse:
    """A time for which four eyes were off. `changes` counts what was written without an approver meanwhile."""

    switched_off_by: str
    switched_off_at: datetime
    switched_on_at: datetime | None = None

    @property
    def changes(self) -> int:
        entries = AuditEntry.objects.filter(at__gt=self.switched_off_at, approver="")
        if self.switched_on_at:
            entries = entries.filter(at__lt=self.switched_on_at)
        return entries.filter(action__in=("insert", "update", "delete")).exclude(table__in=_CONTROL_TABLES).count()


def lapses() -> list[Lapse]:
    """Each time that four eyes were switched off, the latest first."""
    switches = AuditEntry.objects.filter(
        Q(before__four_eyes=True) | Q(after__four_eyes=True), table=Installation._meta.db_table
    )
    found: list[Lapse] = []
    for entry in switches.order_by("pk"):
        was_on, is_on = (bool(row and row["four_eyes"]) for row in (entry.before, entry.after))
        if was_on and not is_on:
            found.append(Lapse(entry.actor, entry.at))
        elif is_on and not was_on and found:
            found[-1].switched_on_at = entry.at
    return found[::-1]


def warnings() -> Context:
    """The warnings for approvers and auditors: a recent time without four eyes, and accounts on hold."""
    latest = next(iter(lapses()), None)
    stale = latest and latest.switched_on_at and latest.switched_on_at < timezone.now() - RECENT
    return {"lapse": None if stale else latest, "holds": held_users().count()}
