"""How Meridia should pay for its cyclones and floods."""

from io import BytesIO
from typing import TYPE_CHECKING

from clregister.common.types import Input
from clregister.imports.services import import_start
from provisioning.demo.country import CURRENCY, millions
from simulations.studies.disasters.services import study_start

if TYPE_CHECKING:
    from provisioning.demo.story import Story

# Invented floods: how many years ago, and the cost in millions.
_FLOODS = (
    *((32, 41), (30, 18), (29, 150), (27, 64), (27, 22), (24, 310), (22, 35), (21, 88), (19, 12), (17, 57)),
    *((16, 190), (16, 26), (13, 73), (11, 520), (10, 31), (8, 46), (6, 115), (4, 20), (3, 240), (1, 68)),
)


def this_year(story: "Story") -> None:
    year = story.on(5).year
    lines = [f"River floods,{CURRENCY},1000000,{year - ago},Flood,{cost}" for ago, cost in _FLOODS]
    file = BytesIO("\n".join(["Table,Currency,Loss unit,Year,Peril,Loss", *lines]).encode())
    file.name = "floods.csv"
    import_start(story.analyst, file, {"kind": "loss_history"})
    request: Input = {
        "name": "A fund for cyclones and floods",
        "scenarios": 20_000,
        "crunch_target_percent": "1.5",
        "loss": {"title": "Cyclones", "liability": "X-702", "perils": [{"title": "Floods", "table": "River floods"}]},
        "initial_reserves": millions(300),
        "annual_allocation": millions(560),
        "strategies": [
            {"name": "Reserves and reinsurance"},
            {"name": "With a credit line", "contingent_credit": millions(600)},
            {"name": "With parametric cover", "parametric_limit": millions(800), "reinsured_percent": 50},
        ],
        "search": {"credit_steps": 6, "reserves_steps": 6, "buffer_steps": 4, "buffer_to_percent": 600},
    }
    study_start(story.analyst, request, here=True)
