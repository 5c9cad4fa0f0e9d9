"""What this app adds to the register's pages: grades, risk factors and the failure-mode worksheet."""

from bisect import bisect_right
from decimal import Decimal
from typing import TypeVar
from urllib.parse import urlencode

from django.db.models import Exists, OuterRef, Q, QuerySet, Subquery
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from clregister.common import tables
from clregister.common.dates import add_years
from clregister.common.money import to_money
from clregister.common.pages import SUGGESTIONS, Button
from clregister.common.roles import Actor, Permission
from clregister.common.types import Context, Label
from clregister.register import dated, extensions
from clregister.register.extensions import Section
from clregister.register.gaps import Gap, Stage, add_gaps, lacks
from clregister.register.grades import GRADES
from clregister.register.kinds import KINDS, codes_of
from clregister.register.kinds.implicit import ADEQUACY
from clregister.register.models import Liability, Party
from clregister.risk.models import AdoptedCurve, Assessment, Rating, RiskFactor

# The bands of the criticality matrix: a yearly likelihood in percent, and severity as a percent of the
# probable worst case.
LIKELIHOOD_BANDS = ((0, _("Under 1%")), (1, _("1% to 5%")), (5, _("5% to 20%")), (20, _("20% or more")))
SEVERITY_BANDS = ((0, _("Under 10%")), (10, _("10% to 25%")), (25, _("25% to 50%")), (50, _("50% or more")))


_Record = TypeVar("_Record", Liability, Party)


def _ratings_of(path: str) -> QuerySet[Rating]:
    return Rating.objects.filter(beneficiary=OuterRef(path), effective_date__lte=timezone.localdate())


def _grade_column(rows: QuerySet[_Record], path: str) -> tuple[QuerySet[_Record], dict[str, tables.Text]]:
    graded = rows.annotate(grade=Subquery(_ratings_of(path).values("grade")[:1]))
    return graded, {"grade": tables.Code(_("Grade"), dict(GRADES).get)}


def current_assessments(entries: QuerySet[Assessment]) -> QuerySet[Assessment]:
    """The latest entry for each liability and factor, unless it says that the factor no longer applies."""
    entries = entries.filter(date__lte=timezone.localdate())
    latest = entries.order_by("liability_id", "factor_id", "-date", "-pk").distinct("liability_id", "factor_id")
    return Assessment.objects.filter(pk__in=latest.values("pk")).exclude(level=Assessment.Level.NONE)


def log_table(entries: QuerySet[Assessment], **first: tables.Text) -> tables.Table:
    return tables.table(
        entries.select_related("factor", "liability"),
        _("No risk factor is recorded."),
        date=tables.Day(_("From")),
        **first,
        factor=tables.Text(_("Risk factor"), order_by="factor__folded"),
        level=tables.Tag(_("Level"), Assessment.Level.choices),
        reason=tables.Text(_("What changed, and why")),
        recorded_by=tables.Text(_("Recorded by")),
    )


def _factors(actor: Actor, liability: Liability) -> Context:
    address = f"{reverse('assessment-new')}?{urlencode({'liability': liability.reference})}"
    return {
        "factors": current_assessments(liability.assessments.all()).select_related("factor"),
        "factor_log": log_table(liability.assessments.all()),
        "add_factor": Button(_("Add or change a factor"), address, Permission.RECORD),
    }


def _grades(actor: Actor, record: Liability | Party) -> Context | None:
    if isinstance(record, Liability) and not KINDS[record.kind].uses_grade:
        return None
    party = record.beneficiary if isinstance(record, Liability) else record
    table = tables.table(
        party.ratings.all(),
        _("The beneficiary has no grade."),
        effective_date=tables.Day(_("In force from")),
        grade=tables.Code(_("Grade")),
        due=tables.Day(_("To be reviewed by"), orderable=False),
        confirmed_by=tables.Text(_("Confirmed by"), default=_("No committee")),
        note=tables.Text(_("Reason")),
    )
    address = f"{reverse('rating-new')}?{urlencode({'beneficiary': party.name})}"
    return {"grades": table, "add_grade": Button(_("Add a grade"), address, Permission.RECORD)}


def _band(bands: tuple[tuple[int, Label], ...], percent: Decimal) -> int:
    return bisect_right([start for start, _label in bands], percent) - 1


