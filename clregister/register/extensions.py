"""Where the apps above the register add to its pages, without the register importing them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from django.db.models import QuerySet

from clregister.common.exports import Sheet
from clregister.common.roles import Actor, Permission
from clregister.common.tables import Text
from clregister.common.types import Context, Label


@dataclass(frozen=True)
class Section:
    """A part of a record's page. `context` takes the reader and the record; None leaves the section out."""

    order: int
    anchor: str
    label: Label
    template: str
    context: Callable[[Actor, Any], Context | None]
    permission: Permission = Permission.READ_ALL


LIABILITY_SECTIONS: list[Section] = []
PARTY_SECTIONS: list[Section] = []

# Confidential columns of the lists. Each takes the rows and the path to the party, and gives the rows
# annotated and the columns to show.
PARTY_COLUMNS: list[Callable[[QuerySet[Any], str], tuple[QuerySet[Any], Mapping[str, Text]]]] = []

# By name of the import that reads them back: functions of the reader and the rows that give a file's rows.
EXPORTS: dict[str, Callable[[Actor, Any], Sheet]] = {}
