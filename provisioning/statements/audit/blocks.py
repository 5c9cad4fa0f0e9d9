"""Putting each cost model's sealed inputs on its sheet, once for normal conditions and once under stress."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from django.utils.translation import gettext as _

from provisioning.statements.audit import credit, payments
from provisioning.statements.audit.grid import Formula, Grids, Layout, Span, Stored
from simulations.engine import curves
from simulations.engine.costs import Acceleration, Claims, DebtService, Known, Option, Outcomes, Pool

# Above this, the engine's chance of any loss in a scheme falls short of 1 by enough to show.
_PLAIN_CORRELATION = 0.5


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
    _normal: dict[tuple[int, int], tuple[Span, dict[str, Any], dict[str, Sequence[Any]]]] = field(default_factory=dict)

    def stress(self) -> dict[str, Any]:
        return {
            "multiplier": Formula("pd_multiplier" if self.stressed and not self.fully_stressed else "1"),
            "lgd_add": Formula("lgd_add" if self.stressed else "0"),
        }

    def block(self, layout: Layout, name: str, head: dict[str, Any], number: int = 0, **columns: Sequence[Any]) -> Span:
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
        span = self.grids[layout].add(rows, self.stress() | head | names)
        if not self.stressed:
            self._normal[id(layout), number] = span, head, columns
        return span

    def model(
        self, layout: Layout, part: Any, head: dict[str, Any], stored: Sequence[str] = (), **columns: Any
    ) -> Span:
        """A block that ends in values. Its `stored` columns take the valuation's figures in place of formulas."""
        if stored:
            self.uses_results, results = True, self.results(self.stressed)
            columns |= {name: [Stored(value) for value in results[name]] for name in stored if name in results}
            if self.stressed and "chance" in stored:
                # The valuation keeps no chance under stress, and framework 2 needs none.
                columns |= dict.fromkeys(("chance", "expected"), [None] * part.years)
            elif "chance" in stored:
                del columns["weight"]
        years = columns.get("year") or range(1, part.years + 1)
        spot = curves.extended(self.spot, part.years).tolist()
        return self.block(layout, part.name, head, spot=[spot[year - 1] for year in years], **columns)


_ALL = ("chance", "loss", "weight")


def _terms(part: Any, names: str) -> dict[str, Any]:
    return {name: getattr(part, name) for name in names.split()}


def _sums(spans: Sequence[Span], name: str, years: int) -> list[Formula]:
    """For each year, the sum of a column over blocks that stand together."""
    whole = Span(spans[0].layout, spans[0].first, spans[-1].last)
    return [Formula(f"SUMIF({whole.cells('year')},{year},{whole.cells(name)})") for year in range(1, years + 1)]


def _acceleration(out: Writer, part: Acceleration) -> Span:
    collateral = part.collateral if isinstance(part.collateral, Sequence) else [part.collateral]
    return out.model(
        credit.ACCELERATION,
        part,
        _terms(part, "lgd worst_lgd insured cap"),
        exposure=part.exposure,
        collateral=curves.extended(collateral, part.years).tolist(),
        given=part.hazard,
    )


def _debt_service(out: Writer, part: DebtService) -> Span:
    layout = credit.LIMITED_DEBT_SERVICE if part.collateral or part.cap is not None else credit.DEBT_SERVICE
    head = _terms(part, "lgd worst_lgd insured cap graded persistence collateral")
    if layout is credit.DEBT_SERVICE:
        del head["collateral"]
    return out.model(layout, part, head, exposure=part.exposure, given=part.chances)


def _pool(out: Writer, part: Pool) -> Span:
    spans = [
        out.block(credit.SEGMENTS, row["name"], {"lgd": row["lgd"]}, n, balance=row["balance"], given=row["hazard"])
        for n, row in enumerate(part.segments)
    ]
    head = {"cap": part.cap} | {name: _sums(spans, name, 1)[0] for name in ("balance", "at_worst")}
    reachable = part.cap is not None and part.cap < sum(max(row["balance"]) for row in part.segments)
    stored = _ALL if reachable or part.correlation > _PLAIN_CORRELATION else ()
    return out.model(credit.POOL, part, head, stored, mean=_sums(spans, "mean", part.years))


def _option(out: Writer, part: Option) -> Span:
    shock = "1" if not out.stressed else "1-revenue_cut" if part.put else f"(1+fx_rise)^({part.fx_power:d})"
    head = _terms(part, "volatility annual_cap lifetime_cap") | {"shock": Formula(shock), "side": -1 if part.put else 1}
    caps = [cap for cap in (part.annual_cap, part.lifetime_cap) if cap is not None]
    reachable = part.lifetime_cap is not None and part.lifetime_cap < sum(min(most, *caps) for most in part.exposure)
    columns = _terms(part, "forward strike units times exposure")
    return out.model(payments.OPTION, part, head, _ALL if reachable else (), **columns)


def _severity(severity: Mapping[str, Any]) -> dict[str, Any]:
    """Only a lognormal claim bears an excess or a cap, so of the others the mean is enough."""
    if severity["law"] == "uniform":
        return {"size": (severity["low"] + severity["high"]) / 2, "variation": 0, "positive": 1}
    nil_until = max((years for years, loss in severity.get("points", ()) if not loss), default=1)
    return {"size": severity["mean"], "variation": severity.get("variation", 0), "positive": 1 / nil_until}


def _claims(out: Writer, part: Claims) -> Span:
    spans = []
    for number, source in enumerate(part.sources):
        head = _terms(part, "excess share claim_cap") | _severity(source["severity"])
        head |= {"poisson": source["poisson"], "rate": source["rate"]}
        spans.append(out.block(payments.SOURCES, source["name"], head, number, cover=part.cover, growth=part.growth))
    stored = _ALL if part.lifetime_cap is not None else ("loss",) if part.annual_cap is not None else ()
    columns = {name: _sums(spans, name, part.years) for name in ("quiet", "mean")}
    return out.model(payments.CLAIMS, part, _terms(part, "maximum annual_cap lifetime_cap"), stored, **columns)


def _outcomes(out: Writer, part: Outcomes) -> Span:
    listed = out.block(payments.LISTED, part.name, {}, amounts=part.amounts, probabilities=part.probabilities)
    paying, mean = ([Formula(listed.cell(name))] for name in ("probabilities", "mean"))
    return out.model(payments.OUTCOMES, part, _terms(part, "maximum"), year=[part.year], paying=paying, mean=mean)


def _known(out: Writer, part: Known) -> Span:
    return out.model(payments.KNOWN, part, _terms(part, "maximum annual_cap"), amounts=part.amounts)


# By a cost model's code.
WRITERS: dict[str, Callable[[Writer, Any], Span]] = {
    "acceleration": _acceleration,
    "debt_service": _debt_service,
    "pool": _pool,
    "option": _option,
    "claims": _claims,
    "outcomes": _outcomes,
    "known": _known,
}
LAYOUTS = (
    *(credit.ACCELERATION, credit.DEBT_SERVICE, credit.LIMITED_DEBT_SERVICE, payments.OPTION),
    *(payments.CLAIMS, payments.SOURCES, payments.OUTCOMES, payments.LISTED, payments.KNOWN),
    *(credit.POOL, credit.SEGMENTS),
)
