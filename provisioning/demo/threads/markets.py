"""How Meridia's markets move: its series, a market model estimated from them, and what its risk factors follow."""

from datetime import date
from io import BytesIO
from typing import TYPE_CHECKING

from clregister.common.errors import Conflict
from clregister.common.roles import Role
from clregister.economy import estimation, services
from clregister.imports.services import import_start
from clregister.risk import services as risk
from clregister.risk.models import RiskFactor
from simulations.runs.models import Run
from simulations.runs.services import sensitivities_start

if TYPE_CHECKING:
    from provisioning.demo.story import Story

# The fourteen years to year 0, all invented. The credit cycle is the banks' default rate, in percent.
_SERIES = {
    ("Credit cycle", ""): "2.1 1.8 1.9 4.6 3.4 2.3 2.0 2.6 3.9 2.9 2.2 1.7 2.4 2.0",
    ("GDP", "gdp"): "100 105.4 109.1 107.3 111.6 116.1 123.9 126.2 127.8 130.1 137.6 142.5 148.8 152.9",
    ("USD", "exchange_rate"): "8.1 8.4 7.9 9.8 9.5 10.3 10.1 11.6 12.9 12.2 13.3 13.0 13.1 14.2",
    ("EUR", "exchange_rate"): "9.7 10.6 10.3 12.1 12.4 12.6 12.9 13.3 14.4 14.3 15.7 14.6 15.1 15.6",
    ("JPY", "exchange_rate"): "0.070 0.071 0.072 0.091 0.090 0.094 0.084 0.093 0.106 0.104 0.109 0.101 0.104 0.107",
    ("SOFR", "interest_rate"): "3.1 4.2 4.6 4.9 3.0 2.2 2.4 3.3 3.6 2.5 2.9 3.1 2.6 3.4",
    ("Oil", "commodity"): "54 63 71 88 62 77 92 96 84 55 61 58 73 66",
}
_FOLLOWS = {"Exchange rate": "USD", "Interest rates": "SOFR", "Demand": "GDP"}


def _import_series(story: "Story") -> None:
    lines = ["Series,Date,Value"]
    for (name, _kind), values in _SERIES.items():
        lines += [f"{name},{story.on(year)},{value}" for year, value in enumerate(values.split(), -13)]
    file = BytesIO("\n".join(lines).encode())
    file.name = "series.csv"
    if errors := import_start(story.analyst, file, {"kind": "series"}).report["errors"]:
        raise Conflict(str(errors))


def _record_model(story: "Story", day: date) -> None:
    found = estimation.estimate({"until": day, "variables": [{"name": n, "kind": kind} for n, kind in _SERIES if kind]})
    model = {name: found[name] for name in ("variables", "correlations")}
    model |= {"effective_date": day, "note": "Estimated from fourteen years of series.", "use_nearest": True}
    services.market_models.save(story.users[Role.APPROVER], data=model)


def during_year(story: "Story", year: int) -> None:
    if year == 0:
        _import_series(story)
        _record_model(story, story.on(0))
        for factor in RiskFactor.objects.filter(name__in=_FOLLOWS):
            risk.risk_factors.save(story.analyst, pk=factor.pk, data={"driver": _FOLLOWS[factor.name]})


def today(story: "Story") -> None:
    latest = Run.objects.filter(scope={}, departures=[], status="succeeded").latest("as_of", "pk")
    sensitivities_start(story.analyst, latest.pk, here=True)
