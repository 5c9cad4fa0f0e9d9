"""A slip that waits for the approver with the warning that it drew, and a warning that was checked and found right."""

from contextlib import suppress
from datetime import timedelta
from typing import TYPE_CHECKING

from clregister.accounts.checked import mark_checked
from clregister.common.doubts import standing
from clregister.common.errors import AwaitingApproval
from clregister.common.roles import Role
from clregister.reference import services as reference
from clregister.reference.models import ExchangeRate
from clregister.register.services import parties

if TYPE_CHECKING:
    from provisioning.demo.story import Story


def after_close(story: "Story", year: int) -> None:
    if year == 0:
        names = ("North Valley Irrigation Board", "North Valley Irrigation Board II")
        for name in names:
            parties.save(story.analyst, data={"name": name})
        key = next(doubt.key for doubt in standing() if doubt.subject in names)
        reason = "The register of companies lists two boards, one on each bank of the river."
        mark_checked(story.users[Role.APPROVER], data={"key": key, "reason": reason})


def today(story: "Story") -> None:
    latest = ExchangeRate.objects.filter(currency="EUR").latest("date")
    upside_down = {"date": latest.date + timedelta(days=1), "currency": "EUR", "rate": round(1 / latest.rate, 5)}
    with suppress(AwaitingApproval):
        reference.exchange_rates.save(story.analyst, data=upside_down)
