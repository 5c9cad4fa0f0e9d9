"""What an application asks for, tried against the register's own rules without writing anything."""

from collections.abc import Mapping
from datetime import date
from decimal import Decimal

from django.utils.translation import gettext as _

from clregister.accounts.models import CommandLine
from clregister.common.errors import Conflict, Fault, Invalid
from clregister.common.roles import Actor, Permission
from clregister.common.schema import Values, flatten, nest, require_object
from clregister.common.types import Input
from clregister.register import dated
from clregister.register.descriptions import described
from clregister.register.kinds import KINDS
from clregister.register.models import Liability, LiabilityQuerySet
from clregister.register.writer import Writer
from provisioning.committee.clock import today
from provisioning.committee.limits.exposure import ExposureCalculator
from provisioning.committee.models import Application

OFFERED = {code: kind for code, kind in KINDS.items() if kind.is_issued}
# The appraisal, the decision and the issue settle these.
SETTLED_LATER = ("reference", "basis", "draft", "risk", "effective_date", "reason")


def changeable(actor: Actor) -> LiabilityQuerySet:
    """The liabilities to which this actor may ask for a change."""
    return Liability.objects.visible_to(actor).filter(draft=False, kind__in=OFFERED).exclude(ends_on__lte=today())


def _fresh(pk: int) -> Liability:
    """Load a separate copy of the liability, since staging changes it in memory."""
    liability: Liability = Liability.objects.with_parties().get(pk=pk)
    return liability


def _stage(actor: Actor, target: Liability | None, proposal: Mapping[str, Input]) -> Liability:
    try:
        if target:
            return Writer(actor).stage(_fresh(target.pk), {**proposal, "effective_date": today()})[0]
        return Writer(actor).stage(None, {**proposal, "reference": "proposal"})[0]
    except Invalid as invalid:
        hidden = Fault("proposal", _("These terms do not fit what the treasury has recorded. Ask it for help."))
        raise Invalid(
            hidden
            if fault.field.startswith("risk") and not actor.may(Permission.READ_ALL)
            else Fault(f"proposal.{fault.field}".rstrip("."), fault.message)
            for fault in invalid.faults
        ) from None


def _new(staged: Liability) -> Values:
    faults = [
        Fault(f"proposal.{name}", _("This is required."))
        for name in ("title", "start_date")
        if not getattr(staged, name)
    ]
    if staged.kind not in OFFERED:
        faults.append(Fault("proposal.kind", _("Nobody applies for this kind. Record it in the register.")))
    if faults:
        raise Invalid(faults)
    stored = dated.stored_values(staged) | {name: value for name, value in described(staged).items() if value}
    return {"proposal": {name: value for name, value in stored.items() if name not in SETTLED_LATER}, "replaces": {}}


def _change(target: Liability, staged: Liability) -> Values:
    before, after = flatten(dated.stored_values(target)), flatten(dated.stored_values(staged))
    paths = before.keys() | after.keys()
    changed = sorted(path for path in paths if before.get(path) != after.get(path) and not path.startswith("risk."))
    redescribed = [name for name, value in described(staged).items() if value != getattr(target, name)]
    if undated := [path for path in changed if not dated.is_dated(path)] + redescribed:
        raise Invalid.at(f"proposal.{undated[0]}", _("This needs no decision. Correct it in the register."))
    if not changed:
        raise Invalid.at("proposal", _("These are the present terms, so there is no change to apply for."))
    return {
        "proposal": nest({path: after.get(path) for path in changed}),
        "replaces": {path: before.get(path) for path in changed},
    }


def columns(actor: Actor, target: Liability | None, proposal: Input) -> Values:
    """The application's columns that follow from a proposal, or `Invalid` with its faults."""
    if not isinstance(proposal, Mapping):
        raise Invalid.at("proposal", _("Give the liability's fields, as an object."))
    if early := [name for name in SETTLED_LATER if require_object(proposal).get(name)]:
        raise Invalid.at(f"proposal.{early[0]}", _("The treasury decides this later, so leave it out."))
    staged = _stage(actor, target, {name: value for name, value in proposal.items() if name not in SETTLED_LATER})
    stated = staged.terms.get("balance_date", "")
    if stated > max(today(), staged.start_date or today()).isoformat() and not (
        target and target.terms.get("balance_date") == stated
    ):
        # Until that day it would count for nothing under the limits.
        raise Invalid.at(
            "proposal.terms.balance_date", _("A balance cannot have a future date. Give the undrawn amount.")
        )
    return (_change(target, staged) if target else _new(staged)) | {
        "target": target,
        "title": staged.title or staged.reference,
        "beneficiary": staged.beneficiary.name,
        **{name: getattr(staged, name) for name in ("kind", "ministry", "currency", "amount")},
    }


def require_target_unmoved(application: Application) -> None:
    """A change is decided against the terms that it was asked on."""
    if application.target_id is None:
        return
    target = _fresh(application.target_id)
    if dated.ending_of(target.events_in_force):
        raise Conflict(_("%(reference)s has ended, so its terms can no longer change.") % vars(target))
    now = flatten(dated.stored_values(target))
    if moved := [path for path, value in application.replaces.items() if now.get(path) != value]:
        message = _(
            "The register's %(fields)s of %(reference)s has changed since this was asked. Make a new application."
        )
        raise Conflict(message % {"fields": ", ".join(moved), "reference": target.reference})


def as_written(application: Application, data: Mapping[str, Input], day: date) -> Values:
    """An option's data as the register takes it on a day."""
    if application.target_id:
        reason = _("Approved under application %(reference)s") % {"reference": application.reference}
        return {**data, "effective_date": day.isoformat(), "reason": reason}
    return {**data, "reference": application.reference}


def staged(application: Application, data: Mapping[str, Input], day: date) -> Liability:
    """The unsaved liability that an option would leave in the register."""
    target = _fresh(application.target_id) if application.target_id else None
    return Writer(CommandLine()).stage(target, as_written(application, data, day))[0]


def increase(application: Application, data: Mapping[str, Input], day: date) -> Decimal | None:
    """What an option adds to the exposure, in the liability's own currency. None if that is not quantified."""
    calculator = ExposureCalculator()
    after = calculator.of(staged(application, data, day), day)
    if after is None or application.target_id is None:
        return after
    return after - (calculator.of(_fresh(application.target_id), day) or 0)
