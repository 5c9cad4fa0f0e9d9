"""What a heading or a title says: its words, and any date or currency in it."""

import calendar
import re
from collections import defaultdict
from contextlib import suppress
from datetime import date
from functools import cache, lru_cache
from typing import NamedTuple

from babel import Locale
from babel.core import get_global
from babel.numbers import get_territory_currencies

from clregister.common.spelling import SpellingError
from clregister.common.spelling.currencies import possible_currencies
from clregister.common.spelling.dates import scan_date
from clregister.common.spelling.text import unaccented
from clregister.imports.reader.headings import words
from clregister.imports.reader.units import stated_scale

from .vocabulary import SMALL_WORDS

_LANGUAGES = ("en", "fr", "es", "pt", "pt_PT")
# Currencies and months are also known by their full names in these.
_MORE_LANGUAGES = ("de", "id", "tr", "ru", "ar", "zh")
_SMALL = frozenset(SMALL_WORDS.split())
_SAME = {"n": "no", "nr": "no", "nro": "no", "num": "no", "#": "no", "amt": "amount", "bal": "balance", "dt": "date"}
_YEAR = r"(?:19|20)\d\d"
_IN_DIGITS = re.compile(rf"(?<!\d)(\d\d?[-/._ ]\d\d?[-/._ ]{_YEAR}|{_YEAR}[-/._ ]\d\d?[-/._ ]\d\d?)(?!\d)")
_SHORT_OR_EAST_ASIAN = re.compile(r"(?<![\d/.])\d\d/\d\d/\d\d(?![\d/])|\d{4}年\d\d?月\d\d?日")
_IN_WORDS = re.compile(
    rf"(?<!\d)(?:(?P<before>\d\d?)(?:st|nd|rd|th|er|o|\.)?[-_ ]*(?:de |of )?)?(?P<month>[a-z]{{3,10}})\.?[-_/ ]*"
    rf"(?:(?P<after>\d\d?)(?:st|nd|rd|th)?[,_ ]+)?(?:del? )?(?P<year>{_YEAR})(?!\d)"
)
# A title that dates the balances, and one that dates the printout.
_AS_AT = re.compile(
    r"\b(as (at|of|on)|end(ed|ing)?|position|au|situation|arrete|al|corte|cierre|em|posicao|referencia|base)\b"
)
_PRINTED = re.compile(r"\b(print|generat|issued|prepared|updated|extract|publi|imprim|edit|emis|gerad|[a-z]*tualiz)")
_RANGE = re.compile(r"\b(from|since|between|depuis|entre|desde|inicial|final|act|law|loi|ley|lei|decre\w+)\b")
# Codes that are also words.
_WORD_CODES = frozenset({"ALL", "TOP", "CUP", "TRY", "SOS", "GEL"})
_SHARED_NAME = re.compile(r"\bm?(f?cfa|dol+ar|peso|franc|rupee|shilling|dinar|dirham|shs|rs)(?:e?s)?\b")
_OWN_CURRENCY = re.compile(r"\b(currency|devise|monnaie|moneda|divisa|moeda)\b")


def tokens(text: str) -> frozenset[str]:
    """The words that matter, in the singular."""
    parted = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z]|ID\b)", " ", text).replace("º", "o").replace("°", "o")
    found = (_SAME.get(word, word) for word in words(parted))
    return frozenset(word.removesuffix("s") if len(word) > 3 else word for word in found if word not in _SMALL)


def word_set(listed: str) -> frozenset[str]:
    """The same for a list of words, which may be longer than any heading."""
    return frozenset().union(*map(tokens, listed.split()))


class Phrase(NamedTuple):
    words: frozenset[str]
    # Whether it counts only as a whole heading.
    alone: bool


@cache
def phrases(listed: str) -> list[Phrase]:
    found = (Phrase(tokens(text), text.strip().startswith("=")) for text in listed.split(","))
    return [phrase for phrase in found if phrase.words]


@cache
def _months() -> dict[str, int]:
    names = {"sept": 9, "setiembre": 9}
    for locale in map(Locale.parse, _MORE_LANGUAGES):
        names |= {unaccented(name): n for n, name in locale.months["format"]["wide"].items()}
    for locale in map(Locale.parse, _LANGUAGES):
        for width in ("wide", "abbreviated"):
            names |= {unaccented(name).rstrip("."): n for n, name in locale.months["format"][width].items()}
    return names


def dates_in(text: str, order: str | None = None) -> list[set[date]]:
    """Each date in a text, with all its readings. A month alone stands for its last day."""
    text, found = unaccented(text[:500]), []
    for written in (*_IN_DIGITS.findall(text), *_SHORT_OR_EAST_ASIAN.findall(text)):
        with suppress(SpellingError):
            dating = scan_date(re.sub("[_ ]", "/", written))
            ordered = dating.certain or dating.by_order.get(order or "")
            found.append({ordered} if ordered else {dating.by_order[likely] for likely in dating.likely})
    for match in _IN_WORDS.finditer(text):
        if month := _months().get(match["month"]):
            year = int(match["year"])
            day = int(match["before"] or match["after"] or calendar.monthrange(year, month)[1])
            with suppress(ValueError):
                found.append({date(year, month, day)})
    return found


