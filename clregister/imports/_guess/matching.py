"""Pairs the file's columns with fields: by their headings first, and then by what they hold."""

from collections.abc import Mapping
from datetime import date
from difflib import get_close_matches
from functools import cache
from typing import NamedTuple

from django.utils.translation import gettext as _

from clregister.common import fields
from clregister.imports.loaders.base import Loader
from clregister.imports.reader import Problem

from .contents import GRADE_FIELDS, FileColumn, is_written_date
from .model import Confidence, Proposal
from .vocabulary import COMMON_HEADINGS, HEADINGS, IN_OTHER_LANGUAGES, NEUTRAL, OTHERWISE, OWN_DATE
from .wording import Phrase, currency_named, phrases, tokens, word_set

Specs = Mapping[str, fields.Value]
_NEUTRAL = word_set(NEUTRAL)
_CURRENCY_WORDS = tokens("currency devise monnaie moneda divisa moeda foreign étrangère extranjera estrangeira")
_OTHERWISE = {kind: word_set(listed) for kind, listed in OTHERWISE.items()}
_PAID = tokens("paid payé pagado pago called")
# The scores of a heading that is one of our phrases, that adds only neutral words to one, and that adds others.
_EXACT, _PADDED, _PARTIAL = 95, 80, 60
# The least scores that give these confidences.
HIGH, MEDIUM = 90, 72
# A file is not loaded while it is unclear which column holds one of these.
DECISIVE = ("outstanding", "amount", "loss", "rate")


class Match(NamedTuple):
    score: int
    name: str
    column: FileColumn

    @property
    def confidence(self) -> Confidence:
        return "high" if self.score >= HIGH else "medium" if self.score >= MEDIUM else "low"


def _phrases_of(loader: type[Loader], name: str, spec: fields.Value) -> list[Phrase]:
    listed = HEADINGS.get(loader.kind, {}).get(name) or COMMON_HEADINGS.get(name, "")
    if name in OWN_DATE:
        # Where it is optional it makes a change an amendment, which is too much to guess.
        if not spec.required:
            return []
        listed = OWN_DATE[name]
    own = [Phrase(tokens(text), alone=True) for text in (name, str(spec.label), *spec.synonyms)]
    if loader.kind == "liabilities":
        own += [phrase._replace(alone=True) for phrase in phrases(IN_OTHER_LANGUAGES.get(name, ""))]
    return [*phrases(listed), *(phrase for phrase in own if phrase.words)]


@cache
def _known_words() -> frozenset[str]:
    listed = [*COMMON_HEADINGS.values(), *(text for of_kind in HEADINGS.values() for text in of_kind.values())]
    return _NEUTRAL.union(*_OTHERWISE.values(), *(phrase.words for text in listed for phrase in phrases(text)))


def _respelled(words: frozenset[str]) -> frozenset[str]:
    """The words, with a slip of the keyboard in a long one put right."""
    known = _known_words()
    slips = {word for word in words - known if len(word) > 6}
    near = {word: get_close_matches(word, [k for k in known if k[0] == word[0]], 1, 0.88) for word in slips}
    return frozenset(near[word][0] if near.get(word) else word for word in words)


def _score(words: frozenset[str], name: str, spec: fields.Value, ours: list[Phrase], is_part: bool) -> int:
    """How well a heading's words name a field. `is_part` says that the field is part of a payment."""
    kind = spec.column_type.removesuffix("_list")
    words -= _CURRENCY_WORDS if kind == "money" else set()
    otherwise = _OTHERWISE.get(kind, frozenset())
    if name in ("reference", "approval_reference"):
        otherwise -= tokens("code id no number código número")
    elif name == "amount":
        otherwise -= _PAID
        otherwise |= tokens("principal capital balance encours saldo outstanding")
    elif is_part:
        otherwise -= _PAID | tokens("due repaid remboursé")
    best = 0
    for phrase in ours:
        rest = words - phrase.words
        if not phrase.words <= words or rest & otherwise or (phrase.alone and rest - {"percent"}):
            continue
        unknown = rest - _NEUTRAL
        base = _PARTIAL - 4 * len(unknown) if unknown else _PADDED - len(rest) if rest else _EXACT
        if len(unknown) <= 2:
            best = max(best, base + min(len(phrase.words), 3) - 20 * (phrase.alone and len(phrase.words) == 1))
    return best


