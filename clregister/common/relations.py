"""What points at a record, found from the models so that a table added later is not forgotten."""

from collections.abc import Iterator
from contextlib import contextmanager

import pgtrigger
from django.apps import apps
from django.db import models, transaction

from clregister.common.database import set_audit_actor


def links_to(model: type[models.Model]) -> list[models.ForeignKey]:
    return [
        field
        for other in apps.get_models(include_auto_created=True)
        for field in other._meta.concrete_fields
        if isinstance(field, models.ForeignKey) and field.related_model is model
    ]


def has_column(model: type[models.Model], name: str) -> bool:
    return any(field.name == name for field in model._meta.concrete_fields)


def next_version(model: type[models.Model]) -> dict[str, models.Expression]:
    """For a bulk update, which must move the version of a record that has one."""
    return {"version": models.F("version") + 1} if has_column(model, "version") else {}


@contextmanager
def thawed(model: type[models.Model]) -> Iterator[None]:
    """Let a correction write to rows that are otherwise final. The audit trigger still records it."""
    if not any(trigger.name == "frozen" for trigger in getattr(model._meta, "triggers", ())):
        yield
        return
    # The savepoint is inside, so that pgtrigger can still reset its setting after an error.
    with pgtrigger.ignore(f"{model._meta.label}:frozen"), transaction.atomic():
        yield
    set_audit_actor()
