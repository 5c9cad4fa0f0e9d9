"""A study's recommendation and warnings, in words that an official can pass on."""

from collections.abc import Iterator
from decimal import Decimal

from django.utils.translation import gettext as _

from clregister.common.schema import Values
from clregister.common.templatetags.figures import brief, number, percent, whole
from clregister.common.types import Numeric
from clregister.register.models import Liability
from simulations.engine.fund.search import choice, upper_bound
from simulations.studies.disasters.models import Study
from simulations.studies.disasters.results import results_of, search_of, strategies_of
from simulations.studies.disasters.sealing import ceiling_of, distribution_terms
from simulations.studies.disasters.terms import terms_of

_AMOUNTS = {"initial_reserves", "annual_allocation", "contingent_credit", "attachment", "premium"}
_AMOUNTS |= {"parametric_limit", "parametric_premium"}


def chance(fraction: float) -> str:
    return percent(fraction, 2 if 0 < fraction < 0.1 else 1)


class Advice:
    def __init__(self, study: Study) -> None:
        self.study, self.results, self.search = study, results_of(study), search_of(study)
        self.target = float(Decimal(study.inputs["crunch_target_percent"]) / 100)
        self.place, self.meets = choice(self.results, self.target)
        self.best = self.results[self.place]
        self.facts = {
            "name": self.best["name"],
            "years": study.inputs["years"],
            "histories": whole(study.inputs["scenarios"]),
            "target": f"{number(study.inputs['crunch_target_percent'])}%",
            "discount": f"{number(study.inputs['discount_percent'])}%",
            "crunch": chance(self.best["crunch_probability"]),
        }

    def money(self, amount: Numeric | str) -> str:
        return f"{self.study.currency} {brief(amount)}"

    def headline(self) -> str:
        met = _(
            "Choose “%(name)s”: it is the cheapest of those compared that keeps the probability of a funding "
            "shortfall within %(target)s."
        )
        missed = _(
            "No strategy keeps the probability of a funding shortfall within %(target)s. “%(name)s” comes nearest."
        )
        if len(self.results) == 1 and not self.search:
            met = _(
                "“%(name)s” keeps the probability of a funding shortfall within %(target)s. It was compared with "
                "nothing else."
            )
            missed = _("“%(name)s” does not keep the probability of a funding shortfall within %(target)s.")
        return (met if self.meets else missed) % self.facts

    def steps(self) -> Iterator[str]:
        """What to do."""
        best, terms = self.best, self.best["terms"]
        amounts = {name: self.money(value) for name, value in (terms | best).items() if name in _AMOUNTS}
        yield _("Start the fund with %(initial_reserves)s, and pay in %(annual_allocation)s a year.") % amounts
        if Decimal(terms["response_percent"]):
            words = _("Raise or lower that by %(part)s%% of the gap between net reserves and %(target)s.")
            target = terms["target_reserves"] or terms["initial_reserves"]
            yield words % {"part": number(terms["response_percent"]), "target": self.money(target)}
            if Decimal(terms["minimum_allocation"]):
                yield _("Pay in at least %(least)s a year.") % {"least": self.money(terms["minimum_allocation"])}
            if terms["maximum_allocation"] is not None:
                yield _("Pay in at most %(most)s a year.") % {"most": self.money(terms["maximum_allocation"])}
        if Decimal(terms["contingent_credit"]):
            words = _(
                "Arrange a credit line of %(contingent_credit)s. The probability of ever drawing on it is %(chance)s."
            )
            yield words % (amounts | {"chance": chance(best["drawdown_probability"])})
        else:
            yield _("Arrange no credit line.")
        if best["premium"] > 0:
            words = _(
                "In the first year, reinsure %(part)s%% of the losses from %(attachment)s up to the 1-in-%(years)s "
                "loss, for %(premium)s."
            )
            yield words % (
                amounts | {"part": number(terms["reinsured_percent"]), "years": number(terms["exhaustion_years"])}
            )
        else:
            yield _("Buy no reinsurance in the first year.")
        expected = self.study.setting["loss"]["expected"] / 100
        buffer, least = (float(terms[f"{name}_percent"]) * expected for name in ("buffer", "minimum_attachment"))
        # With no premium even at the lowest attachment, the layer is empty in every year.
        if Decimal(terms["reinsured_percent"]) and (best["premium"] > 0 or best["attachment"] > least * (1 + 1e-9)):
            words = _("Each later year, reinsure above reserves plus undrawn credit, but from no lower than %(least)s.")
            yield words % {"least": self.money(least)}
            if buffer:
                yield _("In setting that point, hold back %(buffer)s as a buffer.") % {"buffer": self.money(buffer)}
        if best["parametric"]:
            words = _(
                "Buy parametric cover of %(parametric_limit)s for %(parametric_premium)s a year. It misses %(chance)s"
                " of the losses above its trigger."
            )
            yield words % (amounts | {"chance": chance(best["parametric"]["missed"])})

    def reasons(self) -> Iterator[str]:
        best, first = self.best, self.results[0]
        yield (
            _("The fund runs out of cash and credit within %(years)d years in %(crunch)s of %(histories)s scenarios.")
            % self.facts
        )
        words = _("Its expected cost to the government is %(cost)s, at present value and %(discount)s a year.")
        yield words % (self.facts | {"cost": self.money(best["cost"])})
        if best is not first:
            saving = first["cost"] - best["cost"]
            less = _(
                "That is %(amount)s less than “%(other)s”, whose probability of a funding shortfall is %(crunch)s."
            )
            more = _(
                "That is %(amount)s more than “%(other)s”, whose probability of a funding shortfall is %(crunch)s."
            )
            other = {"other": first["name"], "crunch": chance(first["crunch_probability"])}
            yield (less if saving >= 0 else more) % (other | {"amount": self.money(abs(saving))})
        words = _("Net reserves end at %(median)s in the median scenario, and at %(bad)s or less in 1 scenario in 100.")
        yield words % {"median": self.money(best["net_reserves"]["p50"]), "bad": self.money(best["net_reserves"]["p1"])}
        worst, other_worst = best["net_reserves"]["p1"], first["net_reserves"]["p1"]
        if worst < other_worst and brief(worst) != brief(other_worst):
            words = _("It does worse in the worst scenarios: under “%(other)s” that last figure is %(bad)s.")
            yield words % {"other": first["name"], "bad": self.money(other_worst)}
        if self.meets and upper_bound(best["crunch_probability"], self.study.inputs["scenarios"]) > self.target:
            yield _("It meets the target by less than the simulation's error. Run more scenarios before relying on it.")
        if self.search:
            yield from self._of_the_search(self.search)
        if not self.meets:
            yield _("To meet the target, raise the allocation, the reserves or the credit line, or reinsure further.")

    def _of_the_search(self, search: Values) -> Iterator[str]:
        count = {"count": whole(len(search["tried"]))}
        won = next((check for check in search["confirmations"] if check["confirmed"]), None)
        if won is None:
            yield _("The search tried %(count)s strategies, and could confirm none as meeting the target.") % count
            return
        words = _(
            "The search tried %(count)s strategies. On new scenarios, the best strategy's probability of a funding "
            "shortfall is %(chance)s."
        )
        yield words % (count | {"chance": chance(won["crunch_probability"])})
        for name, words in (
            (
                "credit",
                _("The best strategy has the largest credit line that was tried, so a larger one may do better."),
            ),
            (
                "reserves",
                _("The best strategy has the largest reserves that were tried, so larger ones may do better."),
            ),
            ("buffer", _("The best strategy has the largest buffer that was tried, so a larger one may do better.")),
        ):
            values = [tried[name] for tried in search["tried"]]
            if won[name] == max(values) > min(values):
                yield words


