"""The ways in which a service refuses. Pages, the API and commands each show them in their own manner."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

from django.utils.translation import gettext as _


class Fault(NamedTuple):
    """What is wrong with one field, named by its dotted path; the path is empty for the whole record."""

    field: str
    message: str

    def __str__(self) -> str:
        return f"{self.field}: {self.message}" if self.field else self.message


class Refusal(Exception):
    """The request cannot be met, and nothing was written. The message is for the user."""

    status = 400


class Invalid(Refusal):
    """The input is at fault."""

    def __init__(self, faults: Iterable[Fault]) -> None:
        self.faults = list(faults)
        super().__init__(" ".join(map(str, self.faults)))

    @classmethod
    def at(cls, field: str, message: str) -> "Invalid":
        return cls([Fault(field, message)])


class Conflict(Refusal):
    """The input is sound, but the record's state does not allow the step."""

    status = 409


class Stale(Conflict):
    """The record has changed since the caller read it."""

    status = 412

    def __init__(self, message: str = "") -> None:
        super().__init__(message or _("Someone else has changed this record since you read it."))


class AwaitingApproval(Exception):
    """The change was sound, and is stored as a proposal for a second person. `result` is what the trial gave."""

    def __init__(self, change_id: int, result: Any) -> None:
        self.change_id, self.result = change_id, result
        super().__init__(_("Nothing has changed yet: this waits for an approver."))


# A message, or messages in lists and by field.
_Detail: TypeAlias = str | Sequence["_Detail"] | Mapping[str, "_Detail"] | Mapping[int, "_Detail"]


def faults_of(detail: _Detail, path: str = "") -> Iterator[Fault]:
    """Flatten the nested detail of a serializer's error."""
    if isinstance(detail, dict):
        for name, inner in detail.items():
            step = "" if name in ("non_field_errors", "__all__") else str(name)
            yield from faults_of(inner, ".".join(filter(None, (path, step))))
    elif isinstance(detail, list):
        for inner in detail:
            yield from faults_of(inner, path)
    else:
        yield Fault(path, str(detail))
