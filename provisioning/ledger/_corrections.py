"""What the books have to say when an import is undone, or two parties are merged."""

from collections.abc import Iterator
from datetime import date

from django.db.models import Max, Q
from django.db.models.fields.json import KT
from django.utils.translation import gettext as _
from django.utils.translation import ngettext

from clregister.accounts.models import AuditEntry
from clregister.common.database import lock
from clregister.common.errors import Conflict
from clregister.common.models import UNFINISHED, Status
from clregister.imports.undoing import Obstacle, Undoing
from clregister.register.merging import Clash, Merge
from clregister.register.models import ENDINGS, PAYMENTS, SETTLEMENTS, Event, EventType, Liability
from provisioning.ledger.models import Confirmation, Period
from provisioning.ledger.payments import books_begin
from simulations.runs.models import Run

# The events that the journal can post. Any other moves only the next valuation.
_POSTED = (*PAYMENTS, *SETTLEMENTS, *ENDINGS, EventType.FEE)


def _held_by(period: Period, undoing: Undoing, begin: date) -> Iterator[str]:
    """The first few of the import's new records that a closed period has on its books."""
    lines = period.lines.filter(liability__in=undoing.created.get(Liability, []))
    yield from lines.values_list("reference", flat=True)[:5]
    events = Event.objects.filter(pk__in=undoing.created.get(Event, []), date__range=(begin, period.end_date))
    # Fees are read at the close, and all else when the valuation is made.
    valued = period.run.sealed_at and period.run.sealed_at > undoing.loaded_at
    for event in events.filter(type__in=_POSTED if valued else [EventType.FEE])[:5]:
        yield f"{event.reference or event.party} ({event})"


def _check_periods(undoing: Undoing) -> None:
    for period in Period.objects.closed().filter(closed_at__gt=undoing.loaded_at).select_related("run"):
        if held := list(_held_by(period, undoing, books_begin(period))):
            message = _(
                "%(period)s is closed, and its books hold records that this import added, such as %(records)s. "
                "Withdraw that period first, or leave the import and cancel or reverse those records."
            )
            facts = {"period": period, "records": ", ".join(held)}
            undoing.obstacles.append(Obstacle(message % facts, period.get_absolute_url()))
        elif period.run.sealed_at and period.run.sealed_at > undoing.loaded_at:
            message = _(
                "%s was valued after this import and is closed. Its figures and its journal stay as they are. Any "
                "difference falls in the next period, unless you restate or withdraw this one."
            )
            undoing.notes.append(message % period)


def check_undo(undoing: Undoing) -> None:
    lock("ledger")
    _check_periods(undoing)
    events = set(undoing.created.get(Event, []))
    for confirmation in Confirmation.objects.all() if events else ():
        if events.intersection(confirmation.calls):
            message = _("The confirmed receivable “%s” depends on calls that this import added.")
            undoing.obstacles.append(Obstacle(message % confirmation))
    # One under way has yet to store its rows, each of which points at its liability.
    undoing.keep_rows = Run.objects.filter(status__in=UNFINISHED).exists()
    if count := Run.objects.filter(status=Status.SUCCEEDED, sealed_at__gt=undoing.loaded_at).count():
        message = ngettext(
            "%d valuation was made after this import. It keeps its figures, so value the register again.",
            "%d valuations were made after this import. They keep their figures, so value the register again.",
            count,
        )
        undoing.notes.append(message % count)


def require_nothing_undone(run: Run) -> None:
    """The books could never shed a liability or a payment that the register no longer has."""
    entries = AuditEntry.objects.filter(table=Event._meta.db_table)
    known = entries.filter(at__lte=run.sealed_at).aggregate(last=Max("record_id", default=0))["last"]
    since = entries.filter(at__gt=run.sealed_at, record_id__lte=known).alias(removed=KT("after__removed_at"))
    gone = since.filter(Q(action="delete") | Q(removed__isnull=False)).values_list(
        KT("before__type"), KT("before__date")
    )
    counted = any(kind in _POSTED and day <= run.as_of.isoformat() for kind, day in gone)
    removed = Liability._base_manager.exclude(removed_at=None)
    if counted or run.rows.filter(liability__in=removed).exists():
        message = _("This valuation counts records whose import has since been undone. Value %s again, and book that.")
        raise Conflict(message % run.as_of)


def join_confirmations(merge: Merge) -> None:
    """Dropping one would take its calls off the books, so two of one day and currency are added up."""
    own = {(row.currency, row.effective_date): row for row in Confirmation.objects.filter(beneficiary=merge.into)}
    for other in Confirmation.objects.filter(beneficiary=merge.party):
        if kept := own.get((other.currency, other.effective_date)):
            balance = kept.balance + other.balance
            allowed = kept.balance * kept.allowance_percent + other.balance * other.allowance_percent
            joint = {"balance": balance, "allowance_percent": round(allowed / balance, 12)}
            kept.write(joint | {"calls": [*kept.calls, *other.calls], "reason": f"{kept.reason}\n{other.reason}"})
            rule = _("The two balances are added up, and so are their allowances.")
            record = _("Confirmed receivable: %s") % kept
            merge.clashes.append(Clash(record, f"{kept.currency} {balance:,}", _("Nothing"), rule))
            other.delete()
