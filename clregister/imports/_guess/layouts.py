"""Recognises a file whose layout was mapped before, and carries over what still holds of that mapping."""

from collections.abc import Iterable, Iterator
from datetime import date
from typing import NamedTuple

from django.db.models import Q
from django.utils.translation import gettext as _

from clregister.common.models import Status
from clregister.common.types import Json
from clregister.imports.models import Import, SavedMapping
from clregister.imports.reader import Mapping, Table
from clregister.imports.reader.headings import key, place_of_letters
from clregister.imports.reader.mapping import parse_unit
from clregister.imports.reader.units import stated_scale

from .contents import FileColumn
from .matching import Specs
from .model import Part, Proposal
from .wording import currencies_in, read_heading

_RECENT = 200
# These say whose figures a file holds, so another file in the same layout may well hold somebody else's.
_OF_ONE_FILE = ("beneficiary", "reference", "series", "name", "table", "index", "year", "first_year", "last_year")


class Earlier(NamedTuple):
    mapping: Mapping
    # Words for a message, such as "as in the import of March.xlsx".
    origin: str
    # Whether that file had its columns in the same order, and its titles stated the same units.
    same_order: bool = False
    same_units: bool = False
    # Whether a person chose it for this file.
    chosen: bool = False


def stem(heading: str) -> str:
    """A heading without its date, which changes from one quarter to the next."""
    said = read_heading(heading)
    if not said.day:
        return key(heading)
    return " ".join([*sorted(said.words), said.currency or "", str(stated_scale(heading))])


def _titles(table: Table) -> list[str]:
    return [*(table.source.notes if table.source else ()), table.sheet or ""]


def stated_units(table: Table) -> list[str]:
    """The scales and currencies that a file's titles state."""
    titles = _titles(table)
    scales = {str(scale) for title in titles if (scale := stated_scale(title))}
    return sorted(scales | {code for title in titles for code in currencies_in(title).values()})


def _named(mapping: Mapping) -> set[str]:
    return {*(heading for name in mapping.columns for heading in mapping.headings_of(name)), *mapping.only}


def of_saved(saved: SavedMapping, *, chosen: bool = False) -> Earlier:
    origin = _("as in the saved mapping “%(name)s”") % {"name": saved.name}
    return Earlier(Mapping.parse(saved.mapping), origin, chosen, chosen=chosen)


def recognise(kind: str, table: Table) -> Earlier | None:
    """The latest import with the same headings, or else the saved mapping that names the most of them."""
    stems = list(map(stem, table.headings))
    loaded = Import.objects.filter(kind=kind, dry_run=False, status=Status.SUCCEEDED, mapping__has_key="columns")
    loaded = loaded.filter(Q(change=None) | Q(change__status="approved"), undone_at=None)
    rows = loaded.values_list("filename", "mapping", "layout__headings", "layout__units")[:_RECENT]
    for filename, mapping, headings, units in rows:
        if stems and sorted(before := list(map(stem, headings or ()))) == sorted(stems):
            origin = _("as in the import of “%(file)s”") % {"file": filename}
            return Earlier(Mapping.parse(mapping), origin, before == stems, units == stated_units(table))
    fitting = []
    for saved in map(of_saved, SavedMapping.objects.filter(kind=kind).order_by("-pk")[:_RECENT]):
        named = set(map(stem, _named(saved.mapping)))
        if named and named <= set(stems) and len(named) >= min(3, len(stems)):
            fitting.append((len(named), saved))
    return max(fitting, key=lambda pair: pair[0])[1] if fitting else None


def _now(heading: str, earlier: Earlier, columns: Iterable[FileColumn]) -> FileColumn | None:
    """The column that an earlier heading has become. Of several dates it is the latest that has come."""
    same = [column for column in columns if stem(column.heading) == stem(heading)]
    if not same and earlier.same_order:
        same = [column for column in columns if column.place == place_of_letters(heading)]
    same = [column for column in same if not column.is_forecast] or same
    latest = max((column.said.day or date.min for column in same), default=None)
    same = [column for column in same if (column.said.day or date.min) == latest]
    return same[0] if same and all(column.texts == same[0].texts for column in same) else None


