"""How headings and titles word their units: "USD '000", "in millions", "%"."""

import re

from clregister.common.spelling.currencies import possible_currencies
from clregister.common.spelling.text import unaccented

from ._scale_words import scale_words, unspaced_scale, word_scale

_WORDS = {
    word: scale
    for scale, words in {
        10**3: "thousand thousands milliers milhares tausend tsd ths thous тыс 000s",
        10**5: "lakh lakhs",
        10**6: "million millions millones milhoes millionen milioni mn mln mio млн",
        10**7: "crore crores",
        10**9: "billion billions milliard milliards bilhoes milliarden bn bln mrd млрд",
        10**12: "trillion trillions",
    }.items()
    for word in words.split()
}
# These mean a scale only beside a currency, or alone in brackets.
_LETTERS = {"k": 10**3, "mil": 10**6, "000": 10**3, "m": 10**6, "mm": 10**6, "mill": 10**6, "b": 10**9}
_PREFIXES = _LETTERS | {"t": 10**3, "md": 10**9, "mds": 10**9}
# The signs for vowels in South Asian scripts are not letters.
_TOKEN = re.compile(r"(?:[^\W\d_]|[\u0900-\u0dff])+\$?|\d+(?:[.,]\d+)*s?|[$€£¥₹₦()\[\]]")
_QUANTITY = re.compile(r"\d{1,3}(?:[.,]\d+)?")
# Only codes in common use count when joined to a scale, as in USDm or kEUR: with all, "bank" would.
_COMMON = "usd|eur|gbp|jpy|chf|cny|sdr|xdr|zar|kes|kshs?|ngn|brl|inr|cad|mxn|idr|rub"
_COMMON += r"|sek|nok|dkk|kr|pln|czk|huf|xof|xaf|fcfa|dh|us\$|\$"
_JOINED = re.compile(f"(?:{_COMMON})(mn?|bn|k|mio)|([mk]|t(?!\\$)|mio|mrd|mds?|bn|mn|mm)(?:{_COMMON})")
_PREPOSITIONS = {"in", "en", "em", "dalam", "w", "v", "u", "i", "в", "у", "σε", "kwa"}
_LOCAL_MONEY = (
    "tl lira đồng руб рублей грн тенге сум лв lei kč ft kroner kronor euro dólares shilingi ريال دينار جنيه درهم रुपये"
)
_MONEY_WORDS = frozenset(unaccented(_LOCAL_MONEY).split())
_THOUSANDS = re.compile(r"(?<!\d)['’‘`]000|(?:\bx|×|\bin) ?1[,. ]?000(?![\d,.])")
_MILLIONS = re.compile(r"(?<!\d)['’‘`]000[,.' ]?000|(?:\bx|×|\bin) ?1[,. ]?000[,. ]?000")
_UNIT_WORDS = {"in", "of", "per", "cent", "percent", "p", "a", "year", "years", "number", "date", "text"}
_UNIT_WORDS |= {"bp", "bps", "basis", "points", *_PREPOSITIONS}
_UNIT_WORDS |= {"yyyy", "mm", "dd", "000", "(", ")", "[", "]", *_WORDS, *_LETTERS}


def stated_scale(text: str) -> int | None:
    """The scale that a heading or a title states, as in "USD '000" but not "loans over 5 million"."""
    if scale := unspaced_scale(text[:1000]):
        return scale
    text = unaccented(text[:1000])
    if _MILLIONS.search(text):
        return 10**6
    if _THOUSANDS.search(text):
        return 10**3
    text = re.sub(r"\b(thousands? (of )?millions?|mil(es de)? millones|mil(hares de)? milhoes)\b", "billion", text)
    text = re.sub(r"\ben miles\b|\bmiles de\b|(?<=r\$) ?mil\b|\bmil (?=euros|pesos|reais|dolares)", " thousand ", text)
    text = re.sub(r"\(miles\)", " thousand ", text)
    text = re.sub(r"(?:\(|\ben )md[pd]\b|\b(?:n|r|k|rs|shs)['’]mn?\b", " million ", text)
    text = re.sub(r"(?:\brs\.?|\binr|₹) ?(?:in )?crs?\b", " crore ", text)
    text = re.sub(r"\b(nghin|ngan) ty\b", "trillion", text)
    tokens = ["", *_TOKEN.findall(re.sub(r"\w+-dollar", "", text)), ""]
    for before, token, after in zip(tokens, tokens[1:], tokens[2:], strict=False):
        if _QUANTITY.fullmatch(before):
            continue
        if joined := _JOINED.fullmatch(token):
            return (_WORDS | _PREFIXES)[joined[1] or joined[2]]
        if token in _WORDS:
            return _WORDS[token]
        bracketed = before + after in ("()", "[]") and token != "b"
        beside = any(is_currency(word) or word in _MONEY_WORDS for word in (before, after))
        if (token in _LETTERS and (bracketed or beside)) or (token, after) == ("t", "€"):
            return _PREFIXES[token]
        cued = before in _PREPOSITIONS or (bracketed and len(token) > 3)
        if scale := word_scale(token, beside_currency=beside, after_preposition=cued):
            return scale
    return None


def is_currency(token: str) -> bool:
    return token not in ("all", "top") and bool(possible_currencies(token))


def is_unit(text: str) -> bool:
    """Whether a cell holds a unit and nothing else."""
    tokens = _TOKEN.findall(unaccented(text[:100]))
    if not tokens:
        return "%" in text
    if len(tokens) == 1 and unspaced_scale(text[:100]):
        return True
    others = [t for t in tokens if not (t in _UNIT_WORDS or is_currency(t) or _JOINED.fullmatch(t))]
    if others and not stated_scale(text):
        return False
    return tokens != ["000"] and all(t in _MONEY_WORDS or t in scale_words() for t in others)
