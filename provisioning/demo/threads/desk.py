"""Work for the payments desk: an instalment that nobody has confirmed, and a demand that waits for its approver."""

from datetime import timedelta
from typing import TYPE_CHECKING

from django.utils import timezone

from clregister.common.types import Input
from clregister.register import services as register
from clregister.register.models import Liability
from provisioning.demo.threads.arrears import REFERENCE as IN_ARREARS
from provisioning.desk import demands
from provisioning.desk._due import due_between, still_open

if TYPE_CHECKING:
    from provisioning.demo.story import Story

TRACKED = "G-102"


def this_year(story: "Story") -> None:
    """The loan is tracked from its latest instalment, so there is one to confirm on any day of the year."""
    today, rows = timezone.localdate(), Liability.objects.filter(reference=TRACKED)
    latest = due_between(rows, today - timedelta(days=370), today - timedelta(days=1))[-1]
    change: dict[str, Input] = {
        "terms": {"tracking": "confirmed"},
        "effective_date": latest.date,
        "reason": "The ministry now confirms each instalment",
    }
    register.liability_save(story.analyst, pk=latest.liability.pk, data=change)


def today(story: "Story") -> None:
    """In the weeks when the grain board has no arrears, the demand is for the unconfirmed instalment."""
    found = still_open(Liability.objects.filter(reference__in=(IN_ARREARS, TRACKED)))
    one = max(found, key=lambda one: (bool(one.guaranteed_overdue), -one.date.toordinal()))
    received = max(one.date, timezone.localdate() - timedelta(days=9))
    letter: dict[str, Input] = {
        **{"reference": one.liability.reference, "due_date": one.date, "received_on": received},
        **{"amount": one.overdue or one.guaranteed, "creditor_reference": f"Letter of {received}"},
    }
    demand = demands.demand_receive(story.analyst, letter)
    demands.demand_notify(story.analyst, demand.pk, {"date": received, "how": "By letter to its finance director"})
    if one.guaranteed_overdue:
        demands.demand_verify(story.analyst, demand.pk, {"pay_to": "The syndicate's agency account, Bank of Meridia"})
