"""Recording planned flows."""

from collections.abc import Iterator

from django.utils.translation import gettext_lazy as _

from clregister.accounts.models import Installation
from clregister.accounts.records import Records
from clregister.accounts.schemas import RecordSchema
from clregister.common import fields
from clregister.common.errors import Fault
from clregister.common.schema import Values, in_order
from provisioning.planning.models import PlannedFlow


class PlannedFlowSchema(RecordSchema):
    name = fields.Text(_("Name"), _("Such as dividends, a deposit that matures, or debt service."), required=True)
    direction = fields.Choice(_("Direction"), required=True, choices=PlannedFlow.Direction.choices)
    date = fields.Date(_("Date"), _("The first, if it repeats."), required=True)
    amount = fields.Money(_("Amount"), _("Each time."), required=True, above=True)
    currency = fields.Currency(_("Currency"), required=True)
    every_months = fields.Integer(_("Repeats every, months"), _("Leave it blank for one payment."), least=1, most=120)
    last_date = fields.Date(_("Repeats until"), _("If blank, it never stops."))

    def check(self, values: Values) -> Iterator[Fault]:
        yield from in_order(values, "date", "last_date")
        if values["last_date"] and not values["every_months"]:
            yield Fault("every_months", str(_("Say how often it repeats, or clear the last date.")))


planned_flows = Records(
    "planned-flow",
    PlannedFlow,
    PlannedFlowSchema,
    ["name", "date"],
    start=lambda: {"currency": Installation.current().reporting_currency},
)
