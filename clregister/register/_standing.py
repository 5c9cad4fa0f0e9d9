"""Finding the doubts that still stand in the register."""

from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache

from django.db.models import CharField, DecimalField, F, Q, Value
from django.db.models.fields.json import KeyTextTransform
from django.db.models.functions import Cast, Coalesce
from django.urls import reverse
from django.utils.translation import gettext as _

from clregister.common.batches import batches
from clregister.common.doubts import EARLIEST, FACT_YEARS, PLAN_YEARS, Doubt, horizon
from clregister.common.money import ZERO
from clregister.common.pages import Button
from clregister.common.roles import Permission
from clregister.register.doubts import FAR_ABOVE, LONGEST_YEARS, SIZED, EventJudge, as_standing, doubts_of_liability
from clregister.register.kinds import codes_of
from clregister.register.models import ENDINGS, Event, EventType, Liability, Party
from clregister.register.similar import similar_names


def _text(group: str, name: str) -> Cast:
    return Cast(KeyTextTransform(name, group), CharField())


def _amount(group: str, name: str) -> Cast:
    return Cast(KeyTextTransform(name, group), DecimalField(max_digits=32, decimal_places=2))


def _outside(name: str, years: int) -> Q:
    return Q(**{f"{name}__gt": horizon(years).isoformat()}) | Q(**{f"{name}__lt": EARLIEST.isoformat()})


def standing_liabilities() -> Iterator[Doubt]:
    """The database selects the few that are worth a look. Dates are compared as text, which is how terms hold them."""
    rows = Liability.objects.filter(draft=False).alias(
        start=Cast("start_date", CharField()),
        stated=_text("terms", "balance_date"),
        maturity=_text("terms", "maturity_date"),
        curve=_text("risk", "pd_date"),
        balance=_amount("terms", "outstanding"),
        principal=_amount("terms", "principal"),
    )
    suspect = (
        (_outside("start", PLAN_YEARS) | _outside("stated", FACT_YEARS))
        | (_outside("curve", PLAN_YEARS) | _outside("maturity", LONGEST_YEARS))
        | (Q(stated__lt=F("start")) | Q(stated__gt=F("maturity"), balance__gt=0))
        | (Q(balance__gt=F("principal") * FAR_ABOVE) | Q(unfallen_on__isnull=False))
    )
    for liability in rows.filter(suspect).iterator(2000):
        mend = Button(_("Correct it"), reverse("liability-edit", args=[liability.pk]), Permission.RECORD)
        for doubt in doubts_of_liability(liability):
            until = liability.ends_on if doubt.code == "unfallen" and liability.ends_on else doubt.until
            yield replace(doubt, record=liability, subject=liability.reference, mend=mend, until=until)


def standing_events() -> Iterator[Doubt]:
    """Balances and the amendments that they date are many, so only those that can be at fault are read."""
    events, judge = Event.objects.in_force(), EventJudge()
    routine = Q(type__in=(EventType.BALANCE, EventType.FEE), currency=F("liability__currency"))
    within = routine & Q(amount__lte=F("limit"))
    dated_by_balance = Q(replaced__has_key="terms.balance_date", date__lte=horizon(FACT_YEARS))
    size = Coalesce(_amount("liability__terms", "principal"), _amount("liability__terms", "outstanding"), Value(ZERO))
    suspects = events.alias(limit=size * F("liability__guaranteed_percent") / 100).filter(
        (Q(type__in=SIZED) & ~within)
        | (Q(type=EventType.AMENDMENT) & ~dated_by_balance)
        | Q(type=EventType.DEBT_ASSUMED)
        | Q(type__in=ENDINGS, liability__kind__in=codes_of(lambda kind: kind.is_asset))
        | Q(date__lt=EARLIEST)
    )
    for batch in batches(suspects.select_related("party").iterator(2000), 2000):
        owners = Liability.objects.with_parties().with_events().in_bulk({event.liability_id for event in batch})
        for event in batch:
            event.liability = owners.get(event.liability_id)
            # A balance that has not fallen stands as its liability's.
            yield from (as_standing(doubt, event) for doubt in judge.doubts_of(event) if doubt.code != "unfallen")


@lru_cache(maxsize=1)
def _alike(names: tuple[str, ...]) -> list[tuple[str, str]]:
    return list(similar_names(names, ()))


def standing_parties() -> Iterator[Doubt]:
    ids = dict(Party.objects.order_by("pk").values_list("name", "pk"))
    for name, other in _alike(tuple(ids)):
        message = _("This party looks like “%s”. If they are the same party, merge them.") % other
        mend = Button(
            _("Compare them"), reverse("party-merge-preview", args=[ids[name], ids[other]]), Permission.RECORD
        )
        yield Doubt("party", "name", message, mend=mend, subject=name, basis=tuple(sorted((name, other))))
