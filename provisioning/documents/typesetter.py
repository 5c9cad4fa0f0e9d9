"""Running Typst, and finding what its fonts cannot draw."""

import json
import re
import unicodedata
from collections.abc import Callable, Collection, Sequence
from functools import cache
from pathlib import Path
from typing import Any, TypedDict, Unpack

import typst

from clregister.common.types import Json, JsonObject

TEMPLATES = Path(__file__).with_name("typst")
_CONTROL = {chr(code) for code in (*range(32), *range(127, 160))} - set("\t\n\r")
# A long word may break before a letter, never before a mark. A checksum stays whole, so that it can be copied.
_LONG_WORD = re.compile(r"\b[0-9a-f]{64}\b|(\S{24})(?=\w\S{3})")
_WORD = re.compile(r"\S+")


class _PdfOptions(TypedDict, total=False):
    pdf_tags: bool
    timestamp: int | None


@cache
def _fonts() -> typst.Fonts:
    """Typst's own fonts, and the server's fonts for any script that Typst's lack."""
    return typst.Fonts()


def _compiler(template: str, data: Json) -> typst.Compiler:
    inputs = {"data": json.dumps(data)}
    return typst.Compiler(TEMPLATES / template, root=TEMPLATES, font_paths=_fonts(), sys_inputs=inputs)


def _pdf(template: str, data: Json, **options: Unpack[_PdfOptions]) -> bytes:
    """PDF/A refuses a character that was not drawn, so none can be lost unnoticed."""
    content = _compiler(template, data).compile(pdf_standards=["a-2b"], **options)
    assert isinstance(content, bytes)
    return content


def unprintable(text: str) -> set[str]:
    """The characters that no font on this server has."""
    unusual = sorted(character for character in set(text) - _CONTROL if not character.isascii())
    found = _compiler("glyphs.typ", unusual).query("<missing>", "value", one=True) if unusual else "[]"
    return set(json.loads(found)) | (set(text) & _CONTROL)


def _refused(words: Sequence[str]) -> list[str]:
    """The words that Typst cannot draw, found by bisection."""
    try:
        _pdf("words.typ", words)
    except typst.TypstError:
        half = len(words) // 2
        return [*_refused(words[:half]), *_refused(words[half:])] if half else list(words)
    return []


def _numbered(characters: Collection[str]) -> dict[int, str]:
    return {ord(character): f"[U+{ord(character):04X}]" for character in characters}


def _texts(data: Json) -> str:
    if isinstance(data, dict | list):
        return " ".join(map(_texts, data.values() if isinstance(data, dict) else data))
    return data if isinstance(data, str) else ""


def _changed(data: Any, change: Callable[[str], str]) -> Any:
    """The data with `change` applied to every text in it."""
    if isinstance(data, dict):
        return {name: _changed(value, change) for name, value in data.items()}
    if isinstance(data, list):
        return [_changed(value, change) for value in data]
    return change(data) if isinstance(data, str) else data


def _breakable(text: str) -> str:
    return _LONG_WORD.sub(lambda found: found[0] + ("\u200b" if found[1] else ""), text)


def typeset(data: JsonObject, **options: Unpack[_PdfOptions]) -> bytes:
    """What cannot be drawn is printed as its Unicode number, and the template is told so by `numbered`."""
    codes = _numbered(unprintable(_texts(data)))
    data = _changed(data, lambda text: _breakable(text).translate(codes))
    try:
        return _pdf("paper.typ", data | {"numbered": bool(codes)}, **options)
    except typst.TypstError:
        # A letter and its marks must come from one font, so a word can fail though each character has one.
        words = _refused(sorted({word for word in _WORD.findall(_texts(data)) if not word.isascii()}))
        if not words:
            raise
    characters = sorted(set("".join(words)))
    # East Asian punctuation is measured apart, so a lack of it shows only here.
    codes = _numbered([*_refused(characters), *(one for one in characters if unicodedata.category(one)[0] in "MC")])
    mended = {word: word.translate(codes) for word in words}
    data = _changed(data, lambda text: _WORD.sub(lambda found: mended.get(found[0], found[0]), text))
    return _pdf("paper.typ", data | {"numbered": True}, **options)
