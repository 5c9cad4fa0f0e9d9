"""Finding parties by name, and making those that are new."""

from collections.abc import Iterable

from clregister.register.models import Party, fold, stable_key


def free_keys(folded_names: Iterable[str]) -> dict[str, int]:
    """A draw key for each name. One that a renamed party still holds is stepped over."""
    keys = {name: stable_key(name) for name in folded_names}
    while taken := set(Party.objects.filter(draw_key__in=keys.values()).values_list("draw_key", flat=True)):
        keys = {name: stable_key(str(key)) if key in taken else key for name, key in keys.items()}
    return keys


def by_former_name(folded_names: Iterable[str]) -> dict[str, Party]:
    """For each of these names that a merged party had, the party that remains."""
    merged = Party._base_manager.filter(former_name__in=set(folded_names) - {""}).select_related("merged_into")
    return {party.former_name: party.merged_into for party in merged if party.merged_into}


def party_named(name: str) -> Party | None:
    """The party that has this name, or into which one of this name was merged."""
    folded = fold(name)
    return Party.objects.filter(folded=folded).first() or by_former_name([folded]).get(folded)


def current_name(name: str) -> str:
    """The folded name under which the register now knows it."""
    party = by_former_name([fold(name)]).get(fold(name))
    return party.folded if party else fold(name)


def former_names(party: Party) -> list[str]:
    return list(Party._base_manager.filter(merged_into=party).order_by("name").values_list("name", flat=True))


class Parties:
    """Hands out parties by name. New ones are stored by `save`, all together."""

    def __init__(self) -> None:
        self._known: dict[str, Party] = {}
        self._absent: set[str] = set()
        self._unsaved: list[Party] = []
        self.created: list[str] = []

    def preload(self, names: Iterable[str]) -> None:
        wanted = {fold(name) for name in names} - self._known.keys()
        self._known |= Party.objects.in_bulk(wanted, field_name="folded")
        self._known |= by_former_name(wanted - self._known.keys())
        self._absent |= wanted - self._known.keys()

    def find(self, name: str) -> Party | None:
        if fold(name) not in self._known and fold(name) not in self._absent:
            self.preload([name])
        return self._known.get(fold(name))

    def get(self, name: str) -> Party:
        party = self.find(name)
        if party is None:
            party = self._known[fold(name)] = Party(name=name, folded=fold(name))
            self._unsaved.append(party)
        return party

    def save(self) -> None:
        keys = free_keys(party.folded for party in self._unsaved)
        for party in self._unsaved:
            party.draw_key = keys[party.folded]
        Party.objects.bulk_create(self._unsaved)
        self.created += [party.name for party in self._unsaved]
        self._unsaved = []
