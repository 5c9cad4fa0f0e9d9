"""Second-person approval.

A change is tried and rolled back. What the audit trigger wrote meanwhile is the difference that the approver
sees. On approval the same call is made again, and refused if the records that it touches have moved since.
"""

import hashlib
import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

from django.core.exceptions import PermissionDenied
from django.core.serializers.json import DjangoJSONEncoder
from django.db import transaction
from django.db.models import BigIntegerField, Func, JSONField, Max, TextField
from django.db.models.functions import MD5, Cast
from django.http import Http404
from django.utils import timezone
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from clregister.accounts.audit import Effect, audited_models, effects_of
from clregister.accounts.models import AuditEntry, Change, Installation, actor_named
from clregister.common import fields
from clregister.common.batches import batches
from clregister.common.database import REGISTER, set_audit_actor, writing
from clregister.common.doubts import Doubt, collecting, raise_doubts, shortened, shown_to
from clregister.common.errors import AwaitingApproval, Conflict, Refusal, Stale
from clregister.common.roles import Actor, Permission
from clregister.common.schema import Schema
from clregister.common.types import Input

T = TypeVar("T")
NEW_RECORDS_SHOWN = 2000


@dataclass
class Trial:
    """What a piece of work did. The fingerprint stands for the prior state of each record that it altered."""

    effects: list[Effect] = field(default_factory=list)
    count: int = 0
    fingerprint: str = ""


def _prior_state() -> Func:
    """An entry's `before`, less the `added_columns` of its model that are still empty.

    A proposal made before those columns existed thus keeps its fingerprint through the upgrade.
    """
    blanks = "".join(
        f""" - CASE WHEN "table" = '{table}' AND before -> '{column}' IN ('""', '{{}}', 'null') """
        f"THEN '{column}' ELSE '' END"
        for table, model in audited_models().items()
        for column in getattr(model, "added_columns", ())
    )
    return Func("before", template=f"(%(expressions)s{blanks})", output_field=JSONField())


@contextmanager
def observed(*, keep: bool) -> Iterator[Trial]:
    """Watch what the work inside writes. Unless `keep`, describe it and roll it back.

    Every change to an existing record is described, and then as many new records as `NEW_RECORDS_SHOWN`.
    """
    trial = Trial()
    with transaction.atomic():
        mark = AuditEntry.objects.aggregate(last=Max("pk", default=0))["last"]
        yield trial
        mine = Func(function="txid_current", output_field=BigIntegerField())
        entries = AuditEntry.objects.filter(pk__gt=mark, transaction=mine).order_by("pk")
        altered = entries.exclude(action="insert").order_by("table", "record_id", "pk")
        states = altered.values_list("table", "record_id", MD5(Cast(_prior_state(), TextField())))
        # A record that the work itself added has no prior state, and gets another id at each trial.
        added = set(entries.filter(action="insert").values_list("table", "record_id"))
        prior = [state for state in states if state[:2] not in added]
        trial.fingerprint = hashlib.sha256(repr(prior).encode()).hexdigest()
        trial.count = entries.count()
        if not keep:
            for batch in batches(altered.order_by("pk").iterator(), 2000):
                trial.effects += effects_of(batch)
            trial.effects += effects_of(entries.filter(action="insert")[:NEW_RECORDS_SHOWN])
            transaction.set_rollback(True)


