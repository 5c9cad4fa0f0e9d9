"""Parties, umbrella facilities, liabilities, their events, and what is attached to them."""

import hashlib
import unicodedata
from datetime import date
from typing import Any, Self

from django.db import models
from django.db.models import Case, F, Prefetch, Q, Value, When
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from clregister.common.database import audited, frozen
from clregister.common.jobs import Job
from clregister.common.models import StoredFile, Versioned, money_column
from clregister.common.roles import Actor, Permission

# Word processors and spreadsheets change these as people type.
_STRAIGHTENED = str.maketrans("‘’“”‐–—", "''\"\"---")


def fold(name: str) -> str:
    """The form in which two spellings of a name or a reference are the same."""
    return " ".join(unicodedata.normalize("NFKC", name).translate(_STRAIGHTENED).split()).casefold()


def stable_key(text: str) -> int:
    """A 63-bit number for a text, the same on every installation."""
    return int.from_bytes(hashlib.sha256(text.encode()).digest()[:8]) >> 1


class PartyQuerySet(models.QuerySet["Party"]):
    def visible_to(self, actor: Actor) -> Self:
        if actor.may(Permission.READ_ALL):
            return self
        own = Liability.objects.visible_to(actor)
        roles = ("guarantor", "beneficiary", "creditor")
        return self.filter(Q(*(Q(pk__in=own.values(role)) for role in roles), _connector=Q.OR))


class Party(Versioned):
    """A guarantor, a beneficiary or a creditor."""

    name = models.CharField(max_length=200)
    folded = models.TextField(unique=True)
    sector = models.CharField(max_length=200, blank=True)
    # Keys the party's random draws. It comes from the first name, so it does not depend on the order of
    # entry, and it outlives a change of name.
    draw_key = models.BigIntegerField(unique=True)

    objects = PartyQuerySet.as_manager()
    named_by = ("name",)

    class Meta:
        verbose_name = _("party")
        ordering = ["folded"]
        triggers = [audited(hide=["version", "folded", "draw_key"])]

    def __str__(self) -> str:
        return self.name

    def get_absolute_url(self) -> str:
        return reverse("party", args=[self.pk])


class Facility(Versioned):
    """An authorised limit against which several guaranteed loans are drawn."""

    reference = models.CharField(max_length=100)
    folded = models.TextField(unique=True)
    title = models.CharField(max_length=300, blank=True)
    currency = models.CharField(max_length=3)
    limit = money_column()
    end_date = models.DateField(null=True)

    named_by = ("reference",)

    class Meta:
        verbose_name = _("umbrella facility")
        ordering = ["folded"]
        constraints = [models.CheckConstraint(condition=Q(limit__gt=0), name="positive_limit")]
        triggers = [audited(hide=["version", "folded"])]

    def __str__(self) -> str:
        return self.reference

    def get_absolute_url(self) -> str:
        return reverse("facility", args=[self.pk])


class Life(models.TextChoices):
    DRAFT = "draft", _("Draft")
    ACTIVE = "active", _("Active")
    CALLED = "called", _("Called")
    EXPIRED = "expired", _("Expired")
    CANCELLED = "cancelled", _("Cancelled")
    ASSUMED = "assumed", _("Debt assumed")
    WRITTEN_OFF = "written_off", _("Written off")


class Basis(models.TextChoices):
    EXPLICIT = "explicit", _("Explicit")
    IMPLICIT = "implicit", _("Implicit")


class LiabilityQuerySet(models.QuerySet["Liability"]):
    def visible_to(self, actor: Actor) -> Self:
        if actor.may(Permission.READ_ALL):
            return self
        return self.filter(ministry__iexact=actor.ministry) if actor.ministry else self.none()

    def with_status(self, as_of: date | None = None) -> Self:
        ended = When(ends_on__lte=as_of or timezone.localdate(), then=F("ending"))
        return self.annotate(status=Case(When(draft=True, then=Value("draft")), ended, default=Value("active")))

    def with_parties(self) -> Self:
        return self.select_related("guarantor", "beneficiary", "creditor", "facility")

    def with_events(self) -> Self:
        return self.prefetch_related(Prefetch("events", Event.objects.in_force(), "_events_in_force"))

    def live(self) -> Self:
        return self.with_status().filter(status=Life.ACTIVE)


# In forms, files and filters, an office's own field has its code after this.
CUSTOM_PREFIX = "custom_"


class CustomField(Versioned):
    """A field that the office has defined. Liabilities hold its values under `code`, which never changes."""

    class Type(models.TextChoices):
        TEXT = "text", _("Text")
        NUMBER = "number", _("Number")
        DATE = "date", _("Date")
        CHOICE = "choice", _("Choice")

    label = models.CharField(max_length=100)
    folded = models.TextField(unique=True)
    # Files that still have one of these as a heading go on loading.
    former_labels = models.JSONField(default=list)
    code = models.CharField(max_length=50, unique=True)
    type = models.CharField(max_length=10, choices=Type.choices)
    choices = models.JSONField(default=list)
    retired = models.BooleanField(default=False)

    named_by = ("label",)

    class Meta:
        verbose_name = _("own field")
        ordering = ["pk"]
        triggers = [audited(hide=["version", "folded", "former_labels"])]

    def __str__(self) -> str:
        return self.label

    @property
    def column(self) -> str:
        return CUSTOM_PREFIX + self.code


