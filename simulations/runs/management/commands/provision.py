from argparse import ArgumentParser
from decimal import Decimal
from typing import Any

from django.core.management.base import CommandError

from clregister.accounts.models import CommandLine
from clregister.common.commands import ServiceCommand
from clregister.reference.policy import FRAMEWORKS
from simulations.runs.api import RunSerializer
from simulations.runs.services import run_start
from simulations.runs.values import FRAMEWORK_FIGURES, Figure


class Command(ServiceCommand):
    help = "Value the register on the policy's assumptions, and print the provision under each method."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--as-of", required=True, metavar="DATE", help="such as 2024-12-31")
        parser.add_argument("--json", action="store_true", help="print the run as the API gives it")

    def handle(self, as_of: str, json: bool, **options: Any) -> None:
        run = run_start(CommandLine(), {"as_of": as_of}, here=True)
        if run.totals is None:
            raise CommandError(run.error or "The valuation was cancelled.")
        for note in run.notes:
            self.tell(note)
        if json:
            self.write_json(RunSerializer(run).data)
            return
        totals = run.totals
        lines: dict[str, Figure] = {
            "Maximum exposure": "maximum_exposure",
            "Expected loss": "expected_loss",
            **{
                f"Framework {number} ({name.lower()})": FRAMEWORK_FIGURES[number] for number, name in FRAMEWORKS.items()
            },
        }
        self.stdout.write(f"Run {run.pk}: {totals['liability_count']} liabilities at {run.as_of}, in {run.currency}")
        for label, name in lines.items():
            self.stdout.write(f"  {label:<36}{Decimal(totals[name]):>26,}")
        if totals["fallback_count"]:
            amount = f"{Decimal(totals['fallback_amount']):,}"
            self.stdout.write(f"Each method includes {amount} for {totals['fallback_count']} provided in full.")
        if totals["unquantified_count"]:
            self.stdout.write(f"{totals['unquantified_count']} not quantified, and not included in any figure.")
