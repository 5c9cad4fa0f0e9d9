"""Exchange rates and curves as central banks publish them."""

import re
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from typing import TypeVar

from clregister.common.spelling.currencies import possible_currencies
from clregister.common.spelling.text import quoted
from clregister.imports.loaders._codes import Pair, Term, index_of, pair_of, term_of, units_in, without_units
from clregister.imports.reader.downloads import PanelShaper, is_us_treasury
from clregister.imports.reader.grid import shown
from clregister.imports.reader.headings import key, listing
from clregister.imports.reader.panel import AREA_HEADINGS, Facet, Panel, Point
from clregister.imports.reader.shapes import Long, Source

_Meaning = TypeVar("_Meaning")
_LABEL_HEADINGS = ("key", "series", "seriescode", "indicatorname", "seriesname", "indicator", "maturity", "title")
_PTAX = re.compile(r"\d\d/?\d\d/?\d{4};\d{1,3};[AB];[A-Z]{3}(?:;[\d,.]+){4}")


def _labels(panel: Panel, *more: str) -> list[str]:
    """The headings under which a series is named."""
    found = [panel.series, *more, *map(panel.find, _LABEL_HEADINGS)]
    return list(dict.fromkeys(filter(None, found))) or [name for name in panel.headings[:1] if name in panel.facets]


def _meanings(panel: Panel, labels: list[str], read: Callable[[str, Point], _Meaning | None]) -> dict[Point, _Meaning]:
    """What each point's labels say. If they say something of any point, the other points are left out."""
    found: dict[Point, _Meaning] = {}
    unknown: dict[str, None] = {}
    for point in panel.points:
        texts = [panel.facets[heading](point) for heading in labels]
        if meaning := next(filter(None, (read(text, point) for text in texts)), None):
            found[point] = meaning
        elif texts:
            unknown[texts[0]] = None
    if found:
        panel.points = list(found)
        panel.used |= set(labels)
        if unknown:
            panel.table.warn(f"These series are of another kind, and were not read: {listing([*unknown])}.", panel.row)
    return found


def _own(panel: Panel, *names: str) -> Callable[[Point], tuple[str, ...]]:
    """What the file's own columns for these fields hold."""
    facets = [panel.facets[heading] for heading in map(panel.heading_of, names) if heading]
    return lambda point: tuple(facet(point) for facet in facets)


def _warn_of_periods(panel: Panel) -> None:
    if panel.months:
        message = "Each period's figure was dated at its last day. Check that it is not the period's average."
        panel.table.warn(message, panel.row, "date")


class RateShaper(PanelShaper):
    value = "rate"

    def fits(self, source: Source) -> bool:
        currencies = any(name.isupper() for name in source.layout.places)
        return currencies or source.gives("date", "rate") or "rate" in source.layout.failed

    def reshape(self, source: Source) -> Long | None:
        grid, mapping = source.grid, source.mapping
        if not mapping.columns and _PTAX.fullmatch(";".join(map(shown, grid.rows[0]))):
            grid.numbers.insert(0, grid.numbers[0])
            grid.rows.insert(0, ["date", "code", "type", "currency", "buying", "rate", "parity", "selling parity"])
            constants = {"base": "BRL"} | mapping.constants
            source.mapping = replace(mapping, constants=constants, date_order=mapping.date_order or "dmy")
            source.table.warn("Read as Banco Central do Brasil's closing rates: the selling rate, in reais.")
            return None
        for number, row in zip(grid.numbers[: source.position], grid.rows, strict=False):
            if units_in(title := " ".join(map(shown, row))) > 1 and not source.gives("unit") and not mapping.currencies:
                message = f'{quoted(title)} suggests rates for more than one unit. If so, give the constant "unit".'
                source.table.warn(message, number, "unit")
        if source.gives("date") and not source.gives("rate"):
            names = {"rate", *map(key, source.layout.columns["rate"].synonyms)}
            rates = [h for h in source.layout.headings if units_in(h) > 1 and key(without_units(h)) in names]
            if len(rates) == 1:
                source.take_column("rate", rates[0])
                return None
        return super().reshape(source)

    def lay(self, panel: Panel) -> Long:
        panel.ask(panel.open_area() if not panel.heading_of("currency") else [])
        labels, own = _labels(panel), _own(panel, "currency", "base")
        pairs = self._pairs(panel, labels)
        made: dict[str, Facet] = {}
        if pairs:
            panel.drop_constants("currency", "base", "quotation")
            made = {"currency": lambda point: pairs[point].currency, "base": lambda point: pairs[point].base}
            said = [f"{pair.base} for one {pair.currency}" for pair in dict.fromkeys(pairs.values())]
            panel.table.warn(f"The rates were read as {listing(said, 5)}.", panel.row, "rate")
        elif not panel.heading_of("currency") and "currency" not in panel.source.mapping.constants:
            message = (
                'The file does not say which currencies its rates are between. Set the constants "currency" and '
                '"base": a rate is in units of the base for one of the currency.'
            )
            raise panel.stop(message, "currency")
        elif panel.series and len(names := panel.values(panel.series)) == 1:
            panel.table.warn(f"The rates were read from {quoted(names[0])}.", panel.row, "rate")
        if pairs or not panel.heading_of("unit"):
            made["unit"] = lambda point: str(units_in(panel.facets[labels[0]](point)) if labels else 1)

        def record(point: Point) -> tuple[str, ...]:
            return pairs.get(point) or own(point)

        panel.ask(panel.separating(panel.points, record))
        _warn_of_periods(panel)
        return panel.lay(made, record)

    def _pairs(self, panel: Panel, labels: list[str]) -> dict[Point, Pair]:
        """The pair that the file gives each point. Constants choose among its pairs, or overrule them all."""
        areas = [panel.facets[heading] for heading in map(panel.find, AREA_HEADINGS) if heading]
        constants = panel.source.mapping.constants
        given = {str(constants[name]).upper() for name in ("currency", "base") if name in constants}
        known, denominator, numerator = cache(pair_of), panel.find("currencydenom"), panel.find("currency")
        dollars = {key(heading) for heading in panel.headings} - {"cotacaocompra"} == {
            "cotacaovenda",
            "datahoracotacao",
        }

        def read(label: str, point: Point) -> Pair | None:
            pair = known(label, tuple(area(point) for area in areas))
            if denominator and numerator:
                pair = Pair(panel.facets[denominator](point), panel.facets[numerator](point))
            return pair if pair and given <= set(pair) else None

        if dollars and given <= {"USD", "BRL"}:
            return dict.fromkeys(panel.points, Pair("USD", "BRL"))
        return _meanings(panel, labels, read)


