"""What has happened since an import that stands in the way of undoing it."""

from collections.abc import Iterator
from itertools import groupby, islice
from operator import itemgetter
from typing import NamedTuple

from django.db.models import ForeignKey, Model, Q, QuerySet
from django.utils.translation import gettext as _

from clregister.accounts.audit import audited_models, effects_of
from clregister.accounts.models import AuditEntry
from clregister.common.relations import has_column, links_to
from clregister.common.templatetags.figures import day
from clregister.imports._trace import bulky_columns, trace_key
from clregister.imports.models import Import, Trace
from clregister.imports.undoing import Obstacle, Undoing
from clregister.register.models import Liability, Party

MOST_NAMED = 50


class _Finding(NamedTuple):
    """A record in the way, with the import's own record on which it depends, unless it is one itself."""

    model: type[Model]
    pk: int
    rests_on: Model | None = None


def _changed_since(undoing: Undoing) -> Iterator[_Finding]:
    """Values are compared, not versions, so a change that was itself undone is no obstacle."""
    for model in {**undoing.created, **undoing.changed}:
        ids = [*undoing.created.get(model, ()), *undoing.changed.get(model, ())]
        later = AuditEntry.objects.filter(
            table=model._meta.db_table, record_id__in=ids, pk__gt=undoing.trace.last_entry
        ).filter(action__in=("update", "delete"))
        rows = later.order_by("record_id", "pk").values_list("record_id", "before", "after")
        for pk, group in groupby(rows.iterator(2000), itemgetter(0)):
            entries = list(group)
            # An upgrade may have added columns between one entry and the next.
            left = {name: value for _pk, before, _after in reversed(entries) for name, value in before.items()}
            now = entries[-1][2]
            if now is None or any(value != left[name] for name, value in now.items()):
                yield _Finding(model, pk or 0)


def _users(undoing: Undoing, link: ForeignKey, ids: list[int]) -> QuerySet[Model]:
    """The records that will still point at these after the undo, leaving out those that an earlier undo hid."""
    model = link.model
    rows = model._base_manager.filter(**{f"{link.name}__in": ids})
    if model is not Party and has_column(model, "removed_at"):
        rows = rows.filter(Q(removed_at=None))
    own = {*undoing.created.get(model, ()), *undoing.changed.get(model, ())}
    others = [pk for pk in rows.order_by().values_list("pk", flat=True) if pk not in own]
    return model._base_manager.filter(pk__in=others).order_by("pk")


def _is_bystander(link: ForeignKey) -> bool:
    """A liability that names a party only as guarantor or creditor takes nothing from the import but the name."""
    return link.model is Liability and link.name in ("guarantor", "creditor")


def spare_shared_parties(undoing: Undoing) -> None:
    ids = undoing.created.get(Party, [])
    links = filter(_is_bystander, links_to(Party)) if ids else ()
    shared = {pk for link in links for pk in _users(undoing, link, ids).values_list(link.name, flat=True)}
    if shared:
        undoing.created[Party] = [pk for pk in ids if pk not in shared]
        names = ", ".join(Party.objects.filter(pk__in=shared).values_list("name", flat=True)[:20])
        undoing.notes.append(_("These parties stay, as guarantors or creditors of other liabilities: %s.") % names)


def _dependants(undoing: Undoing) -> Iterator[_Finding]:
    """A table with no audit trail holds only results, such as a valuation's rows, which are no obstacle."""
    for model, ids in undoing.created.items():
        for link in links_to(model):
            if link.model._meta.db_table in audited_models():
                for user in _users(undoing, link, ids).select_related(link.name)[: MOST_NAMED + 1]:
                    yield _Finding(link.model, user.pk, getattr(user, link.name))


def _was_moved_by_merge(finding: _Finding, entry: AuditEntry) -> bool:
    before = entry.before or {}
    earlier = [before.get(link.attname) or 0 for link in links_to(Party) if link.model is finding.model]
    return Party._base_manager.filter(pk__in=earlier).exclude(merged_into=None).exists()


def _describe(finding: _Finding, entry: AuditEntry) -> Obstacle:
    (effect,) = effects_of([entry])
    record = finding.model._default_manager.filter(pk=finding.pk).first()
    facts = {
        "what": finding.model._meta.verbose_name,
        "name": effect["name"] or record or finding.pk,
        "who": entry.actor,
        "when": day(entry.at),
        "other": finding.rests_on,
    }
    if finding.rests_on:
        message = _("The %(what)s “%(name)s”, recorded by %(who)s on %(when)s, depends on “%(other)s”.")
    elif record is None:
        message = _("The %(what)s “%(name)s” was deleted or merged by %(who)s on %(when)s.")
    elif _was_moved_by_merge(finding, entry):
        message = _(
            "The %(what)s “%(name)s” was moved to another party by %(who)s on %(when)s. That merge cannot be undone, "
            "so correct or reverse the import's records instead."
        )
    else:
        message = _("The %(what)s “%(name)s” was changed by %(who)s on %(when)s.")
    with_page = (item for item in (record, finding.rests_on) if item and hasattr(item, "get_absolute_url"))
    return Obstacle(message % facts, next((item.get_absolute_url() for item in with_page), ""))


def _later_imports(entries: list[AuditEntry]) -> Iterator[Obstacle]:
    spans = [Q(after_entry__lt=e.pk, last_entry__gte=e.pk, transaction=e.transaction) for e in entries]
    files = Trace.objects.filter(Q(pk=None) | Q(*spans, _connector=Q.OR)).values("file")
    for later in Import.objects.filter(file__in=files, undone_at=None).only("filename"):
        yield Obstacle(_("Undo the later import “%s” first.") % later, later.get_absolute_url())


def _lost_values(undoing: Undoing) -> Iterator[Obstacle]:
    for model, changed in undoing.changed.items():
        for pk in changed if bulky_columns(model) else ():
            if trace_key(model, pk) not in undoing.trace.replaced:
                message = _("The audit trail does not hold the earlier rows of “%s”. Import the earlier file again.")
                yield Obstacle(message % (model._base_manager.filter(pk=pk).first() or pk))


def obstacles_to(undoing: Undoing) -> list[Obstacle]:
    found = {(f.model, f.pk): f for f in islice(_changed_since(undoing), MOST_NAMED + 1)}
    for finding in _dependants(undoing):
        found.setdefault((finding.model, finding.pk), finding)
    named = list(found.values())[:MOST_NAMED]
    writes = AuditEntry.objects.filter(action__in=("insert", "update", "delete"))
    entries = [writes.filter(table=f.model._meta.db_table, record_id=f.pk).latest("pk") for f in named]
    more = [Obstacle(_("There are more."))] if len(found) > MOST_NAMED else []
    return [*_later_imports(entries), *map(_describe, named, entries), *more, *_lost_values(undoing)]
