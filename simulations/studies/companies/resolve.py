"""A company's plan and the macro scenarios, read once into the numbers from which a study follows."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal

import numpy as np
from django.utils.translation import gettext as _

from clregister.common.errors import Invalid
from clregister.common.schema import Values
from clregister.common.templatetags.figures import money
from clregister.credit.company_accounts.schemas import LINES
from clregister.credit.company_accounts.services import year_end_after
from clregister.credit.models import Statement
from clregister.credit.scenarios import DRIVERS, PathsSchema
from clregister.reference.market import Market
from clregister.reference.models import MacroScenario
from clregister.reference.policy import fraction, policy_on
from clregister.reference.stress import ShocksSchema, no_such_scenario, scenario_named
from clregister.register.models import Party
from simulations.engine import curves
from simulations.engine.basics import Floats
from simulations.engine.company.cash_flow import MOVED_LINES, Plan
from simulations.studies.companies._values import StudyInputs
from simulations.studies.companies.schemas import MOST_SCENARIOS

MOST_YEARS = 30
# The engine's name for each line of the plan. The first four cannot be done without.
_FLOWS = {
    **{name: name for name in ("revenue", "operating_costs", "debt_service")},
    "operations": "operating_cash_flow",
    **{name: name for name in ("interest_received", "other_financing", "net_borrowing")},
    "investment": "investing_cash_flow",
}


def _refuse(message: str, field: str = "beneficiary") -> Invalid:
    return Invalid.at(field, message)


class Resolver:
    def __init__(self, party: Party, values: Values) -> None:
        self.values, self.notes = values, list[str]()
        self.accounts = party.statements.filter(basis=Statement.Basis.ACTUAL).first()
        ahead = party.statements.filter(
            basis=Statement.Basis.PLAN, year_end__gt=self.accounts.year_end if self.accounts else date.min
        )
        self.years: list[Statement] = list(ahead.order_by("year_end")[:MOST_YEARS])
        if not self.years:
            raise _refuse(_("It has no corporate plan for the years after its latest accounts. Record one first."))
        self.start = year_end_after(self.years[0].year_end, -1)
        if self.accounts and abs((self.accounts.year_end - self.start).days) > 7:
            self.accounts = None
        self.currency = self.years[0].currency
        for number, year in enumerate(self.years):
            if abs((year.year_end - (due := year_end_after(self.years[0].year_end, number))).days) > 7:
                raise _refuse(_("Its plan has no year to %(date)s.") % {"date": due})
        if any(year.currency != self.currency for year in (*self.years, self.accounts) if year):
            raise _refuse(_("Its latest accounts and its plan are not all in one currency."))

    def _line(self, name: str, needed: bool) -> list[float]:
        amounts = [getattr(year, name) for year in self.years]
        if None in amounts:
            facts = {"line": str(LINES[name].label).lower(), "date": self.years[amounts.index(None)].year_end}
            if needed:
                raise _refuse(_("Its plan gives no %(line)s for the year to %(date)s.") % facts)
            self.notes.append(_("Where the plan gives no %(line)s, it is treated as nil.") % facts)
        return [float(amount or 0) for amount in amounts]

    def _floating_debt(self) -> list[float]:
        share, owed, found = fraction(self.values["floating_debt_percent"]), None, []
        for year in (self.accounts, *self.years[:-1]):
            if year and None not in (parts := (year.short_term_debt, year.long_term_debt)):
                owed = float(sum(parts))
            if owed is None and share:
                message = _("Its debt at %(date)s is not recorded. Record it, or make this nil.") % {"date": self.start}
                raise _refuse(message, "floating_debt_percent")
            found.append(share * (owed or 0))
        return found

    def plan(self) -> Plan:
        cash = self.values["opening_cash"]
        if cash is None and (self.accounts is None or (cash := self.accounts.cash) is None):
            raise _refuse(
                _("No accounts give its cash at %(date)s. Give it here.") % {"date": self.start}, "opening_cash"
            )
        plan = Plan(
            opening_cash=float(cash),
            minimum_cash=float(self.values["minimum_cash"]),
            floating_debt=self._floating_debt(),
            elasticities={
                row["driver"]: {line: float(row[line]) for line in MOVED_LINES} for row in self.values["sensitivities"]
            },
            **{ours: self._line(theirs, number < 4) for number, (ours, theirs) in enumerate(_FLOWS.items())},
        )
        closing = plan.unaided_cash(plan.flows(plan.as_planned())) + plan.minimum_cash
        for year, left in zip(self.years, closing, strict=True):
            if year.cash is not None and abs(float(year.cash) - left) > 0.001 * float(year.revenue):
                note = _(
                    "The plan shows cash of %(shown)s at %(date)s, but its flows leave %(left)s. The flows are used."
                )
                self.notes.append(note % {"shown": money(year.cash, 0), "date": year.year_end, "left": money(left, 0)})
                break
        return plan

    def scenarios(self) -> tuple[MacroScenario | None, list[MacroScenario]]:
        """The baseline, and the downsides."""

        def named(name: str, field: str) -> MacroScenario:
            if scenario := scenario_named(name):
                return scenario
            raise _refuse(no_such_scenario(name), field)

        baseline = named(self.values["baseline"], "baseline") if self.values["baseline"] else None
        others = [named(name, "downsides") for name in self.values["downsides"] or ()] or MacroScenario.objects.all()
        downsides = [scenario for scenario in dict.fromkeys(others) if scenario != baseline]
        if len(downsides) > MOST_SCENARIOS:
            raise _refuse(_("Name at most %(most)d.") % {"most": MOST_SCENARIOS}, "downsides")
        return baseline, downsides

    def _paths(self, given: Values) -> dict[str, Floats]:
        found = {driver: given[f"{driver}_percent"] for driver in DRIVERS}
        return {
            name: curves.extended(list(map(fraction, path)), len(self.years)) for name, path in found.items() if path
        }

    def _paths_of(self, scenario: MacroScenario | None) -> dict[str, Floats]:
        return self._paths(PathsSchema.load(scenario.drivers)) if scenario else {}

    def assumed(self, baseline: MacroScenario | None) -> dict[str, Floats]:
        """The paths that the plan was built on."""
        return self._paths_of(baseline) | self._paths(self.values["plan_assumes"])

    def economy(self, plan: Plan, scenario: MacroScenario, baseline: MacroScenario | None) -> dict[str, Floats]:
        """Where a downside is silent it follows the baseline, or it would inherit the plan's optimism."""
        economy, shocks, assumed = plan.as_planned(), ShocksSchema.load(scenario.shocks), self.assumed(baseline)
        for driver, path in (self._paths_of(baseline) | self._paths_of(scenario)).items():
            if driver not in assumed:
                message = _(
                    "“%(name)s” has a path for this. Say what the plan assumes, or name a baseline that has one."
                )
                raise _refuse(message % {"name": scenario.name}, f"plan_assumes.{driver}_percent")
            if driver == "policy_rate":
                economy[driver] = path - assumed[driver]
            elif driver == "collection":
                economy[driver] = path / assumed[driver]
            else:
                economy[driver] = np.cumprod((1 + path) / (1 + assumed[driver]))
        economy["exchange_rate"] *= 1 + fraction(shocks["fx_rise_percent"])
        economy["policy_rate"] += fraction(shocks["interest_rise_percent"])
        economy["revenue"] *= 1 - fraction(shocks["revenue_cut_percent"])
        return economy

    def discount(self) -> Floats:
        rates: Sequence[Decimal]
        if curve := Market(self.start).curves.get(self.currency):
            rates = curve.spot_percent
        else:
            rates = [policy_on(self.start).assumptions["no_curve_percent"]]
            note = _("%(currency)s has no discount curve at %(date)s, so costs are discounted at a flat %(rate)s%%.")
            self.notes.append(note % {"currency": self.currency, "date": self.start, "rate": rates[0]})
        return curves.discount_factors(list(map(fraction, rates)), len(self.years))

    def inputs(self) -> StudyInputs:
        plan, (baseline, downsides) = self.plan(), self.scenarios()
        assumed = self.assumed(baseline)
        cases = [(_("Corporate plan"), "plan", plan.as_planned())]
        for scenario in filter(None, (baseline, *downsides)):
            role = "baseline" if scenario == baseline else "downside"
            cases.append((scenario.name, role, self.economy(plan, scenario, baseline)))
        return {
            "year_ends": [year.year_end.isoformat() for year in self.years],
            "plan": vars(plan),
            "scenarios": [
                {"name": name, "role": role, "economy": {driver: path.tolist() for driver, path in economy.items()}}
                for name, role, economy in cases
            ],
            "noise": {
                row["driver"]: [fraction(row["volatility_percent"]), float(row["downturn"])]
                for row in self.values["sensitivities"]
            },
            "most_collection": (1 / assumed["collection"]).tolist() if "collection" in assumed else None,
            "discount": self.discount().tolist(),
            "paths": self.values["paths"],
            "seed": self.values["seed"],
        }
