"""What central banks' codes and headings say of a series: its pair of currencies, its term, or its index."""

import re
from collections.abc import Callable
from decimal import Decimal
from functools import cache
from typing import NamedTuple

from babel import Locale
from babel.core import get_global
from babel.numbers import get_territory_currencies

from clregister.common.spelling.currencies import possible_currencies
from clregister.common.spelling.text import unaccented


class Pair(NamedTuple):
    """A rate is in units of `base` for one of `currency`."""

    currency: str
    base: str


class Term(NamedTuple):
    years: Decimal
    currency: str = ""
    # A yield to maturity, as against a spot rate.
    par: bool = False


def _table(text: str) -> dict[str, str]:
    return dict(entry.split(":") for entry in text.split())


_FEDERAL_RESERVE = _table(
    "US:USD EU:EUR UK:GBP JP:JPY JA:JPY CH:CNY CA:CAD MX:MXN KO:KRW IN:INR BZ:BRL SZ:CHF SF:ZAR TH:THB MA:MYR HK:HKD "
    "SI:SGD TA:TWD SD:SEK NO:NOK DN:DKK SL:LKR AL:AUD NZ:NZD"
)
_BANK_OF_ENGLAND = _table(
    "US:USD GB:GBP ER:EUR JY:JPY CD:CAD AD:AUD ND:NZD SF:CHF NK:NOK SK:SEK DK:DKK HD:HKD SG:SGD ZR:ZAR SR:SAR TW:TWD"
)
_OWN_MONEY = r"(?:LCU|(?:domestic|national|local) currency)"
_MONEY = r"(US ?\$|U\.?S\.? dollars?|euros?|[A-Z]{3})(?![a-z])"
_INDEXES = {
    r"\bIUDSOIA\b": "SONIA",
    r"\bEST\.B\.EU000A2X2A25\.WT\b": "ESTR",
    r"\bAVG\.INTWO\b": "CORRA",
    r"\bEURIBOR(\d+[MY])D_": r"EURIBOR\1",
    r"\(([\w.]+\.[\w.]+)\)$": r"\1",
    r" (IU[A-Z]{5})$": r"\1",
}
_YEARS = r"y|yrs?|years?|a|ans?|anos?|anni|anno|j|jahre?|tahun"
_MONTHS = r"m|mos?|mths?|months?|mois|mes|meses|monate?"
_TENOR = re.compile(rf"(?:(?:{_YEARS})[ _]?)?(\d{{1,3}}(?:[.,]\d+)?)[ _-]?(?:{_YEARS}|({_MONTHS}))?\.?(?: ?\(?%\)?)?")
_UNITS = re.compile(
    r"(?i:\b(?:per|pour|por|je|pro|for|x|за)|[(/×]) ?(10+|10{0,2}[, ]000)\b(?![.,]?\d)"
    r"|\b(10+) ?(?=[A-Z]{3}\b|(?i:units?))|(?<=[A-Z]{3})[ _]?(10+)$"
)


def _code(text: str) -> str:
    found = possible_currencies(text)
    return next(iter(found)) if len(found) == 1 else ""


@cache
def _currency_of(country: str) -> str:
    """Today's currency of a country, given by its English name or its three-letter code."""
    by_name = {name: code for code, name in Locale("en").territories.items()}
    territory = by_name.get(country) or get_global("territory_aliases").get(country, [""])[0]
    found = get_territory_currencies(territory)
    return found[0] if len(found) == 1 else ""


_Reading = Callable[[re.Match[str], str], tuple[str, str]]
# Each reading takes the match and the country's own currency, and gives the currency and its base.
_PAIRS: dict[str, _Reading] = {
    r"\bEXR\.\w\.([A-Z]{3})\.([A-Z]{3})\.SP00": lambda m, own: (m[2], m[1]),
    r"\bFX[AM]?([A-Z]{3})([A-Z]{3})\b": lambda m, own: (m[1], m[2]),
    r"\b[DA]?EX([A-Z]{2})([A-Z]{2})\b": lambda m, own: (_FEDERAL_RESERVE.get(m[2], ""), _FEDERAL_RESERVE.get(m[1], "")),
    r"\bRXI_N\.\w\.([A-Z]{2})\b": lambda m, own: ("USD", _FEDERAL_RESERVE.get(m[1], "")),
    r"\bRXI\$US_N\.\w\.([A-Z]{2})\b": lambda m, own: (_FEDERAL_RESERVE.get(m[1], ""), "USD"),
    r"\bXU[DMQA][LA]([A-Z]{2})([SD])\b": lambda m, own: (
        "GBP" if m[2] == "S" else "USD",
        _BANK_OF_ENGLAND.get(m[1], ""),
    ),
    r"(?i)câmbio.*(?:u\.m\.c\.|R\$)/(US\$|[A-Z]{3}|euro)$": lambda m, own: (m[1], "BRL"),
    rf"(?i)\b{_OWN_MONEY} per {_MONEY}": lambda m, own: (m[1], own),
    rf"(?i)\b{_MONEY} per {_OWN_MONEY}": lambda m, own: (own, m[1]),
    rf"\b{_MONEY} per (?:10* ?)?{_MONEY}": lambda m, own: (m[2], m[1]),
}


def pair_of(label: str, countries: tuple[str, ...]) -> Pair | None:
    """ "USD/KES" gives no pair, since people write it both ways round."""
    own = next(filter(None, map(_currency_of, countries)), "")
    for pattern, reading in _PAIRS.items():
        if found := re.search(pattern, label if " " in label else label.upper()):
            currency, base = map(_code, reading(found, own))
            if currency and base and currency != base:
                return Pair(currency, base)
    return None


def units_in(heading: str) -> int:
    """For how many units of a currency a heading says that its rates are, as in "per 100" or "JPY (100)"."""
    found = _UNITS.search(heading)
    return int(re.sub(r"\D", "", found[1] or found[2] or found[3])) if found else 1


def without_units(heading: str) -> str:
    return re.sub(r"(?i)\bunits?\b|[()]", "", _UNITS.sub("", heading)).strip()


def term_of(label: str) -> Term | None:
    if found := _TENOR.fullmatch(unaccented(label)):
        return Term(Decimal(found[1].replace(",", ".")) / (12 if found[2] else 1))
    if found := re.fullmatch(r"D?GS(\d+)(MO?)?", label):
        return Term(Decimal(found[1]) / (12 if found[2] else 1), "USD", par=True)
    if found := re.fullmatch(r"RIFLGFC([MY])(\d\d)_N\.\w+", label):
        return Term(Decimal(found[2]) / (12 if found[1] == "M" else 1), "USD", par=True)
    if found := re.search(r"\bYC\.B\.U2\.EUR\.[\w.]+\.(SR|PY)_(?:(\d+)Y)?(?:(\d+)M)?", label):
        return Term(Decimal(found[2] or 0) + Decimal(found[3] or 0) / 12, "EUR", par=found[1] == "PY")
    if found := re.fullmatch(r"BD\.CDN\.(\d+)YR\.DQ\.YLD", label):
        return Term(Decimal(found[1]), "CAD", par=True)
    if found := re.search(r"\bIU[DMQA]A?([SML])N(ZC|PY)$", label):
        return Term(Decimal({"S": 5, "M": 10, "L": 20}[found[1]]), "GBP", par=found[2] == "PY")
    return None


def index_of(label: str) -> str:
    """The name by which loans know an index, or else the series' code."""
    named = (found.expand(name) for pattern, name in _INDEXES.items() if (found := re.search(pattern, label)))
    return next(named, label)
