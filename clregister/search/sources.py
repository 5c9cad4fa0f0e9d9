"""What can be searched. An app offers its records by passing a `Source` to `add_sources` when it is ready."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Generic, NamedTuple, TypeVar

from django.db.models import Func, Model, Q, QuerySet, TextField
from django.db.models.expressions import Combinable
from django.db.models.functions import Collate
from django.db.models.lookups import Regex

from clregister.common.roles import Actor, Permission
from clregister.common.types import Label

_Record = TypeVar("_Record", bound=Model)


class Summary(NamedTuple):
    """A record as a result shows it. `url` is the page that has it."""

    title: str
    url: str
    detail: str = ""


def _has(texts: Sequence[str | Combinable], pattern: str) -> Q:
    # One pass over the joined texts is quicker than one over each. A word cannot span two, having no space.
    joined = Func(*texts, template="(%(expressions)s)", arg_joiner=" || ' ' || ", output_field=TextField())
    return Q(Regex(Collate(joined, "C"), pattern))


@dataclass(frozen=True)
class Source(Generic[_Record]):
    """One type of record.

    `area` is the token area that reaches it, and `visible` gives those that a reader may see, in the order of the
    results. Each word must stand in one of `texts`, none of which may be null, or in the text that `related` names for
    a foreign key. `exact` is a column that holds a folded name: a record with just the name typed comes first.
    """

    type: str
    label: Label
    order: int
    area: str
    visible: Callable[[Actor], QuerySet[_Record]]
    texts: Sequence[str | Combinable]
    summarise: Callable[[_Record], Summary]
    related: Mapping[str, str] = field(default_factory=dict)
    exact: str = ""
    permission: Permission = Permission.READ_REGISTER

    def matching(self, actor: Actor, patterns: Sequence[str]) -> QuerySet[_Record]:
        rows = self.visible(actor)
        for pattern in patterns:
            found = _has(self.texts, pattern)
            for key, text in self.related.items():
                # A related record's text is searched once, not once for each row that points to it.
                others = getattr(rows.model, key).field.related_model._base_manager.filter(_has([text], pattern))
                found = Q(**{f"{key}__in": others}) | found
            rows = rows.filter(found)
        return rows


_SOURCES: dict[str, Source[Any]] = {}


def add_sources(*sources: Source[Any]) -> None:
    _SOURCES.update((source.type, source) for source in sources)


def sources_for(actor: Actor) -> list[Source[Any]]:
    return sorted((one for one in _SOURCES.values() if actor.may(one.permission)), key=lambda source: source.order)
