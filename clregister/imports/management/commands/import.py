from argparse import ArgumentParser, BooleanOptionalAction
from pathlib import Path
from typing import Any

from django.core.management.base import CommandError

from clregister.accounts.models import CommandLine
from clregister.common.commands import ServiceCommand
from clregister.common.errors import Invalid
from clregister.imports.api import ImportSerializer, refused
from clregister.imports.loaders import LOADERS
from clregister.imports.services import import_start


class Command(ServiceCommand):
    help = "Load a file into the register: all its rows or none."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", type=Path)
        parser.add_argument("--kind", choices=list(LOADERS), default="liabilities")
        parser.add_argument("--mapping", type=Path, metavar="FILE", help="a mapping, in JSON")
        parser.add_argument(
            "--guess",
            action=BooleanOptionalAction,
            help="guess what the mapping leaves open; by default, only for a file that would otherwise be refused",
        )
        parser.add_argument("--dry-run", action="store_true", help="report, and write nothing")
        parser.add_argument("--json", action="store_true", help="print the report as the API gives it")

    def handle(self, file: Path, kind: str, mapping: Path | None, dry_run: bool, json: bool, **options: Any) -> None:
        try:
            with file.open("rb") as content:
                source = mapping.read_bytes() if mapping else None
                data: dict[str, str | bool] = {"kind": kind, "dry_run": dry_run}
                record = import_start(CommandLine(), content, data, source, wait=True, guess=options.get("guess"))
            report: dict[str, Any] = ImportSerializer(record).data
        except OSError as error:
            raise CommandError(f"{error.filename} cannot be read: {error.strerror}.") from None
        except Invalid as invalid:
            report = refused(invalid)
        if json:
            self.write_json(report)
        for sort in ("warning", "error"):
            for problem in report[f"{sort}s"]:
                place = ", ".join(filter(None, (problem["row"] and f"row {problem['row']}", problem["column"])))
                self.tell(f"{sort}: {place}{': ' if place else ''}{problem['message']}")
        if report["errors"]:
            raise CommandError("The file has errors, so nothing was written.")
        if not json:
            self.stdout.write(
                "{created} created, {updated} updated, {unchanged} unchanged, {skipped} skipped".format(**report)
            )
        if dry_run:
            self.tell("This was a dry run, so nothing was written.")
        elif report["change"]:
            self.tell(f"Four eyes are on: nothing is written until proposal {report['change']} is approved.")
