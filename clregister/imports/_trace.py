"""Which entries of the audit trail an import wrote. They are what an undo puts back."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from django.db.models import Max, Model, QuerySet
from django.db.models.signals import pre_save
from django.utils.translation import gettext as _

from clregister.accounts.audit import audited_models
from clregister.accounts.models import AuditEntry, Change
from clregister.common.errors import Conflict
from clregister.common.types import JsonObject
from clregister.imports.models import Import, Trace

_WRITES = ("insert", "update", "delete")
_replaced: ContextVar[dict[str, JsonObject] | None] = ContextVar("replaced", default=None)


def _last_entry() -> int:
    last: int = AuditEntry.objects.aggregate(last=Max("pk", default=0))["last"]
    return last


@contextmanager
def traced(file: int) -> Iterator[None]:
    """Keep a trace of what the work inside writes from this file."""
    replaced: dict[str, JsonObject] = {}
    start, token = _last_entry(), _replaced.set(replaced)
    try:
        yield
    finally:
        _replaced.reset(token)
    Trace.objects.create(file_id=file, after_entry=start, last_entry=_last_entry(), replaced=replaced)


def bulky_columns(model: type[Model]) -> tuple[str, ...]:
    """Those that the audit trail leaves out for their size. A model lists them as `bulky`."""
    return getattr(model, "bulky", ())


def trace_key(model: type[Model], pk: int) -> str:
    return f"{model._meta.db_table}:{pk}"


def _keep_bulky(sender: type[Model], instance: Model, **_details: object) -> None:
    replaced = _replaced.get()
    if replaced is not None and instance.pk:
        stored = sender._base_manager.values(*bulky_columns(sender)).get(pk=instance.pk)
        replaced.setdefault(trace_key(sender, instance.pk), stored)


def watch_bulky_columns() -> None:
    for model in filter(bulky_columns, audited_models().values()):
        pre_save.connect(_keep_bulky, sender=model)


def trace_of(record: Import) -> Trace:
    """Release 0.1 kept none. There, the load shares a transaction with the entry that says that it is done."""
    if trace := Trace.objects.filter(file=record.file_id).order_by("pk").last():
        return trace
    if not (record.report.get("created") or record.report.get("updated")):
        return Trace(after_entry=0, last_entry=0, transaction=0)
    if record.change_id:
        done = AuditEntry.objects.filter(table=Change._meta.db_table, record_id=record.change_id)
        done = done.filter(after__status=Change.State.APPROVED.value)
    else:
        done = AuditEntry.objects.filter(table=Import._meta.db_table, record_id=record.pk)
        done = done.filter(after__status="succeeded", after__dry_run=False)
    if end := done.order_by("pk").first():
        # Another server uses the same numbers for its transactions, so the search stops at a restore.
        restores = AuditEntry.objects.filter(action=AuditEntry.Action.RESTORE).values_list("pk", flat=True)
        same = AuditEntry.objects.filter(
            transaction=end.transaction,
            action__in=_WRITES,
            pk__gt=max((pk for pk in restores if pk < end.pk), default=0),
            pk__lt=min((pk for pk in restores if pk > end.pk), default=2**62),
        )
        first = same.exclude(pk=end.pk).order_by("pk").first()
        if first and not same.filter(pk__gt=end.pk).exists():
            return Trace(after_entry=first.pk - 1, last_entry=end.pk - 1, transaction=end.transaction)
    raise Conflict(_("The audit trail cannot separate this import's changes from others, so it cannot be undone."))


def entries_in(trace: Trace) -> QuerySet[AuditEntry]:
    entries = AuditEntry.objects.filter(pk__gt=trace.after_entry, pk__lte=trace.last_entry, action__in=_WRITES)
    return entries.filter(transaction=trace.transaction).exclude(table=Import._meta.db_table).order_by("pk")
