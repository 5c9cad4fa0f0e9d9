"""One end of a movement: a period's lines with the sealed inputs behind them."""

from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property

from clregister.reference.policy import first_chosen
from provisioning.ledger.attribution.pricing import Book, Holding
from provisioning.ledger.models import Line, Period
from simulations.engine.position import Position
from simulations.runs.models import Run
from simulations.runs.stored import sealed_of
from simulations.runs.values import SealedRow, SealedStanding


class Inputs:
    """What a run sealed, by the id of the liability."""

    def __init__(self, run: Run) -> None:
        sealed = sealed_of(run)
        self.entries = {entry["row"]["liability_id"]: entry for entry in sealed.entries}
        self.positions: dict[int, Position] = dict(zip(self.entries, sealed.portfolio.positions, strict=True))
        self.assumptions = sealed.portfolio.assumptions
        self.format = sealed.format


@dataclass(frozen=True)
class Side:
    period: Period
    inputs: Inputs

    @cached_property
    def lines(self) -> dict[int, Line]:
        """The period's lines by liability. Only their figures are read, since their texts would fill the memory."""
        figures = ("treatment", "amount", "framework", "standard", "accounted", "stage", "expected_credit_loss")
        lines = self.period.lines.order_by().only("period", "liability", "kind", *figures)
        return {line.liability_id: line for line in lines.iterator()}

    @cached_property
    def booked(self) -> dict[int, Line]:
        return {key: line for key, line in self.lines.items() if line.treatment != Line.Treatment.MEMORANDUM}

    @cached_property
    def amounts(self) -> dict[int, Decimal]:
        return {key: line.amount for key, line in self.booked.items() if line.amount is not None}

    @cached_property
    def book(self) -> Book:
        holdings = {
            key: Holding(position, first_chosen(self.lines[key].framework, self.period.framework))
            for key, position in self.inputs.positions.items()
            if key in self.amounts
        }
        return Book(holdings, self.inputs.assumptions)

    def standing(self, key: int) -> SealedStanding:
        """What was sealed of its arrears and its default."""
        return self.inputs.entries[key].get("standing", {})

    def row(self, key: int) -> SealedRow:
        return self.inputs.entries[key]["row"]
