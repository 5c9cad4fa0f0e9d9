"""Putting a dated loan on two sheets: its years, and the payment dates from which each year's figures follow."""

from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from functools import lru_cache

from clregister.common.dates import add_years
from provisioning.statements.audit._dated_sheets import ACCELERATION_YEARS, DEBT_SERVICE_YEARS, INSTALMENTS, PERIODS
from provisioning.statements.audit._writer import Writer, _terms
from provisioning.statements.audit.grid import Formula, Grids, Layout, Span, Stored, Value
from simulations.engine import curves
from simulations.engine.costs import DatedAcceleration, Instalments
from simulations.engine.costs._periods import INSTANT
from simulations.engine.position import Position

_DAY_ZERO = date(1899, 12, 30).toordinal()
Columns = dict[str, Sequence[Value]]


def _periods_by_year(part: DatedAcceleration) -> list[range]:
    """The periods in which each year's defaults can begin. One that spans an anniversary is in both years."""
    times, last = part.paid_at, len(part.paid_at) - 1
    return [
        range(min(bisect_right(times, year + INSTANT), last), min(bisect_left(times, year + 1 - INSTANT), last) + 1)
        for year in range(part.years)
    ]


def _instalments_by_year(part: Instalments) -> list[range]:
    ends = [bisect_right(part.paid_at, year + 1 + INSTANT) for year in range(part.years)]
    return [range(start, end) for start, end in zip([0, *ends], ends, strict=False)]


def too_long(grids: Grids, positions: Iterable[Position]) -> set[str]:
    """The codes of the cost models whose payment dates would not fit on their sheet."""
    rows: Counter[str] = Counter()
    for position in positions:
        for normal, stressed in zip(position.parts, position.stressed_parts or position.parts, strict=True):
            if isinstance(normal, DatedAcceleration):
                rows[normal.code] += (1 + sum(map(len, _periods_by_year(normal)))) * (1 + (stressed != normal))
            elif isinstance(normal, Instalments):
                rows[normal.code] += (1 + len(normal.paid_at)) * 2
    sheets = {DatedAcceleration.code: PERIODS, Instalments.code: INSTALMENTS}
    return {code for code, count in rows.items() if not grids[sheets[code]].has_room(count)}


@lru_cache(maxsize=2**14)
def _day_number(as_of: date, time: float) -> int:
    """The date that is so many years on, as a spreadsheet counts days."""
    start, end = (add_years(as_of, int(time) + more).toordinal() for more in (0, 1))
    return round(start + (end - start) * (time % 1)) - _DAY_ZERO


def _write_dates(
    out: Writer,
    layout: Layout,
    part: DatedAcceleration | Instalments,
    by_year: Sequence[range],
    **more: Sequence[Value],
) -> Span:
    """`more` has a value for each payment, and `by_year` says which payments each year lists."""
    columns: Columns = {"paid_at": part.paid_at, "exposure": part.exposure, **more}
    if out.as_of:
        columns["date"] = [_day_number(out.as_of, time) for time in part.paid_at]
    listed = {name: [values[place] for places in by_year for place in places] for name, values in columns.items()}
    years = [year for year, places in enumerate(by_year, 1) for _place in places]
    head: dict[str, Value] = {"multiplier": Formula(out.links["multiplier"])} if layout is INSTALMENTS else {}
    return out.block(layout, part.name, head, 0, year=years, **listed)


def _link_to_years(out: Writer, layout: Layout, years: int, terms: str, columns: str) -> None:
    """The dates are written first, and refer to the block of years that comes next."""
    span = out.grids[layout].next_block(years)
    out.links |= {name: span.cell(name) for name in terms.split()} | {
        name: span.cells(name) for name in columns.split()
    }


def _over_dates(
    dates: Span, by_year: Sequence[range], formula: str, without_dates: Formula | None = None
) -> list[Formula | None]:
    """A formula for each year, in which {name} is that column of the year's own rows."""
    sheet, letters = f"'{dates.layout.name}'!", dates.layout.letters
    text = formula.format_map({name: f"{sheet}{letter}{{0}}:{letter}{{1}}" for name, letter in letters.items()})

    def each() -> Iterator[Formula | None]:
        first = dates.first
        for places in by_year:
            yield Formula(text.format(first, first + len(places) - 1)) if places else without_dates
            first += len(places)

    return list(each())


def _weighted(figure: str, weight: str) -> str:
    return f"IF(SUM({{{weight}}})>0,SUMPRODUCT({{{figure}}},{{{weight}}})/SUM({{{weight}}}),AVERAGE({{{figure}}}))"


