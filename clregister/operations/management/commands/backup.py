from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from django.core.management.base import CommandError

from clregister.accounts.models import CommandLine
from clregister.common.commands import ServiceCommand
from clregister.launcher import database
from clregister.launcher.backups.dump import back_up
from clregister.operations.backups import note_made
from clregister.operations.models import Backup


class Command(ServiceCommand):
    help = "Write the database, its documents and the secret key to one file. The site may be running."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", type=Path)
        parser.add_argument("--replace", action="store_true", help="write over the file if it exists")

    def handle(self, file: Path, replace: bool, **options: Any) -> None:
        path = file.resolve()
        if path.exists() and not path.is_file():
            raise CommandError(f"{file} is not an ordinary file. Name a file for the backup.")
        if path.exists() and path.stat().st_size and not replace:
            raise CommandError(f"{file} exists. Choose another name, or add --replace.")
        with database.migration_lock(shared=True):
            back_up(path)
            # An older version's database is backed up as it is, and may have no table for the record.
            if not database.is_behind():
                note_made(Backup(occasion=Backup.Occasion.COMMAND, requested_by=CommandLine.username), path)
        self.stdout.write(f"Backed up to {path} ({path.stat().st_size:,} bytes).")
