"""How large a run may be, how it is cut into steps, and how urgent those are."""

from collections.abc import Sequence
from math import ceil

from django.utils.translation import gettext as _

from clregister.common.errors import Conflict, Invalid
from clregister.common.models import UNFINISHED
from clregister.reference.assumptions import MAX_SCENARIOS
from simulations.engine.costs.credit import Credit
from simulations.engine.draws import TILE
from simulations.engine.position import Position
from simulations.runs.models import Run

MOST_LIABILITIES = 200_000
# Liabilities times scenarios.
MOST_WORK = 20_000_000_000
MOST_UNFINISHED = 20
# A step holds about this many scenarios of a plain loan, which is under a second of work.
STEP_WORK = 100_000_000
MOST_CHUNKS = 400


def most_scenarios(liabilities: int) -> int:
    return min(MAX_SCENARIOS, MOST_WORK // max(liabilities, 1))


def require_room(username: str, liabilities: int, scenarios: int) -> None:
    facts = {"count": f"{liabilities:,}", "limit": f"{MOST_LIABILITIES:,}", "most": f"{most_scenarios(liabilities):,}"}
    if liabilities > MOST_LIABILITIES:
        raise Invalid.at("scope", _("This covers %(count)s liabilities. A valuation may cover %(limit)s.") % facts)
    if scenarios > most_scenarios(liabilities):
        message = _("A valuation of %(count)s liabilities may have at most %(most)s scenarios.")
        raise Invalid.at("assumptions.scenarios", message % facts)
    if Run.objects.filter(requested_by=username, status__in=UNFINISHED).count() >= MOST_UNFINISHED:
        raise Conflict(_("You have %d valuations under way. Wait for one to end, or cancel one.") % MOST_UNFINISHED)


def effort_of(positions: Sequence[Position]) -> int:
    """Roughly how many plain loans would take as long to simulate."""
    return sum(1 if isinstance(part, Credit) else 4 * part.years for p in positions for part in p.parts)


def priority_of(liabilities: int, scenarios: int) -> int:
    """From 0 to 9. The broker hands out lower numbers first, so a long run's steps wait for a short one's."""
    steps = liabilities * (scenarios + 100_000) / STEP_WORK
    return 0 if steps < 1 else 3 if steps < 10 else 6 if steps < 100 else 9


def part_size(liabilities: int) -> int:
    """Liabilities read in one step."""
    return min(max(ceil(liabilities / 8), 500), 5000)


def chunk_size(effort: int, scenarios: int) -> int:
    """Scenarios simulated in one step."""
    wanted = max(min(STEP_WORK // max(effort, 1), 50_000), scenarios / MOST_CHUNKS)
    return ceil(wanted / TILE) * TILE


def slice_size(liabilities: int, effort: int, scenarios: int) -> int:
    """Liabilities valued in one step. Each step draws the factors again, so very small ones would be wasteful."""
    return min(max(liabilities * STEP_WORK // (max(effort, 1) * scenarios), 50), 500 if liabilities < 10_000 else 1000)
