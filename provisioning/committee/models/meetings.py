"""A meeting, its seats, its agenda, the votes, and its frozen papers."""

from django.db import models
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from clregister.common.database import audited, frozen
from clregister.common.models import StoredFile, Versioned
from clregister.common.templatetags.figures import day
from provisioning.committee.models.applications import Application, Appraisal, Outcome

_CLOSED = "A closed meeting cannot change"
_OF_CLOSED = "EXISTS (SELECT FROM committee_meeting WHERE id = {row}.meeting_id AND status = 'closed')"
ABSTAIN = "abstain"
BALLOT = [*Outcome.choices, (ABSTAIN, _("Abstain"))]


class Meeting(Versioned):
    class State(models.TextChoices):
        PLANNED = "planned", _("Planned")
        CIRCULATED = "circulated", _("Circulated")
        CLOSED = "closed", _("Closed")

    date = models.DateField()
    title = models.CharField(max_length=200)
    venue = models.CharField(max_length=200, blank=True)
    other_business = models.TextField(blank=True)
    status = models.CharField(max_length=10, choices=State.choices, default=State.PLANNED)
    # The charter's, fixed when the pack is circulated.
    quorum = models.PositiveSmallIntegerField(null=True)
    discussion = models.TextField(blank=True)

    named_by = ("title", "date")
    confidential = True

    class Meta:
        verbose_name = _("meeting")
        ordering = ["-date", "-pk"]
        triggers = [audited(hide=["version"]), *frozen(_CLOSED, "{row}.status = 'closed'")]

    def __str__(self) -> str:
        return f"{self.title}, {day(self.date)}"

    def get_absolute_url(self) -> str:
        return reverse("meeting", args=[self.pk])


class Seat(models.Model):
    """A member called to a meeting, with the division that they spoke for then."""

    meeting = models.ForeignKey(Meeting, models.PROTECT, related_name="seats")
    member = models.CharField(max_length=150)
    division = models.CharField(max_length=200)
    chair = models.BooleanField()
    present = models.BooleanField(default=False)

    named_by = ("meeting", "member")
    confidential = True

    class Meta:
        verbose_name = _("attendance")
        ordering = ["-chair", "division", "member"]
        constraints = [models.UniqueConstraint(fields=["meeting", "member"], name="one_seat_a_member")]
        triggers = [audited(), *frozen(_CLOSED, _OF_CLOSED, inserts=True)]

    def __str__(self) -> str:
        return self.member


class Item(models.Model):
    """An application on an agenda, with the appraisal that the meeting has before it, and the recommendation."""

    meeting = models.ForeignKey(Meeting, models.PROTECT, related_name="items")
    application = models.ForeignKey(Application, models.PROTECT, related_name="items")
    appraisal = models.ForeignKey(Appraisal, models.PROTECT, related_name="items")
    outcome = models.CharField(max_length=30, choices=Outcome.choices, blank=True)
    option = models.PositiveSmallIntegerField(default=0)
    reasons = models.TextField(blank=True)
    conditions = models.JSONField(default=list)
    # Each member's part in the vote, as it was counted.
    roll = models.JSONField(default=list)
    recorded_by = models.CharField(max_length=150, blank=True)

    named_by = ("meeting", "application")
    confidential = True

    class Meta:
        verbose_name = _("agenda item")
        ordering = ["pk"]
        constraints = [models.UniqueConstraint(fields=["meeting", "application"], name="once_on_an_agenda")]
        triggers = [
            audited(),
            *frozen(
                "A recommendation, or the agenda of a closed meeting, cannot change",
                f"(TG_OP <> 'INSERT' AND OLD.outcome <> '') OR {_OF_CLOSED}",
                inserts=True,
            ),
        ]

    def __str__(self) -> str:
        return self.application.reference


class Vote(models.Model):
    item = models.ForeignKey(Item, models.PROTECT, related_name="votes")
    member = models.CharField(max_length=150)
    choice = models.CharField(max_length=30, choices=BALLOT)
    reason = models.TextField(blank=True)

    named_by = ("item", "member")
    confidential = True

    class Meta:
        verbose_name = _("vote")
        ordering = ["pk"]
        constraints = [models.UniqueConstraint(fields=["item", "member"], name="one_vote_a_member")]
        triggers = [
            audited(),
            *frozen(
                "A vote cannot change, or be cast after the count",
                "TG_OP <> 'INSERT' OR EXISTS (SELECT FROM committee_item WHERE id = {row}.item_id AND outcome <> '')",
                inserts=True,
            ),
        ]

    def __str__(self) -> str:
        return self.member


class Paper(models.Model):
    """The pack as it was circulated, or the minutes as the meeting closed: a document's JSON, and its PDF."""

    class Kind(models.TextChoices):
        PACK = "pack", _("Pack")
        MINUTES = "minutes", _("Minutes")

    meeting = models.ForeignKey(Meeting, models.PROTECT, related_name="papers")
    kind = models.CharField(max_length=10, choices=Kind.choices)
    document = models.JSONField()
    file = models.ForeignKey(StoredFile, models.PROTECT, related_name="+")
    filename = models.CharField(max_length=200)
    date = models.DateField()
    frozen_by = models.CharField(max_length=150)

    named_by = ("meeting", "kind")
    confidential = True

    class Meta:
        verbose_name = _("meeting paper")
        constraints = [models.UniqueConstraint(fields=["meeting", "kind"], name="one_paper_of_a_kind")]
        triggers = [audited(hide=["document"]), *frozen("A circulated pack or closed minutes cannot change")]

    def __str__(self) -> str:
        return self.filename
