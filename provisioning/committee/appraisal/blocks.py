"""An appraisal's tables, for the review page and the pack alike."""

from collections.abc import Callable, Iterator, Sequence
from decimal import Decimal
from typing import Literal, TypedDict

from django.utils.translation import gettext as _

from clregister.common.schema import Values
from clregister.common.templatetags import figures
from clregister.common.types import Cell, Label
from provisioning.committee.appraisal import brief
from provisioning.committee.appraisal.answers import BAD
from provisioning.committee.limits.headroom import Headroom
from provisioning.committee.models import APPROVING, Appraisal
from provisioning.committee.values import LossYear, OptionFigures
from provisioning.committee.verdicts import options_of, stored_figures
from provisioning.documents.model import Block, Chart, Column, Facts, Heading, Paragraph, Series, Table


def scale_for(*amounts: Cell) -> int:
    """The unit in which the largest has at most six whole digits, and the small ones still show."""
    largest = max((abs(Decimal(str(amount))) for amount in amounts if amount is not None), default=0)
    return next((unit for unit in (10**9, 10**6) if largest >= unit * (1000 if unit == 10**9 else 50)), 1)


def amounts(label: Label, scale: int) -> Column:
    return Column(label, "amount", 0 if scale == 1 else 1)


class _Unit(TypedDict):
    currency: str
    scale: int


def _unit(appraisal: Appraisal) -> _Unit:
    scale = scale_for(*(option["maximum_exposure"] for option in options_of(appraisal)))
    return {"currency": stored_figures(appraisal)["currency"], "scale": scale}


def _change(before: str | None, after: str | None) -> Decimal | None:
    return None if before is None or after is None else Decimal(after) - Decimal(before)


def _share(measure: str) -> Callable[[OptionFigures], str | None]:
    return lambda option: (
        figures.percent(share["after"], 1) if (share := option["concentration"].get(measure)) else None
    )


def _measures() -> list[tuple[str, Callable[[OptionFigures], Cell] | None]]:
    """Each row's label, and the function that gives its cells. None makes it a heading."""
    return [
        (_("Terms"), None),
        (_("Government's share"), lambda option: f"{figures.number(option['guaranteed_percent'])}%"),
        (
            _("Collateral"),
            lambda o: o["collateral_value"] and f"{o['currency']} {figures.brief(o['collateral_value'])}",
        ),
        (_("Insured"), lambda option: option["insured_percent"] and f"{figures.number(option['insured_percent'])}%"),
        (_("Fee"), brief.fee_in_words),
        (_("Risk-based fee"), brief.risk_based_in_words),
        (_("Cost"), None),
        (_("Maximum exposure"), lambda option: option["maximum_exposure"]),
        (_("Expected loss"), lambda option: option["expected_loss"]),
        (_("Net of fees"), lambda option: option["net_expected_loss"]),
        (_("Under stress"), lambda option: option["stressed_cost"]),
        (_("Subsidy in the fee"), lambda option: option["subsidy"]),
        (_("Borrower's interest saving"), lambda option: option["interest_saving"]),
        (_("Portfolio"), None),
        (_("Change in value at risk"), lambda option: option["var_increase"]),
        (_("Its standard error"), lambda option: option["var_standard_error"]),
        (_("Change in the liquidity gap"), lambda option: _change(option["gap_before"], option["gap_after"])),
        (_("Change in funding needed"), lambda option: _change(option["funding_before"], option["funding_after"])),
        (_("Beneficiary's share"), _share("beneficiary")),
        (_("Sector's share"), _share("sector")),
        (_("Limits to waive"), lambda option: _("%d of %d") % (len(brief.passed(option)), len(option["headroom"]))),
    ]


def _names(appraisal: Appraisal) -> list[str]:
    advised = appraisal.option if appraisal.outcome in APPROVING else None
    names = [option["name"] for option in options_of(appraisal)]
    return [_("%s (advised)") % name if place == advised else name for place, name in enumerate(names)]


def side_by_side(appraisal: Appraisal) -> Table:
    options, unit, strong = options_of(appraisal), _unit(appraisal), []
    rows: list[list[Cell]] = []
    for label, source in _measures():
        cells = ["" if source is None else source(option) for option in options]
        if source is None:
            strong.append(len(rows))
        if any(cell is not None for cell in cells):
            rows.append([label, *cells])
    return Table(
        _("The request and its alternatives"),
        [Column(_("Measure")), *(amounts(name, unit["scale"]) for name in _names(appraisal))],
        rows,
        strong=strong,
        note=_(
            "Costs are present values. The subsidy is the risk-based fee less the fee charged. The liquidity gap is "
            "cash in less cash out over five years under stress, so a fall is worse. Stress and value at risk move "
            "exchange rates and recoveries too, so they can exceed the maximum loss."
        ),
        **unit,
    )