def carry_over(earlier: Earlier, table: Table, columns: list[FileColumn], specs: Specs, proposal: Proposal) -> None:
    spoken_for = {key(heading) for name in proposal.mapping.columns for heading in proposal.mapping.headings_of(name)}
    for name in earlier.mapping.columns:
        if name not in specs or proposal.has(name):
            continue
        headings = earlier.mapping.headings_of(name)
        found = [column for heading in headings if (column := _now(heading, earlier, columns))]
        if not headings:
            proposal.pin(name, None)
        elif len(found) == len(headings) and not (len(found) == 1 and key(found[0].address) in spoken_for):
            addresses: list[Json] = [column.address for column in found]
            message = _("%(headings)s was read as “%(field)s”, %(origin)s.") % {
                "headings": " + ".join(f"“{column.heading}”" for column in found),
                "field": specs[name].label,
                "origin": earlier.origin,
            }
            proposal.add("columns", name, addresses if len(found) > 1 else addresses[0], "high", message)
        elif earlier.chosen and not found:
            message = _("“%(field)s” was looked for under “%(heading)s”, %(origin)s.")
            message %= {"field": specs[name].label, "heading": headings[0], "origin": earlier.origin}
            proposal.add("columns", name, headings[0], "high", message)
    for part, name, value, what in _settings(earlier, table, columns, specs, proposal):
        proposal.add(part, name, value, "high" if earlier.chosen else "medium", f"{what}, {earlier.origin}.")


def _settings(
    earlier: Earlier, table: Table, columns: list[FileColumn], specs: Specs, proposal: Proposal
) -> Iterator[tuple[Part, str, Json, str]]:
    """All else that carries over. A date never does, and a unit only if the file states no other."""
    mapping, stated = earlier.mapping, stated_units(table)
    for name, value in mapping.constants.items():
        spec = specs.get(name)
        if not spec or spec.column_type == "date" or proposal.has(name):
            continue
        other_currency = any(unit.isalpha() and unit != value for unit in stated) and not earlier.same_units
        if (name in _OF_ONE_FILE and not earlier.chosen) or (spec.column_type == "currency" and other_currency):
            continue
        if name == "loss_unit" and not (earlier.same_units or earlier.chosen):
            continue
        yield (
            "constants",
            name,
            value,
            _("“%(field)s” is %(value)s in every row") % {"field": spec.label, "value": value},
        )
    for name, pairs in mapping.values.items():
        if name in specs:
            yield "values", name, pairs, _("Some values of “%(field)s” were replaced") % {"field": specs[name].label}
    scales = {unit for unit in stated if unit.isdecimal()}
    for code, meaning in mapping.currencies.items():
        unit = parse_unit(meaning)
        own_code = code.upper() != unit.code and not scales
        agrees = scales == {f"{unit.scale or 1:.0f}"} or (earlier.chosen and not scales)
        if unit.scale is None or own_code or agrees or earlier.same_units:
            yield "currencies", code, meaning, _("“%(code)s” means %(unit)s") % {"code": code, "unit": meaning}
    for heading, wanted in mapping.only.items():
        column = _now(heading, earlier, columns)
        values = ", ".join(f"“{value}”" for value in (wanted if isinstance(wanted, list) else [wanted]))
        what = _("Only the rows with %(values)s under “%(heading)s” were taken") % {
            "values": values,
            "heading": heading,
        }
        yield "only", column.address if column else heading, wanted, what
    if mapping.date_order:
        orders = {"dmy": _("day first"), "mdy": _("month first"), "ymd": _("year first")}
        yield (
            "date_order",
            "",
            mapping.date_order,
            _("Dates were read %(order)s") % {"order": orders[mapping.date_order]},
        )
    if mapping.decimal:
        yield "decimal", "", mapping.decimal, _("The decimal mark is “%(mark)s”") % {"mark": mapping.decimal}
