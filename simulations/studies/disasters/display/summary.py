"""A study's tables."""

from collections.abc import Callable, Iterable
from decimal import Decimal

from django.db.models import QuerySet
from django.urls import reverse
from django.utils.translation import gettext as _

from clregister.common import describe, tables
from clregister.common.models import Status
from clregister.common.schema import Values
from clregister.common.templatetags.figures import money
from simulations.engine.fund.outcomes import PERCENTILES
from simulations.studies.disasters.display.curves import money_table
from simulations.studies.disasters.models import Study
from simulations.studies.disasters.terms import TERMS

STATISTICS = (*(f"p{percent}" for percent in PERCENTILES), "mean")


def statistic_labels() -> dict[str, str]:
    labels = _("1st percentile"), _("10th"), _("Median"), _("90th"), _("99th"), _("Mean")
    return dict(zip(STATISTICS, labels, strict=True))


def studies_table(studies: QuerySet[Study]) -> tables.Table:
    return tables.table(
        studies.defer("figures", "inputs"),
        _("There is no study yet. Start a new one, or open one of the published examples."),
        id=tables.Code(_("No."), str, linkify=True),
        name=tables.Text(_("Name"), linkify=True),
        status=tables.Tag(_("Status"), Status.choices),
        currency=tables.Code(_("Currency")),
        expected=tables.Amount(_("Annual expected loss"), 0, accessor="setting__loss__expected"),
        repeats_id=tables.Code(_("Repeats study"), str),
        requested_by=tables.Text(_("By")),
        created_at=tables.Day(_("When")),
    )


def comparison(study: Study, results: list[Values]) -> tables.Table:
    target = float(Decimal(study.inputs["crunch_target_percent"]) / 100)
    shown = ("initial_reserves", "annual_allocation", "contingent_credit")
    return money_table(
        (
            result
            | {name: Decimal(result["terms"][name]) for name in shown}
            | {"premium": result["premium"] + result["parametric_premium"]}
            | {"meets": result["crunch_probability"] <= target}
            for result in results
        ),
        name=tables.Text(_("Strategy")),
        **{name: tables.Amount(TERMS[name].label) for name in shown},
        attachment=tables.Amount(_("First attachment")),
        premium=tables.Amount(_("First premium")),
        crunch_probability=tables.Chance(_("Probability of a funding shortfall")),
        crunch_standard_error=tables.Chance(_("Its standard error")),
        meets=tables.Flag(_("Meets the target")),
        drawdown_probability=tables.Chance(_("Probability of drawing")),
        cost=tables.Amount(_("Expected cost")),
    )


def percentiles(study: Study, results: list[Values]) -> tables.Table:
    """Each percentile opens the ledger of a history that ends there."""
    address = reverse("disaster-ledger", args=[study.pk])

    def opens(name: str) -> Callable[[Values], str | None]:
        def link(record: Values) -> str | None:
            history = record.get("histories", {}).get(name)
            return history and f"{address}?calculate=1&strategy={record['place']}&history={history}"

        return link

    first = results[0]
    rows = [
        {"name": result["name"], "place": place, "histories": result["histories"], **result["net_reserves"]}
        for place, result in enumerate(results, 1)
    ]
    for result in results[1:]:
        name = _("“%(name)s” less “%(first)s”") % {"name": result["name"], "first": first["name"]}
        rows.append({"name": name, **{s: result["net_reserves"][s] - first["net_reserves"][s] for s in STATISTICS}})
    columns = {name: tables.Amount(label, linkify=opens(name)) for name, label in statistic_labels().items()}
    return money_table(rows, name=tables.Text(_("Strategy")), **columns)


def gains(benefits: Iterable[Values]) -> tables.Table:
    return money_table(
        benefits,
        strategy=tables.Text(_("Strategy")),
        over=tables.Text(_("Against")),
        better=tables.Chance(_("Ends higher"), 1),
        worse=tables.Chance(_("Ends lower"), 1),
        **{name: tables.Amount(label) for name, label in statistic_labels().items()},
    )


def parametric(results: list[Values]) -> tables.Table | None:
    rows = [result | result["parametric"] for result in results if result["parametric"]]
    table = money_table(
        rows,
        name=tables.Text(_("Strategy")),
        parametric_premium=tables.Amount(_("Parametric premium")),
        expected_payout=tables.Amount(_("Expected payout")),
        payout_chance=tables.Chance(_("Probability of a payout a year")),
        missed=tables.Chance(_("Losses above the trigger that get nothing")),
    )
    return table if rows else None


