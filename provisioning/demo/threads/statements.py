"""The statements. Each close issues its own, and the last year's are issued a second time."""

from typing import Any

from clregister.common.roles import Role
from provisioning.ledger.models import Period
from provisioning.statements.services import statements_reissue


def today(story: Any) -> None:
    reason = "The limits on guarantees were entered after the year closed."
    statements_reissue(story.users[Role.APPROVER], Period.objects.closed().first().pk, {"reason": reason})
