"""Writing one part of a liability as blocks of rows, once for normal conditions and once under stress."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date

from django.utils.translation import gettext as _

from provisioning.statements.audit.columns import _SPOT_RATES
from provisioning.statements.audit.grid import Formula, Grids, Layout, Span, Stored, Value
from simulations.engine.costs import CostModel
from simulations.engine.position import Position


@dataclass
class Writer:
    """Writes one part of one liability. Under stress, an input that has not changed refers to its normal cell."""

    grids: Grids
    reference: str
    spot: Sequence[float]
    # Gives the valuation's chance, loss and probability by year, for what has no formula.
    results: Callable[[bool], Mapping[str, Sequence[float]]]
    stressed: bool = False
    fully_stressed: bool = False
    uses_results: bool = False
    _normal: dict[tuple[int, int], tuple[Span, dict[str, Value], dict[str, Sequence[Value]]]] = field(
        default_factory=dict
    )
    currency: str = ""
    as_of: date | None = None
    # The codes of the cost models that have more payment dates in this valuation than a sheet has rows.
    too_long: Collection[str] = ()
    # The references to other sheets that its blocks' formulas name.
    links: dict[str, str] = field(default_factory=dict)
    # Under stress, the part in normal conditions and its block of years.
    unstressed: tuple[CostModel, Span] | None = None

    def __post_init__(self) -> None:
        rates = ({"year": year, "spot": rate} for year, rate in enumerate(self.spot, 1))
        curve = self.grids[_SPOT_RATES].shared((self.currency, *self.spot), rates, {"currency": self.currency})
        self.links |= {"spots": curve.cells("spot"), "spot_count": str(len(self.spot))}

    def stress(self) -> dict[str, Value]:
        return {
            "multiplier": Formula("pd_multiplier" if self.stressed and not self.fully_stressed else "1"),
            "lgd_add": Formula("lgd_add" if self.stressed else "0"),
        }

    def block(
        self, layout: Layout, name: str, head: dict[str, Value], number: int = 0, **columns: Sequence[Value]
    ) -> Span:
        """`number` tells apart a part's several blocks on one sheet."""
        count = len(next(iter(columns.values())))
        head = {key: _("none") if value is None else value for key, value in head.items()}
        usual = self._normal.get((id(layout), number)) if self.stressed else None
        if usual:
            span, usual_head, usual_columns = usual
            for key, value in head.items():
                if type(value) is not Formula and usual_head[key] == value:
                    head[key] = Formula(span.cell(key).partition("!")[2])
            for key, values in columns.items():
                if type(values[0]) not in (Formula, Stored) and key != "year" and usual_columns.get(key) == values:
                    columns[key] = [Formula(f"{layout.letters[key]}{span.first + place}") for place in range(count)]
        columns.setdefault("year", range(1, count + 1))
        rows = [dict(zip(columns, values, strict=True)) for values in zip(*columns.values(), strict=True)]
        conditions = ": ".join(filter(None, (_("Stressed") if self.stressed else _("Normal"), name)))
        names = {"reference": self.reference, "conditions": conditions}
        span = self.grids[layout].add(rows, self.stress() | head | names, self.links)
        if not self.stressed:
            self._normal[id(layout), number] = span, head, columns
        return span

    def stored(self, *names: str) -> dict[str, Sequence[Value]]:
        """Those of these columns that the valuation keeps for the present conditions."""
        self.uses_results, results = True, self.results(self.stressed)
        return {name: [Stored(value) for value in results[name]] for name in names if name in results}

    def model(
        self,
        layout: Layout,
        part: CostModel,
        head: dict[str, Value],
        stored: Sequence[str] = (),
        **columns: Sequence[Value],
    ) -> Span:
        """A block that ends in values. Its `stored` columns take the valuation's figures in place of formulas."""
        if stored:
            columns |= self.stored(*stored)
            if self.stressed and "chance" in stored:
                # The valuation keeps no chance under stress, and framework 2 needs none.
                columns |= dict.fromkeys(("chance", "expected"), [None] * part.years)
            elif "chance" in stored:
                del columns["weight"]
        if len(part.paid_at):
            years = [year for year in columns.get("year", ()) if isinstance(year, int)] or range(1, part.years + 1)
            columns["paid_at"] = [part.paid_at[year - 1] for year in years]
        return self.block(layout, part.name, head, 0, **columns)


def _terms(part: CostModel | Position, names: str, *more: str) -> dict[str, Value]:
    return {name: getattr(part, name) for name in (*names.split(), *more)}
