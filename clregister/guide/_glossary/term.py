"""A term of art, and the labels that it explains."""

from dataclasses import dataclass

from clregister.common.types import Label


def _listed(names: Label) -> list[str]:
    return [name.strip() for name in str(names).split(";") if name.strip()]


@dataclass(frozen=True)
class Term:
    """`see` is a link as the manual would write it.

    A label is given the definition if it contains `name` or a phrase in `also`, or if it is exactly one of those in
    `alone`. Both lists are divided by semicolons. A name that also has an everyday sense belongs in `alone`.
    """

    name: Label
    definition: Label
    see: str = ""
    also: Label = ""
    alone: Label = ""

    def whole_labels(self) -> list[str]:
        return _listed(self.alone)

    def phrases(self) -> list[str]:
        return [name for name in (str(self.name), *_listed(self.also)) if name not in self.whole_labels()]
