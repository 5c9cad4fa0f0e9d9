"""Bytes to text: by the byte-order mark, the mapping, or a guess that is always reported."""

import codecs
import re
from functools import cache

from babel import Locale
from charset_normalizer import from_bytes

from clregister.common.spelling.text import quoted

from ..model import ReadError, Table

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WESTERN = "windows-1252"
_OTHERS = [
    *(f"cp{page}" for page in (1250, 1251, 1253, 1254, 1255, 1256, 1257, 850, 866, 874, 932, 949)),
    *("mac_roman", "koi8_r", "gb18030", "big5"),
]
_EAST_ASIAN = {"gb18030": "zh", "cp949": "ko", "cp932": "ja", "big5": "zh_Hant"}
_SAMPLE = 200_000
_FOREIGN_WORD = re.compile(rb"[A-Za-z]{0,30}[\x80-\xff][A-Za-z\x80-\xff]{0,60}")
# What Western text does not do: four accented letters together, a symbol inside a word, or three symbols in one.
_NOT_WESTERN = re.compile(r"[^\x00-\x7f\xa0]{4}|[a-z][‚ƒ„†‡ˆ‰‹›˜¡¢£¤¥¦§¨¬¯±³¶¸¹¼½¾¿ŽŠŸ][a-z]|(?:[¤-¨¹-¾]..?.?){3}")
_SHIFT_JIS = re.compile(rb"(?:[\x81-\x9f][\x40-\xfc]){3}")
_RUSSIAN = re.compile(rb"[\xc0-\xff][\xe0-\xff\xb8]+")
_KOREAN = re.compile(rb"(?:[A-Za-z]|[\xb0-\xc8][\xa1-\xfe])+")
_UTF8_LETTER = re.compile(rb"[\xc3-\xc5][\x80-\xbf]|\xe2[\x80\x82][\x80-\xbf]")
_CONTROL = re.compile("[\x00-\x08\x0e-\x19\x1b]")


def decode(data: bytes, wanted: str | None, table: Table) -> str:
    """The file's text. Records the encoding in the table, with a warning if it was guessed."""
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    name = marked or wanted or _unmarked_utf16(data) or ("utf-8" if _decodes(data, "utf-8") else None)
    if name is None:
        _refuse_binary(data[:_SAMPLE].decode("latin-1"))
    table.encoding = name or _guess(data)
    try:
        text = data.decode(table.encoding)
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise ReadError(
            f'Line {line} is not {table.encoding} text. Save the file as CSV UTF-8, or set "encoding" in the mapping.',
            "encoding",
        ) from None
    text = text.lstrip("\ufeff").rstrip("\x1a\0")
    _refuse_binary(text)
    if name is None:
        table.warn(
            f"The file does not state its encoding, and was read as {table.encoding}. If "
            f'{_example(text)} looks wrong, set "encoding" in the mapping.'
        )
    elif wanted and not codecs.lookup(wanted).name.startswith(marked or "utf"):
        if marked:
            table.warn(f'The file is marked as {marked}, so the mapping\'s "encoding" was not used.')
        elif not data.isascii() and _decodes(data, "utf-8"):
            table.warn(f"The file looks like UTF-8, but the mapping says {wanted}: check {_example(text)}.")
    if "\ufffd" in text:
        table.warn('Some letters were lost before the file was saved, and appear as "\ufffd".')
    return text


def _example(text: str) -> str:
    found = re.search(r"[^\x00-\x7f\xa0]", text)
    at = found.start() if found else 0
    before = re.split(r'[,;\t|"\r\n]', text[max(at - 20, 0) : at])[-1]
    return quoted(before + re.split(r'[,;\t|"\r\n]', text[at : at + 20])[0])


def _refuse_binary(text: str) -> None:
    if len(_CONTROL.findall(text, 0, 2000)) > 20:
        raise ReadError("The file is not a table, or is damaged. Upload a CSV, xlsx, xls or ods file.")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise ReadError(f"Line {line} holds a null character, so the file is damaged or is not text.")


def _decodes(data: bytes, name: str) -> bool:
    try:
        data.decode(name)
    except UnicodeError:
        return False
    return True


def _unmarked_utf16(data: bytes) -> str | None:
    even, odd = data[:4000:2].count(0), data[1:4000:2].count(0)
    if max(even, odd) * 10 < min(len(data), 4000) or min(even, odd) * 10 > max(even, odd):
        return None
    return "utf-16-be" if even > odd else "utf-16-le"


def _mostly_utf8(sample: bytes) -> bool:
    """Text in a code page seldom forms a UTF-8 letter, let alone several for each byte that does not."""
    foreign = re.sub(r"[\x00-\x7f]+", "", sample.decode("utf-8", "replace"))
    return 0 < foreign.count("\ufffd") * 5 <= len(foreign)


@cache
def _usual_characters(language: str) -> frozenset[str]:
    """Those in the language's own names for countries, currencies and units."""
    locale = Locale.parse(language)
    names = (locale.territories, locale.currencies, locale.languages, locale.scripts, locale.variants)
    units = (name for forms in locale.unit_display_names.values() for name in forms.values())
    return frozenset("".join([*(name for group in names for name in group.values()), *units]))


def _familiarity(sample: bytes, page: str) -> float:
    """Short Chinese text is also valid Korean, and the reverse, but is then made of rare characters."""
    foreign = re.sub(r"[\x00-\x7f]+", "", sample.decode(page, "ignore"))
    return sum(map(_usual_characters(_EAST_ASIAN[page]).__contains__, foreign)) / max(len(foreign), 1)


def _east_asian(data: bytes, words: list[bytes]) -> str | None:
    """Choose among the code pages with two bytes to a character, for which a detector also takes short Russian text."""
    sample = data[:_SAMPLE]
    if all(_RUSSIAN.fullmatch(word) for word in words) and _decodes(data, "windows-1251"):
        return "windows-1251"
    # Chinese has no spaces, and much of it falls outside the bytes of Korean's syllables.
    if all(_KOREAN.fullmatch(word) for word in words) and re.search(rb"[\xa1-\xfe] [\xb0-\xc8]", sample):
        return "cp949" if _decodes(data, "cp949") else None
    pages = [page for page in _EAST_ASIAN if _decodes(data, page)]
    return max(pages, key=lambda page: _familiarity(sample, page), default=None)


def _guess(data: bytes) -> str:
    """Windows-1252, unless that gives nonsense: detectors take short Western files for Central European."""
    first = re.search(rb"[\x80-\xff]", data)
    start = max(first.start() - 100, 0) if first else 0
    words = _FOREIGN_WORD.findall(data, start, start + _SAMPLE)
    if _mostly_utf8(data[start : start + _SAMPLE]) or any(
        _UTF8_LETTER.search(w) and _decodes(w, "utf-8") and re.search(b"[a-z]{2}", w) for w in words
    ):
        # Partly UTF-8: decoding it as such names the line that is not.
        return "utf-8"
    odd = sum(bool(_NOT_WESTERN.search(word.decode(_WESTERN, "replace")) or _SHIFT_JIS.search(word)) for word in words)
    if odd * 5 <= len(words) and _decodes(data, _WESTERN):
        return _WESTERN
    sample = b" ".join(dict.fromkeys(words))
    for match in from_bytes(sample, cp_isolation=_OTHERS, preemptive_behaviour=False):
        if match.encoding in _EAST_ASIAN and (page := _east_asian(data, words)):
            return page
        if _decodes(data, match.encoding):
            return re.sub(r"^cp(?=125)", "windows-", match.encoding)
    return (_east_asian(data, words) if odd * 5 > len(words) else None) or _WESTERN
