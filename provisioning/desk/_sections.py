"""What this app adds to a liability's page."""

from django.utils.translation import gettext_lazy as _

from clregister.common.pages import Button
from clregister.common.roles import Actor, Permission
from clregister.common.types import Context
from clregister.register import extensions
from clregister.register.kinds import KINDS
from clregister.register.models import Liability
from provisioning.desk._pages.demands import demand_table
from provisioning.desk._pages.due import address
from provisioning.desk.models import Demand


def _demands(actor: Actor, liability: Liability) -> Context | None:
    if liability.draft or not KINDS[liability.kind].is_called_on_default:
        return None
    reference = liability.reference
    return {
        "demand_rows": demand_table(Demand.objects.filter(liability=liability), _("No demand has been received.")),
        "demand_buttons": [
            Button(_("Payments due"), address("payments-due", reference=reference, days=365)),
            Button(_("Record a demand"), address("demand-new", reference=reference), Permission.RECORD),
        ],
    }


def register() -> None:
    section = extensions.Section(48, "demands", _("Demands"), "desk/section.html", _demands, Permission.READ_REGISTER)
    extensions.LIABILITY_SECTIONS.append(section)
