"""Exchange rates that look upside down or far out: for their currencies, for their neighbours, or for a cross rate."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date, timedelta
from functools import cache
from math import exp, log
from typing import NamedTuple

from django.db.models import Q, QuerySet
from django.urls import reverse
from django.utils.translation import gettext as _

from clregister.accounts.checked import checked_keys
from clregister.common.doubts import Doubt
from clregister.common.pages import Button
from clregister.common.roles import Permission
from clregister.reference.models import ExchangeRate

_YEAR = timedelta(days=366)
# A rate is far out if it moves by more than this factor, times the years between the two if they are more than one.
_FAR = 2
# A move so large is a slip of the unit, however many later rates repeat it.
_SLIP = 50
# Nearer to parity than this, a rate and its inverse cannot be told apart.
_LEAST_INVERSION = 1.1
# No currency's unit buys more than `_MOST_WORTH` of these. One of these buys over `_MOST_UNITS` only of `_SMALL_UNITS`.
_ANCHORS = {"USD", "EUR", "GBP", "CHF", "XDR"}
_MOST_WORTH, _MOST_UNITS = 6, 3000
_SMALL_UNITS = {
    *("ARS", "BIF", "BYR", "CDF", "COP", "GHC", "GNF", "IDR", "IQD", "IRR", "ITL", "KHR", "LAK", "LBP", "MGA", "MMK"),
    *("MNT", "MWK", "NGN", "PYG", "ROL", "SDG", "SLL", "SOS", "SSP", "STD", "SYP", "TRL", "TZS", "UGX", "UZS", "VEF"),
    *("VND", "ZMK", "ZWL"),
}
_METALS = {"XAU", "XAG", "XPD", "XPT"}


class Point(NamedTuple):
    """Units of `base` for one of `currency`."""

    date: date
    currency: str
    base: str
    rate: float
    pk: int = 0

    def level(self, currency: str) -> float:
        """The logarithm of the price of one of its two currencies in the other."""
        return log(self.rate) if currency == self.currency else -log(self.rate)


class Finding(NamedTuple):
    """`rival` is the rate that it was compared with, if that one is as likely to be the wrong one."""

    point: Point
    message: str
    rival: Point | None = None


def _is_inverse(level: float, expected: float) -> bool:
    move = abs(level - expected)
    return move > log(_LEAST_INVERSION) and abs(level + expected) < move / 4


def _differs(level: float, expected: float, apart: timedelta) -> bool:
    return _is_inverse(level, expected) or abs(level - expected) > log(_FAR * max(abs(apart) / _YEAR, 1))


def _agree(point: Point, other: Point) -> bool:
    return not _differs(point.level(point.currency), other.level(point.currency), point.date - other.date)


def _figure(rate: float) -> str:
    return (
        f"{rate:,.0f}" if rate >= 10**5 else f"{rate:,.{max(5 - int(log(rate, 10) // 1), 0)}f}".rstrip("0").rstrip(".")
    )


def _facts(point: Point) -> dict[str, str]:
    rates = {"rate": _figure(point.rate), "inverse": _figure(1 / point.rate)}
    return {"currency": point.currency, "base": point.base, **rates}


def _verdict(point: Point, expected: float, evidence: str) -> str:
    level = log(point.rate)
    if _is_inverse(level, expected):
        message = _("%(currency)s 1 = %(base)s %(rate)s looks inverted. Its inverse is %(inverse)s.")
    else:
        message = _(
            "%(currency)s 1 = %(base)s %(rate)s looks far too high or too low. Check the decimal point and the unit."
        )
    return f"{message % _facts(point)} {evidence}"


def _against(point: Point, other: Point) -> str:
    expected = other.level(point.currency)
    facts = {"date": other.date, "rate": _figure(exp(expected))}
    return _verdict(point, expected, _("The rate of %(date)s is %(rate)s.") % facts)


def _too_dear(point: Point) -> bool:
    """Whether it makes one of its currencies worth more than any currency is."""
    pairs = ((point.currency, point.base), (point.base, point.currency))
    return any(own not in _METALS and to in _ANCHORS and point.level(own) > log(_MOST_WORTH) for own, to in pairs)


def _too_cheap(point: Point) -> bool:
    pairs = ((point.currency, point.base), (point.base, point.currency))
    return any(own not in _SMALL_UNITS and to in _ANCHORS and -point.level(own) > log(_MOST_UNITS) for own, to in pairs)


def _unlikely(point: Point) -> str:
    message = _(
        "%(currency)s 1 = %(base)s %(rate)s is not a likely rate for these currencies. Check the decimal point, and "
        "whether it is inverted: its inverse is %(inverse)s."
    )
    return message % _facts(point)


def _is_slip(point: Point, trusted: Point) -> bool:
    level, expected = point.level(point.currency), trusted.level(point.currency)
    return _is_inverse(level, expected) or abs(level - expected) > log(_SLIP)


def judge_series(series: Sequence[Point], is_checked: Callable[[Point], bool]) -> tuple[list[Point], list[Finding]]:
    """One pair's rates, oldest first, parted into the trusted and the doubtful.

    Each is compared with the last that was trusted, so a wrong rate casts no doubt on the next. A jump that the next
    rate repeats is a devaluation: it is questioned once, and the new level is then trusted. So is a rate
    that is marked as checked, however far it jumped.
    """
    trusted: list[Point] = []
    findings: list[Finding] = []
    for place, point in enumerate(series):
        repeats = bool(findings) and findings[-1].point is series[place - 1] and _agree(point, series[place - 1])
        if _too_dear(point):
            findings.append(Finding(point, _against(point, trusted[-1]) if trusted else _unlikely(point)))
        elif trusted:
            if _agree(point, trusted[-1]) or (repeats and not _is_slip(point, trusted[-1])):
                trusted.append(point)
            else:
                findings.append(Finding(point, _against(point, trusted[-1]), None if trusted[1:] else trusted[0]))
        elif _too_cheap(point) and not repeats:
            findings.append(Finding(point, _unlikely(point)))
        elif outvoted := _outvoted(point, series[place + 1 : place + 3]):
            findings.append(outvoted)
        else:
            trusted.append(point)
        if findings and findings[-1].point is point and is_checked(point):
            trusted.append(point)
    return trusted, findings


def _outvoted(first: Point, following: Sequence[Point]) -> Finding | None:
    """A pair's first rate is the wrong one if the next two agree with each other and not with it."""
    if len(following) < 2 or _too_dear(following[0]) or _agree(first, following[0]) or not _agree(*following):
        return None
    return Finding(first, _against(first, following[0]), following[0])


