"""The results of one search."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Any, overload

from django.utils.translation import gettext_lazy as _

from clregister.common import fields
from clregister.common.errors import Fault
from clregister.common.roles import Actor
from clregister.common.schema import Schema, Values
from clregister.common.types import Label
from clregister.register.models import fold
from clregister.search._words import patterns_of
from clregister.search.sources import Source

MOST_WORDS = 12


class SearchSchema(Schema):
    q = fields.Text(_("Words to find"), _("Each must be found, in any case and with or without accents."))
    type = fields.Text(_("Type"), _("Only results of this type."))

    def check(self, values: Values) -> Iterator[Fault]:
        if len(values["q"].split()) > MOST_WORDS:
            yield Fault("q", _("Search for at most %(most)d words.") % {"most": MOST_WORDS})


@dataclass(frozen=True)
class Result:
    type: str
    label: Label
    id: int
    title: str
    url: str
    detail: str


def _ids(source: Source[Any], actor: Actor, text: str, patterns: Sequence[str]) -> list[int]:
    ids = list(source.matching(actor, patterns).values_list("pk", flat=True))
    if source.exact and len(ids) > 1:
        exact = set(source.visible(actor).filter(**{source.exact: fold(text)}).values_list("pk", flat=True))
        ids.sort(key=lambda pk: pk not in exact)
    return ids


class Results(Sequence[Result]):
    """Each source is searched once, for ids. Only the records of a slice that is asked for are read."""

    def __init__(self, actor: Actor, text: str, sources: Iterable[Source[Any]]) -> None:
        self._actor, patterns = actor, patterns_of(text)
        self._found = [(source, pk) for source in sources if patterns for pk in _ids(source, actor, text, patterns)]

    def __len__(self) -> int:
        return len(self._found)

    @overload
    def __getitem__(self, key: int) -> Result: ...

    @overload
    def __getitem__(self, key: slice) -> list[Result]: ...

    def __getitem__(self, key: int | slice) -> Result | list[Result]:
        return list(self._read(self._found[key])) if isinstance(key, slice) else next(self._read([self._found[key]]))

    def _read(self, found: Iterable[tuple[Source[Any], int]]) -> Iterator[Result]:
        for source, group in groupby(found, lambda pair: pair[0]):
            ids = [pk for _source, pk in group]
            records = source.visible(self._actor).in_bulk(ids)
            # One may have been deleted since the search.
            yield from (
                Result(source.type, source.label, pk, *source.summarise(records[pk])) for pk in ids if pk in records
            )
