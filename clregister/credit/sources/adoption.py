"""Putting a source to use: as the grade table, or as one beneficiary's curve."""

from collections.abc import Sequence
from datetime import date
from decimal import ROUND_DOWN, Decimal
from typing import Any
from urllib.parse import urlencode

from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from clregister.accounts.record_views import RecordsEndpoint, RecordsPage
from clregister.common import tables
from clregister.common.money import plain
from clregister.credit.models import Source
from clregister.credit.sources import curves, published
from clregister.credit.sources.market import BeneficiaryFilters
from clregister.register.models import Party
from clregister.risk.models import AdoptedCurve
from clregister.risk.services import adopted_curves

_PLACE = Decimal("0.000001")
# An address must stay short, and past this the last conditional rate does as well.
_TABLE_YEARS = 15


def in_percent(marginal: Sequence[float]) -> list[str]:
    """Rounded down, so that they never add up to more than 100."""
    return [plain(Decimal(f"{100 * chance:.10f}").quantize(_PLACE, ROUND_DOWN)) for chance in marginal]


def curve_address(party: Party, marginal: Sequence[float], origin: str, day: date, scenario: str = "") -> str:
    """The form that proposes this curve, filled in."""
    filled = {"beneficiary": party.name, "effective_date": day, "origin": origin[:800], "scenario": scenario}
    return f"{reverse('adopted-curve-new')}?{urlencode(filled | {'marginal_percent': in_percent(marginal[:30])}, True)}"


def grade_table_address(source: Source) -> str:
    """The form that proposes a grade table, filled in with the grades that this source has."""
    rows = {
        grade: curves.marginal_of(curve[:_TABLE_YEARS]) for grade, (_r, curve) in published.by_grade(source).items()
    }
    origin = _("%(name)s of %(date)s, for grades %(grades)s: %(origin)s") % (
        vars(source) | {"grades": ", ".join(map(str, rows))}
    )
    filled: dict[str, Any] = {"effective_date": timezone.localdate(), "source": origin[:200]}
    filled |= {f"grade_{grade}": in_percent(marginal) for grade, marginal in rows.items()}
    return f"{reverse('grade-table-new')}?{urlencode(filled, True)}"


def adopted_table(rows: Any, dated: Any = None, **first: Any) -> tables.Table:
    return tables.table(
        rows.select_related("beneficiary", "scenario"),
        _("No curve has been adopted, so grades decide."),
        effective_date=tables.Day(_("In force from"), linkify=dated),
        **first,
        scenario=tables.Text(_("Only under"), order_by="scenario__name"),
        first_year=tables.Amount(_("First year, %"), 2, accessor="marginal_percent__0", orderable=False),
        origin=tables.Text(_("Where it comes from")),
        reason=tables.Text(_("Reason")),
    )


class AdoptedCurvePage(RecordsPage):
    records = adopted_curves
    filters = BeneficiaryFilters
    place = "sources"
    title = _("Adopted curves")
    lead = _(
        "A curve stands in for a beneficiary's grade until a later grade or curve. "
        "One for a macro scenario gives framework 2 its stressed probabilities under that scenario."
    )

    def table(self, rows: Any) -> tables.Table:
        whose = tables.Text(_("Beneficiary"), linkify=tables.link("curves-compared", "beneficiary_id"))
        return adopted_table(rows, self.edit_link(), beneficiary=whose)


class AdoptedCurveEndpoint(RecordsEndpoint):
    """Curves that stand in for a grade, or for a macro scenario's stress. An analyst's waits for an approver."""

    records = adopted_curves
    filterset_class = BeneficiaryFilters

    def visible(self) -> Any:
        return AdoptedCurve.objects.select_related("beneficiary", "scenario")
