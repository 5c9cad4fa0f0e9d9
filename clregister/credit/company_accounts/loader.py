"""Imports of accounts and corporate plans."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping, Sequence
from contextlib import suppress
from datetime import date
from decimal import Decimal

from django.utils.translation import gettext_lazy as _

from clregister.common import fields
from clregister.common.errors import Invalid
from clregister.common.schema import Schema, Values
from clregister.credit.company_accounts._layouts import YEAR_PREFIX, StatementShaper, line_of, year_of
from clregister.credit.company_accounts.schemas import LINES, StatementSchema
from clregister.credit.company_accounts.services import statement_key, statement_put, year_end_after
from clregister.imports.loaders.base import Loader
from clregister.imports.reader import Column, Problem, Row
from clregister.register.parties import Parties
from clregister.risk.schemas import BeneficiarySchema

_COSTS = ("operating_costs", "depreciation", "interest_expense", "debt_service")


class _LineSchema(Schema):
    item = fields.Text(
        _("Line"),
        _("With a row for each line of the accounts and a column for each year."),
        synonyms=["line item", "description"],
    )
    year = fields.Text(
        _("Year"),
        _("Such as 2024 or 2023/24. The constant “year_end” gives its month and day."),
        synonyms=["financial year", "fiscal year", "fy"],
    )
    amount = fields.Money(_("Amount"), _("With a row for each line and year."), synonyms=["value"])


class StatementLoader(Loader):
    """A row for each year, for each line and year, or for each line with a column for each year."""

    kind = "statements"
    label = _("Accounts and corporate plans")
    destination = "financial-statements"
    required = ("beneficiary",)
    lines = "item"
    shaper = StatementShaper()

    @classmethod
    def specs(cls) -> Mapping[str, fields.Value]:
        return dict(StatementSchema.leaves()) | dict(_LineSchema.leaves())

    @classmethod
    def wide(cls, heading: str) -> Column | None:
        year = year_of(heading)
        return Column(YEAR_PREFIX + year, "money") if year else None

    def load(self, rows: Sequence[Row]) -> None:
        self._add_companies(rows)
        matched = self.report.table.matched
        years = [name for name in matched if name.startswith(YEAR_PREFIX)]
        if "item" in matched and (years or ("amount" in matched and "revenue" not in matched)):
            self._by_line(rows, years)
            return
        if "revenue" not in matched and (years or "item" in matched):
            message = _("Lines down the page need a column “item”, and years headed like 2024 or 2024-12-31.")
            self.report.error(None, "item", str(message))
            return
        turned = self._negative_costs((name, row.values.get(name)) for row in rows for name in _COSTS)
        for batch in self.batches(rows):
            for row in batch:
                with self.report.row(row.number, row.failed):
                    data: Values = {
                        name: value for name, value in row.values.items() if name in StatementSchema.inputs()
                    }
                    data |= {name: abs(data[name]) for name in turned if data.get(name)}
                    if year := self._own_year(row):
                        data["year_end"] = self._year_end(year, row)
                    self.once(tuple(statement_key(data).values()), row.number, "year_end")
                    if not row.failed:
                        self._put(data)

    def _add_companies(self, rows: Sequence[Row]) -> None:
        """A company's accounts often come before its first guarantee."""
        parties = Parties()
        for name in dict.fromkeys(row.values.get("beneficiary") for row in rows):
            # A name that is not valid gets its error with its row.
            with suppress(Invalid):
                parties.get(BeneficiarySchema.clean({"beneficiary": name})["beneficiary"])
        parties.save()
        self.report.new_parties = parties.created

    def _put(self, data: Values) -> None:
        _record, new, changed = statement_put(data)
        self.report.count(new=new, changed=changed)

    def _negative_costs(self, amounts: Iterable[tuple[str | None, object]]) -> set[str]:
        """The costs that the file prints as negative throughout. Both signs in one line stay an error."""
        signs = {(line, amount > 0) for line, amount in amounts if isinstance(amount, Decimal) and amount}
        turned = [line for line in _COSTS if (line, False) in signs and (line, True) not in signs]
        if turned:
            names = ", ".join(str(LINES[line].label).lower() for line in turned)
            self.report.warn(None, None, _("These are printed as negative, and were read as costs: %s.") % names)
        return set(turned)

    def _own_year(self, row: Row) -> str | None:
        """What the row has under `year`, unless the file also gives the year's last day."""
        text = row.values.get("year")
        if not text or "year_end" in self.report.table.matched:
            return None
        if not (year := year_of(str(text))):
            raise Invalid.at(
                "year", _("%(text)s is not a year such as 2024 or 2023/24.") % {"text": fields.quoted(text)}
            )
        return year

    def _year_end(self, year: str, row: Row) -> date:
        """A bare year takes its month and day from the row's `year_end`."""
        pattern = row.values.get("year_end")
        if len(year) > 4:
            return date.fromisoformat(year)
        if not isinstance(pattern, date):
            message = _("The file names only years. Set the constant “year_end” to any one year's last day.")
            raise Invalid.at("year_end", str(message))
        return year_end_after(pattern, int(year) - pattern.year) if year else pattern

    def _by_line(self, rows: Sequence[Row], years: list[str]) -> None:
        found: dict[Hashable, Values] = defaultdict(dict)
        firsts: dict[Hashable, Row] = {}
        columns = years or ["amount"]
        lines = [(row, line_of(row.values.get("item"))) for row in rows if not row.failed]
        turned = self._negative_costs((line, row.values.get(column)) for row, line in lines for column in columns)
        for row, line in lines:
            amounts = {column: amount for column in columns if isinstance(amount := row.values.get(column), Decimal)}
            if line is None and amounts:
                self.report.warn(row.number, "item", str(_("This row names no line, so it was not read.")))
            for column, amount in amounts.items() if line else ():
                with self.report.row(row.number, origin=row.origin):
                    data: Values = {
                        name: row.values[name] for name in ("beneficiary", "basis", "currency") if name in row.values
                    }
                    year = column.removeprefix(YEAR_PREFIX) if years else self._own_year(row) or ""
                    data["year_end"] = self._year_end(year, row)
                    which = tuple(statement_key(data).values())
                    amount = abs(amount) if line in turned else amount
                    first = firsts.setdefault((which, line), row)
                    if first is not row:
                        self._repeated(first, row, found[which].get(str(line)) == amount)
                        continue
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

    def _repeated(self, first: Row, row: Row, equal: bool) -> None:
        """Statements repeat one another's lines, and a cash flow statement gives their changes under the same names."""
        if first.origin == row.origin and not equal:
            raise Invalid.at("item", _("Row %(row)d is for the same record.") % {"row": first.number})
        if not equal:
            message = _("%(origin)s: an earlier sheet has another figure for %(line)s, so this one was not read.")
            line = fields.quoted(row.values["item"])
            if (
                warning := Problem(row.number, "item", message % {"origin": row.origin, "line": line})
            ) not in self.report.warnings:
                self.report.warnings.append(warning)