def headroom_table(appraisal: Appraisal) -> Table:
    by_option = [
        {row["limit"]: Headroom.from_json(row) for row in option["headroom"]} for option in options_of(appraisal)
    ]
    limits, unit = {key: row for rows in reversed(by_option) for key, row in rows.items()}, _unit(appraisal)

    def left(row: Headroom | None) -> Cell:
        return None if row is None else _("Not measured") if row.left is None else row.left

    order = [*by_option[0], *(key for key in limits if key not in by_option[0])]
    return Table(
        _("Headroom left under each limit"),
        [Column(_("Limit")), *(amounts(name, unit["scale"]) for name in (_("Ceiling"), *_names(appraisal)))],
        [[limits[key].label, limits[key].ceiling, *(left(rows.get(key)) for rows in by_option)] for key in order],
        note=" ".join(
            [
                _("On %(date)s, counting approvals that are not yet issued.") % {"date": figures.day(appraisal.as_of)},
                *sorted({row.problem for row in limits.values()} - {""}),
            ]
        ),
        empty=_("No limit applies to this application."),
        **unit,
    )


def _likelihood(years: Sequence[LossYear], starts: str) -> Chart:
    peak = max(years, key=lambda year: year["partial"] + year["complete"])
    facts = {"year": peak["year"], "chance": figures.percent(peak["partial"] + peak["complete"], 1)}
    return Chart(
        _("A call is most likely in year %(year)d, at %(chance)s") % facts,
        "stacked",
        [str(year["year"]) for year in years],
        [
            Series(_("Full call"), [y["complete"] for y in years]),
            Series(_("Partial call"), [y["partial"] for y in years]),
        ],
        percent=True,
        note=_("By year from %(date)s. A full call costs that year's maximum loss.") % {"date": figures.day(starts)},
    )


def losses(appraisal: Appraisal) -> Iterator[Block]:
    """The checklist's three questions on losses, for the request as it was made."""
    option, unit = options_of(appraisal)[0], _unit(appraisal)
    if not option["by_year"]:
        yield Paragraph(_("It has no cost model, so the likelihood and the size of a call cannot be estimated."))
        return

    def money(amount: str | None) -> str:
        return f"{unit['currency']} {figures.brief(amount)}"

    columns: dict[Literal["exposure", "maximum_loss", "mean_if_called", "bad_if_called", "expected"], str] = {
        "exposure": _("Most that can be called"),
        "maximum_loss": _("Maximum loss"),
        "mean_if_called": _("Mean loss if called"),
        "bad_if_called": _("%s of calls cost at most") % figures.percent(BAD, 0),
        "expected": _("Expected loss"),
    }
    yield Heading(_("How likely is a call?"), 2)
    yield _likelihood(option["by_year"], option["starts"])
    yield Heading(_("What would it cost?"), 2)
    yield Table(
        _("Cost by year, undiscounted"),
        [Column(_("Year"), "number"), *(amounts(label, unit["scale"]) for label in columns.values())],
        [[year["year"], *(year[name] for name in columns)] for year in option["by_year"]],
        **unit,
    )
    yield Table(
        _("Cost over its whole life, at present value"),
        [Column(_("In this share of scenarios"), "percent", 2), amounts(_("It costs at most"), unit["scale"])],
        [[level["confidence"], level["cost"]] for level in option["levels"]],
        **unit,
    )
    yield Heading(_("What is the expected loss?"), 2)
    labels = _("Gross"), _("Expected fees"), _("Net of fees")
    costs = option["expected_loss"], option["expected_fees"], option["net_expected_loss"]
    yield Facts([(label, money(cost)) for label, cost in zip(labels, costs, strict=True)])
    yield Paragraph(" ".join(option["notes"]), "note")


def conditions_table(conditions: Sequence[Values]) -> Table:
    columns = [Column(_("Condition")), Column(_("Owner"), "code"), Column(_("Due"), "date"), Column(_("Before issue"))]
    rows = [[row["text"], row["owner"], row["due_date"], row["before_issue"]] for row in conditions]
    return Table(_("Conditions"), columns, rows)
