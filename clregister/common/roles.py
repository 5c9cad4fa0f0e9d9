"""The six roles, and what each may do."""

from enum import Enum
from typing import Protocol

from django.core.exceptions import PermissionDenied
from django.db.models import TextChoices
from django.http import HttpRequest
from django.utils.translation import gettext_lazy as _


class Role(TextChoices):
    ADMIN = "admin", _("Administrator")
    ANALYST = "analyst", _("Analyst")
    APPROVER = "approver", _("Approver")
    COMMITTEE = "committee", _("Committee member")
    AUDITOR = "auditor", _("Auditor")
    AGENCY = "agency", _("Line ministry")


_READERS = (Role.ANALYST, Role.APPROVER, Role.COMMITTEE, Role.AUDITOR)


class Permission(Enum):
    """Something that a user may do, and the roles that allow it."""

    SIGN_IN = "sign_in", tuple(Role)
    ADMINISTER = "administer", (Role.ADMIN,)
    READ_ALL = "read_all", _READERS
    READ_REGISTER = "read_register", (*_READERS, Role.AGENCY)
    RECORD = "record", (Role.ANALYST,)
    PROPOSE = "propose", (Role.ANALYST, Role.AGENCY)
    ANNOTATE = "annotate", (Role.ANALYST, Role.APPROVER, Role.AGENCY)
    RUN = "run", (Role.ANALYST,)
    PREPARE = "prepare", (Role.ANALYST,)
    PROPOSE_POLICY = "propose_policy", (Role.ANALYST, Role.APPROVER)
    APPROVE = "approve", (Role.APPROVER,)
    APPRAISE = "appraise", (Role.ANALYST,)
    CONVENE = "convene", (Role.APPROVER,)
    VOTE = "vote", (Role.COMMITTEE,)
    COMMENT = "comment", (Role.COMMITTEE, Role.APPROVER, Role.ANALYST)
    OVERSEE = "oversee", (Role.APPROVER, Role.AUDITOR)
    AUDIT = "audit", (Role.AUDITOR,)
    VERIFY = "verify", (Role.AUDITOR, Role.ANALYST)

    def __init__(self, code: str, roles: tuple[Role, ...]) -> None:
        self.code = code
        self.roles = roles


class Actor(Protocol):
    """Whoever calls a service."""

    username: str
    ministry: str

    def may(self, permission: Permission) -> bool: ...

    def require(self, permission: Permission) -> None: ...


def actor_of(request: HttpRequest) -> Actor:
    """The signed-in user who made the request."""
    if not request.user.is_authenticated:
        raise PermissionDenied(_("Sign in first."))
    return request.user
