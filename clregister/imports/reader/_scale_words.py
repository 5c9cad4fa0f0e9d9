"""The words for thousands, millions and so on in the world's main languages, from Unicode CLDR."""

import re
from functools import cache
from math import prod

from babel import Locale

from clregister.common.spelling.text import unaccented

# Where languages give one word two sizes, the earlier language decides.
_LANGUAGES = (
    "en es pt fr de it nl ru uk pl cs sk ro hu bg sr hr sl sq el tr az kk uz ka hy mn sv da nb fi lt lv et "
    "ar fa ur he hi bn ne ta si id ms vi fil sw am"
)
# Forms that CLDR lacks, since it lists only those that follow a number.
_MORE = {
    10**3: "ribuan migliaia duizenden tuhansina maelfu الاف بالاف بالالاف بالالف باالاف",
    10**6: "jutaan mamilioni ملايين بملايين بالملايين بالمليون میلیون",
    10**9: "mds mdr mld milyar مليارات بمليارات بالمليارات بالمليار",
}
_ORDINARY = {"bill", "mille", "mila", "miles", "bio", "tn", "mia"}
# Chinese, Japanese, Korean and Thai join the scale to the currency, and multiply its parts.
_FACTORS = {"十": 10, "百": 100, "千": 10**3, "万": 10**4, "萬": 10**4, "亿": 10**8, "億": 10**8, "兆": 10**12}
_FACTORS |= {"십": 10, "백": 100, "천": 10**3, "만": 10**4, "억": 10**8, "조": 10**12, "พัน": 10**3, "ล้าน": 10**6}
_FACTOR = "|".join(_FACTORS)
_UNSPACED = re.compile(
    rf"(\d ?)?((?:{_FACTOR}){{1,3}}) ?"
    r"(?:[美欧歐日港]?[元円圆圓]|米?ドル|ユーロ|人民[币幣]|원(?![가-힣])|달러|บาท|ดอลลาร์|เหรียญ|[)）])"
)


@cache
def scale_words() -> dict[str, int]:
    """Each word or abbreviation, in lower case and without accents, with its size."""
    words = {unaccented(word): scale for scale, listed in _MORE.items() for word in listed.split()}
    for locale in map(Locale, _LANGUAGES.split()):
        for width in ("long", "short"):
            for by_size in locale.compact_decimal_formats[width].values():
                for size, form in by_size.items():
                    text = unaccented(form.pattern.split(";")[0])
                    word = re.sub(r"[0'.\u200f]", "", text).strip()
                    if text.count("0") == 1 and len(word) > 1 and len(word.split()) == 1 and int(size) <= 10**12:
                        words.setdefault(word, int(size))
    return words


def word_scale(token: str, *, beside_currency: bool, after_preposition: bool) -> int | None:
    """A short word means other things in other languages, so it counts only where a unit would stand."""
    words, latin = scale_words(), token.isascii()
    if token in words:
        if token in _ORDINARY:
            return words[token] if beside_currency and token != "bill" else None
        plain = len(token) >= (5 if latin else 4) or (after_preposition and len(token) >= 3)
        return words[token] if plain or beside_currency else None
    # An ending, as in "миллионах" or "miljoenen".
    stems = (token[:-cut] for cut in (1, 2, 3) if len(token) - cut >= (6 if latin else 5))
    return next((words[stem] for stem in stems if stem in words), None)


def unspaced_scale(text: str) -> int | None:
    """The scale in a unit such as 万元, 百万円 or ล้านบาท, unless it is part of an amount."""
    for found in _UNSPACED.finditer(text):
        if not found[1] and (scale := prod(_FACTORS[part] for part in re.findall(_FACTOR, found[2]))) >= 1000:
            return scale
    return None
