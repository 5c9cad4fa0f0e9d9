"""Who has access in Meridia: two systems with narrow tokens, and a new approver who waits to be confirmed."""

from typing import TYPE_CHECKING

from django.utils import timezone

from clregister.accounts.models import CommandLine
from clregister.accounts.services import token_issue, user_save
from clregister.common.roles import Role
from clregister.common.types import Input

if TYPE_CHECKING:
    from provisioning.demo.story import Story

_SYSTEMS: dict[str, tuple[Role, dict[str, Input]]] = {
    "meridia-loans": (Role.ANALYST, {"purpose": "Sends balances", "areas": ["register", "imports"]}),
    "meridia-ledger": (Role.AUDITOR, {"purpose": "Fetches journals", "areas": ["accounts"], "read_only": True}),
}


def today(story: "Story") -> None:
    """The tokens' secrets are thrown away, and none of these users has a password."""
    admin = story.users[Role.ADMIN]
    end = f"{timezone.localdate().year + 1}-12-31"
    for name, (role, scope) in _SYSTEMS.items():
        user_save(CommandLine(), {"username": name, "roles": [role]})
        token_issue(admin, {"user": name, "expires_on": end, **scope})
    user_save(admin, {"username": "deputy-approver", "name": "Deputy approver", "roles": [Role.APPROVER]})
