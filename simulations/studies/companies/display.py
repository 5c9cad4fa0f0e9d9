"""A cash-flow study as tables and charts."""

from collections.abc import Callable
from decimal import Decimal

from django.db.models import QuerySet
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from clregister.common import charts, tables
from clregister.common.models import Status
from clregister.common.pages import Button
from clregister.common.roles import Permission
from clregister.common.templatetags.figures import brief, day, money, percent
from clregister.common.types import JsonObject, Label, Numeric
from simulations.studies.companies._values import BreakingPoint, CashLine, CashYear, ScenarioResult
from simulations.studies.companies.models import CompanyStudy
from simulations.studies.companies.schemas import DRIVER_LABELS

Result = ScenarioResult
CASH_LINES: dict[CashLine, Label] = {
    "opening_cash": _("Opening cash"),
    "operations": _("Cash from operations"),
    "interest_received": _("Interest received"),
    "other_financing": _("Other financing"),
    "investment": _("Investment"),
    "net_borrowing": _("Net borrowing"),
    "cash_available": _("Cash available for debt service"),
    "debt_service": _("Debt service"),
    "shortfall": _("Shortfall, met by the government"),
    "closing_cash": _("Closing cash"),
}


def study_table(rows: QuerySet[CompanyStudy], **first: tables.Text) -> tables.Table:
    return tables.table(
        rows.select_related("beneficiary").defer("inputs", "results", "request"),
        _("There is no company stress test yet. It needs the company's corporate plan."),
        created_at=tables.Day(_("Made"), linkify=lambda record: record.get_absolute_url()),
        **first,
        name=tables.Text(_("Name")),
        status=tables.Tag(_("Status"), Status.choices),
        requested_by=tables.Text(_("By")),
    )


def _adopt(study: CompanyStudy, place: int, role: str) -> Button:
    label = _("Adopt as its stressed probabilities") if role == "downside" else _("Adopt in place of its grade")
    return Button(label, reverse("company-study-adopt", args=[study.pk, place]), Permission.PROPOSE_POLICY)


def summary_table(study: CompanyStudy) -> tables.Table:
    rows = [
        {
            **result,
            "cost": Decimal(result["cost"]),
            "present_cost": Decimal(result["present_cost"]),
            "expected_cost": Decimal(result["expected_cost"]),
            "place": place,
            "cover": min((year["cover"] for year in result["years"] if year["cover"] is not None), default=None),
            "first": next((year["year_end"] for year in result["years"] if Decimal(year["shortfall"])), None),
            "chance": result["years"][-1]["cumulative_probability"],
            "error": result["years"][-1]["standard_error"],
        }
        for place, result in enumerate(study.results or ())
    ]
    return tables.table(
        rows,
        name=tables.Text(_("Scenario")),
        cover=tables.Amount(_("Lowest cover")),
        first=tables.Day(_("First shortfall, year to")),
        cost=tables.Amount(_("Cost to the government"), 0),
        present_cost=tables.Amount(_("At present value"), 0),
        chance=tables.Chance(_("Simulated probability of a shortfall"), 1),
        error=tables.Chance(_("± standard error")),
        expected_cost=tables.Amount(_("Simulated mean cost, present value"), 0),
        adopt=tables.Control(lambda row: _adopt(study, row["place"], row["role"])),
    )


def _by_scenario(
    results: list[Result], value: Callable[[CashYear], Numeric], column: Callable[[str], tables.Amount]
) -> tables.Table:
    return tables.table(
        [
            {"year": years[0]["year_end"]} | {f"case_{number}": value(year) for number, year in enumerate(years)}
            for years in zip(*(result["years"] for result in results), strict=True)
        ],
        year=tables.Day(_("Year to")),
        **{f"case_{number}": column(result["name"]) for number, result in enumerate(results)},
    )


def _lines(results: list[Result], value: Callable[[CashYear], float]) -> list[JsonObject]:
    return [
        charts.line(
            result["name"],
            [day(year["year_end"]) for year in result["years"]],
            map(value, result["years"]),
            charts.colour_of(place),
            mode="lines+markers",
        )
        for place, result in enumerate(results)
    ]


def cash_chart(study: CompanyStudy) -> charts.Chart:
    def left(year: CashYear) -> Decimal:
        return Decimal(year["closing_cash"]) - Decimal(year["shortfall"])

    results = study.results or []
    scale = charts.Scale(study.currency, (left(year) for result in results for year in result["years"]))
    worst = max(results, key=lambda result: Decimal(result["cost"]))
    title = (
        _("“%(name)s” would cost the government %(currency)s %(cost)s")
        if Decimal(worst["cost"])
        else _("The cash lasts in every scenario")
    )
    return charts.Chart(
        title % {"name": worst["name"], "currency": study.currency, "cost": brief(worst["cost"])},
        _("Cash left after each year's debt service. The government pays any shortfall before the next year."),
        _lines(results, lambda year: scale([left(year)])[0]),
        charts.axes("", scale.label, showlegend=True, height=360),
        _by_scenario(results, left, lambda name: tables.Amount(name, 0)),
    )


def distress_chart(study: CompanyStudy) -> charts.Chart:
    results = study.results or []
    probabilities = [result["years"][-1]["cumulative_probability"] for result in results]
    title = _("The probability of a shortfall is %(own)s on its own plan, and at worst %(worst)s")
    return charts.Chart(
        title % {"own": percent(probabilities[0], 0), "worst": percent(max(probabilities), 0)},
        _(
            "The probability of having needed support by each year, when the drivers vary randomly around each "
            "scenario."
        ),
        _lines(results, lambda year: 100 * year["cumulative_probability"]),
        charts.axes("", "%", showlegend=True, height=360),
        _by_scenario(results, lambda year: year["cumulative_probability"], tables.Chance),
    )


def _shock(point: BreakingPoint) -> str:
    if point["shock"] is None:
        return str(_("no shock is large enough"))
    if not point["shock"]:
        return str(_("already used up"))
    size = ("+" if point["shock"] > 0 else "") + money(100 * point["shock"], 1)
    words = _("%(size)s points, by %(year)s") if point["driver"] == "policy_rate" else _("%(size)s%%, by %(year)s")
    return words % {"size": size, "year": (point["year_end"] or "")[:4]}


def breaking_table(results: list[Result]) -> tables.Table:
    rows = sorted(zip(*(result["breaking_points"] for result in results), strict=True), key=_nearest)
    return tables.table(
        [
            {"driver": DRIVER_LABELS[points[0]["driver"]]}
            | {f"case_{n}": _shock(point) for n, point in enumerate(points)}
            for points in rows
        ],
        driver=tables.Text(_("Driver")),
        **{f"case_{n}": tables.Figure(result["name"], str, orderable=False) for n, result in enumerate(results)},
    )


def _nearest(points: tuple[BreakingPoint, ...]) -> float:
    return abs(points[0]["shock"]) if points[0]["shock"] is not None else float("inf")


def cash_table(result: Result) -> tables.Table:
    """One scenario as a cash-flow statement, with the years across."""
    years = {f"year_{number}": year for number, year in enumerate(result["years"])}
    rows = [
        {"line": label} | {key: Decimal(year[name]) for key, year in years.items()}
        for name, label in CASH_LINES.items()
    ]
    covers = {key: money(year["cover"]) for key, year in years.items()}
    table = tables.table(
        rows,
        line=tables.Text(result["name"], orderable=False, footer=_("Debt service cover")),
        **{
            key: tables.Amount(day(year["year_end"]), 0, orderable=False, footer=covers[key])
            for key, year in years.items()
        },
    )
    return table
