"""The mapping: how somebody else's file becomes ours."""

import codecs
import copy
import json
import math
import re
from collections.abc import Callable
from dataclasses import dataclass, field, fields
from datetime import date
from decimal import Decimal
from typing import Any, NamedTuple

from clregister.common.spelling import SpellingError, parse_currency, parse_number
from clregister.common.spelling.dates import ORDERS
from clregister.common.spelling.text import quoted, tidy

from .model import ReadError

LARGEST_MAPPING = 1_000_000
_NOT_FOR_FILES = {"idna", "punycode", "unicode-escape", "raw-unicode-escape", "undefined", "utf-7", "charmap"}


class Unit(NamedTuple):
    """What a file's currency stands for. `scale` is None when the mapping does not state one."""

    code: str
    scale: Decimal | None = None


def parse_unit(text: str) -> Unit:
    """Read `JPY` or `1000 JPY`."""
    parts = re.fullmatch(r"(\d[\d,.' ]*)?(\D+)", tidy(text)[:100])
    if parts is None:
        raise SpellingError(f'{quoted(text)} must be a currency, with any scale before it, as in "1000 JPY".')
    scale = parse_number(parts[1], money=True) if parts[1] else None
    if scale is not None and not 0 < scale <= 10**12:
        raise SpellingError(f"The scale in {quoted(text)} must be above zero and at most a trillion.")
    return Unit(parse_currency(parts[2]), scale)


@dataclass(frozen=True)
class Mapping:
    """Every key is optional; `docs/files.md` explains them. Build one with `parse`, which checks it."""

    columns: dict[str, str | list[str] | None] = field(default_factory=dict)
    constants: dict[str, Any] = field(default_factory=dict)
    values: dict[str, dict[str, Any]] = field(default_factory=dict)
    currencies: dict[str, str] = field(default_factory=dict)
    only: dict[str, Any] = field(default_factory=dict)
    encoding: str | None = None
    date_order: str | None = None
    decimal: str | None = None
    sheet: str | None = None

    @classmethod
    def parse(cls, source: str | bytes | dict[str, Any] | None) -> "Mapping":
        """A mapping from JSON or a dict. Raises ReadError for anything malformed or unknown."""
        given = _load(source) if isinstance(source, str | bytes) else source
        if given is None:
            return cls()
        if not isinstance(given, dict):
            raise ReadError('The mapping must be a JSON object, such as {"date_order": "dmy"}.')
        checked = {}
        for key, value in given.items():
            if key not in _CHECKS:
                known = ", ".join(_CHECKS)
                raise ReadError(f"The mapping has the unknown key {quoted(str(key))}. Its keys are {known}.")
            if value is not None and value != "":
                try:
                    checked[key] = _CHECKS[key](value)
                except SpellingError as error:
                    raise ReadError(f'The mapping\'s "{key}" is wrong: {error}', key) from None
        mapping = cls(**checked)
        for name in mapping.constants:
            if mapping.columns.get(name):
                message = f'The mapping has {quoted(name)} in both "columns" and "constants". Keep one.'
                raise ReadError(message, "constants")
        return mapping

    def headings_of(self, name: str) -> list[str]:
        """The headings that `columns` gives a field: none, one, or several to be joined."""
        given = self.columns.get(name) or []
        return [given] if isinstance(given, str) else list(given)

    def as_dict(self) -> dict[str, Any]:
        """The mapping as JSON data, without its empty keys."""
        return {f.name: copy.deepcopy(value) for f in fields(self) if (value := getattr(self, f.name))}


def _load(source: str | bytes) -> object:
    if len(source) > LARGEST_MAPPING:
        raise ReadError("The mapping is over 1 MB.")
    try:
        text = source.decode(json.detect_encoding(source)) if isinstance(source, bytes) else source
        text = text.lstrip("\ufeff").strip()
        return json.loads(text, object_pairs_hook=_without_repeats) if text else None
    except ReadError:
        raise
    except UnicodeError:
        raise ReadError("The mapping is not UTF-8 text. Save it as UTF-8.") from None
    except (ValueError, RecursionError) as error:
        raise ReadError(f"The mapping is not valid JSON: {error}.") from None


def _without_repeats(pairs: list[tuple[str, object]]) -> dict[str, object]:
    found: dict[str, object] = {}
    for key, value in pairs:
        if key in found:
            raise ReadError(f"The mapping has the key {quoted(key)} twice.")
        found[key] = value
    return found


def _text(value: object) -> str:
    if not isinstance(value, str):
        raise SpellingError(f"{quoted(str(value))} must be text, in double quotes.")
    if re.search("[\0\ud800-\udfff]", value):
        raise SpellingError(f"{quoted(value)} holds a character that is not text.")
    return value


def _scalar(value: object) -> object:
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, Decimal):
        value = float(value)
    if isinstance(value, int | float):
        if abs(value) >= 1e18 or math.isnan(value):
            raise SpellingError("a number is too large, or is not finite.")
        return value
    if isinstance(value, dict | list):
        raise SpellingError(f"{quoted(str(value))} must be one value.")
    return None if value is None else _text(value)


def _scalars(value: object) -> object:
    if isinstance(value, list | tuple):
        if not value:
            raise SpellingError("a list must not be empty.")
        return [_scalar(item) for item in value]
    return _scalar(value)


def _object_of(check: Callable[[Any], object]) -> Callable[[object], dict[str, object]]:
    def check_object(value: object) -> dict[str, object]:
        if not isinstance(value, dict):
            raise SpellingError(f'{quoted(str(value))} must be an object, written {{"name": "value"}}.')
        return {_text(key): check(item) for key, item in value.items()}

    return check_object


def _one_of(*choices: str) -> Callable[[object], str]:
    def check_choice(value: object) -> str:
        choice = _text(value).strip().lower()
        if choice not in choices:
            raise SpellingError(f"it must be {' or '.join(map(quoted, choices))}, not {quoted(choice)}.")
        return choice

    return check_choice


def _heading(value: object) -> str | list[str] | None:
    if isinstance(value, list | tuple):
        headings = [_text(item) for item in value]
        if not 0 < len(headings) <= 20 or not all(map(str.strip, headings)):
            raise SpellingError("a list must have from 1 to 20 headings, and none of them blank.")
        return headings if len(headings) > 1 else headings[0]
    return None if value is None or not _text(value).strip() else _text(value)


def _unit(value: object) -> str:
    parse_unit(_text(value))
    return _text(value)


def _encoding(value: object) -> str:
    name = _text(value).strip()
    try:
        usable = codecs.lookup(name).name not in _NOT_FOR_FILES and bool("a".encode(name))
    except (LookupError, ValueError):
        usable = False
    if not usable:
        raise SpellingError(f"{quoted(name)} is not a known encoding, such as utf-8 or windows-1252.")
    return name


_CHECKS: dict[str, Callable[[object], Any]] = {
    "columns": _object_of(_heading),
    "constants": _object_of(_scalars),
    "values": _object_of(_object_of(_scalars)),
    "currencies": _object_of(_unit),
    "only": _object_of(_scalars),
    "encoding": _encoding,
    "date_order": _one_of(*ORDERS),
    "decimal": _one_of(".", ","),
    "sheet": _text,
}
