"""What this app adds to the pages of a liability and of a valuation."""

from collections.abc import Iterator
from typing import Any

from django.db.models import Q
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from clregister.common import tables
from clregister.common.pages import Button
from clregister.common.roles import Permission
from clregister.register import extensions
from clregister.register.gaps import Gap, Stage, add_gaps
from clregister.register.models import Liability
from provisioning.ledger.models import Line, Period
from simulations.runs.models import Run
from simulations.runs.pages import RUN_BUTTONS


def _booked(actor: Any, liability: Liability) -> dict[str, Any] | None:
    lines = liability.booked.filter(period__status=Period.State.CLOSED).select_related("period")
    table = tables.table(
        lines.order_by("-period__end_date"),
        period=tables.Code(_("Period"), linkify=True, order_by="period__end_date"),
        framework=tables.Code(_("Framework"), accessor="period__framework"),
        treatment=tables.Text(_("Booked as")),
        currency=tables.Code(_("Currency"), accessor="period__currency"),
        amount=tables.Amount(_("Amount"), linkify=tables.link("working", "period__run_id", "liability_id")),
    )
    return {"booked": table} if lines.exists() else None


def _run_buttons(run: Run) -> Iterator[Button]:
    for period in run.periods.all():
        yield Button(_("Period %(name)s") % vars(period), period.get_absolute_url())
    if not run.scope and not Period.objects.closed().filter(end_date__gte=run.as_of).exists():
        yield Button(_("Book as a period"), reverse("period-new", args=[run.pk]), Permission.PREPARE, primary=True)


def _not_booked() -> Q:
    return ~Q(pk__in=Line.objects.filter(period__in=Period.objects.closed()[:1]).values("liability_id"))


def register() -> None:
    extensions.LIABILITY_SECTIONS.append(extensions.Section(60, "booked", _("Booked"), "ledger/booked.html", _booked))
    RUN_BUTTONS.append(_run_buttons)
    add_gaps(
        Gap(
            "not_booked",
            Stage.ACCOUNT,
            _("Not in the last closed period"),
            _("It enters the accounts at the next close."),
            _not_booked,
        )
    )
