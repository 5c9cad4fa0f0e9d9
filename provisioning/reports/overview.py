"""The figures of the overview, for one closed period."""

from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from functools import cached_property
from typing import Any, TypedDict

from clregister.common.types import Context
from clregister.reference.market import Market
from clregister.reference.models import NationalFigure
from clregister.register.kinds import KINDS
from clregister.register.models import Basis
from provisioning.ledger.digests import LARGEST, with_amounts
from provisioning.ledger.models import Period
from provisioning.ledger.movements import Move, Movement, steps_along


class MatrixRow(TypedDict):
    """The explicit or the implicit row of the fiscal risk matrix."""

    direct: Decimal | None
    direct_date: date | None
    direct_share_of_gdp: Decimal | None
    contingent: Decimal | None
    contingent_share_of_gdp: Decimal | None
    kinds: list[Context]


@dataclass(frozen=True)
class Overview:
    period: Period
    # The periods in force, if the caller has read them already.
    in_force: list[Period] = field(default_factory=list, compare=False)

    @cached_property
    def movement(self) -> Movement:
        before = next((period for period in self.closed if period.end_date < self.period.end_date), None)
        return Movement(self.period, before, steps_along([before, self.period]))

    @cached_property
    def closed(self) -> list[Period]:
        """Every period in force, newest first."""
        return self.in_force or list(Period.objects.closed())

    @property
    def years(self) -> list[Period]:
        """The last closed period of each fiscal year up to this one, oldest first."""
        closed = [period for period in reversed(self.closed) if period.end_date <= self.period.end_date]
        return list({period.fiscal_year: period for period in closed}.values())

    @property
    def movers(self) -> list[Move]:
        return self.movement.largest(LARGEST)

    @property
    def exposures(self) -> list[dict[str, Any]]:
        """The beneficiaries with the largest explicit maximum exposure."""
        return [with_amounts(row, "exposure", "expected", "booked") for row in self.movement.digests[0].exposures]

    @cached_property
    def national(self) -> dict[str, NationalFigure]:
        return Market(self.period.end_date).national(self.period.currency)

    def share_of_gdp(self, amount: Decimal | None) -> Decimal | None:
        gdp = self.national.get(NationalFigure.Series.GDP)
        return amount / gdp.amount if gdp and amount is not None else None

    @cached_property
    def matrix(self) -> dict[str, MatrixRow]:
        """The fiscal risk matrix of Brixi and Schick: explicit or implicit, by direct or contingent."""
        direct = {
            Basis.EXPLICIT: NationalFigure.Series.DIRECT_DEBT,
            Basis.IMPLICIT: NationalFigure.Series.IMPLICIT_DIRECT,
        }
        sums = [with_amounts(row, "exposure") for row in self.movement.digests[0].kinds]
        matrix: dict[str, MatrixRow] = {}
        for basis, series in direct.items():
            rows = sorted((row for row in sums if row["basis"] == basis), key=lambda row: -(row["exposure"] or 0))
            known = [row["exposure"] for row in rows if row["exposure"] is not None]
            figure, contingent = self.national.get(series), sum(known) if known else None
            matrix[basis.value] = {
                "direct": figure.amount if figure else None,
                "direct_date": figure.date if figure else None,
                "direct_share_of_gdp": self.share_of_gdp(figure.amount if figure else None),
                "contingent": contingent,
                "contingent_share_of_gdp": self.share_of_gdp(contingent),
                "kinds": [{**row, "label": KINDS[row["kind"]].label} for row in rows],
            }
        return matrix
