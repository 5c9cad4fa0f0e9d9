"""Users, tokens, the installation's settings, the audit trail and proposed changes."""

from typing import Any, ClassVar, Self

from django.contrib.auth.base_user import AbstractBaseUser, BaseUserManager
from django.contrib.postgres.fields import ArrayField
from django.core.exceptions import PermissionDenied
from django.db import models
from django.db.models import F, Func, Q
from django.db.models.functions import Lower
from django.http import HttpRequest
from django.shortcuts import get_object_or_404
from django.utils import timezone
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from clregister.common.database import audited, frozen
from clregister.common.models import ExactDecoder, Versioned
from clregister.common.roles import Actor, Permission, Role, actor_of
from clregister.common.templatetags.figures import day

# What a second person does. With four eyes on, it needs a credential that no administrator has just handled.
DECIDING = (Permission.APPROVE, Permission.CONVENE, Permission.VOTE)
_NOT_AUDITED = [
    *("password", "totp_secret", "recovery_digests", "reset_digest"),
    *("last_login", "version", "failures", "totp_step", "session_epoch", "reset_expires_at", "reset_by"),
    # These two have entries of their own kind.
    *("locked_until", "second_factor_at"),
]


class UserManager(BaseUserManager["User"]):
    def get_by_natural_key(self, username: str | None) -> "User":
        return self.get(username__iexact=username)


class User(AbstractBaseUser, Versioned):
    """A person or a system. Users are switched off and never deleted or renamed, so a name is a lasting key."""

    username = models.CharField(max_length=150, unique=True)
    name = models.CharField(max_length=200, blank=True)
    email = models.CharField(max_length=200, blank=True)
    roles = ArrayField(models.CharField(max_length=20, choices=Role.choices))
    ministry = models.CharField(max_length=200, blank=True)
    is_active = models.BooleanField(_("active"), default=True)
    password_set_at = models.DateTimeField(null=True)
    failures = models.PositiveIntegerField(default=0)
    locked_until = models.DateTimeField(null=True)
    # Raising this ends the user's sessions.
    session_epoch = models.PositiveIntegerField(default=0)

    second_factor_at = models.DateTimeField(null=True)
    totp_secret = models.TextField(blank=True)
    totp_step = models.BigIntegerField(default=0)
    recovery_digests = ArrayField(models.CharField(max_length=64), default=list)

    reset_digest = models.CharField(max_length=64, blank=True)
    reset_expires_at = models.DateTimeField(null=True)
    reset_by = models.CharField(max_length=150, blank=True)

    sso_issuer = models.TextField(blank=True)
    sso_subject = models.CharField(max_length=255, blank=True)

    held_until = models.DateTimeField(null=True)
    held_by = ArrayField(models.CharField(max_length=150), default=list)

    # For the request in hand: who issued the token that it came with, if another user did.
    token_issuer = ""

    objects: ClassVar[UserManager] = UserManager()
    USERNAME_FIELD = "username"
    named_by = ("username",)

    class Meta:
        ordering = ["username"]
        constraints = [
            models.UniqueConstraint(Lower("username"), name="one_user_a_name"),
            models.CheckConstraint(condition=Q(roles__contained_by=Role.values), name="known_roles"),
            models.UniqueConstraint(fields=["sso_subject"], condition=~Q(sso_subject=""), name="one_user_a_subject"),
        ]
        triggers = [audited(hide=_NOT_AUDITED)]

    def set_password(self, raw_password: str | None) -> None:
        super().set_password(raw_password)
        self.password_set_at, self.reset_digest = timezone.now(), ""

    def get_session_auth_hash(self) -> str:
        return f"{super().get_session_auth_hash()}{self.session_epoch or ''}"

    def store(self, **values: Any) -> None:
        """Save these columns alone, as a sign-in does. A form that an administrator has open stays good."""
        for name, value in values.items():
            setattr(self, name, value)
        self.save(update_fields=values)

    @property
    def locked(self) -> bool:
        return self.locked_until is not None and self.locked_until > timezone.now()

    @property
    def held(self) -> bool:
        return self.held_until is not None and self.held_until > timezone.now()

    @property
    def keyholders(self) -> list[str]:
        """The administrators who could be the ones acting under this name."""
        return sorted({*(self.held_by if self.held else ()), self.token_issuer} - {""})

    def require_own_hand(self) -> None:
        """Refuse a second person's decision that could be an administrator's."""
        if self.token_issuer:
            message = gettext(
                "With four eyes on, a token that %(who)s issued cannot decide in your name. "
                "Sign in, or use a token from the command line."
            )
            raise PermissionDenied(message % {"who": self.token_issuer})
        if self.held:
            message = gettext(
                "Your access was changed by %(who)s. With four eyes on, you can decide again from %(when)s, "
                "or as soon as another approver or an auditor confirms the change under Approvals, Oversight."
            )
            raise PermissionDenied(message % {"who": ", ".join(self.held_by), "when": day(self.held_until)})

    def may(self, permission: Permission) -> bool:
        return self.is_active and any(role in self.roles for role in permission.roles)

    def require(self, permission: Permission) -> None:
        if not self.may(permission):
            roles = ", ".join(permission.roles)
            raise PermissionDenied(gettext("This needs one of these roles: %(roles)s.") % {"roles": roles})
        if permission in DECIDING and self.keyholders and Installation.current().four_eyes:
            self.require_own_hand()


