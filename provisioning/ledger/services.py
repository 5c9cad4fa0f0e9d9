"""Booking a valuation as a period, closing and restating it, and recording overrides and accounts."""

from datetime import timedelta
from typing import Any

from django.core.exceptions import PermissionDenied
from django.dispatch import Signal
from django.shortcuts import get_object_or_404
from django.utils import timezone
from django.utils.translation import gettext as _

from clregister.accounts.models import Installation
from clregister.accounts.records import Records
from clregister.common.database import writing
from clregister.common.dates import add_years
from clregister.common.errors import Conflict, Invalid
from clregister.common.models import Status
from clregister.common.money import ZERO
from clregister.common.roles import Actor, Permission
from clregister.common.schema import Values
from clregister.common.types import Input
from clregister.reference.policy import CASH, AccountingSchema, first_chosen, policy_on
from clregister.register.kinds import KINDS
from clregister.register.models import Liability, fold
from clregister.register.parties import party_named
from provisioning.ledger import journal
from provisioning.ledger._corrections import require_nothing_undone
from provisioning.ledger._doubts import question_booking, question_close
from provisioning.ledger._lending import renew_opening_concessions
from provisioning.ledger._receivables import book_receivables, unseen_receivables
from provisioning.ledger.attribution.side import Inputs
from provisioning.ledger.booking import Booker, standard_of
from provisioning.ledger.calendar import QuarterEnd, quarter_ends
from provisioning.ledger.explain import explanation_of
from provisioning.ledger.models import Account, Confirmation, Line, Override, Period
from provisioning.ledger.schemas import AccountSchema, BookingSchema, ConfirmedReceivableSchema, OverrideSchema
from simulations.runs.models import Run

LEDGER = "ledger"
MOST_YEARS_AHEAD = 5

# Sent with `period` and `actor` inside the closing transaction, once everything of the period is final.
closed = Signal()


def _quarter_end(run: Run) -> QuarterEnd:
    ends = quarter_ends(Installation.current().fiscal_year_end, run.as_of)
    following = next(end for end in ends if end.date >= run.as_of)
    if following.date != run.as_of:
        message = _("%(date)s is not the end of a fiscal quarter. The nearest are %(before)s and %(after)s.")
        before = ends[ends.index(following) - 1].date
        raise Invalid.at("run", message % {"date": run.as_of, "before": before, "after": following.date})
    return following


def _place(run: Run, restates: int | None) -> Period | None:
    """The period in force that a booking would follow. It must come after them all, unless it restates one."""
    require_nothing_undone(run)
    in_force = Period.objects.closed()
    last: Period | None = in_force.first()
    if restates:
        original = in_force.filter(pk=restates).first()
        if original is None:
            raise Conflict(_("Period %(id)d is not closed and in force, so it cannot be restated.") % {"id": restates})
        if original.end_date != run.as_of:
            raise Invalid.at("run", _("To restate %(name)s, value the register at %(end_date)s.") % vars(original))
    elif last and last.end_date >= run.as_of:
        message = _("%(name)s is closed, so only a later date than %(end_date)s can be booked, or a restatement.")
        message += " " + _("If it was closed by mistake, withdraw it first.")
        raise Conflict(message % vars(last))
    if last and last.currency != run.currency:
        message = _("The accounts are kept in %(kept)s, but this valuation is in %(given)s.")
        message += " " + _("If the first period was closed in the wrong currency, withdraw it first.")
        raise Conflict(message % {"kept": last.currency, "given": run.currency})
    previous: Period | None = in_force.filter(end_date__lt=run.as_of).first()
    return previous


