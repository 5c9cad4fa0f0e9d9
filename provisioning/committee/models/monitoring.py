"""Conditions and actions, their evidence, and notices to users."""

from typing import Self

from django.db import models
from django.db.models import Q
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from clregister.accounts.models import User
from clregister.common.database import audited, frozen
from clregister.common.models import StoredFile, Versioned
from clregister.common.roles import Actor, Permission
from provisioning.committee.clock import today
from provisioning.committee.models.applications import Application
from provisioning.committee.models.meetings import Meeting


class TaskQuerySet(models.QuerySet["Task"]):
    def visible_to(self, actor: Actor) -> Self:
        """Outside the treasury: the conditions of one's ministry, and the actions that one owns."""
        if actor.may(Permission.READ_ALL):
            return self
        own = Q(kind=Task.Kind.ACTION, owner=actor.username)
        if actor.ministry and actor.may(Permission.READ_REGISTER):
            own |= Q(kind=Task.Kind.CONDITION, application__ministry__iexact=actor.ministry)
        return self.filter(own)

    def unsettled(self) -> Self:
        return self.filter(status__in=(Task.State.OPEN, Task.State.REPORTED))


class Task(Versioned):
    """A condition of a decision, or an action that the committee or the treasury has asked for."""

    class Kind(models.TextChoices):
        CONDITION = "condition", _("Condition")
        ACTION = "action", _("Action")

    class State(models.TextChoices):
        OPEN = "open", _("Open")
        REPORTED = "reported", _("Evidence given")
        MET = "met", _("Met")
        WAIVED = "waived", _("Waived")
        DROPPED = "dropped", _("Dropped")

    kind = models.CharField(max_length=10, choices=Kind.choices)
    application = models.ForeignKey(Application, models.PROTECT, null=True, related_name="tasks")
    meeting = models.ForeignKey(Meeting, models.PROTECT, null=True, related_name="tasks")
    text = models.CharField(max_length=500)
    owner = models.CharField(max_length=150, db_index=True)
    due_date = models.DateField()
    before_issue = models.BooleanField(default=False)
    status = models.CharField(max_length=10, choices=State.choices, default=State.OPEN, db_index=True)
    remark = models.TextField(blank=True)
    settled_by = models.CharField(max_length=150, blank=True)
    settled_on = models.DateField(null=True)

    objects = TaskQuerySet.as_manager()
    named_by = ("text",)
    confidential = True

    class Meta:
        verbose_name = _("condition or action")
        ordering = ["due_date", "pk"]
        constraints = [
            models.CheckConstraint(condition=Q(kind="condition") ^ Q(application=None), name="a_condition_of_one")
        ]
        triggers = [
            audited(hide=["version"]),
            *frozen("A settled condition or action cannot change", "{row}.status NOT IN ('open', 'reported')"),
        ]

    def __str__(self) -> str:
        return self.text

    def get_absolute_url(self) -> str:
        return reverse("task", args=[self.pk])

    @property
    def settled(self) -> bool:
        return self.status not in (self.State.OPEN, self.State.REPORTED)

    @property
    def overdue(self) -> bool:
        return self.status == self.State.OPEN and self.due_date < today()


class EvidenceQuerySet(models.QuerySet["Evidence"]):
    def visible_to(self, actor: Actor) -> Self:
        if actor.may(Permission.READ_ALL):
            return self
        return self.filter(task__in=Task.objects.visible_to(actor), internal=False)


class Evidence(models.Model):
    task = models.ForeignKey(Task, models.PROTECT, related_name="evidence")
    text = models.TextField(blank=True)
    filename = models.CharField(max_length=200, blank=True)
    file = models.ForeignKey(StoredFile, models.PROTECT, null=True, related_name="+")
    author = models.CharField(max_length=150)
    date = models.DateField()
    # The treasury gave it, and so it may speak of grades or probabilities.
    internal = models.BooleanField(default=False)

    objects = EvidenceQuerySet.as_manager()
    named_by = ("task",)
    confidential = True

    class Meta:
        verbose_name = _("evidence")
        ordering = ["pk"]
        triggers = [audited(hide=["file_id"]), *frozen("Evidence cannot change; add to it")]

    def __str__(self) -> str:
        return self.filename or self.text[:50]


class NoticeQuerySet(models.QuerySet["Notice"]):
    def visible_to(self, actor: Actor) -> Self:
        """One's own, less those that were meant for a role or a ministry that one has since left."""
        own = self.filter(user__username=actor.username)
        return own if actor.may(Permission.READ_ALL) else own.filter(internal=False, ministry__iexact=actor.ministry)


class Notice(models.Model):
    """A message to one user. `key` names its occasion, so that it is given once."""

    user = models.ForeignKey(User, models.PROTECT, related_name="notices")
    key = models.CharField(max_length=200)
    text = models.TextField()
    address = models.CharField(max_length=200)
    date = models.DateField()
    # Whether its user could read everything, and their ministry, when it was written.
    internal = models.BooleanField()
    ministry = models.CharField(max_length=200, blank=True)
    read = models.BooleanField(default=False)
    mailed = models.BooleanField(default=False)

    objects = NoticeQuerySet.as_manager()

    class Meta:
        ordering = ["-pk"]
        constraints = [models.UniqueConstraint(fields=["user", "key"], name="one_notice_an_occasion")]

    def __str__(self) -> str:
        return self.text
