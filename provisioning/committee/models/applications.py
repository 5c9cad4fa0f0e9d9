"""An application, its appraisals, and what members say about it."""

from typing import Self

from django.db import models
from django.db.models import Case, F, Q, Value, When
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from clregister.common.database import audited, frozen
from clregister.common.jobs import Study
from clregister.common.models import StoredFile, Versioned, money_column
from clregister.common.roles import Actor, Permission
from clregister.register.models import Liability
from provisioning.committee.clock import today
from provisioning.committee.values import AppraisalFigures
from simulations.runs.models import Run


class State(models.TextChoices):
    DRAFT = "draft", _("Draft")
    SUBMITTED = "submitted", _("Submitted")
    APPRAISED = "appraised", _("Appraised")
    TABLED = "tabled", _("On an agenda")
    RECOMMENDED = "recommended", _("With the minister")
    APPROVED = "approved", _("Approved")
    ISSUED = "issued", _("Issued")
    REJECTED = "rejected", _("Rejected")
    LAPSED = "lapsed", _("Lapsed")
    WITHDRAWN = "withdrawn", _("Withdrawn")


# A line ministry is told only that these are submitted.
INSIDE = (State.APPRAISED, State.TABLED, State.RECOMMENDED)


class Outcome(models.TextChoices):
    """From the most willing to the least. Votes are counted in this order."""

    ACCEPT = "accept", _("Accept")
    ACCEPT_WITH_CONDITIONS = "accept_with_conditions", _("Accept with conditions")
    REDUCE_OR_HEDGE = "reduce_or_hedge", _("Reduce or hedge")
    DEFER = "defer", _("Defer")
    REJECT = "reject", _("Reject")


APPROVING = (Outcome.ACCEPT, Outcome.ACCEPT_WITH_CONDITIONS, Outcome.REDUCE_OR_HEDGE)


class ApplicationQuerySet(models.QuerySet["Application"]):
    def visible_to(self, actor: Actor) -> Self:
        """With `state`, the status as this reader may know it. Lists show, filter and sort by that alone."""
        cases = [When(status=State.APPROVED, lapses_on__lt=today(), then=Value(State.LAPSED.value))]
        rows = self
        if not actor.may(Permission.READ_ALL):
            cases.append(When(status__in=INSIDE, then=Value(State.SUBMITTED.value)))
            rows = self.filter(ministry__iexact=actor.ministry) if actor.ministry else self.none()
        return rows.annotate(state=Case(*cases, default=F("status")))


class Application(Versioned):
    """A request for a new liability, or with `target` for a change to one.

    `proposal` is data as the register takes it, without `risk`. For a change it has only what would differ, and
    `replaces` has what those fields hold now, by dotted path.
    """

    target = models.ForeignKey(Liability, models.PROTECT, null=True, related_name="applications")
    proposal = models.JSONField()
    replaces = models.JSONField(default=dict)
    summary = models.TextField()
    # These follow from the proposal. They are kept so that lists can sort and filter.
    title = models.CharField(max_length=300)
    kind = models.CharField(max_length=30)
    beneficiary = models.CharField(max_length=200)
    ministry = models.CharField(max_length=200, blank=True)
    currency = models.CharField(max_length=3)
    amount = money_column(null=True)
    answers = models.JSONField(default=dict)
    # The questions as they were worded when it was submitted.
    questions = models.JSONField(default=list)
    status = models.CharField(max_length=20, choices=State.choices, default=State.DRAFT, db_index=True)
    # Counts the times that it was submitted or deferred. Each round needs an appraisal of its own.
    round = models.PositiveSmallIntegerField(default=0)
    applicant = models.CharField(max_length=150)
    # Why it was sent back or withdrawn. The applicant reads it.
    remark = models.TextField(blank=True)
    submitted_on = models.DateField(null=True)
    lapses_on = models.DateField(null=True)
    liability = models.ForeignKey(Liability, models.PROTECT, null=True, related_name="approvals")
    issued_on = models.DateField(null=True)
    issued_at = models.DateTimeField(null=True)
    issued_by = models.CharField(max_length=150, blank=True)

    objects = ApplicationQuerySet.as_manager()
    named_by = ("title",)
    confidential = True
    state: str

    class Meta:
        verbose_name = _("application")
        ordering = ["-pk"]
        constraints = [
            models.CheckConstraint(condition=Q(status__in=State.values), name="known_application_status"),
            models.CheckConstraint(condition=Q(status="issued") ^ Q(liability=None), name="issued_has_its_liability"),
        ]
        triggers = [
            audited(hide=["version", "questions", "issued_at", "round"]),
            *frozen(
                "An application that has ended cannot change",
                "{row}.status IN ('issued', 'rejected', 'lapsed', 'withdrawn')",
            ),
        ]

    def __str__(self) -> str:
        return f"{self.reference} {self.title}"

    def get_absolute_url(self) -> str:
        return reverse("application", args=[self.pk])

    @property
    def reference(self) -> str:
        return f"A-{self.pk}"

    def move_inside(self, status: State) -> None:
        """A step within the treasury. It keeps the version, from which the applicant could count such steps."""
        if status != self.status:
            self.status = status
            self.save(update_fields=["status"])