def _naming(run: Run, length: str | None, original: Period | None) -> Values:
    if original:
        if length not in (None, original.period_type):
            raise Invalid.at("period_type", _("A restatement covers the same dates as %(name)s.") % vars(original))
        return {name: getattr(original, name) for name in ("period_type", "name", "fiscal_year")}
    end = _quarter_end(run)
    length = length or (Period.Length.YEAR if end.quarter == 4 else Period.Length.QUARTER)
    if length == Period.Length.YEAR and end.quarter != 4:
        raise Invalid.at("period_type", _("%(date)s is not the end of the fiscal year.") % {"date": end.date})
    name = end.year_name if length == Period.Length.YEAR else f"{end.year_name} Q{end.quarter}"
    return {"period_type": length, "name": name, "fiscal_year": end.year_name}


def _sums(lines: list[Line]) -> Values:
    sums = {
        name: sum((line.amount or ZERO for line in lines if line.treatment == name), ZERO)
        for name in Line.Treatment.values
    }
    accounted = sum((line.accounted for line in lines), ZERO)
    return sums | {"total": sums["provision"] + sums["loss_allowance"], "accounted": accounted}


def period_book(actor: Actor, data: Input) -> Period:
    """Its movement is worked out at once, so that the approver sees why it moved before closing it."""
    with writing(actor, Permission.PREPARE, LEDGER):
        values = BookingSchema.clean(data)
        run = Run.objects.filter(pk=values["run"], status=Status.SUCCEEDED).first()
        if run is None:
            raise Invalid.at("run", _("There is no finished valuation %(run)s.") % values)
        if run.scope:
            raise Invalid.at("run", _("This valuation covers only part of the register, so it cannot be booked."))
        original = Period.objects.filter(pk=values["restates"]).first()
        naming = _naming(run, values["period_type"], original)
        previous = _place(run, values["restates"])
        policy, inputs = policy_on(run.as_of), Inputs(run)
        if values["opening"] and previous:
            message = _("Only the first period can be an opening one, and %(name)s comes before this.")
            raise Invalid.at("opening", message % vars(previous))
        since = previous.end_date if previous else Period(end_date=run.as_of, **naming).start_date - timedelta(days=1)
        framework = first_chosen(values["framework"], (original or policy).framework)
        booker = Booker(run, inputs, policy, framework, previous, since)
        lines = booker.lines()
        period: Period = Period.objects.create(
            run=run,
            framework=booker.framework,
            end_date=run.as_of,
            currency=run.currency,
            include_implicit=policy.include_implicit,
            accounting_basis=booker.rules["basis"],
            opening=bool(original and original.opening) if values["opening"] is None else values["opening"],
            holds_assets=booker.holds_assets,
            restates=original,
            reason=values["reason"],
            prepared_by=actor.username,
            **naming,
            **_sums(lines),
        )
        question_booking(period, previous)
        for line in lines:
            line.period = period
        Line.objects.bulk_create(lines, batch_size=2000)
        # Explaining reads them back in part, and a large register's should not be held twice.
        del booker, lines
        book_receivables(period, previous)
        explanation_of(period, previous, inputs)
        if original:
            explanation_of(period, original, inputs)
        return period


def _open(pk: int) -> Period:
    period: Period = get_object_or_404(Period, pk=pk)
    if period.withdrawn:
        raise Conflict(_("%(name)s was withdrawn, and is kept as it was. Book a valuation again.") % vars(period))
    if period.closed:
        raise Conflict(_("%(name)s is closed, and cannot change.") % vars(period))
    return period


def outdated_by_withdrawal(period: Period) -> list[str]:
    """Why an open period can no longer be closed, if so. Its stages and assets follow the books as they were."""
    message = _(
        "This was booked while %(name)s was closed, and that period has since been withdrawn, so this cannot be "
        "closed. Discard it, and book the valuation again."
    )
    return [message % vars(beneath)] if (beneath := period.withdrawn_beneath) else []