def find_matches(loader: type[Loader], specs: Specs, columns: list[FileColumn]) -> list[Match]:
    """Every field that each column could feed, by its heading and by what it holds."""
    ours = {name: _phrases_of(loader, name, spec) for name, spec in specs.items()}
    found = []
    for column in columns:
        words = _respelled(column.said.words)
        for name, spec in specs.items():
            score = _score(words, name, spec, ours[name], is_part="interest" in specs)
            # Passed over for its faulty cells, a balance would quietly give way to the principal.
            is_plain = name in DECISIVE and score >= _PADDED and column.sample and not column.mostly(is_written_date)
            if not score or not (is_plain or column.suits(name, spec)):
                continue
            if name == "outstanding" and column.is_forecast:
                continue
            if name == "reference" and score < _EXACT and column.counts_rows:
                continue
            if spec.column_type == "currency" and score < MEDIUM and not column.mostly(currency_named):
                continue
            found.append(Match(score, name, column))
    return found


def choose(matches: list[Match], specs: Specs, proposal: Proposal) -> dict[str, Match]:
    """Give each column to the field that it fits best, and each field its best column. A tie is a question."""
    best = {m.column.place: m.score for m in sorted(matches, key=lambda m: m.score)}
    left = [match for match in matches if match.score == best[match.column.place]]
    chosen: dict[str, Match] = {}
    while left:
        first = max(left, key=lambda match: match.score)
        rivals = [match for match in left if match.name == first.name]
        # Of the same thing at several dates, the latest is wanted.
        latest = max(match.column.said.day or date.min for match in rivals)
        rivals = [match for match in rivals if (match.column.said.day or latest) == latest]
        top = max(match.score for match in rivals)
        first, *others = [match for match in rivals if match.score == top]
        if first.name in DECISIVE and first.column.said.day:
            # Beside "Closing balance", the dated one may be the opening balance.
            others += [m for m in rivals if MEDIUM <= m.score < top and not m.column.said.day]
        if others := [match for match in others if match.column.texts != first.column.texts]:
            message = _("%(headings)s could each be “%(field)s”. Choose the column that holds it.") % {
                "headings": ", ".join(f"“{match.column.heading}”" for match in (first, *others[:4])),
                "field": specs[first.name].label,
            }
            asked = proposal.stops if first.name in DECISIVE or specs[first.name].required else proposal.questions
            asked.append(Problem(first.column.source.header_row, first.name, message))
        else:
            chosen[first.name] = first
        left = [match for match in left if match.name != first.name and match.column is not first.column]
    return chosen


def match_by_content(name: str, spec: fields.Value, columns: list[FileColumn], needed: bool) -> Match | None:
    """The one column whose values can only be this field's. No amount is ever guessed so."""
    if spec.column_type == "currency" and name != "base":
        fitting = [c for c in columns if c.mostly(currency_named, 0.8) and not c.mostly(lambda text: len(text) > 30)]
    elif name in GRADE_FIELDS:
        fitting = [column for column in columns if column.holds_ratings]
    elif not needed:
        return None
    elif isinstance(spec, fields.Choice):
        fitting = [column for column in columns if column.holds_names and column.suits(name, spec)]
    elif spec.column_type == "date":
        fitting = [column for column in columns if column.mostly(is_written_date, 0.9)]
    elif name == "reference":
        fitting = [column for column in columns if column.holds_codes and len(column.sample) > 2]
    elif name == "beneficiary":
        fitting = [c for c in columns if c.holds_names and not c.holds_codes and len(c.sample) > 1]
    else:
        return None
    return Match(_PARTIAL, name, fitting[0]) if len(fitting) == 1 else None
