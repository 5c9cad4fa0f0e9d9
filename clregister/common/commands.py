"""The base of the management commands."""

import json
from typing import Any

from django.core.exceptions import PermissionDenied
from django.core.management.base import BaseCommand, CommandError
from django.core.serializers.json import DjangoJSONEncoder

from clregister.common.errors import Refusal
from clregister.common.types import Input


class ServiceCommand(BaseCommand):
    """Turns a service's refusal into one line on standard error and a failing exit."""

    requires_system_checks = []

    def execute(self, *args: Any, **options: Any) -> str | None:
        try:
            return super().execute(*args, **options)
        except (Refusal, PermissionDenied) as refusal:
            raise CommandError(str(refusal)) from None

    def tell(self, progress: str) -> None:
        self.stderr.write(progress, style_func=str)

    def write_json(self, result: Input) -> None:
        self.stdout.write(json.dumps(result, indent=2, cls=DjangoJSONEncoder))
