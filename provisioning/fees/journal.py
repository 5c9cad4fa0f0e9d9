"""The accounts and the sources of entries that fees and a funded reserve account add to the journal."""

from collections.abc import Iterable, Iterator
from datetime import date

from django.utils.translation import gettext_lazy as _

from clregister.common.money import ZERO
from provisioning.fees import _entries
from provisioning.fees.reserve import funded_balance, reserve_days, rule_on
from provisioning.ledger import journal
from provisioning.ledger.journal import Entry, Role
from provisioning.ledger.models import JournalEntry, Period


def _reserve_entries(period: Period, since: date) -> Iterator[Entry]:
    """Fees and calls pass through the treasury's cash, so the account's share of them is one transfer."""
    earning = [day for day in reserve_days(period.end_date, period.currency) if day.interest and day.date > since]
    interest = sum((day.interest for day in earning if (rule := rule_on(day.date)) and rule.funded), ZERO)
    change = funded_balance(period.end_date, period.currency) - _entries.posted("reserve_cash", since)
    yield Entry(_("Interest on the reserve account"), "reserve_cash", "reserve_interest", interest)
    yield Entry(_("Net transfer with the reserve account"), "reserve_cash", "cash", change - interest)


def _add_source(name: str, source: journal.Source) -> None:
    def entries(period: Period, since: date) -> Iterable[Entry]:
        if not Period.objects.closed().filter(end_date__gt=period.end_date).exists():
            return source(period, since)
        # Later periods take up whatever has come to light, so restating this one must not post it again.
        standing = JournalEntry.objects.filter(date=period.end_date, source=name, reverses=None, reversal=None)
        return [Entry(*row) for row in standing.values_list("description", "debit_role", "credit_role", "amount")]

    journal.add_source(name, entries)


def register() -> None:
    journal.add_accounts(
        Role("reserve_cash", "1150", _("Contingency reserve account")),
        Role("fees_receivable", "1350", _("Guarantee fees receivable")),
        Role("fees_accrued", "1360", _("Guarantee fees accrued, not yet billed")),
        Role("fees_in_advance", "2410", _("Guarantee fees received in advance")),
        Role("deferred_fees", "2420", _("Deferred guarantee fee revenue")),
        Role("fee_revenue", "4210", _("Guarantee fee revenue")),
        Role("fee_penalties", "4220", _("Penalties on late fees")),
        Role("reserve_interest", "4230", _("Interest on the reserve account")),
        Role("fees_waived", "5290", _("Guarantee fees waived")),
    )
    _add_source(_entries.FEES, _entries.fee_entries)
    _add_source(_entries.IN_GUARANTEES, _entries.guarantee_entries)
    _add_source("reserve", _reserve_entries)