def period_close(actor: Actor, pk: int) -> Period:
    with writing(actor, Permission.APPROVE, LEDGER):
        period = _open(pk)
        if Installation.current().four_eyes and actor.username == period.prepared_by:
            raise PermissionDenied(_("You prepared this period, so someone else must close it."))
        if period.end_date > add_years(timezone.localdate(), MOST_YEARS_AHEAD):
            message = _("%(end_date)s is too far in the future, and closing it would block every earlier period.")
            raise Conflict(message % vars(period))
        if outdated := outdated_by_withdrawal(period):
            raise Conflict(outdated[0])
        period.previous = _place(period.run, period.restates_id)
        if period.opening and period.previous:
            message = _("It was booked as the opening period, but %(name)s has since been closed. Book it again.")
            raise Conflict(message % vars(period.previous))
        question_close(period)
        if Period.objects.filter(closed_at__gt=period.prepared_at).exists():
            # A close since it was booked may have posted payments that it counted.
            period.explanations.all().delete()
            book_receivables(period, period.previous)
            if period.previous:
                renew_opening_concessions(period, period.previous)
        explanation_of(period, period.previous)
        period.status, period.closed_by, period.closed_at = (
            Period.State.CLOSED,
            actor.username,
            timezone.now(),
        )
        period.save()
        journal.post(period)
        closed.send(Period, period=period, actor=actor)
        return period


def period_discard(actor: Actor, pk: int) -> None:
    with writing(actor, Permission.PREPARE, LEDGER):
        _open(pk).delete()


def _override_columns(values: Values, override: Override) -> Values:
    liability = Liability.objects.filter(folded=fold(values["liability"])).first()
    if liability is None:
        raise Invalid.at("liability", _("There is no liability “%(liability)s”.") % values)
    kind = KINDS[liability.kind]
    if values["not_in_default"] and not kind.gives_recourse:
        raise Invalid.at("not_in_default", _("Only a loan or a payment guarantee can be in default."))
    if values["stage"] and not kind.has_balance:
        raise Invalid.at("stage", _("Only a loan guarantee or an on-lent loan has a stage."))
    if values["initial_value"] is not None and (kind.is_asset or not kind.has_balance):
        raise Invalid.at("initial_value", _("Only a loan guarantee has an initial value."))
    rules = AccountingSchema.load(policy_on(values["effective_date"]).accounting)
    staged = standard_of(liability.kind, rules["guarantee_standard"]) == "ipsas_41" and rules["basis"] != CASH
    if values["recognition"] and staged:
        raise Invalid.at("recognition", _("This liability is under IPSAS 41. Override its stage instead."))
    return values | {"liability": liability}


def _confirmation_columns(values: Values, confirmation: Confirmation) -> Values:
    party = party_named(values["beneficiary"])
    if party is None:
        raise Invalid.at("beneficiary", _("There is no party “%(beneficiary)s”.") % values)
    found = unseen_receivables(values["effective_date"], party)
    calls = [one for one in found if one.call.currency == values["currency"] and one.owed]
    if not calls:
        message = _("On that date it owes no %(currency)s on calls from before the first period or with no liability.")
        raise Invalid.at("beneficiary", message % values)
    if (balance := sum((one.owed for one in calls), ZERO)) != values["balance"]:
        message = _("The register has %s. If that is wrong, first record the calls, recoveries or write-offs it lacks.")
        raise Invalid.at("balance", message % f"{balance:,}")
    return values | {"beneficiary": party, "calls": [one.call.pk for one in calls]}


_AS_POLICY: dict[str, Any] = {"propose": Permission.PROPOSE_POLICY, "direct": Permission.APPROVE}
overrides = Records(
    "override", Override, OverrideSchema, ["effective_date", "liability"], prepare=_override_columns, **_AS_POLICY
)
accounts = Records("ledger-account", Account, AccountSchema, ["role"], **_AS_POLICY)
confirmations = Records(
    "confirmed-receivable",
    Confirmation,
    ConfirmedReceivableSchema,
    ["beneficiary", "currency", "effective_date"],
    prepare=_confirmation_columns,
    **_AS_POLICY,
)
