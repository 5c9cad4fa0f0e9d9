"""The matching page's controls for what a file does not say, such as its currency, date and scale."""

from collections import defaultdict
from collections.abc import Iterable
from decimal import Decimal

from babel import Locale
from django.utils.translation import get_language
from django.utils.translation import gettext_lazy as _

from clregister.common import fields
from clregister.common.schema import Rows, Schema, Values
from clregister.common.types import Input, Label
from clregister.imports._guess.contents import is_taken
from clregister.imports._guess.kinds import specs_for
from clregister.imports._guess.wording import current_currencies
from clregister.imports.loaders import LOADERS
from clregister.imports.models import Import
from clregister.imports.reader import Mapping
from clregister.imports.reader.mapping import parse_unit

SETTINGS = ("date_order", "decimal", "encoding", "sheet")
# The fields that often have one value for a whole file.
_USUAL = ("kind", "type", "currency", "loss_currency", "loss_unit", "balance_date", "quotation", "base", "table")
_SCALES = {"1": _("Units"), "1000": _("Thousands"), "1000000": _("Millions"), "1000000000": _("Billions")}
_ENCODINGS = {
    "utf-8": _("Unicode (UTF-8)"),
    "windows-1252": _("Western European"),
    "windows-1250": _("Central European"),
    "windows-1251": _("Cyrillic"),
    "windows-1253": _("Greek"),
    "windows-1254": _("Turkish"),
    "windows-1256": _("Arabic"),
    "mac-roman": _("Western European, from a Mac"),
}
_NOTHING = "(none)"


def _text(value: Input) -> str:
    return ";".join(map(str, value)) if isinstance(value, list) else "" if value is None else str(value)


def _choice(label: Label, choices: Iterable[tuple[str | int, Label]], *more: str, note: Label = "") -> fields.Choice:
    """`more` are values that the mapping has now, which stay on offer."""
    offered = {str(code): text for code, text in choices}
    return fields.Choice(label, note, choices=(offered | {v: v for v in more if v and v not in offered}).items())


def _currency(label: Label, *more: str) -> fields.Choice:
    names = Locale.parse((get_language() or "en")[:2]).currencies
    return _choice(label, [(code, f"{code} {names.get(code, '')}") for code in sorted(current_currencies())], *more)


def _row(**columns: fields.Value) -> type[Schema]:
    return type("Row", (Schema,), dict(columns))


