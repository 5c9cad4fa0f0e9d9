"""What credit assessment has to tell others: early warnings, and work that waits for someone."""

from collections.abc import Iterable, Iterator
from datetime import date
from itertools import groupby, takewhile
from operator import attrgetter
from typing import NamedTuple, TypeVar

from django.db.models import QuerySet
from django.utils.translation import gettext as _

from clregister.accounts.models import Installation
from clregister.common.dates import add_years
from clregister.common.roles import Actor, Permission
from clregister.common.templatetags.figures import day as in_words
from clregister.common.templatetags.figures import number
from clregister.credit.models import Review, Spread
from clregister.register.models import Liability, Party
from clregister.risk.models import Rating

# A spread is wider when it has risen within a year by this many basis points, and by this share.
WIDER_BP, WIDER_SHARE = 50, 0.2


_Record = TypeVar("_Record", Rating, Spread)


class Signal(NamedTuple):
    party_id: int
    party: str
    # "downgrade", "spread" or "review"
    kind: str
    date: date
    text: str


def _of_grades(day: date, parties: QuerySet[Liability, int]) -> Iterator[Signal]:
    known = Rating.objects.filter(beneficiary__in=parties, effective_date__lte=day).select_related("beneficiary")
    for party, (latest, *earlier) in _by_beneficiary(known.order_by("beneficiary_id", "-effective_date")):
        if latest.due < day:
            text = _("Its grade was to be reviewed by %(date)s.") % {"date": in_words(latest.due)}
            yield Signal(party.pk, party.name, "review", latest.due, text)
        # A grade that was only affirmed still dates from the day on which it was first given.
        same = list(takewhile(lambda rating: rating.grade == latest.grade, earlier))  # noqa: B023
        since, before = (same[-1] if same else latest).effective_date, earlier[len(same) :]
        if before and before[0].grade < latest.grade and since > add_years(day, -1):
            text = _("Downgraded from %(before)d to %(now)d on %(date)s.")
            text %= {"before": before[0].grade, "now": latest.grade, "date": in_words(since)}
            yield Signal(party.pk, party.name, "downgrade", since, text)


def _of_spreads(day: date, parties: QuerySet[Liability, int]) -> Iterator[Signal]:
    recent = Spread.objects.filter(beneficiary__in=parties, date__gt=add_years(day, -1), date__lte=day)
    for party, points in _by_beneficiary(recent.select_related("beneficiary").order_by("beneficiary_id", "-date")):
        rises = [
            (point.spread_bp - lowest, point, lowest)
            for point in points
            if point.date == points[0].date
            and (lowest := min(other.spread_bp for other in points if other.maturity_years == point.maturity_years))
            and point.spread_bp - lowest >= max(WIDER_BP, float(lowest) * WIDER_SHARE)
        ]
        if rises:
            _rise, point, lowest = max(rises, key=lambda rise: rise[0])
            text = _("Its %(years)s-year spread has widened from %(before)s to %(now)s basis points.")
            text %= {"years": number(point.maturity_years), "before": number(lowest), "now": number(point.spread_bp)}
            yield Signal(party.pk, party.name, "spread", point.date, text)


def _by_beneficiary(rows: Iterable[_Record]) -> Iterator[tuple[Party, list[_Record]]]:
    return ((key, list(group)) for key, group in groupby(rows, attrgetter("beneficiary")))


def warnings_on(day: date) -> list[Signal]:
    """Warnings about beneficiaries with a live liability: downgrades and wider spreads in a year, and late reviews."""
    parties = Liability.objects.filter(draft=False).exclude(ends_on__lte=day).values_list("beneficiary", flat=True)
    return [*_of_grades(day, parties), *_of_spreads(day, parties)]


def waiting_for(user: Actor) -> list[tuple[str, str]]:
    """The rating reviews in which this user has the next step, each in words and with its address."""
    found = []
    reviews = Review.objects.filter(status__in=(Review.State.DRAFT, Review.State.PROPOSED)).defer("result")
    for review in (
        reviews.select_related("beneficiary").prefetch_related("opinions") if user.may(Permission.READ_ALL) else ()
    ):
        own, heard = review.prepared_by == user.username, {view.member for view in review.opinions.all()}
        if review.status == Review.State.DRAFT:
            text = own and _("Propose a grade for %(name)s")
        elif user.may(Permission.APPROVE):
            text = not (own and Installation.current().four_eyes) and _("Confirm or override the grade of %(name)s")
        else:
            text = (
                user.may(Permission.RECORD)
                and not own
                and user.username not in heard
                and _("Give your view on the grade of %(name)s")
            )
        if text:
            found.append((text % {"name": review.beneficiary.name}, review.get_absolute_url()))
    return found
