"""How the amounts recognised under IPSAS 41 moved, stage by stage."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal

from provisioning.ledger.models import Line, Period
from provisioning.ledger.movements import Move
from provisioning.statements.items import Item


@dataclass(frozen=True)
class StageStep:
    """One liability's part of one line of the reconciliation, in one stage."""

    liability_id: int
    kind: str
    beneficiary: str
    stage: int
    line: str
    amount: Decimal


def _lines(move: Move, then: Item | None, now: Item | None, between: int | None) -> Iterator[tuple[int, str, Decimal]]:
    """A transfer is at the opening amount, so what the new stage adds is a remeasurement within that stage."""

    def figure(*names: str) -> Decimal:
        return sum((move.figures[f"accounted_{name}"] for name in names), Decimal(0))

    first = then.stage if then else None
    last = now.stage if now else between or first
    opening = figure("opening")
    if first:
        yield first, "opening", opening
    if first != last:
        line = f"to_stage_{last}" if first and last else "standard"
        yield from ((stage, line, sign * opening) for stage, sign in ((first, -1), (last, 1)) if stage)
    if last:
        line = "new" if then is None else "ended" if now is None else "remeasured"
        yield last, line, figure("additions", "reversed_unused", "unwinding")
        yield last, "used", figure("used")
        yield last, "exchange", figure("exchange_differences")
        yield last, "closing", figure("closing")


def stage_steps(
    moves: Sequence[Move], before: Sequence[Item], after: Sequence[Item], within: Sequence[Period]
) -> Iterator[StageStep]:
    """A liability that ended counts in the last stage that it had, which may be in one of the periods `within`."""
    then, now = ({item.liability_id: item for item in side} for side in (before, after))
    ended = [key for move in moves if (key := move.figures["liability_id"]) not in now]
    lines = Line.objects.filter(period__in=within, liability__in=ended).order_by("period__end_date")
    between = dict(lines.values_list("liability_id", "stage"))
    for move in moves:
        key, kind, beneficiary = (move.figures["liability_id"], move.figures["kind"], move.figures["beneficiary"])
        for stage, line, amount in _lines(move, then.get(key), now.get(key), between.get(key)):
            if amount:
                yield StageStep(key, kind, beneficiary, stage, line, amount)
