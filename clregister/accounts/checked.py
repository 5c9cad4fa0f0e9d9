"""Marking as checked what looks wrong but is right, so that it is no longer a caution at every close."""

from collections.abc import Iterable, Iterator

from django.shortcuts import get_object_or_404
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from clregister.accounts.approval import Service
from clregister.accounts.models import CheckedWarning
from clregister.common import fields
from clregister.common.doubts import Doubt, standing
from clregister.common.errors import Conflict
from clregister.common.roles import Actor, Permission
from clregister.common.schema import Schema
from clregister.common.types import Input


class WarningCheckSchema(Schema):
    key = fields.Text(gettext_lazy("Key"), gettext_lazy("As the list of warnings gives it."), required=True)
    reason = fields.Paragraph(
        gettext_lazy("Why it is right"),
        gettext_lazy("Say what you checked it against, for the auditor."),
        required=True,
    )


def checked_keys() -> set[str]:
    return set(CheckedWarning.objects.values_list("key", flat=True))


def unchecked(found: Iterable[Doubt]) -> Iterator[Doubt]:
    doubts = list(found)
    keys = checked_keys() if doubts else set()
    return (doubt for doubt in doubts if doubt.key not in keys)


def open_doubt(key: str) -> Doubt:
    doubt = next((doubt for doubt in unchecked(standing()) if doubt.key == key), None)
    if doubt is None:
        raise Conflict(_("This warning no longer stands. Its record has changed, or it is already marked as checked."))
    return doubt


def _mark(actor: Actor, data: Input) -> CheckedWarning:
    values = WarningCheckSchema.clean(data)
    doubt = open_doubt(values["key"])
    return CheckedWarning.objects.create(
        **values, subject=doubt.subject, message=doubt.message, checked_by=actor.username
    )


def _unmark(actor: Actor, pk: int) -> None:
    get_object_or_404(CheckedWarning, pk=pk).delete()


# The mark silences a caution that is meant for the approver, so an analyst can only propose it.
mark_checked = Service("warning.check", _mark, Permission.PROPOSE_POLICY, Permission.APPROVE)
unmark_checked = Service("warning.uncheck", _unmark, Permission.PROPOSE_POLICY, Permission.PROPOSE_POLICY)
