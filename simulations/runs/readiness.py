"""Finding out, without valuing the register, what a valuation on a date would lack or pass over."""

from collections.abc import Iterator, Mapping
from datetime import date

from django.db.models import Exists, F, Max, OuterRef, Q, QuerySet, TextField
from django.db.models.fields.json import KT
from django.db.models.functions import Cast
from django.utils import timezone
from django.utils.translation import gettext as _

from clregister.accounts.models import Installation
from clregister.common.dates import add_years
from clregister.common.doubts import FACT_YEARS, PLAN_YEARS
from clregister.common.schema import Values
from clregister.reference.market import Market, MissingData
from clregister.register.models import PAYMENTS, Event, EventType, Liability
from simulations.runs.lacks import MOST_NAMED
from simulations.runs.models import Run
from simulations.runs.sealer import Sealer
from simulations.runs.sealing import in_scope
from simulations.runs.services import assumptions_on
from simulations.runs.values import Lack

# Of the liabilities that may lack one thing, so many are tried, those that run longest first.
_MOST_TRIED = 100


def _has_rate(market: Market, currency: str, base: str) -> bool:
    try:
        market.quote(currency, base)
    except MissingData:
        return False
    return True


def _suspects(rows: QuerySet[Liability], market: Market, base: str) -> Iterator[Q]:
    """For each rate or index that is named and not recorded, the liabilities that name it."""
    named = rows.order_by().values_list("currency", "terms__foreign_currency", "terms__rate_index").distinct()
    for currency, foreign, index in named:
        if not _has_rate(market, currency, base):
            yield Q(currency=currency)
        if foreign and not _has_rate(market, foreign, currency):
            yield Q(currency=currency, terms__foreign_currency=foreign)
        if index and not market.has_index(index):
            yield Q(terms__rate_index=index)
    paid = Event.objects.in_force().filter(liability__in=rows, type__in=PAYMENTS).order_by()
    for currency, own in paid.values_list("currency", "liability__currency").distinct():
        if not _has_rate(market, currency, own):
            yield Q(currency=own, pk__in=paid.filter(currency=currency).values("liability"))


def lacks_on(as_of: date, scope: Mapping[str, str] | None = None, assumptions: Values | None = None) -> list[Lack]:
    """The rates and index curves for want of which a valuation would fail.

    The valuation's own code decides, but it is given only the liabilities that name something which is not recorded.
    """
    currency = Installation.current().reporting_currency
    sealer, rows = Sealer(as_of, currency, assumptions_on(as_of, assumptions)), in_scope(scope or {})
    rows = rows.exclude(start_date__gt=as_of).order_by(F("ends_on").desc(nulls_first=True), "pk")
    tried: set[int] = set()
    for suspect in _suspects(rows, sealer.setting.market, currency):
        tried.update(rows.filter(suspect).values_list("pk", flat=True)[:_MOST_TRIED])
    for _entry in sealer.entries(Liability.objects.filter(pk__in=tried).with_parties().with_events()):
        pass
    return sealer.lacks


def latest_balance_date() -> date | None:
    """The date of the register's newest balance, leaving aside any that lies ahead."""
    rows = in_scope({}).annotate(day=Cast(KT("terms__balance_date"), TextField()))
    latest = rows.filter(day__lte=timezone.localdate().isoformat()).aggregate(latest=Max("day"))["latest"]
    return date.fromisoformat(latest) if latest else None


def _named(rows: QuerySet[Liability]) -> str:
    names = list(rows.values_list("reference", flat=True)[: MOST_NAMED + 1])
    return _("%s and others") % ", ".join(names[:MOST_NAMED]) if names[MOST_NAMED:] else ", ".join(names)


def far_dates_note(run: Run) -> str | None:
    """For a run's notes: what it leaves out because of a date that lies far beyond both its own and today's."""
    latest, rows = max(run.as_of, timezone.localdate()), in_scope(run.scope)
    unstarted, limit = Q(start_date__gt=add_years(latest, PLAN_YEARS)), add_years(latest, FACT_YEARS)
    amended = Event.objects.in_force().filter(liability=OuterRef("pk"), type=EventType.AMENDMENT, date__gt=limit)
    ahead = Q(terms__balance_date__gt=limit.isoformat()) | Q(Exists(amended))
    notes = []
    if names := _named(rows.filter(unstarted)):
        notes.append(_("Left out, because the start date lies far ahead: %s.") % names)
    if names := _named(rows.filter(ahead).exclude(unstarted)):
        notes.append(_("Valued without a balance or an amendment that is dated far ahead, or left out: %s.") % names)
    return " ".join([*notes, _("Check the years, and that the calendar is the Gregorian one.")]) if notes else None
