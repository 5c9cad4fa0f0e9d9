"""When an import guesses, and what it remembers of its guesses. All of it is kept in the import's `layout`."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal

from django.utils.translation import gettext as _

from clregister.imports._guess import Guess, Proposal, propose
from clregister.imports._guess.model import CONFIDENCES, holds
from clregister.imports.loaders import LOADERS
from clregister.imports.models import Import, SavedMapping
from clregister.imports.reader import Mapping, Problem, Table

# "meanings" is for a person who has just matched the columns: only what follows from those is guessed.
When = Literal["always", "if_refused", "meanings", "never"]


def when_asked(guess: bool | None) -> When:
    return "if_refused" if guess is None else "always" if guess else "never"


def plan_guessing(record: Import, when: When, saved: SavedMapping | None = None) -> None:
    """Note what the next attempt is to guess, since a worker may be the one to make it."""
    record.layout = record.layout | {"guess": when, "saved": saved and saved.pk}


@dataclass
class Guessing:
    """The guesses of one attempt to preview or load a file."""

    record: Import
    read: Callable[[Mapping], Table]
    when: When = "never"
    guesses: list[Guess] = field(default_factory=list)
    declined: list[Guess] = field(default_factory=list)

    def __post_init__(self) -> None:
        layout, mapping = self.record.layout, Mapping.parse(self.record.mapping)
        self.when = layout.get("guess", "never")
        self.guesses = [guess for guess in layout.get("guesses", ()) if holds(guess, mapping)]
        if self.when == "meanings":
            self.declined = [
                g for g in (*layout.get("declined", ()), *layout.get("guesses", ())) if not holds(g, mapping)
            ]

    def propose(self, table: Table) -> tuple[Proposal, Table]:
        saved = self.record.layout.get("saved")
        return propose(
            LOADERS[self.record.kind],
            self.read,
            Mapping.parse(self.record.mapping),
            table,
            saved=SavedMapping.objects.filter(pk=saved).first() if saved else None,
            match_columns=self.when != "meanings",
            declined=self.declined,
        )

    def adopt(self, proposal: Proposal, table: Table) -> None:
        """Make the proposal the import's mapping. `table` is the file as that reads it."""
        self.record.mapping = proposal.mapping.as_dict()
        self.guesses += proposal.guesses
        stopped = {problem.column for problem in proposal.stops}
        table.errors = [*proposal.stops, *(error for error in table.errors if error.column not in stopped)]
        table.warnings = [*proposal.questions, *table.warnings]

    def warnings(self) -> list[Problem]:
        return [Problem(None, guess["name"] if _is_field(guess) else None, announce(guess)) for guess in self.guesses]

    def remembered(self) -> dict[str, list[Guess]]:
        return {"guesses": self.guesses, "declined": self.declined}


def _is_field(guess: Guess) -> bool:
    return guess["part"] in ("columns", "constants", "values")


def announce(guess: Guess) -> str:
    confidence = CONFIDENCES[guess["confidence"]].lower()
    return _("A guess (%(confidence)s): %(guess)s") % {"confidence": confidence, "guess": guess["message"]}
