"""Currencies by code, sign, alias or English name."""

from collections import defaultdict
from functools import cache

from babel import Locale
from babel.numbers import list_currencies

from .text import SpellingError, quoted, tidy, unaccented

_ALIASES = {
    "AUD": ("a$", "au$"),
    "BRL": ("r$", "real", "reais"),
    "CAD": ("ca$", "can$"),
    "CHF": ("sfr",),
    "CNY": ("rmb", "renminbi", "yuan", "cn¥"),
    "EUR": ("€",),
    "GBP": ("£", "sterling", "pound sterling", "pounds sterling", "stg", "uk£"),
    "GHS": ("gh₵", "gh¢", "₵", "cedi"),
    "HKD": ("hk$",),
    "IDR": ("rp", "rupiah"),
    "ILS": ("₪", "nis"),
    "INR": ("₹",),
    "JMD": ("j$",),
    "JPY": ("yen", "iene", "jp¥", "円"),
    "KES": ("ksh", "kshs"),
    "KRW": ("₩",),
    "KZT": ("₸",),
    "MXN": ("mx$",),
    "MYR": ("rm", "ringgit"),
    "NGN": ("₦", "naira"),
    "NZD": ("nz$",),
    "PHP": ("₱",),
    "PLN": ("zł",),
    "RUB": ("₽",),
    "SGD": ("s$",),
    "THB": ("฿", "baht"),
    "TRY": ("₺",),
    "TTD": ("tt$",),
    "TWD": ("nt$",),
    "TZS": ("tsh", "tshs"),
    "UAH": ("₴",),
    "UGX": ("ush", "ushs"),
    "USD": ("us$", "$us", "u$s", "usd$", "united states dollar", "united states dollars"),
    "VND": ("₫",),
    "XCD": ("ec$",),
    "XDR": ("sdr", "sdrs", "special drawing right"),
    "ZAR": ("rand",),
}

# A sign that several currencies share, to words found in those currencies' English names.
_SHARED = {
    "$": ("dollar", "peso", "real", "escudo", "cordoba", "pataca", "tongan", "tala", "boliviano"),
    "c$": ("canadian", "cordoba"),
    "£": ("pound",),
    "¥": ("yen", "yuan"),
    "￥": ("yen", "yuan"),
    "kr": ("krona", "krone"),
    "fr": ("franc",),
    "cfa": ("cfa",),
    "fcfa": ("cfa",),
    "r": ("rand",),
    "rs": ("rupee",),
    "₨": ("rupee",),
    "sh": ("shilling",),
    "shs": ("shilling",),
    **{
        word + plural: (word,)
        for word in ("dollar", "peso", "pound", "franc", "rupee", "shilling", "dinar", "dirham")
        for plural in ("", "s")
    },
    "dolar": ("dollar",),
}


def _key(text: str) -> str:
    return unaccented(text).replace(".", "").replace(" ", "")


@cache
def _certain() -> dict[str, str]:
    """The currency code for each spelling that can mean only one currency."""
    codes = list_currencies() - {"XXX"}
    english = Locale("en")
    named = defaultdict(set)
    for code, name in english.currencies.items():
        if code in codes:
            named[_key(name)].add(code)
            named[_key(name) + "s"].add(code)
    spellings = {name: found.pop() for name, found in named.items() if len(found) == 1}
    spellings |= {_key(alias): code for code, aliases in _ALIASES.items() for alias in aliases}
    return spellings | {code.lower(): code for code in codes}


@cache
def _sharing(sign: str) -> frozenset[str]:
    names = Locale("en").currencies.items()
    return frozenset(code for code, name in names if any(w in unaccented(name) for w in _SHARED[sign]))


def possible_currencies(text: str) -> frozenset[str]:
    """The codes that a sign or word beside an amount may stand for; empty if it is no currency."""
    key = _key(text)
    if key in _SHARED:
        return _sharing(key)
    code = _certain().get(key)
    return frozenset({code} if code else ())


def parse_currency(text: str) -> str:
    """The ISO 4217 code for a code in any case, or for an unambiguous sign, alias or English name."""
    key = _key(tidy(text))
    if key in _certain():
        return _certain()[key]
    if key in _SHARED:
        raise SpellingError(
            f"{quoted(text)} could be more than one currency. Write the three-letter code, such as USD."
        )
    raise SpellingError(f"{quoted(text)} is not a known currency. Write the three-letter code, such as USD.")
