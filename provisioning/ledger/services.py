"""Booking a valuation as a period, and closing it."""

from typing import Any

from django.core.exceptions import PermissionDenied
from django.shortcuts import get_object_or_404
from django.utils import timezone
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from clregister.accounts.models import Installation
from clregister.common import fields
from clregister.common.database import writing
from clregister.common.dates import add_years
from clregister.common.errors import Conflict, Invalid
from clregister.common.models import Status
from clregister.common.money import ZERO
from clregister.common.roles import Actor, Permission
from clregister.common.schema import Schema
from clregister.reference.policy import framework_field, policy_on
from clregister.register.kinds import KINDS
from clregister.register.models import Basis
from provisioning.ledger.calendar import QuarterEnd, quarter_ends
from provisioning.ledger.models import Line, Period
from simulations.runs.models import Run, RunLiability

LEDGER = "ledger"
MOST_YEARS_AHEAD = 5


class BookingSchema(Schema):
    run = fields.Integer(gettext_lazy("Valuation"), required=True, least=1)
    framework = framework_field()
    period_type = fields.Choice(
        gettext_lazy("Book it as a"),
        gettext_lazy("If blank: a year at the fiscal year's end, and otherwise a quarter."),
        choices=Period.Length.choices,
    )


def _quarter_end(run: Run) -> QuarterEnd:
    ends = quarter_ends(Installation.current().fiscal_year_end, run.as_of)
    following = next(end for end in ends if end.date >= run.as_of)
    if following.date != run.as_of:
        message = _("%(date)s is not the end of a fiscal quarter. The nearest are %(before)s and %(after)s.")
        before = ends[ends.index(following) - 1].date
        raise Invalid.at("run", message % {"date": run.as_of, "before": before, "after": following.date})
    return following


def _require_next(run: Run) -> Period | None:
    """The last closed period, which a new one must follow in time and match in currency."""
    last: Period | None = Period.objects.closed().first()
    if last and last.end_date >= run.as_of:
        raise Conflict(_("%(name)s is closed, so only a later date than %(end_date)s can be booked.") % vars(last))
    if last and last.currency != run.currency:
        message = _("The accounts are kept in %(kept)s, but this valuation is in %(given)s.")
        raise Conflict(message % {"kept": last.currency, "given": run.currency})
    return last


def _treatment(row: RunLiability, include_implicit: bool) -> str:
    if row.basis == Basis.IMPLICIT and not include_implicit:
        return Line.Treatment.MEMORANDUM
    return Line.Treatment.LOSS_ALLOWANCE if KINDS[row.kind].is_asset else Line.Treatment.PROVISION


def _amount(row: RunLiability, framework: int, include_implicit: bool) -> Any:
    among_explicit = framework == 4 and row.basis == Basis.EXPLICIT and not include_implicit
    return row.framework_4_explicit if among_explicit else getattr(row, f"framework_{framework}")


def period_book(actor: Actor, data: Any) -> Period:
    with writing(actor, Permission.PREPARE, LEDGER):
        values = BookingSchema.clean(data)
        run = Run.objects.filter(pk=values["run"], status=Status.SUCCEEDED).first()
        if run is None:
            raise Invalid.at("run", _("There is no finished valuation %(run)s.") % values)
        policy = policy_on(run.as_of)
        if run.scope:
            raise Invalid.at("run", _("This valuation covers only part of the register, so it cannot be booked."))
        end = _quarter_end(run)
        length = values["period_type"] or (Period.Length.YEAR if end.quarter == 4 else Period.Length.QUARTER)
        if length == Period.Length.YEAR and end.quarter != 4:
            raise Invalid.at("period_type", _("%(date)s is not the end of the fiscal year.") % {"date": end.date})
        _require_next(run)
        framework = values["framework"] or policy.framework
        lines = [
            Line(
                **{name: getattr(row, name) for name in ("liability_id", "reference", "title", "kind", "beneficiary")},
                treatment=_treatment(row, policy.include_implicit),
                amount=_amount(row, framework, policy.include_implicit),
            )
            for row in run.rows.defer("working", "notes").iterator()
        ]
        sums = {
            name: sum((line.amount or ZERO for line in lines if line.treatment == name), ZERO)
            for name in Line.Treatment.values
        }
        period: Period = Period.objects.create(
            run=run,
            framework=framework,
            end_date=end.date,
            period_type=length,
            name=end.year_name if length == Period.Length.YEAR else f"{end.year_name} Q{end.quarter}",
            fiscal_year=end.year_name,
            currency=run.currency,
            include_implicit=policy.include_implicit,
            **sums,
            total=sums["provision"] + sums["loss_allowance"],
            prepared_by=actor.username,
        )
        for line in lines:
            line.period = period
        Line.objects.bulk_create(lines, batch_size=2000)
        return period


def _open(pk: int) -> Period:
    period: Period = get_object_or_404(Period, pk=pk)
    if period.closed:
        raise Conflict(_("%(name)s is closed, and cannot change.") % vars(period))
    return period


def period_close(actor: Actor, pk: int) -> Period:
    with writing(actor, Permission.APPROVE, LEDGER):
        period = _open(pk)
        if Installation.current().four_eyes and actor.username == period.prepared_by:
            raise PermissionDenied(_("You prepared this period, so someone else must close it."))
        if period.end_date > add_years(timezone.localdate(), MOST_YEARS_AHEAD):
            message = _("%(end_date)s is too far ahead to be meant, and closing it would bar every earlier period.")
            raise Conflict(message % vars(period))
        period.previous = _require_next(period.run)
        period.status, period.closed_by, period.closed_at = (
            Period.State.CLOSED,
            actor.username,
            timezone.now(),
        )
        period.save()
        return period


def period_discard(actor: Actor, pk: int) -> None:
    with writing(actor, Permission.PREPARE, LEDGER):
        _open(pk).delete()
