"""The state machine: the steps that an application may take, and from where."""

from collections.abc import Iterator
from contextlib import contextmanager
from enum import Enum

from django.core.exceptions import PermissionDenied
from django.shortcuts import get_object_or_404
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from clregister.common.database import REGISTER, lock, writing
from clregister.common.errors import Conflict
from clregister.common.roles import Actor, Permission
from clregister.common.types import Label
from clregister.register.models import fold
from provisioning.committee.models import Application, State

# Every step of the committee's work queues behind this lock. One that also needs the register's takes that first.
COMMITTEE = "committee"
_HEARD = (State.SUBMITTED, State.APPRAISED, State.TABLED)
LIVE = (*_HEARD, State.RECOMMENDED, State.APPROVED)


class Step(Enum):
    """A step, with the permission that it needs, the states that it starts from, and its rule in words."""

    EDIT = Permission.PROPOSE, (State.DRAFT,), _("Only a draft can be changed.")
    SUBMIT = Permission.PROPOSE, (State.DRAFT,), _("Only a draft can be submitted.")
    WITHDRAW = Permission.PROPOSE, (State.DRAFT, *LIVE), _("An application that has ended cannot be withdrawn.")
    RETURN = Permission.APPRAISE, _HEARD[:2], _("It can be sent back once submitted, and until it is on an agenda.")
    APPRAISE = Permission.APPRAISE, _HEARD[:2], _("It can be appraised once submitted, and until it is on an agenda.")
    ADVISE = (
        Permission.APPRAISE,
        (State.SUBMITTED,),
        _("Advice is given once, on an application that is being appraised."),
    )
    COMMENT = (
        Permission.COMMENT,
        (*_HEARD, State.RECOMMENDED),
        _("Comments can be added between submission and the decision."),
    )
    DECLARE = Permission.VOTE, _HEARD, _("A conflict is declared after submission and before the votes are counted.")
    TABLE = (
        Permission.CONVENE,
        (State.APPRAISED,),
        _("Only an appraised application that is not yet on an agenda can be put on one."),
    )
    UNTABLE = Permission.CONVENE, (State.TABLED,), _("Only an application that is on an agenda can be taken off it.")
    VOTE = Permission.VOTE, (State.TABLED,), _("Votes are taken while it is on an agenda, until they are counted.")
    RECOMMEND = (
        Permission.CONVENE,
        (State.TABLED,),
        _("The committee recommends once, on an application that is on its agenda."),
    )
    DECIDE = Permission.CONVENE, (State.RECOMMENDED,), _("The minister decides once, after the committee's advice.")
    ISSUE = Permission.RECORD, (State.APPROVED,), _("Only an approval that is unused and has not lapsed can be issued.")

    def __init__(self, permission: Permission, sources: tuple[State, ...], rule: Label) -> None:
        self.permission, self.sources, self.rule = permission, sources, rule

    def is_open_to(self, actor: Actor, application: Application) -> bool:
        return actor.may(self.permission) and application.state in self.sources and self.is_for(actor, application)

    def is_for(self, actor: Actor, application: Application) -> bool:
        """An applicant's steps are for the treasury's analysts and the application's own ministry."""
        if self.permission != Permission.PROPOSE or actor.may(Permission.RECORD):
            return True
        return bool(actor.ministry) and fold(actor.ministry) == fold(application.ministry)

    def require(self, actor: Actor, application: Application) -> None:
        if not self.is_for(actor, application):
            raise PermissionDenied(gettext("You may act only on your own ministry's applications."))
        if application.state not in self.sources:
            facts = {"reference": application.reference, "state": State(application.state).label.lower()}
            raise Conflict(f"{gettext('The status of %(reference)s is “%(state)s”.') % facts} {self.rule}")


def visible(actor: Actor, pk: int) -> Application:
    application: Application = get_object_or_404(Application.objects.visible_to(actor), pk=pk)
    return application


@contextmanager
def taking(step: Step, actor: Actor, pk: int, version: int | None = None) -> Iterator[Application]:
    """One all-or-nothing step, refused unless the actor may take it and the application is ready for it."""
    # These two read or change what uses headroom, so no other writer of the register may come between.
    with writing(actor, step.permission, REGISTER if step in (Step.DECIDE, Step.ISSUE) else None):
        lock(COMMITTEE)
        application = visible(actor, pk)
        step.require(actor, application)
        application.expect(version)
        yield application
