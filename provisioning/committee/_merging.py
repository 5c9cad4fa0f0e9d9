"""The limits and the open applications of a party that is merged. Decisions stay as they were."""

from django.utils.translation import gettext as _

from clregister.register.merging import Merge, Moved
from clregister.register.models import fold
from provisioning.committee.models import Application, Limit, State

_ENDED = (State.ISSUED, State.REJECTED, State.LAPSED, State.WITHDRAWN)


def settle_limits(merge: Merge) -> None:
    own = {limit.effective_date: limit for limit in Limit.objects.filter(party=merge.into)}
    other = list(Limit.objects.filter(party=merge.party))
    for limit in other:
        if kept := own.get(limit.effective_date):
            merge.drop(limit, kept, _("The limit of the party that remains is kept."))
        else:
            limit.write({"subject": merge.into.name, "folded": merge.into.folded})
    if own and other:
        merge.needs_approver = True
        merge.notes.append(
            _("Each party has a limit. They are not added up: the latest applies to their joint exposure.")
        )
    elif own or other:
        merge.notes.append(_("The limit on one of the parties will apply to their joint exposure."))


def rename_in_applications(merge: Merge) -> None:
    def renamed(name: str) -> str:
        return merge.into.name if fold(name) == merge.party.folded else name

    number = 0
    for application in Application.objects.exclude(status__in=_ENDED):
        proposal = application.proposal
        roles = {role: renamed(proposal[role]) for role in ("guarantor", "beneficiary", "creditor") if role in proposal}
        number += application.write({"beneficiary": renamed(application.beneficiary), "proposal": proposal | roles})
    if number:
        merge.moved.append(Moved(_("Open application"), number))
