"""The two small tables under a provision: the methods side by side, and how the measures of exposure relate."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import TypedDict

from django.db.models import Count, Sum
from django.utils.html import format_html
from django.utils.translation import gettext as _

from clregister.common import tables
from clregister.common.money import ZERO
from clregister.common.templatetags.figures import level, whole
from clregister.common.types import Context, Label
from clregister.reference.policy import METHODS, method_name
from clregister.register.kinds import KINDS
from clregister.register.models import Basis
from simulations.runs.display import places_for
from simulations.runs.filters import FLAGS
from simulations.runs.models import Run, RunLiability
from simulations.runs.provision import Methods, column_under, figure_under


class KindSums(TypedDict):
    """A run's liabilities of one basis and kind. An amount that was kept as JSON is text."""

    basis: str
    kind: str
    count: int
    unquantified: int
    in_full: int
    above_exposure: int
    exposure: Decimal | str | None
    principal: Decimal | str
    # The figure under each method by its number, and lastly the value at risk among the explicit liabilities alone.
    methods: list[Decimal | str]


def sums_by_kind(run: Run) -> list[KindSums]:
    columns = [*(column_under(n, include_implicit=True) for n in METHODS), column_under(4, include_implicit=False)]
    counts = [Count("pk", filter=FLAGS[flag][1]) for flag in ("unquantified", "fallback", "above_exposure")]
    sums = [
        Count("pk"),
        *counts,
        Sum("maximum_exposure"),
        *(Sum(one, default=ZERO) for one in ("outstanding", *columns)),
    ]
    rows = run.rows.order_by("basis", "kind").values_list("basis", "kind")
    return [
        KindSums(
            basis=basis,
            kind=kind,
            count=count,
            unquantified=unquantified,
            in_full=in_full,
            above_exposure=above,
            exposure=exposure,
            principal=principal,
            methods=methods,
        )
        for basis, kind, count, unquantified, in_full, above, exposure, principal, *methods in rows.annotate(
            **{f"sum_{place}": one for place, one in enumerate(sums)}
        )
    ]


def _total(amounts: Iterable[Decimal | str | None]) -> Decimal:
    return sum((Decimal(amount or 0) for amount in amounts), ZERO)


def _meaning(number: int, run: Run) -> str:
    confidence = Decimal(str(run.assumptions["confidence"]))
    odds = 1 / (1 - confidence)
    tail = _("The 1-in-%s loss") % whole(odds) if odds == round(odds) else _("The loss at %s") % level(confidence)
    return (
        _("The average cost, at present value"),
        _("All that is owed or covered on this date"),
        _("The larger of the normal and the stressed cost"),
        _("The expected loss, plus a margin for its uncertainty"),
        tail,
    )[number]


class _Named(tables.Text):
    """A row's name, with what it means beneath it."""

    def render(self, record: Context) -> str:
        name = format_html("<strong>{}</strong>", record["name"]) if record.get("strong") else record["name"]
        return format_html('{}<small class="beneath">{}</small>', name, record.get("meaning", ""))


class _Scaled(tables.Scaled):
    def render(self, value: Decimal, record: Context) -> str:  # type: ignore[override]
        return format_html("<strong>{}</strong>" if record.get("strong") else "{}", self.format(value))


def _small_table(rows: list[Context], first: Label, unit: int, **labels: Label) -> tables.Table:
    table = tables.table(rows, name=_Named(first), **{name: _Scaled(label, unit) for name, label in labels.items()})
    table.orderable = False
    return table


def _method_row(number: int, run: Run, chosen: int | None, in_full: bool) -> Context:
    meaning = _meaning(number, run)
    if in_full and number != 1:
        meaning = _("%s, plus what is provided in full") % meaning
    return {"name": str(method_name(number)), "meaning": meaning, "strong": number == chosen}


