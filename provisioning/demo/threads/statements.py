"""The statements. Each close issues its own, and those of the years under limits are issued a second time."""

from typing import TYPE_CHECKING

from clregister.common.roles import Role
from provisioning.committee.limits.headroom import in_force
from provisioning.ledger.models import Period
from provisioning.statements.services import statements_reissue

if TYPE_CHECKING:
    from provisioning.demo.story import Story


def today(story: "Story") -> None:
    reason = "The limits on guarantees were entered after the year closed."
    for period in Period.objects.closed():
        if in_force(period.end_date):
            statements_reissue(story.users[Role.APPROVER], period.pk, {"reason": reason})
