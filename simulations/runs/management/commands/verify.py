from argparse import ArgumentParser
from typing import Any

from django.core.management.base import CommandError

from clregister.accounts.models import CommandLine
from clregister.common.commands import ServiceCommand
from simulations.runs.services import run_verify


class Command(ServiceCommand):
    help = "Repeat a run from its frozen inputs, and fail if a figure differs."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("run_id", type=int)

    def handle(self, run_id: int, **options: Any) -> None:
        verdict = run_verify(CommandLine(), run_id)
        for difference in verdict.differences:
            self.tell(difference)
        if not verdict.identical:
            raise CommandError(f"{len(verdict.differences)} of {verdict.figures} figures differ.")
        self.stdout.write(f"Run {run_id} is repeated exactly: all {verdict.figures} figures are identical.")
