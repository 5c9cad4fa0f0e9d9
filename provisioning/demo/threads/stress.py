"""The minister's question, saved: the currency falls, the utility is downgraded and the airline defaults."""

from typing import TYPE_CHECKING

from provisioning.demo.country import AIRLINE, POWER
from provisioning.stress.services import stress_save

if TYPE_CHECKING:
    from provisioning.demo.story import Story


def today(story: "Story") -> None:
    name = "A currency crisis, for the minister"
    stress_save(
        story.analyst, {"name": name, "depreciation_percent": 30, "downgrades": {POWER: 2}, "defaults": [AIRLINE]}
    )
