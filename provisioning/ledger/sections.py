"""What this app adds to the pages of a liability and of a valuation."""

from collections.abc import Iterator
from urllib.parse import urlencode

from django.db.models import Exists, OuterRef, Q
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from clregister.common import tables
from clregister.common.pages import Button
from clregister.common.roles import Actor, Permission
from clregister.common.types import Context
from clregister.reference.policy import method_name
from clregister.register import extensions
from clregister.register.gaps import Gap, Stage, add_gaps
from clregister.register.models import Liability
from provisioning.ledger._methods import read_methods
from provisioning.ledger.models import Line, Period
from provisioning.ledger.pages.settings import overrides_table
from provisioning.ledger.schemas import OverrideSchema
from simulations.runs.models import Run
from simulations.runs.pages import RUN_BUTTONS
from simulations.runs.provision import METHODS_READER


def _booked(actor: Actor, liability: Liability) -> Context | None:
    lines = liability.booked.filter(period__in=Period.objects.closed()).select_related("period")
    table = tables.table(
        lines.order_by("-period__end_date"),
        _("It is in no closed period yet."),
        period=tables.Code(_("Period"), linkify=True, order_by="period__end_date"),
        framework_used=tables.Code(_("Method"), method_name, order_by=("framework", "period__framework")),
        treatment=tables.Text(_("Counted as")),
        currency=tables.Code(_("Currency"), accessor="period__currency"),
        amount=tables.Amount(
            _("Prudential provision"), linkify=tables.link("working", "period__run_id", "liability_id")
        ),
        accounted=tables.Amount(_("Recognised")),
        recognition=tables.Tag(_("Recognition"), Line.Recognition.choices),
        stage=tables.Figure(_("Stage")),
    )
    if liability.draft:
        return None
    overrides = liability.overrides.all()
    # A new override replaces the last one whole, so its form starts from that.
    last = OverrideSchema.dump(overrides[0]) if overrides else {}
    given = {name: value for name, value in last.items() if value or (name == "framework" and value is not None)}
    start = {name: value for name, value in given.items() if name not in ("effective_date", "reason")}
    address = f"{reverse('override-new')}?{urlencode(start | {'liability': liability})}"
    return {
        "booked": table,
        "overrides": overrides_table(overrides, actor) if overrides else None,
        "add_override": Button(_("Override the policy"), address, Permission.PROPOSE_POLICY),
    }


def _run_buttons(run: Run) -> Iterator[Button]:
    for period in run.periods.all():
        label = _("Period %(name)s (withdrawn)") if period.withdrawn else _("Period %(name)s")
        yield Button(label % vars(period), period.get_absolute_url())
    if run.scope:
        return
    address, reached = (
        reverse("period-new", args=[run.pk]),
        Period.objects.closed().filter(end_date__gte=run.as_of).last(),
    )
    if reached is None:
        yield Button(_("Book as a period"), address, Permission.PREPARE, primary=True)
    elif reached.end_date == run.as_of and reached.run_id != run.pk:
        yield Button(_("Restate %(name)s") % vars(reached), address, Permission.PREPARE)


def _not_booked() -> Q:
    return Q(~Exists(Line.objects.filter(period__in=Period.objects.closed()[:1], liability=OuterRef("pk"))))


def register() -> None:
    extensions.LIABILITY_SECTIONS.append(extensions.Section(60, "booked", _("Booked"), "ledger/booked.html", _booked))
    RUN_BUTTONS.append(_run_buttons)
    METHODS_READER.append(read_methods)
    add_gaps(
        Gap(
            "not_booked",
            Stage.ACCOUNT,
            _("Not in the last closed period"),
            _("It enters the accounts at the next close."),
            _not_booked,
        )
    )
