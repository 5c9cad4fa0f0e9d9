"""What one beneficiary's liabilities would cost at each grade, in closed form."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from django.utils.translation import gettext as _

from clregister.accounts.models import Installation
from clregister.common.errors import Conflict
from clregister.common.money import ZERO, to_money
from clregister.reference.assumptions import AssumptionsSchema
from clregister.reference.policy import policy_on
from clregister.reference.stress import spelled_out
from clregister.register.grades import MOODYS
from clregister.register.models import Party
from simulations.engine import frameworks
from simulations.engine.position import Position
from simulations.engine.simulation import Sampled
from simulations.runs.sealer import Sealer

MOST_LIABILITIES = 300


@dataclass
class GradeCost:
    grade: int
    expected_loss: Decimal = ZERO
    framework_2: Decimal = ZERO
    liability_count: int = 0


def expected_by_grade(party: Party, day: date) -> list[GradeCost]:
    """Only liabilities whose probabilities come from the grade are counted, and the same ones at each grade.

    A beneficiary that is in default through its arrears or a call stays so at any grade.
    """
    liabilities = list(
        party.liabilities.filter(draft=False)
        .exclude(ends_on__lte=day)
        .with_parties()
        .with_events()[: MOST_LIABILITIES + 1]
    )
    if len(liabilities) > MOST_LIABILITIES:
        raise Conflict(
            _("It has over %d liabilities. Run a valuation of them with a downgrade as its stress.") % MOST_LIABILITIES
        )
    policy = AssumptionsSchema.load(policy_on(day).assumptions)
    policy["stress"] = spelled_out(policy["stress"])
    sealer = Sealer(day, Installation.current().reporting_currency, policy)
    assumptions, costs = sealer.assumptions(), []
    # Grade 9 is a default, which would bring in the loans that have probabilities of their own too.
    graded = {entry["row"]["liability_id"] for entry in sealer.entries(liabilities, 1) if entry["row"]["grade"]}
    for grade in MOODYS:
        costs.append(cost := GradeCost(grade))
        for entry in sealer.entries(liabilities, grade):
            position = Position.from_json(entry["position"])
            if entry["row"]["liability_id"] in graded and position.parts:
                value = frameworks.value(position, assumptions, Sampled(0, 0, 0))
                cost.expected_loss += to_money(value.expected_loss or 0)
                cost.framework_2 += to_money(value.framework_2 or 0)
                cost.liability_count += 1
        if sealer.missing:
            raise Conflict(" ".join(sealer.missing))
    return [cost for cost in costs if cost.liability_count]
