"""Users, tokens, the installation's settings, the audit trail and proposed changes."""

from typing import Any, ClassVar, Self

from django.contrib.auth.base_user import AbstractBaseUser, BaseUserManager
from django.contrib.postgres.fields import ArrayField
from django.core.exceptions import PermissionDenied
from django.db import models
from django.db.models import F, Func, Q
from django.db.models.functions import Lower
from django.utils import timezone
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from clregister.common.database import audited, frozen
from clregister.common.models import ExactDecoder, Versioned
from clregister.common.roles import Actor, Permission, Role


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

    objects: ClassVar[UserManager] = UserManager()
    USERNAME_FIELD = "username"
    named_by = ("username",)

    class Meta:
        ordering = ["username"]
        constraints = [
            models.UniqueConstraint(Lower("username"), name="one_user_a_name"),
            models.CheckConstraint(condition=Q(roles__contained_by=Role.values), name="known_roles"),
        ]
        triggers = [audited(hide=["password", "last_login", "version"])]

    def set_password(self, raw_password: str | None) -> None:
        super().set_password(raw_password)
        self.password_set_at = timezone.now()

    def may(self, permission: Permission) -> bool:
        return self.is_active and any(role in self.roles for role in permission.roles)

    def require(self, permission: Permission) -> None:
        if not self.may(permission):
            roles = ", ".join(permission.roles)
            raise PermissionDenied(gettext("This needs one of these roles: %(roles)s.") % {"roles": roles})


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


class Token(models.Model):
    """An API token. Only its SHA-256 is kept."""

    user = models.ForeignKey(User, models.PROTECT, related_name="tokens")
    purpose = models.CharField(max_length=200, blank=True)
    digest = models.CharField(max_length=64, unique=True)
    created_at = models.DateTimeField(auto_now_add=True)
    revoked_at = models.DateTimeField(null=True)

    named_by = ("user", "purpose")

    class Meta:
        ordering = ["-pk"]
        triggers = [audited(hide=["digest"])]

    def __str__(self) -> str:
        return self.purpose or str(self.pk)


class Installation(Versioned):
    """The one row of settings."""

    country = models.CharField(max_length=200, blank=True)
    reporting_currency = models.CharField(max_length=3, default="USD")
    fiscal_year_end = models.CharField(max_length=5, default="12-31")
    four_eyes = models.BooleanField(default=False)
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
        EXPORT = "export", _("Exported")
        VERIFY = "verify", _("Verified")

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
    proposed_at = models.DateTimeField(auto_now_add=True)
    decided_by = models.CharField(max_length=150, blank=True)
    decided_at = models.DateTimeField(null=True)
    reason = models.TextField(blank=True)

    objects: ClassVar[Any] = ChangeQuerySet.as_manager()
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
