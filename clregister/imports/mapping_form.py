"""A mapping as a form: the file as a grid with a field above each column, and the rows to take."""

from collections import defaultdict

from django.http import QueryDict
from django.utils.translation import gettext as _

from clregister.common.errors import Invalid
from clregister.common.forms import SchemaForm
from clregister.common.schema import Values
from clregister.common.types import Context
from clregister.imports._controls import Controls
from clregister.imports._guess.kinds import specs_for
from clregister.imports._guess.model import CONFIDENCES
from clregister.imports._layout import GridColumn
from clregister.imports.loaders import LOADERS
from clregister.imports.models import Import
from clregister.register.kinds import KINDS


def options_form(record: Import, data: QueryDict | None = None) -> SchemaForm:
    controls = Controls(record)
    form = SchemaForm(controls.schema(), data, initial=controls.initial())
    form.folded = ["constants"]
    for guess in record.layout.get("guesses", ()):
        if guess["part"] == "constants" and (field := form.fields.get(f"all_{guess['name']}")):
            field.help_text = _("This is a guess: %(confidence)s.") % {
                "confidence": CONFIDENCES[guess["confidence"]].lower()
            }
    return form


def _columns(record: Import) -> list[GridColumn]:
    """Of a file that was reshaped, or previewed by an earlier release, there are only headings and samples."""
    layout = record.layout
    if "grid" in layout:
        return list(layout["grid"])
    return [
        GridColumn(
            heading=heading,
            address=heading,
            letter="",
            fields=[name for name, matched in layout["matched"].items() if matched == heading],
            cells=[*layout["samples"].get(heading, []), "", "", ""][:3],
            groups=[],
            picked_as="",
            own_type="",
        )
        for heading in layout.get("headings", ())
    ]


def _is_reshaped(record: Import) -> bool:
    """Whether the reader found the columns by the file's shape, as with years across the top."""
    return bool(record.layout.get("reshaped"))


def _reference_parts(record: Import) -> list[GridColumn]:
    """The columns that references are made from, if they have none of their own."""
    parts = [column for column in _columns(record) if "reference" in column["fields"]]
    return parts if parts[1:] or (parts and parts[0]["fields"][1:]) else []


def column_rows(record: Import, data: QueryDict | None = None) -> list[Values]:
    """Each of the file's columns, with the fields that it feeds."""
    specs, parts = LOADERS[record.kind].specs(), _reference_parts(record)
    guessed = {g["name"]: g["confidence"] for g in record.layout.get("guesses", ()) if g["part"] == "columns"}
    posted = defaultdict(list)
    for name, address in zip(data.getlist("field"), data.getlist("heading"), strict=False) if data else ():
        posted[address].append(name)
    rows: list[Values] = []
    for column in _columns(record):
        fed = [name for name in column["fields"] if not (parts and name == "reference")]
        names = posted.get(column["address"]) or fed or [""]
        confidence = next((guessed[name] for name in fed if name in guessed), "")
        rows.append(
            {
                **column,
                "field": names[0],
                "fields": names,
                "samples": column["cells"],
                # A column that the loader claimed by itself, such as one currency's rates.
                "fixed": _is_reshaped(record) or (bool(fed) and fed[0] not in specs),
                "label": ", ".join(str(specs[name].label) if name in specs else name for name in fed),
                "unread": not column["fields"],
                "confidence": confidence,
                "confidence_label": CONFIDENCES.get(confidence),
                "in_reference": column["address"] in data.getlist("reference_part") if data else column in parts,
            }
        )
    return rows


def _wanted(record: Import, heading: str) -> list[str] | None:
    if heading not in (only := record.mapping.get("only", {})):
        return None
    return [
        "" if v is None else str(v) for v in (only[heading] if isinstance(only[heading], list) else [only[heading]])
    ]


def row_pickers(record: Import, data: QueryDict | None = None) -> list[Context]:
    """The ways to take only some rows: one of a file's series, or some of a column's values."""
    return [picker.shown(data) for picker in _pickers(record)]


