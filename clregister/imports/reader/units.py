"""How headings and titles word their units: "USD '000", "in millions", "%"."""

import re

from clregister.common.spelling.currencies import possible_currencies
from clregister.common.spelling.text import unaccented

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
_TOKEN = re.compile(r"[^\W\d_]+\$?|\d+(?:[.,]\d+)*s?|[$€£¥₹₦()\[\]]")
_QUANTITY = re.compile(r"\d{1,3}(?:[.,]\d+)?")
# Only codes in common use count when joined to a scale, as in USDm or kEUR: with all, "bank" would.
_COMMON = "usd|eur|gbp|jpy|chf|cny|sdr|xdr|zar|kes|kshs?|ngn|brl|inr"
_JOINED = re.compile(f"(?:{_COMMON})(mn?|bn|k)|([mk])(?:{_COMMON})")
_THOUSANDS = re.compile(r"(?<!\d)['’‘`]000|(?:\bx|×|\bin) ?1[,. ]?000(?![\d,.])")
_MILLIONS = re.compile(r"(?<!\d)['’‘`]000[,.' ]?000|(?:\bx|×|\bin) ?1[,. ]?000[,. ]?000")
_UNIT_WORDS = {"in", "of", "per", "cent", "percent", "p", "a", "year", "years", "number", "date", "text"}
_UNIT_WORDS |= {"yyyy", "mm", "dd", "000", "(", ")", "[", "]", *_WORDS, *_LETTERS}


def stated_scale(text: str) -> int | None:
    """The scale that a heading or a title states, as in "USD '000" but not "loans over 5 million"."""
    text = unaccented(text[:1000])
    if _MILLIONS.search(text):
        return 10**6
    if _THOUSANDS.search(text):
        return 10**3
    text = re.sub(r"\b(thousands? (of )?millions?|mil(es de)? millones)\b", "billion", text)
    text = re.sub(r"\ben miles\b|\bmiles de\b|(?<=r\$) ?mil\b", " thousand ", text)
    tokens = ["", *_TOKEN.findall(re.sub(r"\w+-dollar", "", text)), ""]
    for before, token, after in zip(tokens, tokens[1:], tokens[2:], strict=False):
        if _QUANTITY.fullmatch(before):
            continue
        if joined := _JOINED.fullmatch(token):
            return (_WORDS | _LETTERS)[joined[1] or joined[2]]
        if token in _WORDS:
            return _WORDS[token]
        bracketed = before + after in ("()", "[]") and token != "b"
        if token in _LETTERS and (bracketed or is_currency(before) or is_currency(after)):
            return _LETTERS[token]
    return None


def is_currency(token: str) -> bool:
    return token not in ("all", "top") and bool(possible_currencies(token))


def is_unit(text: str) -> bool:
    """Whether a cell holds a unit and nothing else."""
    tokens = _TOKEN.findall(unaccented(text[:100]))
    if not tokens:
        return "%" in text
    return tokens != ["000"] and all(t in _UNIT_WORDS or is_currency(t) or _JOINED.fullmatch(t) for t in tokens)
