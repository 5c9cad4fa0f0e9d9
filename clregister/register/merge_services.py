"""Previewing and making the merge of two parties."""

from functools import partial

from django.db import transaction
from django.shortcuts import get_object_or_404
from django.utils.translation import gettext as _

from clregister.accounts.approval import Service
from clregister.common.database import REGISTER, writing
from clregister.common.errors import Conflict, Invalid
from clregister.common.roles import Actor, Permission
from clregister.register.merging import Merge, merge_parties
from clregister.register.models import Party


class _NeedsApprover(Conflict):
    """The same merge must be asked of an approver."""


def _merge(actor: Actor, pk: int, into: int, version: int | None = None, *, guarded: bool = False) -> Merge:
    party, kept = get_object_or_404(Party, pk=pk), Party.objects.filter(pk=into).first()
    party.expect(version)
    if kept is None:
        raise Invalid.at("into", _("There is no party %(id)d. It may have been merged already.") % {"id": into})
    if kept == party:
        raise Invalid.at("into", _("A party cannot be merged into itself."))
    merge = merge_parties(party, kept)
    if guarded and merge.needs_approver:
        raise _NeedsApprover(_("The merge would replace a limit or a grade of the rating committee."))
    return merge


def _summary(pk: int, into: int, version: int | None = None) -> str:
    names = Party.objects.in_bulk([pk, into])
    return _("Merge “%(party)s” into “%(into)s”") % {"party": names[pk], "into": names[into]}


_usual = Service("party.merge", partial(_merge, guarded=True), summarise=_summary)
_for_approver = Service("party.merge.displacing", _merge, direct=Permission.APPROVE, summarise=_summary)


def party_merge(actor: Actor, pk: int, into: int, version: int | None = None) -> Merge:
    try:
        return _usual(actor, pk=pk, into=into, version=version)
    except _NeedsApprover:
        return _for_approver(actor, pk=pk, into=into, version=version)


def party_merge_preview(actor: Actor, pk: int, into: int) -> Merge:
    with writing(actor, Permission.RECORD, REGISTER):
        merge = _merge(actor, pk, into)
        transaction.set_rollback(True)
        return merge
