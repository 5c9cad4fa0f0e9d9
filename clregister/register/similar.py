"""Names that are probably one party spelled two ways."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from difflib import get_close_matches

from clregister.common.spelling.text import unaccented

_NOISE = {
    "the",
    "of",
    "and",
    "ltd",
    "limited",
    "plc",
    "inc",
    "co",
    "company",
    "corp",
    "corporation",
    "sa",
    "soc",
}
# Comparing letter by letter is slow, so it is done only while there are at most this many pairs.
_MOST_PAIRS = 500_000


def _words(name: str) -> list[str]:
    return [word for word in re.findall(r"\w+", unaccented(name).replace(".", "")) if word not in _NOISE]


def _skeleton(name: str) -> str:
    return "".join(_words(name)) or unaccented(name)


def _are_siblings(name: str, other: str) -> bool:
    """Whether a word is another word and not a misspelling, as in the Eastern and the Western grid company."""
    ours, theirs = _words(name), _words(other)
    return len(ours) == len(theirs) and any(
        one[0] != two[0] and one[1:] != two and one != two[1:] for one, two in zip(ours, theirs, strict=True)
    )


def similar_names(new: Iterable[str], known: Iterable[str]) -> Iterator[tuple[str, str]]:
    """Each new name that resembles a known one or an earlier new one, with the name that it resembles."""
    # Names with different numbers in them are different parties, so only like is compared with like.
    groups: dict[tuple[str, ...], dict[str, str]] = defaultdict(dict)
    for name in known:
        groups[tuple(re.findall(r"\d+", name))][_skeleton(name)] = name
    pairs = 0
    for name in new:
        others, skeleton = groups[tuple(re.findall(r"\d+", name))], _skeleton(name)
        pairs += len(others)
        close = [skeleton] if skeleton in others else []
        if not close and pairs <= _MOST_PAIRS:
            close = [
                one for one in get_close_matches(skeleton, others, 3, 0.92) if not _are_siblings(name, others[one])
            ]
        if close:
            yield name, others[close[0]]
        others.setdefault(skeleton, name)
