"""How the booked total moved from one period to the next, liability by liability."""

from dataclasses import dataclass
from decimal import Decimal

from django.db.models import TextChoices
from django.utils.translation import gettext_lazy as _

from clregister.common.money import ZERO
from provisioning.ledger.models import Line, Period


class Driver(TextChoices):
    NEW = "new", _("New")
    ENDED = "ended", _("Ended")
    INCREASED = "increased", _("Increased")
    RELEASED = "released", _("Released")


@dataclass(frozen=True)
class Move:
    """`line` is the liability's line in the later period, or in the earlier one if it has ended."""

    line: Line
    opening: Decimal
    closing: Decimal
    driver: Driver | None
    # The run that holds the working of `line`.
    run_id: int

    @property
    def change(self) -> Decimal:
        return self.closing - self.opening


@dataclass(frozen=True)
class Movement:
    period: Period
    previous: Period | None
    moves: list[Move]

    @property
    def opening(self) -> Decimal:
        return self.previous.total if self.previous else ZERO

    @property
    def closing(self) -> Decimal:
        total: Decimal = self.period.total
        return total

    @property
    def change(self) -> Decimal:
        return self.closing - self.opening

    @property
    def drivers(self) -> dict[str, Decimal]:
        return {driver.value: sum((m.change for m in self.moves if m.driver == driver), ZERO) for driver in Driver}

    @property
    def lines(self) -> dict[str, Decimal]:
        """The accounting table: what was added to the provisions, and what was reversed unused."""
        drivers = self.drivers
        return {
            "additions": drivers[Driver.NEW] + drivers[Driver.INCREASED],
            "reversed_unused": drivers[Driver.ENDED] + drivers[Driver.RELEASED],
        }


def period_before(period: Period) -> Period | None:
    before: Period | None = (
        period.previous if period.closed else Period.objects.closed().filter(end_date__lt=period.end_date).first()
    )
    return before


def _booked(period: Period | None) -> dict[int, Line]:
    lines = period.lines.exclude(treatment=Line.Treatment.MEMORANDUM) if period else ()
    return {line.liability_id: line for line in lines}


def movement_of(period: Period) -> Movement:
    """Against the closed period before it. The largest changes come first."""
    previous = period_before(period)
    before, after, moves = _booked(previous), _booked(period), []
    for key, line in (before | after).items():
        opening, closing = (side[key].amount or ZERO if key in side else ZERO for side in (before, after))
        if key not in before or key not in after:
            driver: Driver | None = Driver.NEW if key in after else Driver.ENDED
        else:
            driver = None if closing == opening else Driver.INCREASED if closing > opening else Driver.RELEASED
        moves.append(Move(line, opening, closing, driver, (period if key in after else previous or period).run_id))
    return Movement(period, previous, sorted(moves, key=lambda move: (-abs(move.change), move.line.reference)))