class CommandLine:
    """Whoever has a shell on the server. They hold every role, and still cannot skip a second person."""

    username = "(command line)"
    ministry = ""

    def may(self, permission: Permission) -> bool:
        return True

    def require(self, permission: Permission) -> None:
        return None


def actor_named(username: str) -> Actor:
    return CommandLine() if username == CommandLine.username else User.objects.get(username=username)


def user_of(request: HttpRequest) -> User:
    """The request's actor as a user, for code that needs more than a name and permissions."""
    actor = actor_of(request)
    assert isinstance(actor, User)
    return actor


def user_for_update(pk: int) -> User:
    """The user as stored now, whom nobody else can change until the transaction ends."""
    return get_object_or_404(User.objects.select_for_update(no_key=True), pk=pk)


class Token(models.Model):
    """An API token. Only its SHA-256 is kept."""

    class State(models.TextChoices):
        ACTIVE = "active", _("Active")
        EXPIRED = "expired", _("Expired")
        REVOKED = "revoked", _("Revoked")

    user = models.ForeignKey(User, models.PROTECT, related_name="tokens")
    purpose = models.CharField(max_length=200, blank=True)
    digest = models.CharField(max_length=64, unique=True)
    created_at = models.DateTimeField(auto_now_add=True)
    revoked_at = models.DateTimeField(null=True)
    issued_by = models.CharField(max_length=150, blank=True)
    read_only = models.BooleanField(default=False)
    areas = ArrayField(models.CharField(max_length=20), default=list)
    expires_on = models.DateField(null=True)
    rate_limit = models.PositiveIntegerField(null=True)
    last_used_at = models.DateTimeField(null=True)

    named_by = ("user", "purpose")

    class Meta:
        ordering = ["-pk"]
        triggers = [audited(hide=["digest", "last_used_at"])]

    def __str__(self) -> str:
        return self.purpose or str(self.pk)

    @property
    def status(self) -> str:
        if self.revoked_at:
            return self.State.REVOKED
        return self.State.EXPIRED if self.expires_on and self.expires_on < timezone.localdate() else self.State.ACTIVE


class RequestCount(models.Model):
    """The API requests of one token or user in the minute that began at `since`. The table is unlogged."""

    caller = models.CharField(max_length=40, primary_key=True)
    since = models.DateTimeField()
    count = models.PositiveIntegerField()

    def __str__(self) -> str:
        return self.caller


class Installation(Versioned):
    """The one row of settings."""

    country = models.CharField(max_length=200, blank=True)
    reporting_currency = models.CharField(max_length=3, default="USD")
    fiscal_year_end = models.CharField(max_length=5, default="12-31")
    four_eyes = models.BooleanField(default=False)
    second_factor_required = models.BooleanField(default=False)
    demo = models.BooleanField(default=False)

    class Meta:
        verbose_name = _("settings")
        constraints = [models.CheckConstraint(condition=Q(id=1), name="one_installation")]
        triggers = [audited(hide=["version"])]

    def __str__(self) -> str:
        return self.country

    @classmethod
    def current(cls) -> Self:
        return cls.objects.filter(pk=1).first() or cls(pk=1, version=0)


