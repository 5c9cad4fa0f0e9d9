"""Named macro scenarios, which framework 2's stress and the companies' cash-flow studies share."""

from collections.abc import Mapping
from typing import Any

from django.db.models import QuerySet
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from clregister.accounts.record_views import RecordsEndpoint, RecordsPage
from clregister.accounts.records import Records
from clregister.accounts.schemas import RecordSchema
from clregister.common import fields, tables
from clregister.common.errors import Conflict, Invalid
from clregister.common.pages import SUGGESTIONS
from clregister.common.protocol import SerializerFields
from clregister.common.roles import Permission
from clregister.common.schema import Schema, Values
from clregister.reference.models import MacroScenario, Policy
from clregister.reference.stress import ShocksSchema

# The first seven are yearly changes, and the last two are levels.
DRIVERS = {
    "gdp": _("Real GDP growth"),
    "cpi": _("Consumer prices"),
    "ppi": _("Producer prices"),
    "oil": _("Oil price"),
    "coal": _("Coal price"),
    "exchange_rate": _("Price of foreign currency"),
    "tariff": _("Tariffs"),
    "policy_rate": _("Policy interest rate"),
    "collection": _("Share of bills that customers pay"),
}
_BOUNDS = {"policy_rate": (-20, 1000), "collection": (1, 100)}


class PathsSchema(Schema):
    """Year 1 is the first year of a company's plan, and the last year given continues."""

    def get_fields(self) -> SerializerFields:
        found: SerializerFields = {}
        for name, label in DRIVERS.items():
            least, most = _BOUNDS.get(name, (-99, 1000))
            text = _("%s, %%") if name in _BOUNDS else _("%s, %% a year")
            found[f"{name}_percent"] = fields.ByYear(text % label, item=fields.Percent("", least=least, most=most))
        return found


class MacroScenarioSchema(RecordSchema):
    headings = {
        "pd_multiplier": _("Shocks. The last three also apply to a company's plan, from its first year"),
        "gdp_percent": _(
            "Paths for companies' cash flows. A blank path is taken from the baseline, or else from the plan"
        ),
    }

    name = fields.Text(_("Name"), required=True)
    description = fields.Paragraph(_("Description"))
    shocks = ShocksSchema(required=False)
    drivers = PathsSchema(required=False)


def _policies_of(scenario: MacroScenario) -> QuerySet[Policy]:
    return Policy.objects.filter(assumptions__stress__scenario__iexact=scenario.name)


def _refuse_if_in_policy(scenario: MacroScenario) -> None:
    if policy := _policies_of(scenario).first():
        raise Conflict(
            _("The policy of %(date)s names this scenario, so it cannot be removed.") % {"date": policy.effective_date}
        )


def _refuse_new_shocks(scenario: MacroScenario, shocks: Values) -> None:
    """Refuse new shocks for a scenario that a policy uses, so that a past date is valued again on the same stress."""
    begun = _policies_of(scenario).filter(effective_date__lte=timezone.localdate()).first()
    if begun and shocks != ShocksSchema.load(scenario.shocks):
        message = _(
            "The policy of %(date)s takes its stress from these shocks, so they cannot change. Add a scenario with "
            "the new ones, and name it in a new policy."
        )
        raise Conflict(message % {"date": begun.effective_date})


def _columns(values: Values, scenario: MacroScenario) -> Values:
    if MacroScenario.objects.filter(name__iexact=values["name"]).exclude(pk=scenario.pk).exists():
        raise Invalid.at("name", str(_("Another scenario has this name.")))
    if scenario.pk and scenario.name != values["name"]:
        _refuse_if_in_policy(scenario)
    if scenario.pk:
        _refuse_new_shocks(scenario, values["shocks"])
    return values | {"shocks": ShocksSchema.dump(values["shocks"]), "drivers": PathsSchema.dump(values["drivers"])}


# A policy may take its stress from a scenario, so a scenario is approved as a policy is.
scenarios = Records(
    "macro-scenario",
    MacroScenario,
    MacroScenarioSchema,
    ["name"],
    prepare=_columns,
    before_delete=_refuse_if_in_policy,
    propose=Permission.PROPOSE_POLICY,
    direct=Permission.APPROVE,
)
SUGGESTIONS["scenarios"] = lambda actor: MacroScenario.objects.values_list("name", flat=True)


def _paths(drivers: Mapping[str, list[str] | None]) -> str:
    moved = (label for name, label in DRIVERS.items() if drivers.get(f"{name}_percent"))
    return ", ".join(map(str, moved))


class ScenarioPage(RecordsPage[MacroScenario]):
    records = scenarios
    place = "macro-scenarios"
    title = _("Macro scenarios")
    lead = _("Use a scenario as the stress in a valuation, in the policy or in a company stress test.")

    def table(self, rows: QuerySet[MacroScenario]) -> tables.Table:
        return tables.table(
            [
                {"pk": row.pk, "name": row.name, "description": row.description, "paths": _paths(row.drivers)}
                | ShocksSchema.load(row.shocks)
                for row in rows
            ],
            _("No scenario yet. Add the budget's baseline, and one or two downsides."),
            name=tables.Text(_("Name"), linkify=self.edit_link()),
            description=tables.Text(_("Description")),
            **{name: tables.Figure(spec.label) for name, spec in ShocksSchema.leaves()},
            paths=tables.Text(_("Has paths for")),
        )

    def edit_link(self) -> Any:
        return tables.link("macro-scenario-edit") if self.actor.may(self.records.propose) else None


class ScenarioEndpoint(RecordsEndpoint):
    """Named macro scenarios. An analyst's waits for an approver."""

    records = scenarios
