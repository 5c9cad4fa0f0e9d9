"""What this app adds to a beneficiary's page: its exposure, and its cash-flow studies."""

from django.db.models import Sum
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from clregister.common import tables
from clregister.common.models import Status
from clregister.common.pages import Button
from clregister.common.roles import Actor, Permission
from clregister.common.types import Context
from clregister.credit.company_accounts.pages import for_beneficiary
from clregister.register.extensions import PARTY_SECTIONS, Section
from clregister.register.models import Party
from clregister.register.totals import position_of_beneficiary
from simulations.runs.models import Run
from simulations.studies.companies.display import study_table

_FIGURES = {
    "outstanding": _("Outstanding"),
    "maximum_exposure": _("Maximum exposure"),
    "expected_loss": _("Expected loss"),
    "framework_2": _("Stress-based (2)"),
}


def _exposure(actor: Actor, party: Party) -> Context | None:
    """Its exposure in the latest valuation of the whole register. One on the policy's assumptions is preferred."""
    if not party.liabilities.exists():
        return None
    runs = Run.objects.filter(status=Status.SUCCEEDED, scope={}).order_by("-as_of", "-pk").only("as_of", "currency")
    run = runs.filter(departures=[]).first() or runs.first()
    context: Context = {
        "by_grade": Button(_("What each grade would cost"), reverse("expected-by-grade", args=[party.pk]))
    }
    if run is None:
        return context
    rows = run.rows.filter(liability__beneficiary=party).defer("working", "notes")
    totals = rows.aggregate(**{f"total_{name}": Sum(name) for name in _FIGURES})
    position = position_of_beneficiary(party)
    scale = tables.PageScale(run.currency, position.unit if position else 1, 0)
    return context | {
        "exposure_run": run,
        "exposure_scale": scale,
        "exposure": tables.table(
            rows,
            _("None of its liabilities was in that valuation."),
            reference=tables.Code(_("Reference"), linkify=lambda record: record.get_absolute_url()),
            title=tables.Text(_("Title")),
            **{name: scale.column(label, totals[f"total_{name}"]) for name, label in _FIGURES.items()},
        ),
    }


def _studies(actor: Actor, party: Party) -> Context | None:
    if not party.statements.filter(basis="plan").exists() and not party.studies.exists():
        return None
    return {
        "studies": study_table(party.studies.all()),
        "new_study": Button(_("Stress test this company"), for_beneficiary("company-study-new", party), Permission.RUN),
    }


def register() -> None:
    PARTY_SECTIONS.append(Section(5, "exposure", _("Exposure"), "companies/party_exposure.html", _exposure))
    PARTY_SECTIONS.append(Section(46, "studies", _("Company stress tests"), "companies/party_studies.html", _studies))
