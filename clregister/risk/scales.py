"""The agencies' scales, and the grade that each of their ratings stands for."""

import re


def _by_grade(text: str) -> dict[int, list[str]]:
    return {grade: notches.split() for grade, notches in enumerate(text.split("|"), 1)}


MOODYS_NOTCHES = _by_grade(
    "Aaa | Aa1 Aa2 Aa3 | A1 A2 A3 | Baa1 Baa2 Baa3 | Ba1 Ba2 Ba3 | B1 B2 B3 | Caa1 Caa2 Caa3 | Ca | C"
)
# Fitch's scale is the same. SD is S&P's partial default, and RD is Fitch's.
SP_NOTCHES = _by_grade(
    "AAA | AA+ AA AA- | A+ A A- | BBB+ BBB BBB- | BB+ BB BB- | B+ B B- | CCC+ CCC CCC- | CC | C SD RD D"
)
_GRADES = {
    spelling.casefold(): grade
    for scale in (MOODYS_NOTCHES, SP_NOTCHES)
    for grade, notches in scale.items()
    for notch in notches
    for spelling in (notch, notch.rstrip("123"))
}


def straightened(rating: str) -> str:
    """The rating without spaces, and with a plain hyphen for any dash."""
    return re.sub("[−–—‐]", "-", "".join(rating.split()))


def notch_on(scale: dict[int, list[str]], rating: str) -> str | None:
    """The scale's own spelling of a rating. Agencies write stand-alone ones in lower case."""
    wanted = straightened(rating).casefold()
    return next((notch for notches in scale.values() for notch in notches if notch.casefold() == wanted), None)


def grade_of(label: str) -> int | None:
    """For a rating on any scale, or one of our grades. A range such as "CCC/C" or "Caa-C" is taken at its start."""
    text = straightened(label).casefold()
    if own := re.fullmatch(r"(?:grade)?([1-9])(?:\(\w+\))?", text):
        return int(own[1])
    return _GRADES.get(re.split(r"/|-(?=[a-d])|to(?=[a-d])", text)[0])


def is_middle(label: str) -> bool:
    """Whether a rating is the middle notch of its grade, or the whole of it."""
    return not re.fullmatch(r"[a-z]+[-+13]", straightened(label).casefold())
