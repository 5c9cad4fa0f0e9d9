"""Accounts, scorecards, rating reviews, and what the market and others say of a beneficiary."""

from django.db import models
from django.db.models import F, Q
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from clregister.common.database import audited, frozen
from clregister.common.models import Versioned, money_column
from clregister.register.grades import GRADES
from clregister.register.models import Party
from clregister.risk.models import Rating


class OfBeneficiary(Versioned):
    beneficiary = models.ForeignKey(Party, models.PROTECT, related_name="%(class)ss")

    confidential = True

    class Meta:
        abstract = True


class Statement(OfBeneficiary):
    """One year of a company's accounts, or of its corporate plan. A blank figure is unknown, not nil."""

    class Basis(models.TextChoices):
        ACTUAL = "actual", _("Accounts")
        PLAN = "plan", _("Corporate plan")

    basis = models.CharField(max_length=10, choices=Basis.choices)
    year_end = models.DateField()
    currency = models.CharField(max_length=3)
    revenue = money_column(null=True)
    operating_costs = money_column(null=True)
    depreciation = money_column(null=True)
    interest_expense = money_column(null=True)
    net_profit = money_column(null=True)
    cash = money_column(null=True)
    receivables = money_column(null=True)
    inventories = money_column(null=True)
    current_assets = money_column(null=True)
    loans = money_column(null=True)
    impaired_loans = money_column(null=True)
    total_assets = money_column(null=True)
    short_term_debt = money_column(null=True)
    current_liabilities = money_column(null=True)
    long_term_debt = money_column(null=True)
    total_liabilities = money_column(null=True)
    equity = money_column(null=True)
    operating_cash_flow = money_column(null=True)
    interest_received = money_column(null=True)
    other_financing = money_column(null=True)
    investing_cash_flow = money_column(null=True)
    net_borrowing = money_column(null=True)
    debt_service = money_column(null=True)

    named_by = ("beneficiary", "basis", "year_end")

    class Meta:
        verbose_name = _("financial statement")
        ordering = ["-year_end", "beneficiary_id", "basis"]
        constraints = [
            models.UniqueConstraint(fields=["beneficiary", "basis", "year_end"], name="one_statement_a_year")
        ]
        triggers = [audited(hide=["version"])]

    def __str__(self) -> str:
        return f"{self.beneficiary}, {self.get_basis_display().lower()} to {self.year_end}"

    def get_absolute_url(self) -> str:
        return reverse("company", args=[self.beneficiary_id])


class Scorecard(models.Model):
    """One version of a card. A change adds the next version, so a past score can always be read again."""

    # The same in every version of a card: the folded name that it first had.
    family = models.TextField()
    version = models.PositiveIntegerField()
    name = models.CharField(max_length=200)
    sectors = models.CharField(max_length=500, blank=True)
    note = models.TextField(blank=True)
    retired = models.BooleanField(default=False)
    factors = models.JSONField()
    ratios = models.JSONField()
    created_by = models.CharField(max_length=150)
    created_at = models.DateTimeField(auto_now_add=True)

    named_by = ("name", "version")

    class Meta:
        verbose_name = _("scorecard")
        ordering = ["family", "-version"]
        constraints = [models.UniqueConstraint(fields=["family", "version"], name="each_version_once")]
        triggers = [audited(hide=["family", "created_at"]), *frozen("A scorecard cannot change; add a version")]

    def __str__(self) -> str:
        return f"{self.name}, v{self.version}"

    def get_absolute_url(self) -> str:
        return reverse("scorecard", args=[self.pk])


_OPEN = ("draft", "proposed")


class Review(OfBeneficiary):
    """A company scored on a card, and the grade that came of it. `result` keeps the figures that were scored."""

    class State(models.TextChoices):
        DRAFT = "draft", _("Draft")
        PROPOSED = "proposed", _("Before the committee")
        CONFIRMED = "confirmed", _("Confirmed")
        OVERRIDDEN = "overridden", _("Overridden")
        REJECTED = "rejected", _("Rejected")
        WITHDRAWN = "withdrawn", _("Withdrawn")

    scorecard = models.ForeignKey(Scorecard, models.PROTECT, related_name="reviews")
    year_end = models.DateField()
    scores = models.JSONField()
    result = models.JSONField()
    scorecard_grade = models.PositiveSmallIntegerField(choices=GRADES)
    status = models.CharField(max_length=10, choices=State.choices, default=State.DRAFT)
    prepared_by = models.CharField(max_length=150)
    proposed_grade = models.PositiveSmallIntegerField(choices=GRADES, null=True)
    rationale = models.TextField(blank=True)
    effective_date = models.DateField(null=True)
    review_date = models.DateField(null=True)
    grade = models.PositiveSmallIntegerField(choices=GRADES, null=True)
    reason = models.TextField(blank=True)
    decided_by = models.CharField(max_length=150, blank=True)
    decided_at = models.DateTimeField(null=True)
    rating = models.OneToOneField(Rating, models.PROTECT, related_name="review", null=True)

    named_by = ("beneficiary", "year_end")

    class Meta:
        verbose_name = _("rating review")
        ordering = ["-pk"]
        constraints = [
            models.UniqueConstraint(fields=["beneficiary"], condition=Q(status__in=_OPEN), name="one_open_review"),
            models.CheckConstraint(condition=Q(review_date__gt=F("effective_date")), name="reviewed_after_effect"),
            models.CheckConstraint(condition=~Q(status="overridden", reason=""), name="override_has_reason"),
        ]
        triggers = [
            audited(hide=["version", "result"]),
            *frozen("A decided rating review cannot change", "{row}.status NOT IN ('draft', 'proposed')"),
        ]

    def __str__(self) -> str:
        return f"{self.beneficiary}, {self.year_end}"

    def get_absolute_url(self) -> str:
        return reverse("review", args=[self.pk])

    @property
    def is_open(self) -> bool:
        return self.status in _OPEN


