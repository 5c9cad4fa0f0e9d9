"""The charts and tables of each planning report, and what they share."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from decimal import Decimal
from typing import Any

from django.urls import reverse

from clregister.common import charts, tables
from clregister.common.charts import Layout
from clregister.common.money import ZERO
from clregister.common.templatetags.figures import brief
from clregister.common.types import Context, JsonObject, Label


def rows_of(items: Iterable[Any]) -> list[dict[str, Any]]:
    return [dict(vars(item)) for item in items]


def amounts(
    rows: list[dict[str, Any]], labels: Mapping[str, Label], *, totals: bool = True
) -> dict[str, tables.Amount]:
    """A column of money for each label. Cents are shown only where all the rows' amounts are small."""
    largest = max((abs(cell) for row in rows for cell in row.values() if isinstance(cell, Decimal)), default=0)
    return {
        name: tables.Amount(
            label, 0 if largest >= 10**6 else 2, sum((row[name] or ZERO for row in rows), ZERO) if totals else None
        )
        for name, label in labels.items()
    }


def working_link(run: int) -> Callable[[Context], str]:
    return lambda record: reverse("working", args=[run, record["liability"]])


def sum_in_words(currency: str, amount: Decimal) -> str:
    return f"{currency} {brief(amount)}"


def side_by_side(
    currency: str, names: Sequence[Label], *series: tuple[Label, list[Decimal], str]
) -> tuple[list[JsonObject], Layout]:
    """The traces and layout of grouped bars, from each series' label, amounts and colour."""
    scale = charts.Scale(currency, (amount for _label, column, _colour in series for amount in column))
    traces = [charts.bars(label, names, scale(column), colour) for label, column, colour in series]
    return traces, charts.axes("", scale.label, showlegend=True)
