"""What a beneficiary owes the government, in words, for those who are asked to give it more."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import date
from decimal import Decimal

from django.db.models import QuerySet
from django.utils.translation import gettext as _

from clregister.common.roles import Actor
from clregister.common.templatetags import figures
from clregister.reference.market import MissingData
from clregister.register.models import Liability
from clregister.register.parties import party_named
from clregister.register.receivables import receivables_on
from provisioning.collection._calls import calls_for
from provisioning.collection._lending import lending_on
from provisioning.fees.account import accounts


def _in_words(amounts: Iterable[tuple[str, Decimal]]) -> str:
    """Such as "EUR 2.00 million + USD 500.00"."""
    sums: dict[str, Decimal] = defaultdict(Decimal)
    for currency, amount in amounts:
        sums[currency] += amount
    return " + ".join(f"{currency} {figures.brief(amount)}" for currency, amount in sorted(sums.items()) if amount)


def _late_fees(liabilities: QuerySet[Liability], day: date, unknown: list[str]) -> Iterator[tuple[str, Decimal]]:
    for pk, reference in liabilities.filter(fee_entries__isnull=False).distinct().values_list("pk", "reference"):
        try:
            yield from ((account.currency, account.late) for account in accounts(day, pk))
        except MissingData:
            unknown.append(reference)


def debts_in_words(beneficiary: str, day: date, reader: Actor | None = None) -> str:
    """Empty if it owes nothing. A `reader` from a line ministry is told only of that ministry's liabilities."""
    party = party_named(beneficiary)
    if party is None:
        return ""
    liabilities = (Liability.objects.visible_to(reader) if reader else Liability.objects).filter(beneficiary=party)
    if reader:
        calls = [(call.currency, call.owed) for call in calls_for(reader, day, party)]
    else:
        calls = [(one.call.currency, one.owed) for one in receivables_on(day, party)]
    lending = lending_on(liabilities, day)
    unknown = list(lending.unknown)
    debts = (
        (_("%s on calls that were paid for it"), _in_words(calls)),
        (_("%s of overdue on-lending"), _in_words((one.currency, one.owed) for one in lending.overdue)),
        (_("%s of late fees"), _in_words(_late_fees(liabilities, day, unknown))),
    )
    sentences = []
    if owed := "; ".join(words % amounts for words, amounts in debts if amounts):
        facts = {"name": party.name, "date": figures.day(day), "debts": owed}
        sentences.append(_("%(name)s owes the government, on %(date)s: %(debts)s.") % facts)
    if unknown:
        sentences.append(_("What is overdue on %s is unknown, because a rate is missing.") % ", ".join(unknown))
    return " ".join(sentences)