def recommendation_of(study: Study) -> Values | None:
    if study.figures is None:
        return None
    advice = Advice(study)
    return {
        "strategy": advice.best["name"],
        "meets_target": advice.meets,
        "headline": advice.headline(),
        "steps": list(advice.steps()),
        "reasons": list(advice.reasons()),
    }


def _over_the_ceiling(study: Study) -> Iterator[str]:
    limits, unchecked = study.setting["ceiling"], False
    ceiling = ceiling_of(limits)
    for strategy in strategies_of(study):
        credit = Decimal(terms_of(study.inputs, strategy)["contingent_credit"])
        if ceiling is not None and credit > ceiling:
            words = _(
                "The credit line of “%(name)s” is above the Cat DDO ceiling of %(ceiling)s, the lesser of USD 500 "
                "million and 0.25%% of GDP."
            )
            yield words % {"name": strategy["name"], "ceiling": f"{study.currency} {brief(ceiling)}"}
        elif credit:
            unchecked = True
    if unchecked and limits["gdp"] is None:
        yield _("No GDP is known in this currency, so the Cat DDO ceiling of 0.25% of GDP was not checked.")
    if unchecked and limits["dollars"] is None:
        yield _("There is no exchange rate for USD, so the Cat DDO ceiling of USD 500 million was not checked.")


def warnings_of(study: Study) -> list[str]:
    found = [*_over_the_ceiling(study), *study.setting["cautions"]]
    shared = {peril["liability"]: peril["terms"] for peril in study.setting["loss"]["perils"] if "liability" in peril}
    for liability in Liability.objects.filter(pk__in=shared):
        if distribution_terms(liability) != shared[liability.pk]:
            found.append(
                _("The losses of %(name)s have changed in the register since this study.") % {"name": liability}
            )
    return found