class Appraisal(Study):
    """The models' figures for an application and its alternatives, and then the analyst's advice on them.

    `inputs` follows `AppraisalSchema`. Option 0 of `figures` is the application as asked.
    """

    application = models.ForeignKey(Application, models.PROTECT, related_name="appraisals")
    as_of = models.DateField()
    run = models.ForeignKey(Run, models.PROTECT, null=True, related_name="+")
    inputs = models.JSONField()
    figures: models.JSONField[AppraisalFigures | None, AppraisalFigures | None] = models.JSONField(null=True)
    outcome = models.CharField(max_length=30, choices=Outcome.choices, blank=True)
    option = models.PositiveSmallIntegerField(default=0)
    reasons = models.TextField(blank=True)
    conditions = models.JSONField(default=list)
    advised_by = models.CharField(max_length=150, blank=True)
    # The application's `round` when this was made.
    round = models.PositiveSmallIntegerField()

    named_by = ("application",)
    confidential = True

    class Meta:
        verbose_name = _("appraisal")
        ordering = ["-pk"]
        triggers = [
            audited(hide=["figures", "round", *Study.BOOKKEEPING]),
            *frozen("A finished appraisal cannot change; make another", "{row}.outcome <> ''"),
        ]

    def __str__(self) -> str:
        return f"{self.pk} ({self.as_of})"

    def get_absolute_url(self) -> str:
        return reverse("appraisal", args=[self.pk])


class AttachmentQuerySet(models.QuerySet["Attachment"]):
    def visible_to(self, actor: Actor) -> Self:
        if actor.may(Permission.READ_ALL):
            return self
        return self.filter(application__in=Application.objects.visible_to(actor).values("pk"), internal=False)


class Attachment(models.Model):
    """A document that supports an application. The applicant does not see one that is `internal`."""

    application = models.ForeignKey(Application, models.PROTECT, related_name="attachments")
    filename = models.CharField(max_length=200)
    file = models.ForeignKey(StoredFile, models.PROTECT, related_name="+")
    description = models.CharField(max_length=200, blank=True)
    internal = models.BooleanField()
    author = models.CharField(max_length=150)
    date = models.DateField()

    objects = AttachmentQuerySet.as_manager()
    named_by = ("application", "filename")
    confidential = True

    class Meta:
        verbose_name = _("attached document")
        ordering = ["pk"]
        triggers = [audited(hide=["file_id"]), *frozen("An attached document cannot change; attach another")]

    def __str__(self) -> str:
        return self.filename


class Comment(models.Model):
    application = models.ForeignKey(Application, models.PROTECT, related_name="comments")
    author = models.CharField(max_length=150)
    date = models.DateField()
    text = models.TextField()

    named_by = ("application",)
    confidential = True

    class Meta:
        verbose_name = _("comment")
        ordering = ["pk"]
        triggers = [audited(), *frozen("A comment cannot change")]

    def __str__(self) -> str:
        return self.text[:50]


class Declaration(models.Model):
    """A member's conflict of interest in an application. It holds at every meeting that hears it."""

    application = models.ForeignKey(Application, models.PROTECT, related_name="declarations")
    member = models.CharField(max_length=150)
    date = models.DateField()
    reason = models.TextField()

    named_by = ("application", "member")
    confidential = True

    class Meta:
        verbose_name = _("declared conflict")
        ordering = ["pk"]
        constraints = [models.UniqueConstraint(fields=["application", "member"], name="one_declaration_a_member")]
        triggers = [audited(), *frozen("A declared conflict cannot change")]

    def __str__(self) -> str:
        return self.member
