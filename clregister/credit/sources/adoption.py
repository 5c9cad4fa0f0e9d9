"""Putting a source to use: as the grade table, or as one beneficiary's curve."""

from collections.abc import Callable, Mapping, Sequence
from datetime import date
from decimal import ROUND_DOWN, Decimal

from django.db.models import QuerySet
from django.shortcuts import get_object_or_404
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from clregister.accounts.record_views import RecordForm, RecordsEndpoint, RecordsPage
from clregister.accounts.records import Records
from clregister.common import tables
from clregister.common.errors import Conflict
from clregister.common.money import plain
from clregister.common.roles import Permission
from clregister.common.schema import Values
from clregister.common.types import Input
from clregister.credit.models import Source
from clregister.credit.sources import curves, published
from clregister.credit.sources.market import BeneficiaryFilters
from clregister.register.models import Party
from clregister.risk.grade_table import table_on
from clregister.risk.models import AdoptedCurve, GradeTable
from clregister.risk.services import adopted_curves, grade_tables

_PLACE = Decimal("0.000001")


def in_percent(marginal: Sequence[float]) -> list[str]:
    """Marginal probabilities in percent, rounded down so that they never add up to more than 100."""
    return [plain(Decimal(f"{100 * probability:.10f}").quantize(_PLACE, ROUND_DOWN)) for probability in marginal]


def curve_data(party: Party, marginal: Sequence[float], origin: str, day: date, scenario: str = "") -> Values:
    """The data of a proposal to adopt this curve, without its reason."""
    whose = {"beneficiary": party.name, "effective_date": day.isoformat(), "scenario": scenario}
    return whose | {"origin": origin[:800], "marginal_percent": in_percent(marginal)}


def grade_table_data(source: Source, day: date) -> Values:
    """The data of a proposal to use a source as the grade table. A grade that it lacks keeps its current row."""
    rows = {grade: curves.marginal_of(curve) for grade, (_rating, curve) in published.by_grade(source).items()}
    if not rows:
        raise Conflict(str(_("None of this table's ratings matches a grade.")))
    facts = vars(source) | {"grades": ", ".join(map(str, rows))}
    own = {f"grade_{grade}": in_percent(marginal) for grade, marginal in rows.items()}
    return {
        "effective_date": day.isoformat(),
        "source": (_("%(name)s of %(date)s, for grades %(grades)s: %(origin)s") % facts)[:500],
        "marginal_percent": table_on(day).marginal_percent | own,
    }


class AdoptionForm(RecordForm):
    """A new record's form, filled in from what the address names. The figures would not fit in the address."""

    records: Records[AdoptedCurve] | Records[GradeTable] = adopted_curves
    list_name = "adopted-curves"
    permission = Permission.PROPOSE_POLICY
    place = "sources"
    record = None


class GradeTableAdoption(AdoptionForm):
    records = grade_tables
    list_name = "grade-tables"

    def initial(self) -> Mapping[str, Input]:
        source = get_object_or_404(Source, pk=self.kwargs["source"])
        return grade_table_data(source, timezone.localdate())


def adopted_table(
    rows: QuerySet[AdoptedCurve], dated: Callable[[AdoptedCurve], str | None] | None = None, **first: tables.Text
) -> tables.Table:
    return tables.table(
        rows.select_related("beneficiary", "scenario"),
        _("No curve has been adopted, so the probabilities come from the grades."),
        effective_date=tables.Day(_("In force from"), linkify=dated),
        **first,
        scenario=tables.Text(_("Only under"), order_by="scenario__name"),
        first_year=tables.Amount(_("First year, %"), 2, accessor="marginal_percent__0", orderable=False),
        origin=tables.Text(_("Where it comes from")),
        reason=tables.Text(_("Reason")),
    )


class AdoptedCurvePage(RecordsPage[AdoptedCurve]):
    records = adopted_curves
    filters = BeneficiaryFilters
    place = "sources"
    title = _("Adopted curves")
    lead = _(
        "An adopted curve is used in place of a beneficiary's grade, until a later grade or curve is recorded. A "
        "curve for a macro scenario gives the stressed probabilities that the stress-based method uses under that "
        "scenario."
    )

    def table(self, rows: QuerySet[AdoptedCurve]) -> tables.Table:
        whose = tables.Text(_("Beneficiary"), linkify=tables.link("curves-compared", "beneficiary_id"))
        return adopted_table(rows, self.edit_link(), beneficiary=whose)


class AdoptedCurveEndpoint(RecordsEndpoint[AdoptedCurve]):
    """Curves that stand in for a grade, or for a macro scenario's stress. An analyst's waits for an approver."""

    records = adopted_curves
    filterset_class = BeneficiaryFilters

    def visible(self) -> QuerySet[AdoptedCurve]:
        return AdoptedCurve.objects.select_related("beneficiary", "scenario")