class AuditEntry(models.Model):
    """One change of one row, written by a trigger, or one act such as a sign-in."""

    class Action(models.TextChoices):
        INSERT = "insert", _("Created")
        UPDATE = "update", _("Changed")
        DELETE = "delete", _("Deleted")
        SIGN_IN = "sign_in", _("Signed in")
        SIGN_IN_FAILED = "sign_in_failed", _("Sign-in failed")
        SIGN_OUT = "sign_out", _("Signed out")
        LOCKED_OUT = "locked_out", _("Locked out")
        UNLOCKED = "unlocked", _("Unlocked")
        SECOND_FACTOR = "second_factor", _("Second factor")
        RESET_LINK = "reset_link", _("Reset link")
        EXPORT = "export", _("Exported")
        VERIFY = "verify", _("Verified")
        BACKUP = "backup", _("Backed up")
        RESTORE = "restore", _("Restored")

    at = models.DateTimeField(default=timezone.now, db_index=True)
    actor = models.CharField(max_length=200)
    approver = models.CharField(max_length=150, blank=True)
    action = models.CharField(max_length=20, choices=Action.choices)
    table = models.CharField(max_length=63, blank=True)
    record_id = models.BigIntegerField(null=True)
    liability_id = models.BigIntegerField(null=True, db_index=True)
    before = models.JSONField(null=True, decoder=ExactDecoder)
    after = models.JSONField(null=True, decoder=ExactDecoder)
    transaction = models.BigIntegerField(db_default=Func(function="txid_current"))

    class Meta:
        ordering = ["-pk"]
        indexes = [models.Index(fields=["table", "record_id"])]
        triggers = frozen("The audit trail cannot change")

    def __str__(self) -> str:
        return f"{self.actor} {self.action} {self.table}"


class ChangeQuerySet(models.QuerySet["Change"]):
    def visible_to(self, actor: Actor) -> Self:
        return self if actor.may(Permission.READ_ALL) else self.filter(proposed_by=actor.username)


class Change(models.Model):
    """A call of a service that was tried, rolled back, and now waits for a second person."""

    class State(models.TextChoices):
        PENDING = "pending", _("Waiting")
        APPROVED = "approved", _("Approved")
        REJECTED = "rejected", _("Rejected")
        WITHDRAWN = "withdrawn", _("Withdrawn")

    service = models.CharField(max_length=100)
    arguments = models.TextField()
    summary = models.CharField(max_length=500)
    effects = models.JSONField()
    effect_count = models.PositiveIntegerField()
    fingerprint = models.CharField(max_length=64)
    status = models.CharField(max_length=10, choices=State.choices, default=State.PENDING, db_index=True)
    proposed_by = models.CharField(max_length=150)
    keyholders = ArrayField(models.CharField(max_length=150), default=list)
    proposed_at = models.DateTimeField(auto_now_add=True)
    decided_by = models.CharField(max_length=150, blank=True)
    decided_at = models.DateTimeField(null=True)
    reason = models.TextField(blank=True)

    objects = ChangeQuerySet.as_manager()
    named_by = ("summary",)

    class Meta:
        verbose_name = _("proposal")
        ordering = ["-pk"]
        constraints = [
            models.CheckConstraint(
                condition=~Q(status="approved", decided_by=F("proposed_by")), name="nobody_approves_their_own"
            )
        ]
        triggers = [
            audited(hide=["arguments", "effects", "fingerprint"]),
            *frozen("A decided proposal cannot change", "{row}.status <> 'pending'"),
        ]

    def __str__(self) -> str:
        return self.summary


class CheckedWarning(models.Model):
    """Someone's word that what looks wrong is right. It holds only for the values that its `key` stands for."""

    key = models.CharField(max_length=64, unique=True)
    subject = models.TextField()
    message = models.TextField()
    reason = models.TextField()
    checked_by = models.CharField(max_length=150)
    checked_at = models.DateTimeField(auto_now_add=True)

    named_by = ("subject",)
    confidential = True

    class Meta:
        verbose_name = _("checked warning")
        ordering = ["-pk"]
        triggers = [audited(hide=["key", "checked_at"])]

    def __str__(self) -> str:
        return self.subject
