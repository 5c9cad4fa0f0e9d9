"""Which kinds of liability a file holds, and so which fields it can have."""

from collections.abc import Sequence

from django.utils.translation import gettext as _

from clregister.imports.loaders.base import Loader
from clregister.imports.loaders.liabilities import LiabilityLoader, specs_of
from clregister.imports.reader import Mapping, Table
from clregister.register.kinds import KINDS
from clregister.register.models import Liability, fold
from clregister.register.schemas import LiabilitySchema

from .contents import FileColumn, choices_in
from .matching import Specs, find_matches
from .model import Proposal
from .vocabulary import GUARANTEED, VALUES
from .wording import phrases, tokens

_KIND = dict(LiabilitySchema.leaves())["kind"]


def kinds_in(table: Table, mapping: Mapping) -> list[str]:
    """The kinds that a file is said to hold, or else that its references have in the register."""

    def texts(name: str) -> set[str]:
        source = table.source
        return set(source.texts(source.places[name][0])) - {""} if source and name in source.places else set()

    replaced = mapping.values.get("kind", {})
    said = [str(text) for text in (mapping.constants.get("kind"), table.sheet in KINDS and table.sheet) if text][:1]
    said += [str(replaced.get(text, text)) for text in texts("kind")]
    kinds = choices_in("kind", _KIND, said)
    if not said:
        references = sorted(map(fold, texts("reference")))[:2000]
        kinds = set(Liability.objects.filter(folded__in=references).values_list("kind", flat=True))
    return [kind for kind in KINDS if kind in kinds]


def specs_for(loader: type[Loader], kinds: Sequence[str]) -> Specs:
    """A loader's fields, without those of the kinds of liability that the file does not hold."""
    specs = loader.specs()
    if loader is not LiabilityLoader:
        return specs
    ours = specs_of(kinds or [_KIND.absent])
    others = specs_of(list(KINDS)).keys() - ours.keys()
    return {name: ours.get(name, spec) for name, spec in specs.items() if name not in others}


def guess_kinds(columns: list[FileColumn], titles: list[str], proposal: Proposal) -> list[str]:
    """The kinds that a column names, or the one that has the most of the file's columns, or that its title names."""
    matches = [m for m in find_matches(LiabilityLoader, LiabilityLoader.specs(), columns) if m.confidence != "low"]
    if column := next((match.column for match in matches if match.name == "kind"), None):
        return sorted(choices_in("kind", _KIND, column.sample))
    said = tokens(" ".join(titles))
    named = {kind for kind, listed in VALUES["kind"].items() if any(p.words <= said for p in phrases(listed))}
    named = set() if said & tokens(GUARANTEED) else named

    def merit(kind: str) -> tuple[int, bool, bool]:
        names = specs_of([kind])
        return len({m.column.place for m in matches if m.name in names}), kind in named, kind == _KIND.absent

    kind, second = sorted(KINDS, key=merit, reverse=True)[:2]
    if kind == _KIND.absent or merit(kind) == merit(second) or "kind" in proposal.mapping.constants:
        return []
    message = _("Every row was assumed to be of the kind “%(kind)s”, based on the title and the headings.")
    proposal.add("constants", "kind", kind, "low", message % {"kind": KINDS[kind].label})
    return [kind]
