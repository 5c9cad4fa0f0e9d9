"""The writes of an undo, and the rules of the register that must still hold after them."""

from collections import defaultdict
from collections.abc import Iterator
from graphlib import TopologicalSorter

from django.db import connection
from django.db.models import F, Model, TextField, Value
from django.db.models.functions import Cast, Concat
from django.utils import timezone
from django.utils.translation import gettext as _
from psycopg import sql
from rest_framework.exceptions import ValidationError

from clregister.accounts.models import AuditEntry
from clregister.common.batches import batches
from clregister.common.errors import Invalid
from clregister.common.relations import has_column, links_to, thawed
from clregister.imports._trace import bulky_columns, trace_key
from clregister.imports.undoing import Obstacle, Undoing
from clregister.register import dated, events
from clregister.register.amendments import require_sound_past
from clregister.register.descriptions import spec_of, stored_form
from clregister.register.loans.movements import MOVEMENTS
from clregister.register.models import DERIVED, RECEIVABLE, SETTLEMENTS, CustomField, Event, Liability, Party
from clregister.register.writer import refresh

# A column that the entry lacks, being hidden from the trail or added since, keeps the value that it has.
_RESTORE = sql.SQL("""
    UPDATE {table} AS target
    SET ({columns}) = (SELECT {columns} FROM jsonb_populate_record(target, entry.before || {version}))
    FROM accounts_auditentry AS entry WHERE entry.id = ANY(%s) AND target.id = entry.record_id
""")
_NEXT_VERSION = sql.SQL("jsonb_build_object('version', target.version + 1)")


def _restore(undoing: Undoing, model: type[Model], entries: dict[int, int]) -> None:
    columns = [field.column for field in model._meta.concrete_fields if field.column and not field.primary_key]
    statement = _RESTORE.format(
        table=sql.Identifier(model._meta.db_table),
        columns=sql.SQL(", ").join(map(sql.Identifier, columns)),
        version=_NEXT_VERSION if has_column(model, "version") else sql.SQL("'{}'::jsonb"),
    )
    with connection.cursor() as cursor:
        cursor.execute(statement.as_string(), [list(entries.values())])
    for pk in entries if bulky_columns(model) else ():
        model._base_manager.filter(pk=pk).update(**undoing.trace.replaced[trace_key(model, pk)])


def _lost_links(model: type[Model], entries: dict[int, int]) -> Iterator[Obstacle]:
    """A record may have pointed at one that has since been deleted or merged."""
    rows = model._base_manager.filter(pk__in=list(entries)).order_by()
    for link in model._meta.concrete_fields:
        if (target := link.related_model) and isinstance(target, type):
            wanted = set(rows.values_list(link.attname, flat=True)) - {None}
            lost = wanted - set(target._default_manager.filter(pk__in=wanted).values_list("pk", flat=True))
            for pk in rows.filter(**{f"{link.attname}__in": lost}).values_list("pk", flat=True)[:10]:
                before = AuditEntry.objects.get(pk=entries[pk]).before or {}
                name = " ".join(str(before[name]) for name in getattr(model, "named_by", ()) if name in before)
                message = _("The earlier %(role)s of the %(what)s “%(name)s” has since been deleted or merged.")
                yield Obstacle(message % {"role": link.verbose_name, "what": model._meta.verbose_name, "name": name})


def _hide(model: type[Model], ids: set[int]) -> None:
    """Its name, and a party's key, are freed for the file that is loaded next. No folded name begins with a space."""
    freed = {"folded": Concat(Value(" "), Cast("pk", TextField()), output_field=TextField()), "draw_key": -F("pk")}
    values = {name: value for name, value in freed.items() if has_column(model, name)}
    model._base_manager.filter(pk__in=ids).update(removed_at=timezone.now(), **values)