def dates_of_titles(titles: list[str], order: str | None) -> tuple[set[date], bool]:
    """The dates that the titles may give the figures, and whether they say so in as many words."""
    dated = [(unaccented(title), dates_in(title, order)) for title in titles]
    dated = [(text, days) for text, days in dated if days and not _PRINTED.search(text) and not _RANGE.search(text)]
    plain = [days for text, days in dated if _AS_AT.search(text)]
    return {day for days in plain or [days for _text, days in dated] for one in days for day in one}, bool(plain)


@cache
def current_currencies() -> frozenset[str]:
    territories = get_global("territory_currencies")
    return frozenset(code for territory in territories for code in get_territory_currencies(territory)) | {"XDR"}


@cache
def _currency_names() -> dict[frozenset[str], set[str]]:
    named = defaultdict(set)
    for locale in map(Locale.parse, (*_LANGUAGES, *_MORE_LANGUAGES)):
        for code in current_currencies():
            plurals = locale._data["currency_names_plural"].get(code, {})
            for name in (locale.currencies.get(code, code), *plurals.values()):
                named[tokens(name)].add(code)
    more = {
        "USD": "dollar US, dollar américain, dólar americano, dólares americanos, dólar EUA, dólar USA, dólares EEUU",
        "XDR": "DTS, DEG, DSE, direitos especiais de saque, derechos especiales de giro",
        "JPY": "yenes, ienes",
        "RUB": "руб, рубль, рубли, рублей",
        "TRY": "TL",
        "GBP": "libra esterlina, livre sterling",
    }
    return dict(named) | {phrase.words: {code} for code, listed in more.items() for phrase in phrases(listed)}


def currency_named(text: str) -> str | None:
    """The one currency that a code, a sign or a name in any of the four languages stands for."""
    codes = possible_currencies(text) or _currency_names().get(tokens(text), set())
    return next(iter(codes)) if len(codes) == 1 else None


def currencies_in(text: str) -> dict[str, str]:
    """The currencies that a heading or a title names, by the words that name them."""
    text, found = text[:500], {}
    for sign in re.findall(r"\b[A-Z]{1,3}\$|\$US\b|[€£₹₦]|\bK[Ss]hs?\b", text):
        found[sign] = currency_named(sign)
    for code in re.findall(r"(?<![^\W\d_])[A-Z]{3}(?![^\W\d_])|(?<=[_(])[a-z]{3}(?=\)?$)", text):
        if code.upper() in (current_currencies() | {"SDR", "DTS", "DEG"}) - _WORD_CODES:
            found[code] = currency_named(code)
    for run in re.findall(r"(?i)(?:\(|\b(?:in|en|em|of|de) |\bd['’])(?=([^\d(),;:]+))", text):
        parts = run.split()[:5]
        starts = (" ".join(parts[:count]) for count in range(len(parts), 0, -1))
        name = next((start for start in starts if len(start) > 3 and currency_named(start)), None)
        if name and unaccented(name) not in ("real", "all.", "top."):
            found[name] = currency_named(name)
    return {name: code for name, code in found.items() if code}


def currencies_suggested(text: str) -> set[str]:
    """All that a heading or a title may name, also by a word that several currencies share, such as "pesos"."""
    shared = _SHARED_NAME.findall(unaccented(text[:500]))
    return set(currencies_in(text).values()) or {code for word in shared for code in possible_currencies(word)}


class Heading(NamedTuple):
    """A heading's words, apart from its date, currency and scale."""

    words: frozenset[str]
    # The latest day that it may name. A year alone counts as its last day.
    day: date | None
    currency: str | None
    # Whether it says "in the loan's currency", or the like.
    in_own_currency: bool


@lru_cache(maxsize=4096)
def read_heading(text: str) -> Heading:
    named = currencies_in(text)
    days = [day for readings in dates_in(text) for day in readings]
    days = days or [date(int(year), 12, 31) for year in re.findall(rf"(?<!\d){_YEAR}(?!\d)", text)]
    bare = text
    for name in sorted(named, key=len, reverse=True):
        bare = bare.replace(name, " ")
    own = bool(_OWN_CURRENCY.search(unaccented(bare.replace("_", " "))))
    found = {word for word in tokens(bare) if not word[0].isdecimal() and not stated_scale(word)} - set("$€£¥")
    found -= {word for word in found if days and (word in _months() or f"{word}s" in _months())}
    found -= {"bp", "bps", "pb", "pbs"}
    found -= {"m", "k"} if stated_scale(text) else set()
    codes = set(named.values())
    return Heading(frozenset(found), max(days, default=None), codes.pop() if len(codes) == 1 else None, own)
