"""Putting each cost model's sealed inputs on its sheet, once for normal conditions and once under stress."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from django.core.exceptions import ImproperlyConfigured

from provisioning.statements.audit import _dated, _dated_sheets, credit, payments
from provisioning.statements.audit._writer import Writer, _terms
from provisioning.statements.audit.columns import _SPOT_RATES
from provisioning.statements.audit.grid import Formula, Span, Value
from simulations.engine import curves
from simulations.engine.costs import MODELS, Acceleration, Claims, DebtService, Known, Option, Outcomes, Owed, Pool

__all__ = ["LAYOUTS", "WRITERS", "Writer"]

# Above this, the engine's chance of any loss in a scheme falls short of 1 by enough to show.
_PLAIN_CORRELATION = 0.5


_ALL = ("chance", "loss", "weight")


def _sums(spans: Sequence[Span], name: str, years: int) -> list[Formula]:
    """For each year, the sum of a column over blocks that stand together."""
    whole = Span(spans[0].layout, spans[0].first, spans[-1].last)
    return [Formula(f"SUMIF({whole.cells('year')},{year},{whole.cells(name)})") for year in range(1, years + 1)]


def _acceleration(out: Writer, part: Acceleration) -> Span:
    collateral = part.collateral if isinstance(part.collateral, Sequence) else [part.collateral]
    return out.model(
        credit.ACCELERATION,
        part,
        _terms(part, "cap", *part.severity_fields),
        exposure=part.exposure,
        collateral=curves.extended(collateral, part.years).tolist(),
        given=part.hazard,
    )


def _debt_service(out: Writer, part: DebtService) -> Span:
    layout = credit.LIMITED_DEBT_SERVICE if part.collateral or part.cap is not None else credit.DEBT_SERVICE
    head = _terms(part, "cap graded persistence collateral", *part.severity_fields)
    if layout is credit.DEBT_SERVICE:
        del head["collateral"]
    return out.model(layout, part, head, exposure=part.exposure, given=part.chances)


def _owed(out: Writer, part: Owed) -> Span:
    head = _terms(part, "cap collateral", *part.severity_fields)
    return out.block(_dated_sheets.OWED, part.name, head, exposure=part.exposure)


def _pool(out: Writer, part: Pool) -> Span:
    spans = [
        out.block(credit.SEGMENTS, row["name"], {"lgd": row["lgd"]}, n, balance=row["balance"], given=row["hazard"])
        for n, row in enumerate(part.segments)
    ]
    head: dict[str, Value] = {"cap": part.cap, **{name: _sums(spans, name, 1)[0] for name in ("balance", "at_worst")}}
    reachable = part.cap is not None and part.cap < sum(max(row["balance"]) for row in part.segments)
    stored = _ALL if reachable or part.correlation > _PLAIN_CORRELATION else ()
    return out.model(credit.POOL, part, head, stored, mean=_sums(spans, "mean", part.years))


def _option(out: Writer, part: Option) -> Span:
    shock = "1" if not out.stressed else "1-revenue_cut" if part.put else f"(1+fx_rise)^({part.fx_power:d})"
    head = _terms(part, "volatility annual_cap lifetime_cap") | {"shock": Formula(shock), "side": -1 if part.put else 1}
    caps = [cap for cap in (part.annual_cap, part.lifetime_cap) if cap is not None]
    reachable = part.lifetime_cap is not None and part.lifetime_cap < sum(min(most, *caps) for most in part.exposure)
    columns = {name: getattr(part, name) for name in ("forward", "strike", "units", "times", "exposure")}
    return out.model(payments.OPTION, part, head, _ALL if reachable else (), **columns)


def _severity(severity: Mapping[str, Any]) -> dict[str, Value]:
    """Only a lognormal claim bears an excess or a cap, so of the others the mean is enough."""
    if severity["law"] == "uniform":
        return {"size": (severity["low"] + severity["high"]) / 2, "variation": 0, "positive": 1}
    nil_until = max((years for years, loss in severity.get("points", ()) if not loss), default=1)
    return {"size": severity["mean"], "variation": severity.get("variation", 0), "positive": 1 / nil_until}


def _claims(out: Writer, part: Claims) -> Span:
    spans = []
    for number, source in enumerate(part.sources):
        head = _terms(part, "excess share claim_cap") | _severity(source["severity"])
        head |= {"poisson": source["poisson"], "once": bool(source.get("default")), "rate": source["rate"]}
        spans.append(out.block(payments.SOURCES, source["name"], head, number, cover=part.cover, growth=part.growth))
    stored = _ALL if part.lifetime_cap is not None else ("loss",) if part.annual_cap is not None else ()
    columns = {name: _sums(spans, name, part.years) for name in ("quiet", "mean")}
    if all(source.get("default") for source in part.sources):
        # Nothing can recur, so framework 2's probability is conditional.
        hazards = (",".join(span.cell("hazard", year) for span in spans) for year in range(part.years))
        columns["weight"] = [Formula(f"MAX({cells})") for cells in hazards]
    return out.model(payments.CLAIMS, part, _terms(part, "maximum annual_cap lifetime_cap"), stored, **columns)


def _outcomes(out: Writer, part: Outcomes) -> Span:
    listed = out.block(
        payments.LISTED, part.name, _terms(part, "paid"), amounts=part.amounts, probabilities=part.probabilities
    )
    paying, mean = ([Formula(listed.cell(name))] for name in ("probabilities", "mean"))
    head: dict[str, Value] = {"maximum": part.maximum, "paid": Formula(listed.cell("paid"))}
    return out.model(payments.OUTCOMES, part, head, year=[part.year], paying=paying, mean=mean)


def _known(out: Writer, part: Known) -> Span:
    return out.model(payments.KNOWN, part, _terms(part, "maximum annual_cap"), amounts=part.amounts)


# By a cost model's code.
WRITERS: dict[str, Callable[[Writer, Any], Span]] = {
    "dated_acceleration": _dated.write_acceleration,
    "instalments": _dated.write_instalments,
    "owed": _owed,
    "acceleration": _acceleration,
    "debt_service": _debt_service,
    "pool": _pool,
    "option": _option,
    "claims": _claims,
    "outcomes": _outcomes,
    "known": _known,
}
LAYOUTS = (
    *_dated_sheets.LAYOUTS,
    *(credit.ACCELERATION, credit.DEBT_SERVICE, credit.LIMITED_DEBT_SERVICE, payments.OPTION),
    *(payments.CLAIMS, payments.SOURCES, payments.OUTCOMES, payments.LISTED, payments.KNOWN),
    *(credit.POOL, credit.SEGMENTS, _SPOT_RATES),
)


def check_writers() -> None:
    if missing := [code for code in MODELS if code not in WRITERS]:
        message = f"Every cost model needs its formulas in WRITERS. These have none: {', '.join(missing)}."
        raise ImproperlyConfigured(message)
