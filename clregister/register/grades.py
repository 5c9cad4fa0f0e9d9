"""The nine credit grades, as South Africa's National Treasury uses them."""

from typing import Any

from clregister.common import fields
from clregister.common.types import Label

MOODYS = {1: "Aaa", 2: "Aa2", 3: "A2", 4: "Baa2", 5: "Ba2", 6: "B2", 7: "Caa2", 8: "Ca", 9: "C"}
GRADES = [(grade, f"{grade} ({name})") for grade, name in MOODYS.items()]


def grade_field(label: Label, help_text: Label = "", **options: Any) -> fields.Choice:
    # A lone letter is left out: "C" is a middling grade on many a ministry's own scale.
    aliases: dict[str, int | None] = {name: grade for grade, name in MOODYS.items() if len(name) > 1}
    aliases |= {f"grade {grade}": grade for grade in MOODYS}
    if not options.get("required"):
        aliases |= dict.fromkeys(("n/a", "n.a.", "NR", "not rated", "unrated"))
    return fields.Choice(label, help_text, choices=GRADES, aliases=aliases, **options)
