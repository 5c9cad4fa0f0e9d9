"""A mapping as a form: the file's headings matched to our fields, and small grids for the other keys."""

from collections import defaultdict

from django.http import QueryDict
from django.utils.translation import gettext_lazy as _

from clregister.common import fields
from clregister.common.errors import Invalid
from clregister.common.forms import SchemaForm
from clregister.common.schema import Rows, Schema, Values
from clregister.common.types import Input
from clregister.imports.loaders import LOADERS
from clregister.imports.models import Import


def _row(**columns: fields.Value) -> type[Schema]:
    return type("Row", (Schema,), dict(columns))


def _schema(record: Import) -> type[Schema]:
    names = [(name, name) for name in sorted(LOADERS[record.kind].specs())]
    headings = {*record.layout.get("headings", ()), *record.mapping.get("only", ())}
    sheets = {*record.layout.get("sheets", ()), *filter(None, [record.mapping.get("sheet")])}

    def field() -> fields.Choice:
        return fields.Choice(_("Our field"), required=True, choices=names)

    class MappingSchema(Schema):
        constants = Rows(
            _("One value for every row (constants)"),
            _("Such as a balance date that stands only in the file's title."),
            row=_row(field=field(), value=fields.Text(_("Value"), limit=2000)),
        )
        only = Rows(
            _("Take only the rows where (only)"),
            row=_row(
                heading=fields.Choice(_("This column"), required=True, choices=[(h, h) for h in sorted(headings)]),
                value=fields.Text(_("Has this value"), limit=2000),
            ),
        )
        currencies = Rows(
            _("The file's own currency codes (currencies)"),
            _("Such as JPK for 1000 JPY."),
            row=_row(code=fields.Text(_("In the file"), required=True), unit=fields.Text(_("Means"), required=True)),
        )
        replacements = Rows(
            _("Replace values (values)"),
            row=_row(field=field(), old=fields.Text(_("In the file")), new=fields.Text(_("Means"))),
            limit=2000,
        )
        date_order = fields.Choice(
            _("Order of dates (date_order)"),
            _("Each of these is detected if left blank."),
            choices=[
                ("dmy", _("Day, month, year")),
                ("mdy", _("Month, day, year")),
                ("ymd", _("Year, month, day")),
            ],
        )
        decimal = fields.Choice(
            _("Decimal mark (decimal)"), choices=[(".", _("Point: 1,234.56")), (",", _("Comma: 1.234,56"))]
        )
        encoding = fields.Text(_("Encoding"), _("Such as cp1252 or utf-8."))
        sheet = fields.Choice(_("Sheet"), choices=[(name, name) for name in sorted(sheets)])

    return MappingSchema


def _text(value: Input) -> str:
    return "" if value is None else str(value)


def options_form(record: Import, data: QueryDict | None = None) -> SchemaForm:
    mapping = record.mapping
    initial = {
        **{key: mapping.get(key) for key in ("date_order", "decimal", "encoding", "sheet")},
        "constants": [{"field": name, "value": _text(value)} for name, value in mapping.get("constants", {}).items()],
        "only": [
            {"heading": heading, "value": _text(value)}
            for heading, wanted in mapping.get("only", {}).items()
            for value in (wanted if isinstance(wanted, list) else [wanted])
        ],
        "currencies": [{"code": code, "unit": unit} for code, unit in mapping.get("currencies", {}).items()],
        "replacements": [
            {"field": name, "old": old, "new": _text(new)}
            for name, pairs in mapping.get("values", {}).items()
            for old, new in pairs.items()
        ],
    }
    has_sheets = len(record.layout.get("sheets", ())) > 1 or mapping.get("sheet")
    return SchemaForm(_schema(record), data, initial=initial, leave_out=[] if has_sheets else ["sheet"])


def column_rows(record: Import, data: QueryDict | None = None) -> list[Values]:
    """A line for each heading and each field that it feeds."""
    layout, specs = record.layout, LOADERS[record.kind].specs()
    fed = defaultdict(list)
    pairs = (
        zip(data.getlist("field"), data.getlist("heading"), strict=False) if data else layout.get("matched", {}).items()
    )
    for name, heading in pairs:
        fed[heading].append(name)
    offers = {heading: name for name, heading in layout.get("suggested", {}).items()}
    return [
        {
            "heading": heading,
            "field": name,
            # A column that the loader claimed by itself, such as one currency's rates.
            "fixed": bool(name) and name not in specs,
            "suggested": None if name else offers.get(heading),
            "samples": layout["samples"].get(heading, [])[:3],
        }
        for heading in layout.get("headings", ())
        if heading
        for name in fed[heading] or [""]
    ]


def mapping_from(record: Import, form: SchemaForm, data: QueryDict) -> Values:
    """The mapping that a posted form stands for."""
    options, specs = _schema(record).clean(form.values()), LOADERS[record.kind].specs()
    constants = {row["field"]: row["value"] for row in options["constants"] or ()}
    columns: dict[str, str | None] = {}
    for name, heading in zip(data.getlist("field"), data.getlist("heading"), strict=False):
        if name and columns.setdefault(name, heading) != heading:
            message = _("“%(first)s” and “%(second)s” are both matched to %(field)s. Choose one.")
            raise Invalid.at("", message % {"first": columns[name], "second": heading, "field": name})
    # A field that is now matched to nothing must be switched off, or its heading would match again.
    before = [*record.layout.get("matched", {}), *record.mapping.get("columns", {})]
    columns |= {name: None for name in before if name in specs and name not in columns and name not in constants}
    if options["sheet"] != record.mapping.get("sheet") or (options["encoding"] or None) != record.mapping.get(
        "encoding"
    ):
        # The headings shown belong to another sheet, or were decoded another way.
        columns = {}
    only: dict[str, list[str]] = defaultdict(list)
    for row in options["only"] or ():
        only[row["heading"]].append(row["value"])
    values: dict[str, dict[str, str]] = defaultdict(dict)
    for row in options["replacements"] or ():
        values[row["field"]][row["old"]] = row["new"]
    return {
        **{key: options[key] for key in ("date_order", "decimal", "encoding", "sheet")},
        "columns": columns,
        "constants": constants,
        "only": dict(only),
        "values": dict(values),
        "currencies": {row["code"]: row["unit"] for row in options["currencies"] or ()},
    }
