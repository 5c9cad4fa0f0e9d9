"""The methods behind a valuation's prudential provision: as it was booked, or as the policy has them."""

from collections import defaultdict
from collections.abc import Iterable
from decimal import Decimal

from django.urls import reverse
from django.utils.translation import gettext as _

from clregister.reference.policy import CASH, policy_on
from provisioning.ledger.models import Period
from provisioning.ledger.overrides import overrides_on
from simulations.runs.models import Run
from simulations.runs.provision import Booking, Methods


def _by_framework(chosen: Iterable[tuple[int, int | None]]) -> dict[int, set[int]]:
    found: dict[int, set[int]] = defaultdict(set)
    for liability, framework in chosen:
        if framework is not None:
            found[framework].add(liability)
    return found


def _as_booked(period: Period) -> Methods:
    def recognised_for(liability: int) -> Decimal | None:
        return period.lines.filter(liability=liability).values_list("accounted", flat=True).first()

    booking = Booking(
        name=period.name if period.closed else _("%(name)s, still open") % vars(period),
        accounting_address=reverse("period-accounting", args=[period.pk]),
        on_cash_basis=period.accounting_basis == CASH,
        recognised=period.accounted,
        recognised_for=recognised_for,
    )
    apart = period.lines.exclude(framework=period.framework).order_by().values_list("liability_id", "framework")
    return Methods(period.framework, period.include_implicit, by_liability=_by_framework(apart), booking=booking)


def read_methods(run: Run) -> Methods:
    """Those of its latest booking, a closed one first. If it has none, those that a booking would take now."""
    if period := Period.objects.current().filter(run=run).order_by("status", "-pk").first():
        return _as_booked(period)
    policy, overrides = policy_on(run.as_of), overrides_on(run.as_of)
    apart = _by_framework((key, override.framework) for key, override in overrides.items())
    return Methods(policy.framework, policy.include_implicit, policy.frameworks, apart)
