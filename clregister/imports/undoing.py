"""What undoing an import involves, and where the apps above have their say in it."""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import datetime
from typing import NamedTuple

from django.db.models import Model
from django.utils.text import capfirst
from django.utils.translation import gettext as _

from clregister.common.errors import Conflict, Fault
from clregister.imports.models import Import, Trace


class Obstacle(NamedTuple):
    """Why an import cannot be undone, and the address of the record at issue if it has a page."""

    message: str
    url: str = ""


class Undone(NamedTuple):
    """For one kind of record, how many are taken away and how many are put back as they were."""

    what: str
    removed: int
    restored: int


@dataclass
class Undoing:
    record: Import
    trace: Trace
    loaded_at: datetime
    # The ids of the records that the import created.
    created: dict[type[Model], list[int]] = field(default_factory=dict)
    # For each record that it changed, the id of the audit entry that holds its earlier values.
    changed: dict[type[Model], dict[int, int]] = field(default_factory=dict)
    # The liabilities whose terms or events it touched.
    liabilities: set[int] = field(default_factory=set)
    obstacles: list[Obstacle] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    # Whether work under way may yet point at what is taken away, which is then hidden and not deleted.
    keep_rows: bool = False

    @property
    def counts(self) -> list[Undone]:
        found = (
            Undone(str(capfirst(m._meta.verbose_name)), len(self.created.get(m, ())), len(self.changed.get(m, ())))
            for m in {**self.created, **self.changed}
        )
        return sorted(row for row in found if row.removed or row.restored)


class CannotUndo(Conflict):
    def __init__(self, obstacles: list[Obstacle]) -> None:
        self.obstacles, self.faults = obstacles, [Fault("", obstacle.message) for obstacle in obstacles]
        first = (obstacle.message for obstacle in obstacles[:5])
        super().__init__(" ".join([_("The import cannot be undone, and nothing was changed."), *first]))


# Each may add obstacles and notes. They run before anything is written.
UNDO_CHECKS: list[Callable[[Undoing], None]] = []