class Controls:
    """Turns a mapping's parts other than `columns` and `only` into a form's values, and back."""

    def __init__(self, record: Import) -> None:
        self.layout, self.mapping = record.layout, Mapping.parse(record.mapping)
        loader, matched = LOADERS[record.kind], record.layout.get("matched", {})
        self.specs = dict(specs_for(loader, self.layout.get("kinds", ())))
        in_use = {*matched, *self.mapping.constants, *self.mapping.values}
        self.specs |= {name: spec for name, spec in loader.specs().items() if name in in_use and name not in self.specs}
        faulted = {error["column"] for error in record.report.get("errors", ())} - {"reference"}
        problems = (*record.report.get("errors", ()), *record.report.get("warnings", ()))
        wanted = {problem["column"] for problem in problems if "the constant" in problem["message"]}
        wanted |= {*self.mapping.constants, *(["series"] if self.layout.get("reshaped") else [])}
        # The fields that have a control of their own.
        self.asked = [
            name
            for name, spec in self.specs.items()
            if name in wanted
            or (name not in matched and (name in _USUAL or name in faulted) and "money" not in spec.column_type)
            if not isinstance(spec, Rows)
        ]
        self.has_scale = "currency" in self.specs and any("money" in s.column_type for s in self.specs.values())
        self.units = {code: parse_unit(unit) for code, unit in self.mapping.currencies.items()}
        own = {unit.scale for code, unit in self.units.items() if code.upper() == unit.code}
        scaled = {code.upper() for code in self.units} | {unit.code for unit in self.units.values()}
        uniform = len(own) == 1 and scaled >= set(self.layout.get("currencies", ()))
        self.scale = own.pop() if uniform and self.has_scale else None
        # Each of the file's own words for a choice, by field.
        self.words = [
            (name, word)
            for name, spec in self.specs.items()
            if isinstance(spec, fields.Choice)
            for word in (*self.layout.get("unknown_choices", {}).get(name, ()), *self.mapping.values.get(name, ()))
        ]

    def _code_of(self, name: str, value: Input) -> str:
        spec, text = self.specs[name], _text(value)
        is_listed = isinstance(spec, fields.Choice | fields.Currency) and text and is_taken(spec, text)
        return _text(spec.to_internal_value(text)) if is_listed else text

    def initial(self) -> Values:
        mapping = self.mapping
        values: Values = {name: getattr(mapping, name) for name in SETTINGS}
        values |= {f"all_{name}": self._code_of(name, mapping.constants.get(name)) for name in self.asked}
        for number, (name, word) in enumerate(self.words):
            if word in mapping.values.get(name, {}):
                values[f"means_{number}"] = self._code_of(name, mapping.values[name][word]) or _NOTHING
        values["scale"] = _scale(self.scale)
        values["currencies"] = [{"code": code} for code in self.layout.get("unknown_codes", ())] + [
            {"code": code, "currency": unit.code, "scale": "" if unit.scale == self.scale else _scale(unit.scale)}
            for code, unit in self.units.items()
            if not (self.scale and code.upper() == unit.code)
        ]
        values["replacements"] = [
            {"field": name, "old": old, "new": _text(new)}
            for name, pairs in mapping.values.items()
            for old, new in pairs.items()
            if name in self.specs and (name, old) not in self.words
        ]
        return values

    def _for_every_row(self, name: str, now: str) -> fields.Value:
        spec, label = self.specs[name], str(self.specs[name].label)
        if isinstance(spec, fields.Choice):
            return _choice(label, spec.choices.items(), now, note=self._note(name))
        if isinstance(spec, fields.Currency):
            return _currency(label, now)
        return fields.Date(label) if isinstance(spec, fields.Date) else fields.Text(label, limit=5000)

    def _note(self, name: str) -> Label:
        spec = self.specs[name]
        usual = spec.choices.get(spec.absent) if isinstance(spec, fields.Choice) else None
        return _("If you leave it blank: %(usual)s.") % {"usual": usual} if usual else ""

    def schema(self) -> type[Schema]:
        initial = self.initial()
        inputs = {f"all_{name}": self._for_every_row(name, initial[f"all_{name}"]) for name in self.asked}
        if self.has_scale:
            note = _("Only if the title or a heading says so.")
            inputs["scale"] = _choice(_("Amounts are in"), _SCALES.items(), initial["scale"], note=note)
        orders = {"dmy": _("Day, month, year"), "mdy": _("Month, day, year"), "ymd": _("Year, month, day")}
        marks = {".": _("Point: 1,234.56"), ",": _("Comma: 1.234,56")}
        note = _("It is worked out from the file if you leave it blank.")
        inputs["date_order"] = _choice(_("Order of dates"), orders.items(), note=note)
        inputs["decimal"] = _choice(_("Decimal mark"), marks.items(), note=note)
        if len(sheets := self.layout.get("sheets", ())) > 1 or self.mapping.sheet:
            inputs["sheet"] = _choice(_("Sheet"), [(name, name) for name in sheets], self.mapping.sheet or "")
        headings = {next(iter(inputs)): _("What the file does not say")}
        meanings = self._meanings(initial)
        headings |= dict.fromkeys(list(meanings)[:1], _("What the file's own words mean"))
        headings["constants"] = _("More ways to read the file")
        more = self._more()
        if "currencies" not in meanings:
            more["currencies"] = self._codes()
        return type("MappingSchema", (Schema,), {**inputs, **meanings, **more, "headings": headings})

    def _meanings(self, initial: Values) -> dict[str, fields.Value]:
        inputs: dict[str, fields.Value] = {}
        for number, (name, word) in enumerate(self.words):
            spec, key = self.specs[name], f"means_{number}"
            assert isinstance(spec, fields.Choice)
            label = _("%(field)s: “%(word)s” means") % {"field": spec.label, "word": word}
            inputs[key] = _choice(label, [*spec.choices.items(), (_NOTHING, _("None"))], initial.get(key, ""))
        return inputs | ({"currencies": self._codes()} if initial["currencies"] else {})

    def _codes(self) -> Rows:
        units = self.units.values()
        return Rows(
            _("The file's own currency codes"),
            _("For example, a debt system may write JPK for Japanese yen in thousands."),
            row=_row(
                code=fields.Text(_("In the file"), required=True),
                currency=_currency(_("Meaning"), *(unit.code for unit in units)),
                scale=_choice(_("Counted in"), _SCALES.items(), *(_scale(unit.scale) for unit in units)),
            ),
        )

    def _more(self) -> dict[str, fields.Value]:
        def field() -> fields.Choice:
            return fields.Choice(_("Field"), required=True, choices=labelled(self.specs))

        return {
            "constants": Rows(
                _("One value for every row"),
                _("Such as the guarantor, or how often payments fall due."),
                row=_row(field=field(), value=fields.Text(_("Value"), limit=2000)),
            ),
            "replacements": Rows(
                _("Replace values"),
                row=_row(field=field(), old=fields.Text(_("In the file")), new=fields.Text(_("Meaning"))),
                limit=2000,
            ),
            "encoding": _choice(_("Character set"), _ENCODINGS.items(), self.mapping.encoding or ""),
        }

    def parts(self, options: Values) -> Values:
        """The parts of a mapping that the form's clean values stand for."""
        constants = {name: _text(options[f"all_{name}"]) for name in self.asked if options[f"all_{name}"]}
        constants |= {row["field"]: row["value"] for row in options["constants"] or ()}
        values: dict[str, dict[str, str | None]] = defaultdict(dict)
        for number, (name, word) in enumerate(self.words):
            if meant := options[f"means_{number}"]:
                values[name][word] = None if meant == _NOTHING else meant
        for row in options["replacements"] or ():
            values[row["field"]][row["old"]] = row["new"]
        scale = options.get("scale") or ""
        codes = [*self.layout.get("currencies", ()), *filter(None, [constants.get("currency")])] if scale else []
        currencies = {code: f"{scale} {code}" for code in codes}
        for row in options["currencies"] or ():
            if row["currency"]:
                currencies[row["code"]] = f"{row['scale'] or scale} {row['currency']}".strip()
        settings = {name: options.get(name) for name in SETTINGS}
        return settings | {"constants": constants, "values": dict(values), "currencies": currencies}

    def is_changed(self, name: str, value: Input) -> bool:
        return self._code_of(name, value) != self._code_of(name, self.mapping.constants.get(name))


def _scale(scale: Decimal | None) -> str:
    return f"{scale.normalize():f}" if scale else ""


def labelled(specs: dict[str, fields.Value]) -> list[tuple[str, str]]:
    """The fields by their plain names, in the order of the alphabet."""
    return sorted(((name, str(spec.label)) for name, spec in specs.items()), key=lambda pair: pair[1].casefold())
