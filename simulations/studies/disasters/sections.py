"""What this app adds to the register: the studies of a disaster, and names for forms to offer."""

from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from clregister.common.pages import SUGGESTIONS, Button
from clregister.common.roles import Actor, Permission
from clregister.common.types import Context
from clregister.register import extensions
from clregister.register.kinds import KINDS, codes_of
from clregister.register.models import Liability
from simulations.studies.disasters.display.summary import studies_table
from simulations.studies.disasters.models import LossTable, Study


def _studies(actor: Actor, liability: Liability) -> Context | None:
    if not KINDS[liability.kind].has_return_periods:
        return None
    address = f"{reverse('disaster-study-new')}?liability={liability.pk}"
    return {
        "disaster_studies": studies_table(Study.objects.filter(liabilities__contains=[liability.pk])),
        "new_study": Button(_("Study its financing"), address, Permission.RUN),
    }


def register() -> None:
    section = extensions.Section(15, "financing", _("Financing"), "disasters/of_liability.html", _studies)
    extensions.LIABILITY_SECTIONS.append(section)
    SUGGESTIONS["loss-tables"] = lambda actor: LossTable.objects.values_list("name", flat=True)
    SUGGESTIONS["disasters"] = lambda actor: Liability.objects.filter(
        kind__in=codes_of(lambda kind: kind.has_return_periods)
    ).values_list("reference", flat=True)
