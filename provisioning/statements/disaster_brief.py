"""A disaster study's recommendation, as a short paper for whoever decides."""

from collections.abc import Iterator
from decimal import Decimal

from django.http import HttpResponseBase
from django.utils.translation import gettext as _

from clregister.accounts.models import Installation
from clregister.common.money import to_money
from clregister.common.roles import Actor
from clregister.common.schema import Values
from clregister.common.templatetags.figures import brief
from provisioning.documents import files
from provisioning.documents.model import (
    Block,
    Bullets,
    Chart,
    Column,
    Document,
    Facts,
    Heading,
    Paragraph,
    Series,
    Table,
)
from simulations.studies.disasters import advice, results, services
from simulations.studies.disasters.display.summary import settings_of, statistic_labels
from simulations.studies.disasters.models import Study


def _comparison(study: Study, found: list[Values]) -> Iterator[Block]:
    unit: Values = {"currency": study.currency, "scale": 10**6 if study.setting["loss"]["expected"] >= 10**6 else 1}
    terms = {"initial_reserves": _("Reserves"), "annual_allocation": _("Allocation"), "contingent_credit": _("Credit")}
    chances = {"crunch_probability": _("Funding shortfall"), "drawdown_probability": _("Drawing")}
    columns = [Column(_("Strategy")), *(Column(label, "amount") for label in (*terms.values(), _("Cost")))]
    yield Table(
        _("The strategies"),
        columns + [Column(label, "percent", 2) for label in chances.values()],
        [
            [one["name"], *(Decimal(one["terms"][t]) for t in terms), to_money(one["cost"]), *(one[c] for c in chances)]
            for one in found
        ],
        note=_("Cost is what is paid in, less the net reserves left at the end: expected, and at present value."),
        **unit,
    )
    yield Chart(
        _("The probability that cash and credit have run out, by year"),
        "lines",
        [str(year["year"]) for year in found[0]["years"]],
        [Series(one["name"], one["by_year"]["crunch"]) for one in found],
        percent=True,
    )
    labels = statistic_labels()
    yield Table(
        _("Reserves less debt at the end"),
        [Column(_("Strategy")), *(Column(label, "amount") for label in labels.values())],
        [[one["name"], *(to_money(one["net_reserves"][name]) for name in labels)] for one in found],
        **unit,
    )
    yield Table(
        _("The losses"),
        [Column(_("Peril")), Column(_("From")), Column(_("Annual expected loss"), "amount")],
        [[peril["title"], peril["source"], to_money(peril["expected"])] for peril in study.setting["loss"]["perils"]],
        **unit,
    )


def brief_of(study: Study) -> Document:
    recommendation = advice.Advice(study)
    best = recommendation.best
    amounts = {
        _("Expected cost"): best["cost"],
        _("Initial reserves"): best["terms"]["initial_reserves"],
        _("Credit line"): best["terms"]["contingent_credit"],
    }
    headline = [(f"{label}, {study.currency}", brief(amount)) for label, amount in amounts.items()]
    blocks: list[Block] = [
        Paragraph(recommendation.headline(), "notice"),
        Facts(
            [(_("Probability of a funding shortfall"), advice.chance(best["crunch_probability"])), *headline],
            headline=True,
        ),
        Heading(_("What to do") if recommendation.meets else _("What it does")),
        Bullets(list(recommendation.steps())),
        Heading(_("Why")),
        Bullets(list(recommendation.reasons())),
        *(Paragraph(warning, "notice") for warning in advice.warnings_of(study)),
        Heading(_("The comparison")),
        *_comparison(study, results.results_of(study)),
        Heading(_("Basis")),
        Facts([(fact.label, str(fact.value)) for fact in settings_of(study)]),
    ]
    return Document(
        study.name,
        blocks,
        subtitle=_("Disaster risk financing"),
        issuer=Installation.current().country,
        source=_("Disaster study %(id)d, by the method of Clarke and Mahul (2011)") % {"id": study.pk},
        dated=study.created_at.date(),
    )


def _download(actor: Actor, study: Study) -> HttpResponseBase:
    return files.download(actor, brief_of(study), f"disaster-study-{study.pk}", "pdf")


def register() -> None:
    services.BRIEFS.append(_download)