def _as_normal(span: Span, *names: str) -> Columns:
    rows = range(span.first, span.last + 1)
    return {name: [Formula(f"{span.layout.letters[name]}{row}") for row in rows] for name in names}


def _write_years(
    out: Writer,
    layout: Layout,
    part: DatedAcceleration | Instalments,
    curve: Sequence[float],
    head: dict[str, Value],
    columns: Columns,
) -> Span:
    *given, beyond = curves.extended(curve, part.years + 1).tolist()
    head = _terms(part, "cap offset", *part.severity_fields) | {"last": part.paid_at[-1], "beyond": beyond} | head
    if out.unstressed:
        # Framework 2 discounts both of its figures alike.
        columns |= _as_normal(out.unstressed[1], "discount")
    return out.block(layout, part.name, head, 0, given=given, **columns)


def _ends(dates: Span, total: str) -> dict[str, Value]:
    last = dates.cell("paid_at", dates.last - dates.first)
    return {"last": Formula(last), "total": Formula(f"{total}({dates.cells('exposure')})")}


def write_acceleration(out: Writer, part: DatedAcceleration) -> Span:
    head: dict[str, Value]
    if part.code in out.too_long:
        head, columns = {"total": Stored(max(part.exposure))}, out.stored("exposure", "loss", "discount")
    elif out.unstressed and out.unstressed[0] == part:
        normal = out.unstressed[1]
        head = {name: Formula(normal.cell(name)) for name in ("last", "total")}
        columns = _as_normal(normal, "exposure", "uncovered")
    else:
        by_year = _periods_by_year(part)
        held = part.collateral if isinstance(part.collateral, Sequence) else [part.collateral]
        _link_to_years(out, ACCELERATION_YEARS, part.years, "cap offset", "intensity following within run")
        dates = _write_dates(out, PERIODS, part, by_year, collateral=curves.extended(held, len(part.paid_at)).tolist())
        formulas = {
            "exposure": "SUMPRODUCT({share},{capped})",
            "uncovered": "SUMPRODUCT({share},{uncovered})",
            "discount": "IF(SUMPRODUCT({share},{uncovered})>0,SUMPRODUCT({share},{uncovered},{discount})"
            "/SUMPRODUCT({share},{uncovered}),SUMPRODUCT({share},{discount}))",
        }
        head, columns = _ends(dates, "MAX"), {name: _over_dates(dates, by_year, f) for name, f in formulas.items()}
    return _write_years(out, ACCELERATION_YEARS, part, part.hazard, head, columns)


def _from_instalments(out: Writer, part: Instalments) -> tuple[dict[str, Value], Columns]:
    terms = "multiplier rate graded persistence defaulted endless offset beyond"
    _link_to_years(out, DEBT_SERVICE_YEARS, part.years, terms, "year given intensity following alive earlier scale")
    by_year, own = _instalments_by_year(part), {} if part.graded else {"curve_year": [n + 1 for n in part.curve_years]}
    dates = _write_dates(out, INSTALMENTS, part, by_year, **own)
    formulas = {
        "exposure": "SUM({exposure})",
        "mean": "SUM({mean})",
        "chance": _weighted("chance", "exposure"),
        "weight": f"IF({dates.cell('defaulted')}=1,1,{_weighted('begun', 'exposure')})",
    }
    columns: Columns = {name: _over_dates(dates, by_year, text, Formula("0")) for name, text in formulas.items()}
    columns["discount"] = _over_dates(dates, by_year, _weighted("discount", "mean"))
    if part.collateral or (part.cap is not None and part.cap < sum(part.exposure)):
        columns |= out.stored("loss", "discount")
    return _ends(dates, "SUM"), columns


def write_instalments(out: Writer, part: Instalments) -> Span:
    head: dict[str, Value]
    if part.code in out.too_long:
        head = {"total": Stored(sum(part.exposure))}
        # The valuation keeps no probability of a payment under stress, and framework 2 needs none.
        columns: Columns = {"expected": [None] * part.years} if out.stressed else {}
        columns |= out.stored("exposure", "chance", "loss", "weight", "discount")
    else:
        head, columns = _from_instalments(out, part)
    head |= _terms(part, "graded persistence defaulted collateral") | {"endless": not part.chances}
    return _write_years(out, DEBT_SERVICE_YEARS, part, part.chances or [0.0], head, columns)