class Opinion(models.Model):
    """The view of one member of the rating committee."""

    review = models.ForeignKey(Review, models.PROTECT, related_name="opinions")
    member = models.CharField(max_length=150)
    grade = models.PositiveSmallIntegerField(choices=GRADES)
    comment = models.TextField(blank=True)
    given_at = models.DateTimeField(auto_now=True)

    named_by = ("review", "member")
    confidential = True

    class Meta:
        verbose_name = _("view on a rating")
        ordering = ["pk"]
        constraints = [models.UniqueConstraint(fields=["review", "member"], name="one_view_a_member")]
        triggers = [
            audited(hide=["given_at"]),
            *frozen(
                "Views are taken only while a rating is before the committee",
                "EXISTS (SELECT FROM credit_review WHERE id = {row}.review_id AND status <> 'proposed')",
                inserts=True,
            ),
        ]

    def __str__(self) -> str:
        return self.member


class AgencyRating(OfBeneficiary):
    class Agency(models.TextChoices):
        MOODYS = "moodys", "Moody's"
        SP = "sp", "S&P"
        FITCH = "fitch", "Fitch"

    class Outlook(models.TextChoices):
        POSITIVE = "positive", _("Positive")
        STABLE = "stable", _("Stable")
        NEGATIVE = "negative", _("Negative")
        DEVELOPING = "developing", _("Developing")

    agency = models.CharField(max_length=10, choices=Agency.choices)
    date = models.DateField()
    rating = models.CharField(max_length=10)
    stand_alone = models.BooleanField(default=False)
    outlook = models.CharField(max_length=10, choices=Outlook.choices, blank=True)

    named_by = ("beneficiary", "agency", "date")

    class Meta:
        verbose_name = _("agency rating")
        ordering = ["-date", "-pk"]
        constraints = [
            models.UniqueConstraint(fields=["beneficiary", "agency", "date", "stand_alone"], name="one_rating_a_day")
        ]
        triggers = [audited(hide=["version"])]

    def __str__(self) -> str:
        return f"{self.beneficiary}, {self.get_agency_display()}, {self.date}"


class Spread(OfBeneficiary):
    """What the beneficiary pays over the risk-free rate on debt that is not guaranteed."""

    date = models.DateField()
    maturity_years = models.DecimalField(max_digits=15, decimal_places=12)
    spread_bp = models.DecimalField(max_digits=18, decimal_places=12)
    lgd_percent = models.DecimalField(max_digits=15, decimal_places=12)
    origin = models.CharField(max_length=500, blank=True)

    named_by = ("beneficiary", "date")

    class Meta:
        verbose_name = _("market spread")
        ordering = ["-date", "beneficiary_id", "maturity_years"]
        constraints = [models.UniqueConstraint(fields=["beneficiary", "date", "maturity_years"], name="one_spread")]
        triggers = [audited(hide=["version"])]

    def __str__(self) -> str:
        return f"{self.beneficiary}, {self.date}"


class Source(Versioned):
    """A published table by rating. `rows` has each `rating` and its `percent` under each of `columns`."""

    class Kind(models.TextChoices):
        CUMULATIVE = "cumulative", _("Cumulative default rates")
        MARGINAL = "marginal", _("Marginal default rates")
        TRANSITIONS = "transitions", _("One-year transition matrix")

    name = models.CharField(max_length=200)
    date = models.DateField()
    origin = models.CharField(max_length=500)
    kind = models.CharField(max_length=12, choices=Kind.choices)
    columns = models.TextField()
    rows = models.JSONField()

    named_by = ("name", "date")

    class Meta:
        verbose_name = _("table of default rates")
        ordering = ["name", "-date"]
        constraints = [models.UniqueConstraint(fields=["name", "date"], name="one_table_a_day")]
        triggers = [audited(hide=["version"])]

    def __str__(self) -> str:
        return f"{self.name}, {self.date}"

    def get_absolute_url(self) -> str:
        return reverse("source", args=[self.pk])

    @property
    def unit(self) -> str:
        return "percent"


class Estimate(OfBeneficiary):
    """A Merton model's inputs, and its results."""

    class Model(models.TextChoices):
        MERTON = "merton", _("Merton, from the share price")
        MODIFIED = "modified", _("Modified Merton, from the accounts")

    date = models.DateField()
    model = models.CharField(max_length=10, choices=Model.choices)
    given = models.JSONField()
    result = models.JSONField()

    named_by = ("beneficiary", "date")

    class Meta:
        verbose_name = _("Merton estimate")
        ordering = ["-date", "-pk"]
        constraints = [models.UniqueConstraint(fields=["beneficiary", "date", "model"], name="one_estimate_a_day")]
        triggers = [audited(hide=["version", "result"])]

    def __str__(self) -> str:
        return f"{self.beneficiary}, {self.date}"

    def get_absolute_url(self) -> str:
        return reverse("estimate", args=[self.pk])
