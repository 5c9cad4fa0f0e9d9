"""What this app adds to the register: a liability's latest valuation, and the rules that need the engine."""

from django.db.models import Exists, OuterRef, Q
from django.utils.translation import gettext_lazy as _

from clregister.common.roles import Actor
from clregister.common.types import Context
from clregister.register import extensions
from clregister.register.gaps import Gap, Stage, add_gaps
from clregister.register.kinds.implicit import DisasterRisk
from clregister.register.models import Liability
from simulations.runs import comparison, display
from simulations.runs.models import RunLiability
from simulations.runs.provision import methods_of
from simulations.runs.readiness import far_dates_note
from simulations.runs.resolve.claims import check_return_periods
from simulations.runs.sealing import REMINDERS


def _latest(actor: Actor, liability: Liability) -> Context:
    """The liability's latest valuation. One of the whole register on the policy's assumptions is preferred."""
    rows = liability.valuations.select_related("run").order_by("-run__as_of", "-run_id")
    row = rows.filter(run__scope={}, run__departures=[]).first() or rows.first()
    if row is None:
        return {}
    # One bar would only repeat the figure above it.
    by_year = any(len(part["years"]["exposure"]) > 1 for part in row.working.get("parts", ()))
    return {
        "row": row,
        "flags": display.flags_of(row),
        "provided": comparison.of_one_liability(row, methods_of(row.run)),
        "expected": display.expected_payments_chart(row) if by_year else None,
    }


def register() -> None:
    extensions.LIABILITY_SECTIONS.append(
        extensions.Section(10, "valuation", _("Latest valuation"), "runs/latest.html", _latest)
    )
    REMINDERS.append(far_dates_note)
    DisasterRisk.rules.append(check_return_periods)
    add_gaps(
        Gap(
            "not_valued",
            Stage.QUANTIFY,
            _("Never valued"),
            _("It will be in the next valuation."),
            lambda: ~Q(Exists(RunLiability.objects.filter(liability=OuterRef("pk")))),
        )
    )