def _take_away(undoing: Undoing, model: type[Model], ids: list[int]) -> None:
    """What a valuation or a period points at is hidden, and the rest is deleted."""
    held = set(ids) if undoing.keep_rows and model is Liability else set()
    for link in links_to(model):
        users = link.model._base_manager.filter(**{f"{link.name}__in": ids}).order_by()
        held.update(users.values_list(link.attname, flat=True).distinct())
    deletion = sql.SQL("DELETE FROM {} WHERE id = ANY(%s)").format(sql.Identifier(model._meta.db_table))
    with thawed(model), connection.cursor() as cursor:
        cursor.execute(deletion.as_string(), [[pk for pk in ids if pk not in held]])
        if has_column(model, "removed_at"):
            _hide(model, held)


def _users_first(models: list[type[Model]]) -> list[type[Model]]:
    users = {model: {link.model for link in links_to(model) if link.model in models} - {model} for model in models}
    return list(TopologicalSorter(users).static_order())


def _require_events_fit(liability: Liability, later: list[Event]) -> None:
    for event in later:
        early = liability.start_date and event.date < liability.start_date
        if liability.draft or early or (event.type in MOVEMENTS and event.currency != liability.currency):
            raise Invalid.at("", _("The event “%s” does not fit the earlier terms.") % event)
    if later:
        require_sound_past(liability)


def _require_own_fields_fit(liability: Liability, defined: dict[str, CustomField]) -> None:
    for code, value in liability.custom.items():
        try:
            stored_form(spec_of(defined[code]), value)
        except (KeyError, ValidationError):
            message = _("The field “%(field)s” has been deleted or changed, and cannot hold “%(value)s” again.")
            raise Invalid.at("", message % {"field": defined.get(code, code), "value": value}) from None


def _settle_liabilities(undoing: Undoing) -> Iterator[Obstacle]:
    """Work out their derived columns again, as recording an event does."""
    remaining = undoing.liabilities - set(undoing.created.get(Liability, ()))
    since = AuditEntry.objects.filter(table=Event._meta.db_table, action="insert", pk__gt=undoing.trace.last_entry)
    recorded_later = set(since.values_list("record_id", flat=True))
    defined = CustomField.objects.in_bulk(field_name="code")
    for batch in batches(sorted(remaining), 2000):
        liabilities = list(Liability.objects.filter(pk__in=batch).with_parties().with_events())
        for liability in liabilities:
            liability.version += liability.pk not in undoing.changed.get(Liability, ())
            try:
                _require_events_fit(liability, [e for e in liability.events_in_force if e.pk in recorded_later])
                _require_own_fields_fit(liability, defined)
                refresh(liability, dated.values_on(liability))
            except Invalid as invalid:
                message = _("What is recorded on %(liability)s depends on this import. Without it: %(fault)s")
                facts = {"liability": liability, "fault": invalid.faults[0].message}
                yield Obstacle(message % facts, liability.get_absolute_url())
        Liability.objects.bulk_create(
            liabilities, update_conflicts=True, unique_fields=["id"], update_fields=[*DERIVED, "version"]
        )


def _overpayments(calls: list[Event]) -> Iterator[Obstacle]:
    """A recovery that was recorded later may rest on a call that is now gone."""
    settled = Event.objects.in_force().filter(type__in=SETTLEMENTS)
    debtors = {pk for pair in settled.values_list("party", "liability__beneficiary") for pk in pair}
    by_debtor: dict[Party, list[Event]] = defaultdict(list)
    for call in calls:
        if call.party_id in debtors or (call.liability and call.liability.beneficiary_id in debtors):
            by_debtor[call.party].append(call)
    for party, own in by_debtor.items():
        try:
            events.require_no_overpayment(own)
        except Invalid as invalid:
            message = _("A recovery or a write-off depends on this import. Without it: %s")
            yield Obstacle(message % invalid.faults[0].message, party.get_absolute_url())


def put_back(undoing: Undoing) -> list[Obstacle]:
    """Gives what the writes bring to light, in which case the caller must roll them back."""
    added = Event.objects.filter(pk__in=undoing.created.get(Event, []), type__in=RECEIVABLE)
    calls = list(added.select_related("party", "liability"))
    for model, entries in undoing.changed.items():
        _restore(undoing, model, entries)
        if lost := list(_lost_links(model, entries)):
            return lost
    for model in _users_first(list(undoing.created)):
        _take_away(undoing, model, undoing.created[model])
    return [*_settle_liabilities(undoing), *_overpayments(calls)]
