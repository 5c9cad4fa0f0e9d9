"""Bases that other apps' models share, and the tables of the plumbing."""

import hashlib
import json
from decimal import Decimal
from typing import Any, Self

from django.db import models
from django.utils.translation import gettext_lazy as _

from clregister.common.database import frozen
from clregister.common.errors import Stale
from clregister.common.types import Label


def money_column(verbose_name: Label | None = None, **options: Any) -> Any:
    return models.DecimalField(verbose_name, max_digits=32, decimal_places=2, **options)


class ExactDecoder(json.JSONDecoder):
    """Reads JSON numbers as decimals, so that no amount passes through a float."""

    def __init__(self, **options: Any) -> None:
        super().__init__(**options, parse_float=Decimal)


class Versioned(models.Model):
    """A record whose edits are counted, so that two people cannot overwrite each other unawares."""

    version = models.PositiveIntegerField(default=1, editable=False)

    class Meta:
        abstract = True

    def expect(self, version: int | None) -> None:
        if version is not None and version != self.version:
            raise Stale

    def write(self, values: dict[str, Any]) -> bool:
        """Save these values if they change anything, and say whether they did."""
        if not self._state.adding:
            if all(getattr(self, name) == value for name, value in values.items()):
                return False
            self.version += 1
        for name, value in values.items():
            setattr(self, name, value)
        self.save()
        return True


class Status(models.TextChoices):
    """Where a piece of background work stands."""

    QUEUED = "queued", _("Queued")
    RUNNING = "running", _("Running")
    SUCCEEDED = "succeeded", _("Succeeded")
    FAILED = "failed", _("Failed")
    CANCELLED = "cancelled", _("Cancelled")


UNFINISHED = (Status.QUEUED, Status.RUNNING)


class StoredFile(models.Model):
    """The bytes of an upload. They live in the database, so that one backup holds everything."""

    sha256 = models.CharField(max_length=64)
    size = models.BigIntegerField()
    content = models.BinaryField()

    class Meta:
        triggers = frozen("A stored file cannot change", "TG_OP = 'UPDATE'")

    def __str__(self) -> str:
        return self.sha256

    @classmethod
    def keep(cls, content: bytes) -> Self:
        return cls.objects.create(sha256=hashlib.sha256(content).hexdigest(), size=len(content), content=content)


class Answer(models.Model):
    """The first answer to a write that carried an Idempotency-Key."""

    username = models.CharField(max_length=150)
    key = models.CharField(max_length=200)
    fingerprint = models.CharField(max_length=64)
    status = models.PositiveSmallIntegerField()
    headers = models.JSONField()
    body = models.BinaryField()
    created_at = models.DateTimeField(auto_now_add=True, db_index=True)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["username", "key"], name="one_answer_a_key")]

    def __str__(self) -> str:
        return self.key
