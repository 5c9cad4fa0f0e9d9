"""The journal: a register of accounts and of the sources of entries, and the posting of a period's entries."""

from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from decimal import Decimal
from typing import NamedTuple

from django.db.models import QuerySet
from django.utils.translation import gettext as _

from clregister.common.money import to_money
from clregister.common.types import Label
from provisioning.ledger.models import Account, JournalEntry, Period

OWN = "provisions"
SURPLUS = "accumulated_surplus"


class Role(NamedTuple):
    """What an account is for, with the code and the name that it has until the user gives others."""

    role: str
    code: str
    name: Label


@dataclass(frozen=True)
class Entry:
    """`debit` and `credit` are roles, and `amount` is in the period's currency. A negative one is turned round."""

    description: Label
    debit: str
    credit: str
    amount: Decimal
    reference: str = ""


# Gives a period's entries, for the days after the date up to the period's end.
Source = Callable[[Period, date], Iterable[Entry]]
ROLES: dict[str, Role] = {}
SOURCES: dict[str, Source] = {}


def add_accounts(*roles: Role) -> None:
    ROLES.update({role.role: role for role in roles})


def add_source(name: str, source: Source) -> None:
    """`name` is stored with the entries, so it never changes."""
    SOURCES[name] = source


def is_of_the_year(role: str) -> bool:
    """Whether it is a revenue or an expense. Their starting codes begin with 4 and 5."""
    return ROLES[role].code[0] in "45"


def chart() -> dict[str, Account]:
    """Each role's account, in the order of the codes. One that the user has not coded is not saved."""
    accounts = {role: Account(role=role, code=code, name=str(name)) for role, code, name in ROLES.values()}
    accounts |= {account.role: account for account in Account.objects.filter(role__in=ROLES)}
    return dict(sorted(accounts.items(), key=lambda item: item[1].code))


def _sides(debit: Account, credit: Account) -> dict[str, str]:
    sides = {"debit": debit, "credit": credit}
    return {f"{side}_{name}": getattr(sides[side], name) for side in sides for name in ("role", "code", "name")}


def _wanted(period: Period, sources: Collection[str]) -> Iterator[JournalEntry]:
    previous = Period.objects.closed().filter(end_date__lt=period.end_date).first()
    since, accounts = previous.end_date if previous else period.start_date - timedelta(days=1), chart()
    for source in sorted(sources, key=lambda name: (name != OWN, name)):
        for entry in SOURCES[source](period, since):
            sides = (entry.debit, entry.credit) if entry.amount > 0 else (entry.credit, entry.debit)
            debit, credit = (SURPLUS if period.opening and is_of_the_year(role) else role for role in sides)
            if (amount := to_money(abs(entry.amount))) and debit != credit:
                yield JournalEntry(
                    date=period.end_date,
                    source=source,
                    description=str(entry.description),
                    reference=entry.reference,
                    currency=period.currency,
                    amount=amount,
                    **_sides(accounts[debit], accounts[credit]),
                )


def _copy(entry: JournalEntry) -> JournalEntry:
    kept = (field.name for field in JournalEntry._meta.concrete_fields if not (field.primary_key or field.is_relation))
    return JournalEntry(**{name: getattr(entry, name) for name in kept})


def _reversal(entry: JournalEntry, why: str) -> JournalEntry:
    debit, credit = (Account(role=line["role"], code=line["code"], name=line["name"]) for line in entry.lines)
    kept = {name: getattr(entry, name) for name in ("date", "source", "reference", "currency", "amount")}
    return JournalEntry(**kept, **_sides(credit, debit), description=why % vars(entry), reverses=entry)


def _without(entries: Iterable[JournalEntry], others: Iterable[JournalEntry]) -> Iterator[JournalEntry]:
    def identity(entry: JournalEntry) -> tuple[str | Decimal, ...]:
        return entry.source, entry.description, entry.reference, entry.debit_role, entry.credit_role, entry.amount

    left = Counter(map(identity, others))
    for entry in entries:
        left[identity(entry)] -= 1
        if left[identity(entry)] < 0:
            yield entry


def _standing(day: date) -> QuerySet[JournalEntry]:
    return JournalEntry.objects.filter(date=day, reverses=None, reversal=None)


def _changes(standing: list[JournalEntry], wanted: list[JournalEntry], why: str) -> list[JournalEntry]:
    """The reversals and the new entries that turn the one list into the other."""
    return [*(_reversal(entry, why) for entry in _without(standing, wanted)), *_without(wanted, standing)]


def _corrections(period: Period, sources: Collection[str]) -> list[JournalEntry]:
    """What brings the entries that stand on the period's date into line with its figures."""
    standing = list(_standing(period.end_date).filter(source__in=sources))
    return _changes(standing, list(_wanted(period, sources)), _("Cancelled on restatement. %(description)s"))


def entries_of(period: Period) -> list[JournalEntry]:
    """What closing it, and any withdrawal, posted. For an open period, what it would post on its own date."""
    if period.closed:
        return list(period.entries.all())
    return _corrections(period, SOURCES)


def post(period: Period) -> None:
    """As a period closes. A restatement also changes the opening figures of the period after it.

    Closes queue behind one lock until they commit, so ids appear in order and a reader who fetches by id misses none.
    """
    entries = _corrections(period, SOURCES)
    if following := period.following:
        entries += _corrections(following, [OWN])
    for entry in entries:
        entry.period = period
    JournalEntry.objects.bulk_create(entries)


def _before_restating(period: Period, original: Period, standing: list[JournalEntry]) -> list[JournalEntry]:
    """The entries that would stand on a restatement's date if it had never been closed."""
    posted = period.entries.filter(date=period.end_date)
    cancelled = JournalEntry.objects.filter(reversal__in=posted)
    entries = [*_without(standing, posted.filter(reverses=None)), *map(_copy, cancelled)]
    if Period.objects.filter(status=Period.State.CLOSED, closed_at__gt=period.closed_at).exists():
        # An earlier period was restated since, so the original opens from other figures than it did.
        return [*_wanted(original, [OWN]), *(entry for entry in entries if entry.source != OWN)]
    return entries


def post_withdrawal(period: Period) -> list[JournalEntry]:
    """Leave nothing standing on a withdrawn period's date, or only the entries of the period that it restated."""
    standing = list(_standing(period.end_date))
    wanted = _before_restating(period, period.restates, standing) if period.restates else []
    entries = _changes(standing, wanted, _("Cancelled on withdrawal. %(description)s"))
    for entry in entries:
        entry.period = period
    return JournalEntry.objects.bulk_create(entries)