class _Picker:
    def __init__(
        self, number: int, heading: str, key: str, groups: list[tuple[str, int]], wanted: list[str] | None
    ) -> None:
        self.name, self.heading, self.key, self.wanted = f"take_{number}", heading, key, wanted
        known = {text.casefold() for text, _count in groups}
        self.groups = [*groups, *((text, 0) for text in wanted or () if text.casefold() not in known)]
        # With no counts, these are not all the column's values, so they are a choice among many.
        self.is_choice = not any(count for _text, count in groups)

    def taken(self, data: QueryDict | None) -> list[str]:
        if data and self.name in data.getlist("picker"):
            return [text for number, (text, _n) in enumerate(self.groups) if str(number) in data.getlist(self.name)]
        if self.wanted is None:
            return [] if self.is_choice else [text for text, _count in self.groups]
        return [text for text, _count in self.groups if text.casefold() in map(str.casefold, self.wanted)]

    def shown(self, data: QueryDict | None) -> Context:
        taken = self.taken(data)
        return {
            "name": self.name,
            "heading": self.heading,
            "is_choice": self.is_choice and len(taken) < 2,
            "in_use": self.wanted is not None,
            "values": [{"text": text, "count": count, "taken": text in taken} for text, count in self.groups],
        }


def _pickers(record: Import) -> list[_Picker]:
    choices: dict[str, list[str]] = record.layout.get("choices", {})
    found = {heading: (heading, [(text, 0) for text in texts]) for heading, texts in choices.items()}
    for column in _columns(record):
        if column["groups"]:
            groups = [(text, count) for text, count in column["groups"]]
            found.setdefault(column["picked_as"] or column["address"], (column["heading"], groups))
    for heading in record.mapping.get("only", ()):
        found.setdefault(heading, (heading, []))
    return [
        _Picker(number, heading, key, groups, _wanted(record, key))
        for number, (key, (heading, groups)) in enumerate(found.items())
    ]


def _only(record: Import, data: QueryDict) -> dict[str, list[str]]:
    only = {}
    for picker in _pickers(record):
        taken = picker.taken(data)
        if not (taken or picker.is_choice):
            raise Invalid.at("", _("Tick at least one value under “%(heading)s”.") % {"heading": picker.heading})
        if taken and (picker.is_choice or len(taken) < len(picker.groups)):
            only[picker.key] = taken
    return only


def _fed(record: Import, data: QueryDict) -> dict[str, list[str]]:
    """The columns chosen for each field. Several are joined, in the order that they had."""
    specs = LOADERS[record.kind].specs()
    fed: dict[str, list[str]] = defaultdict(list)
    for name, address in zip(data.getlist("field"), data.getlist("heading"), strict=False):
        if name in specs and address not in fed[name]:
            fed[name].append(address)
    if "reference" not in fed and data.getlist("reference_part"):
        fed["reference"] = data.getlist("reference_part")
    for name, addresses in fed.items():
        before = record.mapping.get("columns", {}).get(name)
        if isinstance(before, list) and sorted(before) == sorted(addresses):
            addresses[:] = before
        elif addresses[1:] and name not in ("reference", "title", "remarks", "note"):
            message = _("“%(first)s” and “%(second)s” are both matched to “%(field)s”. Choose one.")
            raise Invalid.at("", message % {"first": addresses[0], "second": addresses[1], "field": specs[name].label})
    return fed


def mapping_from(record: Import, form: SchemaForm, data: QueryDict) -> Values:
    """The mapping that a posted form stands for."""
    controls, loader = Controls(record), LOADERS[record.kind]
    parts, fed = controls.parts(controls.schema().clean(form.values())), _fed(record, data)
    for name in fed.keys() & parts["constants"].keys():
        # Of a column and one value for every row, the one that has just been chosen stands.
        del (fed if controls.is_changed(name, parts["constants"][name]) else parts["constants"])[name]
    matched, before = record.layout.get("matched", {}), record.mapping.get("columns", {})
    columns: dict[str, str | list[str] | None] = {
        name: addresses if addresses[1:] else addresses[0]
        for name, addresses in fed.items()
        # Naming such a column would turn its warnings into errors.
        if not (name in loader.incidental and name not in before and addresses == [matched.get(name)])
    }
    # A field that is now matched to nothing must be switched off, or its heading would match again.
    specs = loader.specs()
    columns |= {name: None for name in (*matched, *before) if name in specs and name not in fed}
    if any((parts[name] or None) != record.mapping.get(name) for name in ("sheet", "encoding")):
        # The headings shown belong to another sheet, or were decoded another way.
        return parts | {"columns": {}, "only": {}}
    if _is_reshaped(record):
        columns = {name: heading for name, heading in before.items() if name not in parts["constants"]}
    kind = parts["constants"].get("kind")
    if kind in KINDS and controls.is_changed("kind", kind) and fed.keys() - specs_for(loader, [kind]).keys():
        # They were matched for a kind of liability that has other fields.
        columns = {}
    return parts | {"columns": columns, "only": _only(record, data)}
