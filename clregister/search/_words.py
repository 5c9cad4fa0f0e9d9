"""Typed words as regular expressions that match in any case, with or without accents.

The spellings of each letter are written into the expression, so the database needs no extension, and its locale makes
no difference.
"""

import re
import unicodedata
from collections import defaultdict
from functools import cache
from itertools import chain

from clregister.common.spelling.text import INVISIBLE, unaccented

# Letters that Unicode does not take apart, and the punctuation that word processors change as people type.
_PLAIN = str.maketrans(
    dict(zip("øłđðħıŧƙɓɗ‘’ʼ“”‐‑–—", "olddhitkbd'''\"\"----", strict=True))
    | {"æ": "ae", "œ": "oe", "þ": "th"}
    | dict.fromkeys(INVISIBLE, "")
)
# The alphabets and the kana, and the ligatures and wide forms. Other scripts have neither case nor accents.
_ALPHABETS = (range(0x21, 0x3100), range(0xFB00, 0xFB07), range(0xFF01, 0xFF5F))
_ACCENTS = "\u0300-\u036f"


def _plain(text: str) -> str:
    return unicodedata.normalize("NFC", unaccented(text).lower().translate(_PLAIN))


@cache
def _spellings() -> dict[str, str]:
    """By plain letter or pair of letters, the characters that stand for it: "e" has "é", and "ss" has "ß"."""
    found: dict[str, str] = defaultdict(str)
    for character in map(chr, chain(*_ALPHABETS)):
        if len(plain := _plain(character)) == 1 or (len(plain) == 2 and character.isalpha()):
            found[plain] += character
    return dict(found)


@cache
def _marks(block: int) -> str:
    """The accents and vowel signs that may follow a letter from this block of 256 characters."""
    own = "" if block <= 3 else "".join(filter(unicodedata.combining, map(chr, range(block << 8, (block + 1) << 8))))
    return f"[{_ACCENTS}{own}]*"


def _any_of(plain: str) -> str:
    characters = re.sub(r"([\\\]\[^-])", r"\\\1", _spellings().get(plain, plain))
    return f"[{characters}]" + (_marks(ord(plain[0]) >> 8) if plain.isalpha() else "")


def _pattern(word: str) -> str:
    parts, place = [], 0
    while place < len(word):
        pair = word[place : place + 2]
        if len(pair) == 2 and pair in _spellings():
            parts.append(f"(?:{_any_of(pair[0])}{_any_of(pair[1])}|{_any_of(pair)})")
            place += 2
        else:
            parts.append(_any_of(word[place]))
            place += 1
    return "".join(parts)


def patterns_of(text: str) -> list[str]:
    """One for each different word. Those with digits come first, since they are likelier to rule a row out."""
    return [_pattern(word) for word in sorted(dict.fromkeys(_plain(text).split()), key=str.isalpha)]