def _worksheet(actor: Actor, liability: Liability) -> Context | None:
    if "failure_modes" not in liability.risk:
        return None
    values = dated.values_on(liability)
    cells: list[list[list[str]]] = [[[] for _band_ in SEVERITY_BANDS] for _row in LIKELIHOOD_BANDS]
    rows = []
    for mode in values["risk"]["failure_modes"]:
        severity = (mode["severity_low"] + (mode["severity_high"] or mode["severity_low"])) / 2
        rows.append({**mode, "criticality": to_money(severity * mode["likelihood_percent"] / 100)})
        across = _band(SEVERITY_BANDS, 100 * severity / values["terms"]["worst_case"])
        cells[_band(LIKELIHOOD_BANDS, mode["likelihood_percent"])][across].append(mode["mode"])
    table = tables.table(
        sorted(rows, key=lambda row: -row["criticality"]),
        mode=tables.Text(_("Failure mode")),
        cause=tables.Text(_("Cause")),
        effect=tables.Text(_("Effect")),
        controls=tables.Text(_("Controls")),
        adequacy=tables.Tag(_("Adequacy"), ADEQUACY),
        is_default=tables.Flag(_("The beneficiary's default")),
        likelihood_percent=tables.Figure(_("Likelihood a year, %")),
        severity_low=tables.Amount(_("Severity from"), 0),
        severity_high=tables.Amount(_("Severity to"), 0),
        criticality=tables.Amount(_("Criticality"), 0, total=sum(row["criticality"] for row in rows)),
    )
    matrix = [
        (label, [(down + across, names) for across, names in enumerate(cells[down])])
        for down, (_start, label) in reversed(list(enumerate(LIKELIHOOD_BANDS)))
    ]
    return {"worksheet": table, "matrix": matrix, "severities": [label for _start, label in SEVERITY_BANDS]}


def _no_factors() -> Q:
    """Asked row by row, so that one liability's page does not read the whole log."""
    known = Assessment.objects.filter(date__lte=timezone.localdate())
    own = known.filter(liability=OuterRef("liability"), factor=OuterRef("factor"))
    latest = known.filter(liability=OuterRef("pk"), pk=Subquery(own.order_by("-date", "-pk").values("pk")[:1]))
    return ~Q(Exists(latest.exclude(level=Assessment.Level.NONE)))


def _relies_on_grade() -> Q:
    kinds = codes_of(lambda kind: kind.uses_grade)
    regraded = Exists(_ratings_of("beneficiary").filter(effective_date__gt=OuterRef("effective_date")))
    adopted = AdoptedCurve.objects.filter(~regraded, scenario=None, effective_date__lte=timezone.localdate())
    return (
        Q(kind__in=kinds) & lacks("risk.pd_percent") & ~Q(Exists(adopted.filter(beneficiary=OuterRef("beneficiary"))))
    )


def _old_grade() -> Q:
    recent = _ratings_of("beneficiary").filter(effective_date__gte=add_years(timezone.localdate(), -1))
    return _relies_on_grade() & Q(Exists(_ratings_of("beneficiary"))) & ~Q(Exists(recent))


def register() -> None:
    grades = Section(40, "grades", _("Grades"), "risk/grades.html", _grades)
    extensions.PARTY_COLUMNS.append(_grade_column)
    extensions.PARTY_SECTIONS.append(grades)
    extensions.LIABILITY_SECTIONS += [
        Section(35, "worksheet", _("Failure modes"), "risk/worksheet.html", _worksheet),
        grades,
        Section(45, "factors", _("Risk factors"), "risk/factors.html", _factors),
    ]
    SUGGESTIONS["factors"] = lambda actor: RiskFactor.objects.values_list("name", flat=True)
    add_gaps(
        Gap(
            "no_factors",
            Stage.IDENTIFY,
            _("No risk factor"),
            _("There is nothing to monitor it by."),
            _no_factors,
        ),
        Gap(
            "no_probability",
            Stage.QUANTIFY,
            _("No grade and no probabilities"),
            _("It is provided for in full."),
            lambda: _relies_on_grade() & ~Q(Exists(_ratings_of("beneficiary"))),
        ),
        Gap("old_grade", Stage.MONITOR, _("Grade over a year old"), _("It is still used."), _old_grade),
    )
