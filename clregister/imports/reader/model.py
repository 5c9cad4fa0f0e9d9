"""What the reader is asked for, and what it answers."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field
from decimal import Decimal

MONEY_TYPES = frozenset({"money", "money_list"})
NUMERIC_TYPES = MONEY_TYPES | {"number", "integer", "percent", "percent_list", "number_list"}
TYPES = NUMERIC_TYPES | {"text", "date", "currency", "boolean"}


class ReadError(ValueError):
    """The whole file cannot be read. `setting` is the mapping's key that would resolve it, if any."""

    def __init__(self, message: str, setting: str | None = None) -> None:
        super().__init__(message)
        self.setting = setting


@dataclass(frozen=True)
class Column:
    """A field to look for. `required` means that the file or the mapping must supply the column.

    An `incidental` column has a name that files also use for other things. Unless the mapping names it, it leaves a
    heading to the field that the mapping gives it to, and what cannot be read in it is only a warning.

    A date column with `periods` also takes a year, a quarter or a month, for its last day. A column with `gaps` holds
    observations, and a row that has none in any such column is skipped.
    """

    name: str
    type: str
    synonyms: Sequence[str] = ()
    required: bool = False
    incidental: bool = False
    periods: bool = False
    gaps: bool = False

    def __post_init__(self) -> None:
        if self.type not in TYPES:
            raise ValueError(f"Column {self.name} has the unknown type {self.type}.")


@dataclass(frozen=True, slots=True)
class Problem:
    """An error or a warning. `row` is numbered as in a spreadsheet; `column` is our field's name."""

    row: int | None
    column: str | None
    message: str


@dataclass(frozen=True, slots=True)
class Row:
    """One record. Its money is already multiplied by `scale`.

    The fields in `failed` are absent from `values`, and an error of the table covers each. `origin` says where in the
    file the record is, if its row's number does not say enough.
    """

    number: int
    values: dict[str, object]
    scale: Decimal = Decimal(1)
    failed: frozenset[str] = frozenset()
    origin: str = ""


@dataclass(frozen=True)
class Original:
    """The table as it stands in the file. A place counts the columns from 0."""

    header_row: int
    headings: Sequence[str]
    # Each matched field's columns: one, or several that are joined.
    places: dict[str, list[int]]
    # The titles above the table and the notes below it.
    notes: Sequence[str]
    numbers: Sequence[int]
    # The indexes of the rows that the mapping's `only` leaves out.
    left_out: Collection[int]
    # A column's cells as text, one for each of `numbers`.
    texts: Callable[[int], list[str]]
    # By place, what a row of units or a heading over several columns says of it.
    captions: dict[int, str] = field(default_factory=dict)
    # Whether the headings were joined from two rows.
    tiered: bool = False


@dataclass
class Table:
    """A file's records, everything wrong with it, and what is needed to draw up a mapping for it."""

    rows: list[Row] = field(default_factory=list)
    errors: list[Problem] = field(default_factory=list)
    warnings: list[Problem] = field(default_factory=list)
    skipped: int = 0
    headings: list[str] = field(default_factory=list)
    matched: dict[str, str] = field(default_factory=dict)
    suggested: dict[str, str] = field(default_factory=dict)
    samples: dict[str, list[str]] = field(default_factory=dict)
    encoding: str | None = None
    sheets: list[str] = field(default_factory=list)
    sheet: str | None = None
    # The unit that the file states for amounts that were read as they stand.
    stated_scale: int | None = None
    # Where the file holds several series and one is wanted: a heading, and its values to choose from with `only`.
    choices: dict[str, list[str]] = field(default_factory=dict)
    source: Original | None = field(default=None, compare=False, repr=False)

    # The unit that the file states for its amounts, however they were read.
    noted_scale: int | None = None

    def error(self, message: str, row: int | None = None, column: str | None = None) -> None:
        self.errors.append(Problem(row, column, message))

    def warn(self, message: str, row: int | None = None, column: str | None = None) -> None:
        self.warnings.append(Problem(row, column, message))
