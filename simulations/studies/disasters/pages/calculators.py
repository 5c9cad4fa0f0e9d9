"""The calculators, and the paper's examples."""

from collections.abc import Mapping

from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from clregister.common import charts, tables
from clregister.common.pages import Button, CalculatorPage, Page
from clregister.common.roles import Permission
from clregister.common.schema import Schema, Values
from clregister.common.templatetags.figures import percent
from clregister.common.types import Context, Input, Label
from simulations.studies.disasters import calculators, examples
from simulations.studies.disasters.display.curves import Axis, curves, money_table, ratio_column
from simulations.studies.disasters.display.summary import statistic_labels


class MultiplesPage(CalculatorPage):
    template_name = "disasters/multiples.html"
    place = "disaster-multiples"
    title = _("Multiples of credit and reinsurance")
    lead = _("A multiple is what a unit of expected loss costs, at present value. For a given layer, lower is cheaper.")

    def schema(self) -> type[Schema]:
        return calculators.MultiplesSchema

    def answer(self, values: Values) -> Context:
        found = calculators.multiples_of(values)
        names = {
            "contingent_credit": _("Contingent credit"),
            "direct_credit": _("Direct credit"),
            "reinsurance": _("Reinsurance"),
        }

        def sensitivity(title: Label, name: str, label: Label) -> charts.Chart:
            lines = [(label % {"part": percent(line[name], 1)}, line["multiples"]) for line in found[f"by_{name}"]]
            across, up = Axis(_("Discount rate"), "chance"), Axis(_("Multiple of contingent credit"), "ratio")
            return curves(title, "", across, found["discounts"], up, lines)

        rows = [
            {"name": str(label), "multiple": found[name]} for name, label in names.items() if found[name] is not None
        ]
        return {
            "table": tables.table(rows, name=tables.Text(_("Instrument")), multiple=ratio_column(_("Multiple"), 4)),
            "by_interest": sensitivity(
                _("The multiple rises with interest, and falls with the discount rate"),
                "interest",
                _("Interest of %(part)s"),
            ),
            "by_loss_on_line": sensitivity(
                _("The fee matters only for a layer that losses rarely reach"),
                "loss_on_line",
                _("Loss on line of %(part)s"),
            ),
        }


class ExposureLimitPage(CalculatorPage):
    template_name = "disasters/exposure_limit.html"
    place = "disaster-exposure-limit"
    title = _("Three strategies under a country exposure limit")
    lead = _(
        "A credit line uses up cheap borrowing that could go elsewhere. Is it still worth having? Loans last a year."
    )

    def schema(self) -> type[Schema]:
        return calculators.ExposureLimitSchema

    def initial(self) -> Mapping[str, Input]:
        rates = {"low_interest_percent": "4.4", "high_interest_percent": "12", "discount_percent": "5"}
        return {"loss": "100", "probability_percent": "10", "limit": "500", "reinsurance_multiple": "2", **rates}

    def answer(self, values: Values) -> Context:
        found = calculators.exposure_limit_of(values)
        table = money_table(
            found["strategies"],
            name=tables.Text(_("Strategy")),
            without_loss=tables.Amount(_("Cost without a loss")),
            with_loss=tables.Amount(_("Cost with the loss")),
            expected=tables.Amount(_("Expected cost")),
        )
        return {"found": found, "table": table}


class OptimumPage(CalculatorPage):
    template_name = "disasters/optimum.html"
    place = "disaster-optimum"
    title = _("The two-period optimum")
    lead = _("How a risk-averse government that faces one shock would layer savings, contingent credit and insurance.")

    def schema(self) -> type[Schema]:
        return calculators.OptimumSchema

    def initial(self) -> Mapping[str, Input]:
        points = [{"years": years, "loss": loss} for years, loss in ((2, 40), (10, 280), (100, 600), (500, 820))]
        return {"expected": "100", "return_periods": points, "first_income": "1200", "second_income": "1000"}

    def answer(self, values: Values) -> Context:
        found = calculators.optimum_of(values)

        def chart(title: Label, **lines: Label) -> charts.Chart:
            series = [(label, [point[name] for point in found["plan"]]) for name, label in lines.items()]
            losses = [point["loss"] for point in found["plan"]]
            return curves(title, "", Axis(_("Loss"), "money"), losses, Axis(_("Amount"), "money"), series)

        return {
            "found": found,
            "table": money_table(
                found["layers"],
                name=tables.Text(_("As the loss grows")),
                start=tables.Amount(_("From")),
                end=tables.Amount(_("To")),
                probability=tables.Chance(_("Probability that the loss falls here")),
            ),
            "plan": chart(
                _("Savings go first, then credit, then insurance"),
                savings=_("Savings"),
                drawn=_("Credit drawn"),
                indemnity=_("Insurance claim"),
            ),
            "consumption": chart(
                _("What is left to spend in each period"),
                first_consumption=_("First period"),
                second_consumption=_("Second period"),
            ),
        }


class ExamplesPage(Page):
    template_name = "disasters/examples.html"
    place = "disaster-examples"
    title = _("Published examples")
    lead = _(
        "The three cases of Clarke and Mahul, “Disaster Risk Financing and Contingent Credit: A Dynamic "
        "Analysis”, 2011."
    )

    def context(self) -> Context:
        sources = {
            "published": _("Published"),
            "printed_rules": _("Our result"),
            "no_buffer": _("Our result, without a buffer"),
        }
        cases = [examples.comparison(code) for code in examples.EXAMPLES]
        for case in cases:
            address = f"{reverse('disaster-study-new')}?example={case['code']}"
            case["button"] = Button(_("Start a study from this"), address, Permission.RUN)
            case["table"] = tables.table(
                [row | {"source": str(sources[row["source"]])} for row in case["net_reserves_percent"]],
                credit_percent=tables.Figure(_("Credit line")),
                source=tables.Text(_("Figures")),
                **{name: tables.Amount(label, 0) for name, label in statistic_labels().items()},
                crunch_probability=tables.Chance(_("Probability of a funding shortfall"), 1),
                drawdown_probability=tables.Chance(_("Probability of drawing"), 1),
            )
        by_code = {case["code"].replace("-", "_"): case["table"] for case in cases}
        return by_code | {"cases": cases, "explanation": examples.EXPLANATION, "histories": examples.HISTORIES}
