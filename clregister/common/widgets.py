"""Form fields for a schema's values. They take numbers and dates as people type or paste them."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import zip_longest
from typing import Any

from django import forms
from django.core.files import File
from django.utils.translation import gettext as _

from clregister.common import fields
from clregister.common.schema import Rows
from clregister.common.spelling import SpellingError, parse_date, parse_number
from clregister.common.spelling._short import parse_short_amount
from clregister.common.types import Input


def read_typed(spec: fields.Value, text: str) -> Input:
    """What a person meant by this text. The schema still has to judge it."""
    if not text.strip():
        return None
    if isinstance(spec, fields.Number):
        return parse_number(text, money=isinstance(spec, fields.Money))
    return parse_date(text) if isinstance(spec, fields.Date) else text


def _is_amount(spec: fields.Value) -> bool:
    """Money, or a number that may be as large. A file never shortens one, since it may state a scale of its own."""
    return isinstance(spec, fields.Money) or (isinstance(spec, fields.Number) and spec.most >= 10**12)


def _trimmed(items: list[str]) -> list[str]:
    while items and not str(items[-1]).strip():
        items = items[:-1]
    return items


class YearGrid(forms.Widget):
    template_name = "widgets/years.html"
    use_fieldset = True

    def value_from_datadict(self, data: Any, files: Mapping[str, Iterable[File]], name: str) -> list[str]:
        return _trimmed(data.getlist(name))

    def format_value(self, value: Sequence[Input] | None) -> Any:
        values = list(value or [])
        return values + [""] * max(5 - len(values), 1)


class RowGrid(forms.Widget):
    template_name = "widgets/rows.html"
    use_fieldset = True

    def __init__(self, spec: Rows) -> None:
        super().__init__()
        self.columns = dict(spec.row.leaves())

    def value_from_datadict(self, data: Any, files: Mapping[str, Iterable[File]], name: str) -> list[dict[str, str]]:
        cells = zip_longest(*(data.getlist(f"{name}-{column}") for column in self.columns), fillvalue="")
        return [dict(zip(self.columns, row, strict=True)) for row in cells if "".join(row).strip()]

    def get_context(
        self, name: str, value: Sequence[Mapping[str, Input]] | None, attrs: dict[str, str] | None
    ) -> dict[str, Any]:
        rows = [*(value or []), {}, {}]
        return {
            "columns": self.columns.values(),
            "rows": [
                [self._cell(name, column, number, row.get(column)) for column in self.columns]
                for number, row in enumerate(rows, 1)
            ],
        }

    def _cell(self, name: str, column: str, number: int, value: Input) -> str:
        spec = self.columns[column]
        widget = _input(spec)
        if isinstance(spec, fields.Flag):
            # An unticked box sends nothing, which would put its column out of step with the others.
            widget = forms.Select(choices=[("", _("No")), ("yes", _("Yes"))])
            value = "yes" if value else ""
        elif isinstance(spec, fields.Choice):
            widget = forms.Select(choices=[("", ""), *spec.choices.items()])
        elif isinstance(spec, fields.Date):
            widget = forms.TextInput({"class": "input", "placeholder": "2030-12-31"})
        return widget.render(f"{name}-{column}", value, {"aria-label": f"{spec.label} {number}"})


def _input(spec: fields.Value) -> forms.Widget:
    if isinstance(spec, Rows):
        return RowGrid(spec)
    if isinstance(spec, fields.ByYear):
        return YearGrid(_input(spec.item).attrs)
    if isinstance(spec, fields.Choices):
        return forms.CheckboxSelectMultiple(choices=list(spec.choices.items()))
    if isinstance(spec, fields.Choice):
        blank = [("", "—")] if spec.absent is None else []
        return forms.Select(choices=[*blank, *spec.choices.items()])
    if isinstance(spec, fields.Flag):
        return forms.CheckboxInput()
    if isinstance(spec, fields.Paragraph):
        return forms.Textarea({"class": "textarea", "rows": 3})
    if isinstance(spec, fields.Secret):
        return forms.PasswordInput({"class": "input", "autocomplete": "new-password"})
    attrs = {"class": "input words" if isinstance(spec, fields.Text) else "input"}
    if isinstance(spec, fields.Number):
        attrs = {"class": "input figure amount" if isinstance(spec, fields.Money) else "input figure"}
        # A phone's keypad for decimals has no letters.
        attrs |= {} if _is_amount(spec) else {"inputmode": "decimal"}
    elif isinstance(spec, fields.Date):
        attrs["placeholder"] = _("YYYY-MM-DD")
    elif suggest := getattr(spec, "suggest", ""):
        attrs |= {"list": f"known-{suggest}", "autocomplete": "off"}
    return forms.TextInput(attrs)


class TypedField(forms.Field):
    """Reads what was typed, and leaves every judgement to the schema."""

    def __init__(self, spec: fields.Value) -> None:
        self.spec = spec
        self.wide = isinstance(spec, fields.ByYear | Rows | fields.Paragraph | fields.Choices)
        super().__init__(
            required=False,
            label=spec.label,
            help_text=spec.help_text or "",
            widget=_input(spec),
            initial=None if spec.absent is None else spec.to_representation(spec.absent),
        )

    def to_python(self, value: Any) -> Input:
        spec = self.spec
        if isinstance(spec, fields.ByYear):
            return [self._year(spec, year, text) for year, text in enumerate(value, 1)]
        if isinstance(spec, Rows):
            return [self._row(spec, number, row) for number, row in enumerate(value, 1)]
        return _read(spec, value, "") if isinstance(value, str) else value

    @staticmethod
    def _year(spec: fields.ByYear, year: int, text: str) -> Input:
        place = _("Year %(year)d: ") % {"year": year}
        if not text.strip():
            raise forms.ValidationError(place + _("This is blank. Enter 0 if it is nil."))
        return _read(spec.item, text, place)

    @staticmethod
    def _row(spec: Rows, number: int, row: Mapping[str, str]) -> dict[str, Input]:
        return {
            name: _read(column, row[name], _("Row %(row)d, %(column)s: ") % {"row": number, "column": column.label})
            for name, column in spec.row.leaves()
        }


def _read(spec: fields.Value, text: str, place: str) -> Input:
    try:
        short = parse_short_amount(text) if _is_amount(spec) else None
        return read_typed(spec, text) if short is None else short
    except SpellingError as error:
        raise forms.ValidationError(place + str(error)) from None