@dataclass(frozen=True)
class Comparison:
    """`provision` is the prudential one, under the general `framework` and any exceptions to it."""

    run: Run
    sums: Sequence[KindSums]
    framework: int
    include_implicit: bool
    provision: Decimal

    @property
    def _explicit(self) -> list[KindSums]:
        return [row for row in self.sums if row["basis"] == Basis.EXPLICIT]

    @property
    def _has_implicit(self) -> bool:
        return len(self._explicit) < len(self.sums)

    @property
    def _exposure_of_all(self) -> Decimal:
        return _total(row["exposure"] for row in self.sums)

    @property
    def unit(self) -> int:
        return tables.MILLIONS if self._exposure_of_all >= 100 * tables.MILLIONS else 1

    @property
    def scale(self) -> tables.PageScale:
        return tables.PageScale(self.run.currency, self.unit, places_for(self.under(1, include_implicit=True)))

    def under(self, number: int, *, include_implicit: bool) -> Decimal:
        place = -1 if number == 4 and not include_implicit else number
        return _total(row["methods"][place] for row in (self.sums if include_implicit else self._explicit))

    @property
    def maximum_exposure(self) -> Decimal:
        """Of the explicit liabilities."""
        return _total(row["exposure"] for row in self._explicit)

    def exposure_steps(self) -> Iterator[tuple[str, Decimal, bool]]:
        """Each has a name and an amount, and is either a step or the sum of the steps so far."""
        loans = [row for row in self._explicit if KINDS[row["kind"]].has_balance]
        lent = _total(row["principal"] for row in loans if KINDS[row["kind"]].is_asset)
        guaranteed = _total(row["principal"] for row in loans) - lent
        others = self.maximum_exposure - _total(row["exposure"] for row in loans)
        at_risk, full = guaranteed + others, self.under(1, include_implicit=False)
        yield _("Guaranteed principal outstanding"), guaranteed, False
        yield _("Other explicit liabilities, at their maximum"), others, False
        if at_risk != full:
            yield _("At risk, as in the statements"), at_risk, True
        yield _("On-lent principal outstanding"), lent, False
        yield _("Caps, and any undrawn amounts that the policy counts"), full - at_risk - lent, False
        yield str(method_name(1)), full, True
        yield _("Interest to come, and undrawn commitments"), self.maximum_exposure - full, False
        yield _("Maximum exposure, explicit liabilities"), self.maximum_exposure, True
        if self._has_implicit:
            yield _("Implicit liabilities, at their maximum"), self._exposure_of_all - self.maximum_exposure, False
            yield _("Maximum exposure, all liabilities"), self._exposure_of_all, True

    def _methods_table(self) -> tables.Table:
        in_full = any(row["in_full"] for row in self.sums)
        rows = [
            _method_row(number, self.run, self.framework, in_full)
            | {"explicit": self.under(number, include_implicit=False), "all": self.under(number, include_implicit=True)}
            for number in METHODS
        ]
        everything = {"all": _("All liabilities")} if self._has_implicit else {}
        return _small_table(rows, _("Method"), self.unit, explicit=_("Explicit liabilities"), **everything)

    def context(self) -> Context:
        """For `runs/comparison.html`."""
        steps: list[Context] = [
            {"name": name, "amount": amount, "strong": is_sum}
            for name, amount, is_sum in self.exposure_steps()
            if amount or is_sum
        ]
        full = self.under(1, include_implicit=self.include_implicit)
        return {
            "methods": self._methods_table(),
            "exposure": _small_table(steps, _("Measure"), self.unit, amount=_("Amount")),
            "compared": {
                "unit": str(self.scale),
                "address": self.run.get_absolute_url(),
                "exceptions": self.provision - self.under(self.framework, include_implicit=self.include_implicit),
                "above_count": sum(row["above_exposure"] for row in self.sums),
                "excess": max(self.provision - full, ZERO),
            },
        }


def of_one_liability(row: RunLiability, methods: Methods) -> Context:
    """For `parts/frameworks.html`."""
    chosen, booking = methods.framework_of(row), methods.booking
    amounts = {number: figure_under(row, number, include_implicit=methods.include_implicit) for number in METHODS}
    anchors = {number: f"framework_{number}" if number else "expected_loss" for number in METHODS}
    names = {number: method_name(number) for number in METHODS}
    if amounts[4] != row.framework_4:
        names[4] = _("%s, among the explicit liabilities") % names[4]
    return {
        "method": None if chosen is None else method_name(chosen),
        "amount": None if chosen is None else amounts[chosen],
        "anchor": anchors[chosen or 0],
        "booking": booking,
        "recognised": booking and booking.recognised_for(row.liability_id),
        "above_exposure": (row.framework_2 or ZERO) > (row.framework_1 or ZERO),
        "methods": [
            {"name": names[n], "amount": amounts[n], "anchor": anchors[n], "chosen": n == chosen} for n in METHODS
        ],
    }
