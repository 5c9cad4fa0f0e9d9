"""A slip that waits for the approver, with the warning that it drew."""

from contextlib import suppress
from datetime import timedelta
from typing import TYPE_CHECKING

from clregister.common.errors import AwaitingApproval
from clregister.reference import services as reference
from clregister.reference.models import ExchangeRate

if TYPE_CHECKING:
    from provisioning.demo.story import Story


def today(story: "Story") -> None:
    latest = ExchangeRate.objects.filter(currency="EUR").latest("date")
    upside_down = {"date": latest.date + timedelta(days=1), "currency": "EUR", "rate": round(1 / latest.rate, 5)}
    with suppress(AwaitingApproval):
        reference.exchange_rates.save(story.analyst, data=upside_down)
