"""A guess, and the mapping that guesses add up to."""

import copy
from dataclasses import dataclass, field
from typing import Literal, TypedDict

from django.utils.translation import gettext_lazy as _

from clregister.common.types import Json
from clregister.imports.reader import Mapping, Problem

Confidence = Literal["high", "medium", "low"]
CONFIDENCES = {"high": _("Almost certain"), "medium": _("Likely"), "low": _("Possible")}
Part = Literal["columns", "constants", "values", "currencies", "only", "date_order", "decimal", "encoding", "sheet"]


class Guess(TypedDict):
    """One entry of a mapping: `value` under `name` in `part`. A part that is one value has no name."""

    part: Part
    name: str
    value: Json
    confidence: Confidence
    message: str


def holds(guess: Guess, mapping: Mapping) -> bool:
    """Whether a mapping says what the guess said."""
    part, value = getattr(mapping, guess["part"]), guess["value"]
    said = part.get(guess["name"]) if guess["name"] else part
    if guess["part"] == "values" and isinstance(value, dict) and said:
        return any(old in said and str(said[old] or "") == str(new or "") for old, new in value.items())
    return str(said) == str(value)


@dataclass
class Proposal:
    """A person's mapping with guesses added. What is already there is never replaced."""

    mapping: Mapping
    guesses: list[Guess] = field(default_factory=list)
    # Where two readings are as likely. The file is not loaded until those in `stops` are answered.
    questions: list[Problem] = field(default_factory=list)
    stops: list[Problem] = field(default_factory=list)
    # Earlier guesses that the person has turned down.
    declined: list[Guess] = field(default_factory=list)

    def has(self, name: str) -> bool:
        """Whether the mapping already says where a field comes from, or that it is not read."""
        return name in self.mapping.columns or name in self.mapping.constants

    def add(self, part: Part, name: str, value: Json, confidence: Confidence, message: str) -> None:
        if any((old["part"], old["name"], old["value"]) == (part, name, value) for old in self.declined):
            return
        if part == "constants" and self.mapping.columns.get(name):
            return
        parts = self.mapping.as_dict()
        if not name:
            parts.setdefault(part, value)
        elif part == "values" and isinstance(value, dict):
            parts.setdefault(part, {})[name] = value | parts.get(part, {}).get(name, {})
        else:
            parts.setdefault(part, {}).setdefault(name, copy.deepcopy(value))
        if (mapping := Mapping(**parts)) != self.mapping:
            self.mapping = mapping
            self.guesses.append(Guess(part=part, name=name, value=value, confidence=confidence, message=message))

    def pin(self, name: str, heading: str | None) -> None:
        """Keep a field at this heading, or unread, whatever would match it by itself."""
        self.mapping = Mapping(**self.mapping.as_dict() | {"columns": {name: heading} | self.mapping.columns})
