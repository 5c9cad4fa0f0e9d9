"""A study's charts, after the figures of Clarke and Mahul."""

from itertools import pairwise

from django.utils.translation import gettext as _

from clregister.common import charts, tables
from clregister.common.charts import Chart, Layout
from clregister.common.schema import Values
from clregister.common.templatetags.figures import brief, number, percent
from clregister.common.types import Json, JsonObject, Label, Numeric
from simulations.engine.fund.outcomes import FAN
from simulations.studies.disasters.advice import chance
from simulations.studies.disasters.display import summary
from simulations.studies.disasters.display.curves import Axis, curves, layout, money_table, own_curves, trace
from simulations.studies.disasters.models import Study

_PERCENTS = [percent / 100 for percent in range(1, 100)]


def benefit_chart(currency: str, benefits: list[Values], first_colour: int = 0) -> Chart:
    best = max(benefits, key=lambda benefit: benefit["better"])
    return own_curves(
        _("“%(strategy)s” ends higher than “%(over)s” in %(part)s of scenarios")
        % (best | {"part": percent(best["better"], 0)}),
        _("Both face the same losses. Left of zero are the scenarios in which it ends lower."),
        Axis(_("Difference in final net reserves"), "money", currency),
        Axis(_("Scenarios at or below"), "chance"),
        [(benefit["strategy"], benefit["percentiles"], _PERCENTS) for benefit in benefits],
        first_colour,
    )