def terms(results: list[Values]) -> tables.Table:
    def cell(text: str | int | None) -> Decimal | None:
        return None if text is None else Decimal(text)

    rows = [
        {"term": str(spec.label), **{f"s{n}": cell(result["terms"][name]) for n, result in enumerate(results)}}
        for name, spec in TERMS.items()
    ]
    columns = {f"s{n}": tables.Figure(result["name"], orderable=False) for n, result in enumerate(results)}
    return tables.table(rows, term=tables.Text(_("Term"), orderable=False), **columns)


def multiples(study: Study) -> tables.Table:
    return tables.table(
        [{name: Decimal(value) for name, value in band.items()} for band in study.inputs["multiples"]],
        from_percent=tables.Figure(_("From this % of expected loss")),
        multiple=tables.Figure(_("Reinsurance multiple")),
    )


def perils(study: Study) -> tables.Table:
    return money_table(
        study.setting["loss"]["perils"],
        title=tables.Text(_("Peril")),
        source=tables.Text(_("From")),
        expected=tables.Amount(_("Annual expected loss")),
    )


def searched(rows: Iterable[Values], **more: tables.Text) -> tables.Table:
    return money_table(
        (row | {"buffer_percent": Decimal(row["buffer_percent"])} for row in rows),
        credit=tables.Amount(TERMS["contingent_credit"].label),
        reserves=tables.Amount(TERMS["initial_reserves"].label),
        buffer_percent=tables.Figure(TERMS["buffer_percent"].label),
        crunch_probability=tables.Chance(_("Probability of a funding shortfall")),
        crunch_standard_error=tables.Chance(_("Its standard error")),
        cost=tables.Amount(_("Expected cost")),
        **more,
    )


def settings_of(study: Study) -> list[describe.Fact]:
    inputs = study.inputs
    return [
        describe.Fact(_("Currency"), study.currency),
        describe.Fact(_("Years"), inputs["years"]),
        describe.Fact(_("Scenarios"), money(inputs["scenarios"], 0)),
        describe.Fact(_("Seed"), str(inputs["seed"])),
        describe.Fact(_("Accepted probability of a funding shortfall, %"), inputs["crunch_target_percent"]),
        describe.Fact(_("Discount rate, %"), inputs["discount_percent"]),
        describe.Fact(_("Version of the fund model"), study.model_version),
    ]


def in_words(study: Study, recommendation: Values, warnings: list[str]) -> tables.Table:
    """The recommendation as the first sheet of the workbook."""
    parts = [
        (_("Study"), [study.name]),
        (_("Recommendation"), [recommendation["headline"]]),
        (_("What to do"), recommendation["steps"]),
        (_("Why"), recommendation["reasons"]),
        (_("Warning"), warnings),
        *((fact.label, [fact.value]) for fact in settings_of(study)),
    ]
    rows = [{"part": part, "text": text} for part, texts in parts for text in texts]
    return tables.table(rows, part=tables.Text(_("Part")), text=tables.Text(_("Text")))


def ledger(years: list[Values]) -> tables.Table:
    """A column for each year. Lines that are nil throughout are left out."""
    lines = {
        "opening": _("Reserves at the start"),
        "allocation": _("+ Allocation"),
        "premium": _("− Reinsurance premium"),
        "parametric_premium": _("− Parametric premium"),
        "fee": _("− Fee for the credit line"),
        "earned": _("+ Return within the year"),
        "interest": _("− Interest on debt"),
        "repayment": _("− Repayment"),
        "loss": _("− Loss"),
        "recovered": _("+ From the reinsurer"),
        "payout": _("+ Parametric payout"),
        "drawn": _("+ Drawn on the credit line"),
        "carried": _("+ Return, or interest in a funding shortfall"),
        "rounding": _("+ Rounding to cents"),
        "reserves": _("Reserves at the end"),
        "debt": _("Debt at the end"),
        "net_reserves": _("Net reserves"),
        "attachment": _("Attachment point"),
    }
    rows = [
        {"line": label, **{f"y{year['year']}": year[name] for year in years}}
        for name, label in lines.items()
        if name in ("opening", "loss", "reserves", "net_reserves") or any(year[name] for year in years)
    ]
    columns = {f"y{y['year']}": tables.Amount(_("Year %(year)d") % y, orderable=False) for y in years}
    return money_table(rows, line=tables.Code(_("Line"), orderable=False), **columns)
