"""What looks wrong in a period, and in a payment that the books will never see."""

from collections.abc import Collection, Iterator
from datetime import date

from django.utils import timezone
from django.utils.translation import gettext as _

from clregister.accounts.checked import unchecked
from clregister.accounts.models import AuditEntry
from clregister.common.doubts import Doubt, raise_doubts, require_confirmed, shortened, standing
from clregister.imports.models import Import
from clregister.reference.market import Market
from clregister.register.doubts import as_standing
from clregister.register.models import PAYMENTS, Event
from provisioning.ledger.models import Confirmation, Period
from simulations.runs.models import Run

# A provision moves manyfold if it becomes more than so many times, or less than such a part of, what it was.
MANYFOLD = 3
# A valuation's exchange rate is questioned if it and the register's now differ by more than this factor.
_RATE_CORRECTED = 1.1


def doubts_of_movement(period: Period, previous: Period | None) -> Iterator[Doubt]:
    """Against the period before it. A restatement is compared with its original, unless that was itself far out."""

    def is_far(other: Period) -> bool:
        return max(period.total, other.total) > MANYFOLD * min(period.total, other.total)

    others = [other for other in (previous, period.restates) if other and other.total]
    if others and all(map(is_far, others)):
        message = _(
            "The prudential provision changes by a very large factor, from %(currency)s %(before)s in %(name)s to "
            "%(currency)s %(after)s. Check the exchange rates, the balances and the method."
        )
        figures = {"before": f"{others[0].total:,.0f}", "after": f"{period.total:,.0f}"}
        yield Doubt("manyfold", "run", message % (figures | {"currency": period.currency, "name": others[0].name}))


def _corrected_rates(run: Run) -> Iterator[Doubt]:
    one_each = run.rows.exclude(currency=run.currency).order_by("currency").distinct("currency").values("pk")
    used = run.rows.filter(pk__in=one_each).order_by("currency").values_list("currency", "working__rate")
    rates = Market(run.as_of).rates_to(run.currency) if used else {}
    for currency, rate in used:
        now = float(rates.get(currency, 0))
        if rate and max(rate, now) > _RATE_CORRECTED * min(rate, now):
            message = _(
                "The valuation used %(currency)s 1 = %(base)s %(rate)s, which is no longer the register's rate for "
                "that date. Value the date again."
            )
            yield Doubt(
                "corrected", "run", message % {"currency": currency, "base": run.currency, "rate": f"{rate:,g}"}
            )


def _doubts_of_valuation(run: Run) -> Iterator[Doubt]:
    """Putting an input right ends the doubt about it, but the valuation still holds the wrong figure."""
    yield from _corrected_rates(run)
    for name in Import.objects.filter(created_at__lt=run.sealed_at, undone_at__gt=run.sealed_at).values_list(
        "filename"
    ):
        message = _("The valuation was made before the import “%s” was undone. Value the date again.")
        yield Doubt("undone", "run", message % name)


def doubts_of_close(period: Period) -> Iterator[Doubt]:
    """What closing it would settle for good, and what still looks wrong in the records that it rests on."""
    if period.end_date > timezone.localdate():
        yield Doubt(
            "not_ended", "", _("The period has not ended yet. Once it is closed, no earlier date can be booked.")
        )
    before = Period.objects.closed().filter(end_date__lt=period.end_date).first()
    if not Period.objects.closed().exists():
        message = _("This is the first period to be closed, so it fixes the currency of the accounts as %s.")
        yield Doubt("first_close", "", message % period.currency)
    since = before.end_date if before else period.start_date
    yield from _doubts_of_valuation(period.run)
    yield from shortened(unchecked(doubt for doubt in standing() if doubt.until >= since))


def question_booking(period: Period, previous: Period | None) -> None:
    """Asked before its movement is explained, which is the slow part."""
    raise_doubts(doubts_of_movement(period, previous))
    raise_doubts(_doubts_of_valuation(period.run))
    require_confirmed()


def question_close(period: Period) -> None:
    raise_doubts(doubts_of_movement(period, period.previous))
    raise_doubts(doubts_of_close(period))
    require_confirmed()


def _before_the_books(event: Event, start: date) -> Doubt:
    message = _(
        "%(date)s is before the first period, which began on %(start)s, so this payment will not be posted. If it is "
        "still owed back, have it confirmed under Older receivables."
    )
    facts = {"date": event.date, "start": start}
    return Doubt("before_books", "date", message % facts, event, internal=True, basis=(start,))


def doubts_of_payments(written: Collection[Event]) -> Iterator[Doubt]:
    payments = [event for event in written if event.type in PAYMENTS]
    if payments and (first := Period.objects.closed().last()):
        yield from (_before_the_books(event, first.start_date) for event in payments if event.date < first.start_date)


def standing_payments() -> Iterator[Doubt]:
    """Those recorded since the first close, and not confirmed. What was recorded before it is the loss history."""
    first = Period.objects.closed().last()
    if first is None:
        return
    began = Period.objects.filter(end_date=first.end_date, closed_at__isnull=False).earliest("closed_at").closed_at
    late = AuditEntry.objects.filter(table=Event._meta.db_table, action="insert", at__gt=began).values("record_id")
    confirmed = [pk for calls in Confirmation.objects.values_list("calls", flat=True) for pk in calls]
    payments = Event.objects.in_force().filter(type__in=PAYMENTS, date__lt=first.start_date, pk__in=late)
    for event in payments.exclude(pk__in=confirmed).select_related("liability", "party"):
        yield as_standing(_before_the_books(event, first.start_date), event)
