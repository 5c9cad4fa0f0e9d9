"""CSV and its kin. Rows are numbered as a spreadsheet shows them, so a record of two lines is one row."""

import csv
import io
import re
from collections import Counter
from collections.abc import Callable, Iterator
from typing import cast

from ..grid import TOP_ROWS, Cell, Grid
from ..model import ReadError

SEPARATORS = ",;\t|"
_LONGEST_LINE = 2**20
_DECLARED = re.compile(r'"?sep=([^\r\n])"?[,;\t ]*(?:\r\n|\r|\n)', re.IGNORECASE)
_GUARDED = re.compile(r" *'+[=+\-@]")


def read_delimited(text: str, score: Callable[[Grid], int]) -> Grid:
    """Split text into cells. `score` counts the known headings that a trial split reveals."""
    if re.match(r"\s*(<(\?xml|!doctype|html|table|meta)|[\[{]\s*[{\"])", text[:1000], re.IGNORECASE):
        raise ReadError(
            "The file is a web page, XML or JSON, whatever its name says. Open it in a spreadsheet and "
            "save it as xlsx or CSV."
        )
    if declared := _DECLARED.match(text):
        separator, text = declared[1], text[declared.end() :]
        if separator == '"':
            raise ReadError('The "sep=" line names no separator.')
    else:
        separator = _likeliest_separator(text[:300_000], score)
    grid = Grid(separator=separator)
    guarded = re.search(r"'[=+\-@]", text) is not None
    for number, cells in _records(text, separator):
        if guarded:
            cells = [c.replace("'", "", 1) if "'" in c and _GUARDED.match(c) else c for c in cells]
        grid.add(number, cast(list[Cell], cells))
    return grid


def _likeliest_separator(sample: str, score: Callable[[Grid], int]) -> str:
    def merit(separator: str) -> tuple[int, int, int]:
        trial = Grid(separator=separator)
        try:
            for number, cells in _records(sample, separator):
                trial.add(number, cast(list[Cell], cells))
                if len(trial.rows) >= TOP_ROWS:
                    break
        except ReadError:
            pass  # The sample may end inside quotes; the full read reports a real fault.
        widths = Counter(len(row) for row in trial.rows if len(row) > 1)
        count, width = max(((count, width) for width, count in widths.items()), default=(0, 0))
        return score(trial), count, width

    return max((s for s in SEPARATORS if s in sample), key=merit, default=",")


def _records(text: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    taken: list[str] = []

    def lines() -> Iterator[str]:
        for line in io.StringIO(text, newline=""):
            if len(line) > _LONGEST_LINE:
                raise ReadError("The file has a line of over a million characters, so it is not a table.")
            taken.append(line)
            yield line

    spaced = separator != " "
    reader = csv.reader(lines(), delimiter=separator, skipinitialspace=spaced, strict=True)
    number = 0
    while True:
        number += 1
        taken.clear()
        try:
            cells = next(reader)
        except StopIteration:
            return
        except csv.Error:
            cells = _lone_line(taken, separator, number)
        if any(cells):
            yield number, cells


def _lone_line(taken: list[str], separator: str, number: int) -> list[str]:
    """Forgive text after a closing quote within one line, but never a quote that swallows other rows."""
    if len(taken) == 1 and taken[0].count('"') % 2 == 0:
        try:
            return next(csv.reader(taken, delimiter=separator, skipinitialspace=separator != " "))
        except csv.Error:
            raise ReadError(f"Row {number} has a cell that is too long to read.") from None
    raise ReadError(
        f'Row {number} opens a quotation mark (") that is not closed properly, so the rows after it '
        "cannot be told apart. Close it or remove it."
    )