# The columns of a liability that follow from its terms and its events.
DERIVED = ("amount", "ends_on", "ending", "arrears_since", "had_arrears", "unfallen_on")


class Liability(Versioned):
    """`terms` and `risk` follow the schemas of its kind, and hold only the fields that were given."""

    reference = models.CharField(max_length=100)
    folded = models.TextField(unique=True)
    title = models.CharField(max_length=300, blank=True)
    kind = models.CharField(max_length=30)
    basis = models.CharField(max_length=10, choices=Basis.choices)
    draft = models.BooleanField(default=False)
    guarantor = models.ForeignKey(Party, models.PROTECT, related_name="+")
    beneficiary = models.ForeignKey(Party, models.PROTECT, related_name="liabilities")
    creditor = models.ForeignKey(Party, models.PROTECT, related_name="+", null=True)
    ministry = models.CharField(max_length=200, blank=True)
    portfolio = models.CharField(max_length=200, blank=True)
    facility = models.ForeignKey(Facility, models.PROTECT, related_name="loans", null=True)
    currency = models.CharField(max_length=3)
    guaranteed_percent = models.DecimalField(max_digits=15, decimal_places=12)
    start_date = models.DateField(null=True)
    terms = models.JSONField(default=dict)
    risk = models.JSONField(default=dict)
    approval_reference = models.CharField(max_length=500, blank=True, default="", db_default="")
    legal_authority = models.CharField(max_length=500, blank=True, default="", db_default="")
    remarks = models.TextField(blank=True, default="", db_default="")
    # The values of the office's own fields, as text and by code. A blank one is left out.
    custom = models.JSONField(default=dict, db_default=Value({}, models.JSONField()))
    # These follow from the rest and from the events. They are kept so that lists can sort and filter.
    amount = money_column(null=True)
    ends_on = models.DateField(null=True)
    ending = models.CharField(max_length=12, default=Life.EXPIRED)
    arrears_since = models.DateField(null=True)
    had_arrears = models.BooleanField(default=False, db_default=False)
    unfallen_on = models.DateField(null=True)

    objects = LiabilityQuerySet.as_manager()
    named_by = ("reference",)
    added_columns = ("approval_reference", "legal_authority", "remarks", "custom")
    status: str

    class Meta:
        verbose_name = _("liability")
        ordering = ["folded"]
        constraints = [
            models.CheckConstraint(condition=Q(guaranteed_percent__range=(0, 100)), name="share_within_100"),
            models.CheckConstraint(condition=Q(basis__in=Basis.values), name="known_basis"),
            models.CheckConstraint(condition=Q(currency__regex="^[A-Z]{3}$"), name="currency_code"),
            models.CheckConstraint(condition=Q(amount__gte=0), name="amount_not_negative"),
            models.CheckConstraint(condition=~Q(reference=""), name="has_reference"),
        ]
        indexes = [models.Index(fields=["currency"], name="liability_currency")]
        triggers = [audited(hide=["version", "folded", *DERIVED], liability="id")]

    def __str__(self) -> str:
        return self.reference

    def get_absolute_url(self) -> str:
        return reverse("liability", args=[self.pk])

    @property
    def events_in_force(self) -> list["Event"]:
        """Its events that have not been reversed, oldest first."""
        if not hasattr(self, "_events_in_force"):
            self._events_in_force = list(Event.objects.filter(liability=self).in_force()) if self.pk else []
        return self._events_in_force


class KeptPosition(models.Model):
    """A liability's position at the end of a day, as worked out from one version of it. Any row may be deleted."""

    liability_pk = models.BigIntegerField()
    version = models.PositiveIntegerField()
    # No foreign key, since this must never hold a liability in place. It joins only the version that it was made from.
    liability = models.ForeignObject(
        Liability, models.DO_NOTHING, ["liability_pk", "version"], ["id", "version"], related_name="kept_positions"
    )
    as_of = models.DateField()
    # The state of the index curves and exchange rates, as far as it depends on them.
    drawn_on = models.TextField()
    outstanding = money_column(null=True)
    # Unrounded, since a valuation converts it before it rounds.
    guaranteed = models.DecimalField(max_digits=46, decimal_places=16, null=True)
    arrears = money_column(null=True)
    next_date = models.DateField(null=True)
    next_amount = money_column(null=True)
    lacks_balance = models.BooleanField(default=False)
    lacks_curve = models.BooleanField(default=False)
    worked_at = models.DateTimeField(auto_now=True)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["as_of", "liability_pk"], name="one_position_a_day")]

    def __str__(self) -> str:
        return f"{self.liability_pk}, {self.as_of}"


class PositionDay(Job):
    """A request to work out the positions that a day lacks."""

    as_of = models.DateField(unique=True)
    priority = 7

    def __str__(self) -> str:
        return str(self.as_of)