class CurveShaper(PanelShaper):
    """`owner` is the field that says whose curve it is: a currency's or an index's."""

    def __init__(self, value: str, owner: str) -> None:
        self.value, self.owner = value, owner

    def fits(self, source: Source) -> bool:
        place = source.layout.places.get("year")
        terms = () if place is None or "year" in source.mapping.values else set(map(shown, source.column(place)))
        worded = any(re.search(r"[^\W\d]", term) and term_of(term) for term in terms)
        doubled = self.value in source.layout.failed and any(
            key(heading) in (key(self.value), "rate", "yield") for heading in source.layout.headings
        )
        return doubled or (source.gives("date", self.value) and not worded)

    def lay(self, panel: Panel) -> Long:
        if self.owner == "currency" and not panel.heading_of("currency"):
            codes = (h for h in panel.descriptions() if all(map(possible_currencies, panel.values(h))))
            if heading := next(codes, None):
                panel.layout.places["currency"] = panel.headings.index(heading)
        labels, known = _labels(panel, panel.heading_of("year")), cache(term_of)
        terms = _meanings(panel, labels, lambda label, point: known(label))
        own, made = _own(panel, self.owner), dict[str, Facet]()
        if terms:
            made = self._by_term(panel, terms)
        elif self.owner == "currency":
            raise panel.stop(
                'No heading is a term, such as "5 Yr". Name the column of rates in the mapping.', self.value
            )
        elif labels and not panel.heading_of("index") and "index" not in panel.source.mapping.constants:
            if labels[0] == panel.series and panel.descriptions():
                raise panel.stop("Choose the column that holds the index, and the one that holds its rate.", "index")
            panel.used.add(labels[0])
            made["index"] = lambda point: index_of(panel.facets[labels[0]](point))

        def record(point: Point) -> tuple[str, ...]:
            return (*own(point), *(facet(point) for facet in made.values()))

        panel.ask(panel.separating(panel.points, record))
        _warn_of_periods(panel)
        return panel.lay(made, record)

    def _by_term(self, panel: Panel, terms: dict[Point, Term]) -> dict[str, Facet]:
        panel.points = [point for point, term in terms.items() if term.years and not term.years % 1]
        if not panel.points:
            raise panel.stop("A curve needs a rate for at least one term of whole years.", self.value)
        if len(panel.points) < len(terms):
            panel.table.warn("A curve has a rate for each whole year, so the other terms were not read.", panel.row)
        treasury = is_us_treasury(panel)
        if treasury or any(terms[point].par for point in panel.points):
            message = "These are yields to maturity, and were used unchanged. Spot rates differ a little from them."
            panel.table.warn(message, panel.row, self.value)
        made: dict[str, Facet] = {"year": lambda point: str(int(terms[point].years))}
        stated = treasury or all(terms[point].currency for point in panel.points)
        if self.owner == "currency" and stated and not panel.heading_of("currency"):
            made["currency"] = lambda point: terms[point].currency or "USD"
        return made
