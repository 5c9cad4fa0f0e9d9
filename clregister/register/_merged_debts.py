"""Whose each call and each recovery was before two parties were merged, as the audit trail tells it.

A recovery must stay against the calls that it cleared. If it went to the other party's older calls, the interest
would change, and the next period would take back cash that a closed one had posted.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

from django.db.models import Exists, F, OuterRef

from clregister.accounts.models import AuditEntry
from clregister.register.models import Event, Liability

_ENTRIES = AuditEntry.objects.filter(table=Event._meta.db_table)
# Nothing but a merge or an undo changes an event.
WAS_MOVED = Exists(_ENTRIES.filter(record_id=OuterRef("pk"), action="update"))


@dataclass
class _Past:
    """Times are the ids of audit entries."""

    recorded: int = 0
    # The parties that it or its liability once had.
    debtors: set[int] = field(default_factory=set)
    # When it was taken from each merged party that was its only debtor.
    merges: dict[int, int] = field(default_factory=dict)

    def joined_later(self, other: "_Past") -> bool:
        return any(other.recorded < when and party not in other.debtors for party, when in self.merges.items())


def read_pasts(events: Sequence[Event]) -> None:
    """Give each event its `past`."""
    owners = AuditEntry.objects.filter(table=Liability._meta.db_table, record_id__in={e.liability_id for e in events})
    changes = owners.filter(action="update").exclude(before__beneficiary_id=F("after__beneficiary_id"))
    former: dict[int | None, set[tuple[int, int]]] = defaultdict(set)
    for pk, party, transaction in changes.values_list("record_id", "before__beneficiary_id", "transaction"):
        former[pk].add((party, transaction))
    owner_of = {event.pk: event.liability_id for event in events}
    pasts = {pk: _Past(debtors={party for party, _transaction in former[owner]}) for pk, owner in owner_of.items()}
    entries = _ENTRIES.filter(record_id__in=pasts, action__in=("insert", "update"))
    columns = ("pk", "record_id", "transaction", "before__party_id", "after__party_id")
    for when, pk, transaction, before, after in entries.values_list(*columns):
        if before is None:
            pasts[pk].recorded = when
        elif before != after:
            pasts[pk].debtors.add(before)
            if owner_of[pk] is None or (before, transaction) in former[owner_of[pk]]:
                pasts[pk].merges[before] = when
    for event in events:
        vars(event)["past"] = pasts[event.pk]


def were_apart(one: Event, other: Event) -> bool:
    """Whether they were recorded for two parties, which were merged only afterwards."""
    first: _Past | None = vars(one).get("past")
    second: _Past | None = vars(other).get("past")
    return bool(first and second and (first.joined_later(second) or second.joined_later(first)))