class EventType(models.TextChoices):
    DISBURSEMENT = "disbursement", _("Disbursement")
    REPAYMENT = "repayment", _("Repayment")
    PREPAYMENT = "prepayment", _("Prepayment")
    BALANCE = "balance", _("Restated balance")
    AMENDMENT = "amendment", _("Amendment")
    FEE = "fee", _("Fee received")
    CALL = "call", _("Partial call")
    FULL_CALL = "full_call", _("Full call")
    DEBT_SERVICE_PAID = "debt_service_paid", _("Debt service paid on its behalf")
    DEBT_ASSUMED = "debt_assumed", _("Debt assumed")
    SETTLEMENT = "settlement", _("Final settlement")
    CAPITAL_INJECTION = "capital_injection", _("Unplanned capital injection")
    RECOVERY = "recovery", _("Recovery")
    WRITE_OFF = "write_off", _("Write-off")
    EXPIRY = "expiry", _("Expiry")
    CANCELLATION = "cancellation", _("Cancellation")


CALLS = (EventType.CALL, EventType.FULL_CALL)
# What the beneficiary owes the government back, and what settles that.
RECEIVABLE = (*CALLS, EventType.DEBT_SERVICE_PAID)
SETTLEMENTS = (EventType.RECOVERY, EventType.WRITE_OFF)
# All that the government pays on a liability.
PAYMENTS = (*RECEIVABLE, EventType.SETTLEMENT)
CREDIT_EVENTS = (*RECEIVABLE, EventType.CAPITAL_INJECTION)
ENDINGS: dict[str, str] = {
    EventType.FULL_CALL: Life.CALLED,
    EventType.DEBT_ASSUMED: Life.ASSUMED,
    EventType.EXPIRY: Life.EXPIRED,
    EventType.CANCELLATION: Life.CANCELLED,
}


SPLIT = ("due_date", "principal", "interest", "late_interest")


class Attached(models.QuerySet[Any]):
    """Rows that hang on a liability. A line ministry sees those of its own that are not internal."""

    def visible_to(self, actor: Actor) -> Self:
        if actor.may(Permission.READ_ALL):
            return self
        return self.filter(liability__in=Liability.objects.visible_to(actor), internal=False)


class EventQuerySet(Attached):
    def in_force(self) -> Self:
        return self.filter(reverses=None, reversal=None).order_by("date", "pk")


class Event(models.Model):
    """Something that happened on a date. It is never changed: a mistake gets a second row that reverses it."""

    liability = models.ForeignKey(Liability, models.PROTECT, related_name="events", null=True)
    party = models.ForeignKey(Party, models.PROTECT, related_name="events")
    # As it was given, which may name a contract that is not in the register.
    reference = models.CharField(max_length=100, blank=True)
    type = models.CharField(max_length=20, choices=EventType.choices)
    date = models.DateField()
    amount = money_column(null=True)
    currency = models.CharField(max_length=3)
    # What a payment was for. Beside a restated balance: since when it is overdue, and how much.
    due_date = models.DateField(null=True)
    principal = money_column(null=True)
    interest = money_column(null=True)
    late_interest = money_column(null=True)
    note = models.TextField(blank=True)
    # For an amendment: what each field that it changed held before, by dotted path.
    replaced = models.JSONField(default=dict)
    internal = models.BooleanField(default=False)
    reverses = models.OneToOneField("self", models.PROTECT, related_name="reversal", null=True)
    recorded_by = models.CharField(max_length=150)

    objects = EventQuerySet.as_manager()
    named_by = ("reference", "type", "date")

    class Meta:
        verbose_name = _("event")
        ordering = ["-date", "-pk"]
        constraints = [
            models.CheckConstraint(condition=Q(amount__gte=0), name="event_amount_not_negative"),
            models.CheckConstraint(
                condition=Q(principal__gte=0, interest__gte=0, late_interest__gte=0), name="event_split_not_negative"
            ),
            models.CheckConstraint(condition=Q(type__in=EventType.values), name="known_event_type"),
        ]
        triggers = [
            audited(hide=["replaced", "recorded_by"], liability="liability_id"),
            *frozen("An event cannot change; reverse it"),
        ]

    def __str__(self) -> str:
        return f"{self.get_type_display()}, {self.date}"


class Note(models.Model):
    """A note on a liability or a party, with or without a document."""

    liability = models.ForeignKey(Liability, models.PROTECT, related_name="notes", null=True)
    party = models.ForeignKey(Party, models.PROTECT, related_name="notes", null=True)
    text = models.TextField(blank=True)
    filename = models.CharField(max_length=200, blank=True)
    file = models.ForeignKey(StoredFile, models.PROTECT, null=True)
    internal = models.BooleanField()
    author = models.CharField(max_length=150)
    created_at = models.DateTimeField(auto_now_add=True)

    objects = Attached.as_manager()
    named_by = ("filename",)

    class Meta:
        verbose_name = _("note")
        ordering = ["-pk"]
        constraints = [models.CheckConstraint(condition=Q(liability=None) ^ Q(party=None), name="note_on_one_record")]
        triggers = [audited(hide=["file_id", "created_at"], liability="liability_id")]

    def __str__(self) -> str:
        return self.filename or self.text[:50]
