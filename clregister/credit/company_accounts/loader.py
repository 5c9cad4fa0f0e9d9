"""Imports of accounts and corporate plans."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import date
from typing import Any

from django.utils.translation import gettext_lazy as _

from clregister.common import fields
from clregister.common.errors import Invalid
from clregister.common.schema import Schema, Values
from clregister.common.spelling import SpellingError, parse_date
from clregister.credit.company_accounts.schemas import LINES, StatementSchema
from clregister.credit.company_accounts.services import statement_key, statement_put, year_end_after
from clregister.imports.loaders.base import Loader
from clregister.imports.reader import Column, Row
from clregister.imports.reader.headings import key

_YEAR = re.compile(r"(?:FY ?)?((?:19|20|21)\d\d)", re.IGNORECASE)
_PREFIX = "year "
_LINE_OF = {key(str(text)): name for name, line in LINES.items() for text in (name, line.label, *line.synonyms)}


class _LineSchema(Schema):
    item = fields.Text(
        _("Line"),
        _("With a row for each line of the accounts and a column for each year."),
        synonyms=["line item", "description"],
    )


class StatementLoader(Loader):
    """A row for each year, or a row for each line with a column for each year."""

    kind = "statements"
    label = _("Accounts and corporate plans")
    destination = "financial-statements"
    required = ("beneficiary",)
    lines = "item"

    @classmethod
    def specs(cls) -> Mapping[str, fields.Value]:
        return dict(StatementSchema.leaves()) | dict(_LineSchema.leaves())

    @classmethod
    def wide(cls, heading: str) -> Column | None:
        if year := _YEAR.fullmatch(heading.strip()):
            return Column(_PREFIX + year[1], "money")
        with suppress(SpellingError):
            if not heading.strip().isdecimal():
                return Column(_PREFIX + parse_date(heading).isoformat(), "money")
        return None

    def load(self, rows: Sequence[Row]) -> None:
        years = [name for name in self.report.table.matched if name.startswith(_PREFIX)]
        if years and "item" in self.report.table.matched:
            self._by_line(rows, years)
            return
        if "revenue" not in self.report.table.matched and (years or "item" in self.report.table.matched):
            message = _("Lines down the page need a column “item”, and years headed like 2024 or 2024-12-31.")
            self.report.error(None, "item", str(message))
            return
        for batch in self.batches(rows):
            for row in batch:
                with self.report.row(row.number, row.failed):
                    data = {name: value for name, value in row.values.items() if name in StatementSchema.inputs()}
                    self.once(tuple(statement_key(data).values()), row.number, "year_end")
                    if not row.failed:
                        self._put(data)

    def _put(self, data: Values) -> None:
        _record, new, changed = statement_put(data)
        self.report.count(new=new, changed=changed)

    def _year_end(self, column: str, row: Row) -> date:
        """A bare year takes its month and day from the row's `year_end`."""
        text, pattern = column.removeprefix(_PREFIX), row.values.get("year_end")
        if len(text) > 4:
            return date.fromisoformat(text)
        if not isinstance(pattern, date):
            message = _("The columns name only years. Set the constant “year_end” to any one year's last day.")
            raise Invalid.at("year_end", str(message))
        return year_end_after(pattern, int(text) - pattern.year)

    def _by_line(self, rows: Sequence[Row], years: list[str]) -> None:
        found: dict[Any, Values] = defaultdict(dict)
        for row in rows:
            amounts = {column: row.values[column] for column in years if row.values.get(column) is not None}
            line = _LINE_OF.get(key(str(row.values.get("item") or "")))
            if line is None and amounts:
                message = _("The line %(line)s is not one that is kept, so it was not read.")
                self.report.warn(row.number, "item", message % {"line": fields.quoted(row.values.get("item") or "")})
            for column, amount in amounts.items() if line and not row.failed else ():
                with self.report.row(row.number):
                    data: Values = {
                        name: row.values[name] for name in ("beneficiary", "basis", "currency") if name in row.values
                    }
                    data["year_end"] = self._year_end(column, row)
                    which = tuple(statement_key(data).values())
                    self.once((which, line), row.number, "item")
                    if found[which].get("currency", data.get("currency")) != data.get("currency"):
                        raise Invalid.at("currency", str(_("An earlier row of these accounts has another currency.")))
                    found[which] |= data | {str(line): amount}
        for data in () if self.report.failed else found.values():
            try:
                self._put(data)
            except Invalid as invalid:
                for fault in invalid.faults:
                    said = _("%(beneficiary)s, year to %(year_end)s: ") % data
                    self.report.error(None, fault.field, said + fault.message)