@dataclass(frozen=True)
class Service(Generic[T]):
    """A change that may need approval. Its arguments are keywords that JSON can carry.

    Those with `propose` may call it. It takes effect at once only for those with `direct`, and only while
    four eyes are off and it does not `always_wait`. `name` is stored in proposals, so it never changes.
    """

    name: str
    work: Callable[..., T]
    propose: Permission = Permission.RECORD
    direct: Permission = Permission.RECORD
    summarise: Callable[..., str] | None = None
    always_wait: bool = False

    def __post_init__(self) -> None:
        _SERVICES[self.name] = self

    def __call__(self, actor: Actor, *, aids: dict[str, Any] | None = None, **arguments: Any) -> T:
        """`aids` are arguments that only speed or show the work, and that a proposal does not keep."""
        with writing(actor, self.propose, REGISTER):
            if actor.may(self.direct) and not (self.always_wait or Installation.current().four_eyes):
                return self.work(actor, **arguments, **aids or {})
            with collecting() as doubts, observed(keep=False) as trial:
                result = self.work(actor, **arguments, **aids or {})
            raise_doubts(doubts)
            if not trial.count:
                return result
            if doubts:
                trial.effects[0]["warnings"] = [
                    {"field": doubt.field, "message": str(doubt), "internal": doubt.internal}
                    for doubt in shortened(doubts)
                ]
            change = Change.objects.create(
                service=self.name,
                arguments=json.dumps(arguments, cls=DjangoJSONEncoder),
                summary=(self.summarise(**arguments) if self.summarise else _summary(trial, result))[:500],
                effects=trial.effects,
                effect_count=trial.count,
                fingerprint=trial.fingerprint,
                proposed_by=actor.username,
                keyholders=getattr(actor, "keyholders", []),
            )
        raise AwaitingApproval(change.pk, result)


_SERVICES: dict[str, Service[Any]] = {}


def _summary(trial: Trial, result: Any) -> str:
    """Named after the effect on the record that the service returned, or else the first effect."""
    what = str(result._meta.verbose_name).casefold() if hasattr(result, "_meta") else ""
    effect = next((item for item in trial.effects if item["what"].casefold() == what), trial.effects[0])
    verb = {"insert": _("Add"), "update": _("Change"), "delete": _("Delete")}[effect["action"]]
    return f"{verb} {effect['what'].lower()} {effect['name']}".strip()


def warnings_for(actor: Actor, change: Change) -> list[Doubt]:
    """What looked wrong in a proposal when it was made, as far as this reader may see it."""
    kept = (warning for effect in change.effects[:1] for warning in effect.get("warnings", ()))
    return shown_to(actor, (Doubt("proposed", **warning) for warning in kept))


class ReasonSchema(Schema):
    reason = fields.Paragraph(gettext_lazy("Reason"), required=True)


def _pending(pk: int) -> Change:
    change: Change = Change.objects.select_for_update().get(pk=pk)
    if change.status != Change.State.PENDING:
        raise Conflict(_("This proposal is already %(status)s.") % {"status": change.status})
    return change


def _decide(actor: Actor, change: Change, status: str, reason: str = "") -> Change:
    change.status, change.reason = status, reason
    change.decided_by, change.decided_at = actor.username, timezone.now()
    change.save()
    return change


def change_approve(actor: Actor, pk: int) -> Change:
    with writing(actor, Permission.APPROVE, REGISTER):
        change = _pending(pk)
        if change.proposed_by == actor.username:
            raise PermissionDenied(_("You proposed this, so someone else must approve it."))
        if actor.username in change.keyholders and Installation.current().four_eyes:
            raise PermissionDenied(_("You issued the proposer's token or access, so someone else must approve it."))
        service, proposer = _SERVICES[change.service], actor_named(change.proposed_by)
        moved = _("The records have changed since this was proposed. Reject it, and ask for a new proposal.")
        set_audit_actor(actor=proposer.username, approver=actor.username)
        try:
            proposer.require(service.propose)
            with observed(keep=True) as trial:
                service.work(proposer, **json.loads(change.arguments))
        except (Stale, Http404):
            raise Conflict(moved) from None
        except (Refusal, PermissionDenied) as refusal:
            raise Conflict(_("This can no longer be done as proposed. %(cause)s") % {"cause": refusal}) from None
        if trial.fingerprint != change.fingerprint:
            raise Conflict(moved)
        set_audit_actor(actor=actor.username, approver="")
        return _decide(actor, change, Change.State.APPROVED)


def change_reject(actor: Actor, pk: int, data: Input) -> Change:
    with writing(actor, Permission.APPROVE):
        return _decide(actor, _pending(pk), Change.State.REJECTED, ReasonSchema.clean(data)["reason"])


def change_withdraw(actor: Actor, pk: int) -> Change:
    with writing(actor, Permission.READ_REGISTER):
        change = _pending(pk)
        if change.proposed_by != actor.username:
            raise PermissionDenied(_("Only the person who proposed this can withdraw it."))
        return _decide(actor, change, Change.State.WITHDRAWN)
