"""Merging one party into another. The first is kept out of sight, so that its name and its address still lead on."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from django.db import models
from django.db.models import F, ProtectedError, Q
from django.utils import timezone
from django.utils.text import capfirst
from django.utils.translation import gettext as _

from clregister.accounts.models import User
from clregister.common.errors import Conflict
from clregister.common.relations import links_to, next_version, thawed
from clregister.register.models import Liability, Party

_ROLES = ("guarantor", "beneficiary", "creditor")


class Moved(NamedTuple):
    what: str
    number: int


class Clash(NamedTuple):
    """Two records of which a party can have only one, and how that is settled."""

    record: str
    kept: str
    dropped: str
    rule: str


@dataclass
class Merge:
    """What merging `party` into `into` did."""

    party: Party
    into: Party
    moved: list[Moved] = field(default_factory=list)
    clashes: list[Clash] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    # Whether it displaces something that an analyst alone may not.
    needs_approver: bool = False
    # Records that can be neither moved nor deleted, and so stay under the old name.
    left: list[models.Model] = field(default_factory=list)

    def drop(self, dropped: models.Model, kept: models.Model, rule: str) -> None:
        """Settle a clash by deleting one of the two."""
        self.tell_clash(dropped, kept, rule)
        try:
            dropped.delete()
        except ProtectedError:
            raise Conflict(_("“%(record)s” conflicts with “%(kept)s”, and is in use.") % _pair(dropped, kept)) from None

    def tell_clash(self, dropped: models.Model, kept: models.Model, rule: str) -> None:
        columns = [
            column
            for column in kept._meta.concrete_fields
            if column.editable and not (column.primary_key or column.is_relation or column.name == "folded")
        ]
        differing = [c for c in columns if c.value_from_object(kept) != c.value_from_object(dropped)]
        texts = [
            "; ".join(f"{c.verbose_name} {_shown(c.value_from_object(record))}" for c in differing) or _("The same")
            for record in (kept, dropped)
        ]
        self.clashes.append(Clash(f"{capfirst(kept._meta.verbose_name)}: {kept}", texts[0], texts[1], rule))


# Where an app settles its own clashes, and the names that it keeps as text. They run before anything is moved.
MERGE_RULES: list[Callable[[Merge], None]] = []


def _pair(record: models.Model, kept: models.Model) -> dict[str, models.Model]:
    return {"record": record, "kept": kept}


def _shown(value: object) -> str:
    return "—" if value in (None, "") else str(value)[:80]


def _keys(link: models.ForeignKey) -> Iterator[tuple[list[str], Q | None]]:
    """The other columns, and the condition, of each rule that allows a party only one such record."""
    options = link.model._meta
    rules = [(rule.fields, rule.condition) for rule in options.constraints if isinstance(rule, models.UniqueConstraint)]
    rules += [(names, None) for names in options.unique_together] + [((link.name,), None)] * link.unique
    return (([n for n in names if n != link.name], condition) for names, condition in rules if link.name in names)


def _rows(merge: Merge, link: models.ForeignKey, party: Party) -> models.QuerySet[models.Model]:
    left = [record.pk for record in merge.left if isinstance(record, link.model)]
    return link.model._base_manager.filter(**{link.name: party}).exclude(pk__in=left)


def _settle_clashes(merge: Merge, link: models.ForeignKey) -> None:
    for names, condition in _keys(link):
        own, other = (_rows(merge, link, party).filter(condition or Q()) for party in (merge.into, merge.party))
        standing = {tuple(map(record.serializable_value, names)): record for record in own}
        for record in other:
            kept = standing.get(tuple(map(record.serializable_value, names)))
            if kept and condition:
                message = _("Each party has an open %(what)s: “%(record)s” and “%(kept)s”. Finish or withdraw one.")
                raise Conflict(message % {"what": record._meta.verbose_name, **_pair(record, kept)})
            if kept:
                merge.drop(record, kept, _("The record of the party that remains is kept."))


def _move(merge: Merge, link: models.ForeignKey) -> None:
    model, rows = link.model, _rows(merge, link, merge.party)
    # The default manager leaves out what an undo or an earlier merge took away. That moves too, but is not counted.
    if number := model._default_manager.filter(pk__in=rows).count():
        several = sum(other.model is model for other in links_to(Party)) > 1
        what = str(capfirst(model._meta.verbose_name))
        merge.moved.append(Moved(f"{what} ({link.verbose_name})" if several else what, number))
    with thawed(model):
        rows.update(**{link.name: merge.into}, **next_version(model))


def _fill_blanks(merge: Merge) -> None:
    """The party that remains keeps its own particulars, and takes those that it lacks."""
    own = ("name", "folded", "draw_key", "former_name")
    taken = {}
    for column in Party._meta.concrete_fields:
        kept, other = (column.value_from_object(party) for party in (merge.into, merge.party))
        if column.primary_key or not column.editable or column.name in own or other in (None, "", kept):
            continue
        what = str(capfirst(column.verbose_name))
        if kept in (None, ""):
            taken[column.attname] = other
            facts = {"what": column.verbose_name, "into": merge.into, "value": other}
            merge.notes.append(_("“%(into)s” has no %(what)s, so it takes “%(value)s”.") % facts)
        else:
            merge.clashes.append(Clash(what, str(kept), str(other), _("That of the party that remains is kept.")))
    Party.objects.filter(pk=merge.into.pk).update(**taken, version=F("version") + 1)


def _naming(party: Party) -> Q:
    return Q(*(Q(**{role: party}) for role in _ROLES), _connector=Q.OR)


def _tell_of_ministries(merge: Merge) -> None:
    """A line ministry's rights follow the text on its liabilities, which a merge leaves alone."""
    names = {"party": merge.party, "into": merge.into}
    had, has = (
        {name.casefold(): name for name in Liability.objects.filter(_naming(party)).values_list("ministry", flat=True)}
        for party in (merge.party, merge.into)
    )
    if gaining := sorted(had[key] for key in had.keys() - has.keys() - {""}):
        message = _(
            "The users of %(ministries)s will see the name and particulars of “%(into)s” in place of “%(party)s”. "
            "They will see no other ministry's liabilities."
        )
        merge.notes.append(message % {**names, "ministries": ", ".join(gaining)})
    if any(model.objects.filter(ministry__iexact=merge.party.name).exists() for model in (User, Liability)):
        message = _(
            "“%(party)s” is also the line ministry of some users or liabilities. That stays as it is, so that nobody "
            "gains the right to see more. To join the two ministries, edit those users and liabilities."
        )
        merge.notes.append(message % names)


def _tell_of_own_debts(merge: Merge) -> None:
    both = Liability.objects.filter(
        _naming(merge.party), _naming(merge.into), beneficiary__in=[merge.party, merge.into]
    )
    if references := list(both.values_list("reference", flat=True)[:10]):
        message = _("The beneficiary becomes its own creditor or guarantor on %s. Check that these are one party.")
        merge.notes.append(message % ", ".join(references))


def merge_parties(party: Party, into: Party) -> Merge:
    """Use it inside a service."""
    merge = Merge(party, into)
    _tell_of_ministries(merge)
    _tell_of_own_debts(merge)
    _fill_blanks(merge)
    for rule in MERGE_RULES:
        rule(merge)
    for link in links_to(Party):
        _settle_clashes(merge, link)
        _move(merge, link)
    # No folded name begins with a space, so this one frees the old name and matches nothing.
    retired = {"removed_at": timezone.now(), "merged_into": into, "former_name": party.folded, "folded": f" {party.pk}"}
    Party.objects.filter(pk=party.pk).update(**retired, version=F("version") + 1)
    return merge