def _nearest(series: Sequence[Point], day: date) -> Point:
    place = bisect_left(series, day, key=lambda point: point.date)
    return min(series[max(place - 1, 0) : place + 1], key=lambda point: abs(point.date - day))


def _crossed(point: Point, trusted: Mapping[str, Mapping[str, Sequence[Point]]]) -> Finding | None:
    """A finding if every route through a third currency disagrees. A lone rate is no evidence against a series."""
    least, finding = min(len(trusted[point.currency][point.base]), 2), None
    for via, outward in sorted(trusted[point.currency].items()):
        onward = trusted[via].get(point.base, ())
        if min(len(outward), len(onward)) < least:
            continue
        first, second = _nearest(outward, point.date), _nearest(onward, point.date)
        apart = max(abs(first.date - point.date), abs(second.date - point.date))
        if apart > _YEAR:
            continue
        expected = first.level(point.currency) + second.level(via)
        if not _differs(log(point.rate), expected, apart):
            return None
        evidence = _("The cross rate through %(via)s is %(rate)s.") % {"via": via, "rate": _figure(exp(expected))}
        finding = finding or Finding(point, _verdict(point, expected, evidence))
    return finding


def judge_rates(
    points: Iterable[Point], is_checked: Callable[[Point], bool] = lambda point: False
) -> Iterator[tuple[Finding, date]]:
    """Every finding among rates in date order, with the day on which its pair next has a rate."""
    pairs: dict[frozenset[str], list[Point]] = defaultdict(list)
    for point in points:
        pairs[frozenset((point.currency, point.base))].append(point)
    trusted: dict[str, dict[str, Sequence[Point]]] = defaultdict(dict)
    findings: dict[frozenset[str], list[Finding]] = {}
    for pair, series in pairs.items():
        one, other = pair
        sound, findings[pair] = judge_series(series, is_checked)
        trusted[one][other] = trusted[other][one] = sound
    for pair, series in pairs.items():
        agreed = trusted[series[0].currency][series[0].base]
        # The rates between these two agree with them.
        ends = dict.fromkeys([*agreed[:1], *agreed[-1:]])
        told = {finding.point for finding in findings[pair]}
        crossed = (_crossed(end, trusted) for end in ends if end not in told)
        for finding in (*findings[pair], *filter(None, crossed)):
            following = bisect_left(series, finding.point.date + timedelta(days=1), key=lambda point: point.date)
            yield finding, series[following].date if following < len(series) else date.max


def _doubt_of(point: Point, message: str = "") -> Doubt:
    return Doubt("rate", "rate", message, basis=(point.date, point.currency, point.base, point.rate))


def _judge_stored(rates: QuerySet[ExchangeRate]) -> Iterator[tuple[Finding, date]]:
    rows = rates.order_by("date", "pk").values_list("date", "currency", "base", "rate", "pk")
    points = (Point(day, currency, base, float(rate), pk) for day, currency, base, rate, pk in rows)
    keys = cache(checked_keys)
    return judge_rates(points, lambda point: _doubt_of(point).key in keys())


def doubts_of_rates(written: Collection[ExchangeRate]) -> Iterator[Doubt]:
    """What looks wrong in rates that have just been stored. It takes two queries at most, however many they are."""
    by_id, days = {rate.pk: rate for rate in written}, [rate.date for rate in written]
    if not by_id:
        return
    codes = {code for rate in written for code in (rate.currency, rate.base)}
    near = Q(currency__in=codes, base__in=codes) | Q(date__range=(min(days) - _YEAR, max(days) + _YEAR))
    for (point, message, rival), _until in _judge_stored(ExchangeRate.objects.filter(near)):
        if point.pk in by_id:
            yield Doubt("rate", "rate", message, by_id.pop(point.pk))
        elif rival and rival.pk in by_id:
            yield Doubt("rate", "rate", _against(rival, point), by_id.pop(rival.pk))


def standing_rates() -> Iterator[Doubt]:
    for (point, message, _rival), until in _judge_stored(ExchangeRate.objects.all()):
        mend = Button(_("Correct it"), reverse("rate-edit", args=[point.pk]), Permission.RECORD)
        subject = _("Exchange rate of %(date)s") % {"date": point.date}
        yield replace(_doubt_of(point, message), mend=mend, subject=subject, until=until)