class StudyCharts:
    def __init__(self, study: Study, results: list[Values]) -> None:
        self.study, self.results, self.loss = study, results, study.setting["loss"]
        self.years = list(range(1, study.inputs["years"] + 1))

    def money(self, amount: Numeric | str) -> str:
        return f"{self.study.currency} {brief(amount)}"

    def amounts(self, label: Label) -> Axis:
        return Axis(label, "money", self.study.currency)

    def return_periods(self) -> Chart:
        perils = [(peril["title"], peril) for peril in self.loss["perils"]]
        lines = [(_("Yearly loss"), self.loss), *(perils if len(perils) > 1 else ())]
        losses = {point["years"]: point["loss"] for point in self.loss["return_periods"]}
        title = _("The 1-in-100 loss is %(loss)s, or %(times).1f times the expected loss")
        return curves(
            title % {"loss": self.money(losses[100]), "times": losses[100] / self.loss["expected"]},
            _("The yearly loss that is reached once in so many years."),
            Axis(_("Return period, years"), "period"),
            list(losses),
            self.amounts(_("Loss")),
            [(name, [point["loss"] for point in line["return_periods"]]) for name, line in lines],
        )

    def reinsurance(self) -> Chart:
        rows = self.loss["reinsurance"]
        usual = min(rows, key=lambda row: abs(row["attachment"] - self.loss["expected"]))
        note = _("For full cover from each attachment point up to the 1-in-%(years)s loss, %(loss)s.")
        return curves(
            _("Reinsuring all losses above the expected loss costs %(part)s of it a year")
            % {"part": percent(usual["premium"] / self.loss["expected"], 0)},
            note
            % {"years": number(self.study.inputs["exhaustion_years"]), "loss": self.money(self.loss["exhaustion"])},
            self.amounts(_("Attachment point")),
            [row["attachment"] for row in rows],
            self.amounts(_("A year")),
            [
                (_("Premium"), [row["premium"] for row in rows]),
                (_("Expected claims"), [row["expected_loss"] for row in rows]),
            ],
        )

    def layers(self) -> Chart:
        payers = {
            "reserves": (_("The fund's cash"), charts.ACCENT),
            "credit": (_("Credit line"), charts.PALETTE[4]),
            "parametric": (_("Parametric cover"), charts.PALETTE[3]),
            "reinsurance": (_("Reinsurance"), charts.PALE),
            "unfunded": (_("Unfunded"), charts.RISE),
        }
        rows = [layer | {"name": result["name"]} for result in self.results for layer in result["layers"]]
        shown = [row for row in rows if row["years"] == 500]
        up = self.amounts(_("Loss")).fit([shown[0]["loss"]])
        traces = [
            charts.bars(label, [row["name"] for row in shown], up(row[name] for row in shown), colour)
            for name, (label, colour) in payers.items()
            if any(row[name] for row in shown)
        ]
        table = money_table(
            rows,
            name=tables.Text(_("Strategy")),
            years=tables.Figure(_("Return period")),
            loss=tables.Amount(_("Loss")),
            **{name: tables.Amount(label) for name, (label, _colour) in payers.items()},
        )
        title = _("Who pays a 1-in-500 loss of %(loss)s in the first year") % {"loss": self.money(shown[0]["loss"])}
        frame = layout(up, up, barmode="stack") | {"xaxis": {"type": "category"}}
        return Chart(title, _("The figures also have other return periods."), traces, frame, table)

    def _by_year(self, name: str, results: list[Values]) -> list[tuple[str, list[float]]]:
        return [(result["name"], result["by_year"][name]) for result in results]

    def _over_years(self, title: str, note: str, up: Axis, series: list[tuple[str, list[float]]]) -> Chart:
        chart = curves(title, note, Axis(_("Year"), "year"), self.years, up, series)
        # A strategy keeps its colour in a chart that leaves others out.
        places = {result["name"]: place for place, result in enumerate(self.results)}
        for (name, _values), line in zip(series, chart.traces, strict=True):
            line |= {"mode": "lines+markers", "line": {"color": charts.colour_of(places.get(name, 0)), "width": 2}}
        chart.layout["xaxis"]["dtick"] = 1 if len(self.years) <= 15 else 5
        chart.layout["showlegend"] = True
        return chart

    def crunch(self) -> Chart:
        safest = min(self.results, key=lambda result: result["crunch_probability"])
        return self._over_years(
            _("A funding shortfall is least likely under “%(name)s”: %(chance)s")
            % (safest | {"chance": chance(safest["crunch_probability"])}),
            _("The probability that cash and credit have run out by each year."),
            Axis(_("Probability of a funding shortfall"), "chance"),
            self._by_year("crunch", self.results),
        )

    def credit(self) -> list[Chart]:
        """Drawdown and debt, for the strategies that have a line."""
        lines = [result for result in self.results if float(result["terms"]["contingent_credit"])]
        if not lines:
            return []
        likeliest, debt = max(r["drawdown_probability"] for r in lines), max(r["by_year"]["debt"][-1] for r in lines)
        drawdown = self._over_years(
            _("The probability of drawing on the line reaches %(chance)s") % {"chance": chance(likeliest)},
            _("The probability that any of it has been drawn by each year."),
            Axis(_("Probability of drawing"), "chance"),
            self._by_year("drawdown", lines),
        )
        rare = [(_("%(name)s, 99th percentile") % result, result["debt_p99"]) for result in lines]
        owed = self._over_years(
            _("Debt averages up to %(debt)s at the end") % {"debt": self.money(debt)},
            _("Outstanding at each year's end: the mean, and dotted, the amount exceeded in 1 scenario in 100."),
            self.amounts(_("Debt")),
            [*self._by_year("debt", lines), *rare],
        )
        for mean, high in zip(owed.traces, owed.traces[len(lines) :], strict=False):
            assert isinstance(mean["line"], dict)
            high |= {"line": mean["line"] | {"dash": "dot"}, "showlegend": False}
        return [drawdown, owed]

    def fans(self) -> list[Chart]:
        """All on one scale."""
        values = [value for result in self.results for line in result["fan"] for value in line]
        up, across = self.amounts(_("Net reserves")).fit(values), Axis(_("Year"), "year").fit(())
        low, high = up([min(0, *values), max(0, *values)])
        frame = layout(across, up, legend=False)
        frame["yaxis"]["range"] = [low - (high - low) / 30, high + (high - low) / 30]
        frame["xaxis"]["dtick"] = 1 if len(self.years) <= 15 else 5
        return [self._fan(result, up, frame) for result in self.results]

    def _fan(self, result: Values, up: Axis, frame: Layout) -> Chart:
        years, lines, middle = [0, *self.years], result["fan"], len(FAN) // 2
        bands = [charts.band("", years, up(lines[n]), up(lines[-1 - n]), 0.12) for n in range(middle)]
        median = trace(_("Median"), years, up(lines[middle]), 7)
        rows = [
            {"name": result["name"], "year": year, **{f"p{p}": line[year] for p, line in zip(FAN, lines, strict=True)}}
            for year in years
        ]
        columns = {f"p{p}": tables.Amount(f"{p}%") for p in FAN}
        return Chart(
            _("“%(name)s”: the median ends at %(amount)s")
            % (result | {"amount": self.money(result["net_reserves"]["p50"])}),
            _("The darkest band holds the middle 10% of scenarios, the next 20%, and the palest 98%."),
            [*bands, median],
            frame,
            money_table(rows, name=tables.Text(_("Strategy")), year=tables.Figure(_("Year")), **columns),
        )

    def cumulative(self) -> Chart:
        best = max(self.results, key=lambda result: result["net_reserves"]["p10"])
        return own_curves(
            _("At the 10th percentile, “%(name)s” ends highest") % best,
            _("A line further to the right is better."),
            self.amounts(_("Final net reserves")),
            Axis(_("Scenarios at or below"), "chance"),
            [(result["name"], result["final"]["percentiles"], _PERCENTS) for result in self.results],
        )

    def density(self) -> Chart:
        """Each strategy has bins of its own, so its shares are put on the widest one's footing."""
        finals = [result["final"] for result in self.results]
        widths = [final["edges"][1] - final["edges"][0] for final in finals]
        best = max(self.results, key=lambda result: result["net_reserves"]["mean"])
        return own_curves(
            _("On average “%(name)s” ends highest, at %(amount)s")
            % (best | {"amount": self.money(best["net_reserves"]["mean"])}),
            _("The share of scenarios that end in each range of %(width)s.") % {"width": self.money(max(widths))},
            self.amounts(_("Final net reserves")),
            Axis(_("Scenarios"), "chance"),
            [
                (
                    result["name"],
                    [(low + high) / 2 for low, high in pairwise(final["edges"])],
                    [share * max(widths) / width if width else share for share in final["shares"]],
                )
                for result, final, width in zip(self.results, finals, widths, strict=True)
            ],
        )

    def frontier(self, search: Values) -> Chart:
        tried, target = search["tried"], float(self.study.inputs["crunch_target_percent"])
        across = Axis(_("Probability of a funding shortfall"), "chance").fit(())
        up = self.amounts(_("Expected cost")).fit(row["cost"] for row in [*tried, *self.results])

        def points(name: str, rows: list[Values], place: int, **more: Json) -> JsonObject:
            return trace(
                name, across(r["crunch_probability"] for r in rows), up(r["cost"] for r in rows), place, **more
            )

        traces = [
            points(_("Tried"), tried, 5, mode="markers", marker={"size": 5, "color": charts.PALE}),
            points(_("Frontier"), search["frontier"], 7, mode="lines+markers", marker={"size": 5}),
            *(
                points(result["name"], [result], place, mode="markers", marker={"size": 13, "symbol": "diamond"})
                for place, result in enumerate(self.results)
            ),
        ]
        rule: JsonObject = {"type": "line", "x0": target, "x1": target, "yref": "paper", "y0": 0, "y1": 1}
        frame = layout(across, up, height=420, shapes=[rule | {"line": {"color": charts.GREY, "dash": "dash"}}])
        chances = across(row["crunch_probability"] for row in [*search["frontier"], *self.results])
        frame["xaxis"] |= {
            "range": [-0.02 * (widest := max(2 * target, 1.1 * max(chances))), widest],
            "zeroline": False,
        }
        title = _("The frontier: nothing tried is both cheaper and safer than these %(count)d")
        note = _("The dashed line is the target. Strategies far riskier than the frontier lie off the chart.")
        return Chart(
            title % {"count": len(search["frontier"])}, note, traces, frame, summary.searched(search["frontier"])
        )
