"""What this app adds to a liability's page."""

from django.db.models import Q
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from clregister.common.pages import Button
from clregister.common.roles import Actor, Permission
from clregister.common.types import Context
from clregister.register import extensions
from clregister.register.models import Liability
from provisioning.committee.applications.pages import application_table
from provisioning.committee.applications.proposal import changeable
from provisioning.committee.models import Application


def _applications(actor: Actor, liability: Liability) -> Context | None:
    rows = Application.objects.visible_to(actor).filter(Q(target=liability) | Q(liability=liability))
    may_apply = actor.may(Permission.PROPOSE) and changeable(actor).filter(pk=liability.pk).exists()
    if not (may_apply or rows.exists()):
        return None
    return {
        "applications": application_table(rows.select_related("target"), _("No application has been made about it.")),
        "apply": may_apply and Button(_("Apply for a change"), reverse("application-change", args=[liability.pk])),
    }


def register() -> None:
    template = "committee/section.html"
    section = extensions.Section(70, "committee", _("Committee"), template, _applications, Permission.READ_REGISTER)
    extensions.LIABILITY_SECTIONS.append(section)
