from argparse import ArgumentParser
from functools import partial
from pathlib import Path
from typing import Any

from django.conf import settings

from clregister.common.commands import ServiceCommand
from clregister.launcher.backups import archive
from clregister.launcher.backups.restore import manifest_of, restore
from clregister.launcher.home import Home, chosen_path
from clregister.operations.backups import note_restored


class Command(ServiceCommand):
    help = "Bring back the database, its documents and the secret key from a backup: all of it, or nothing."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("file", type=Path)
        how = parser.add_mutually_exclusive_group()
        how.add_argument("--replace", action="store_true", help="back up what this installation holds, and replace it")
        how.add_argument("--check", action="store_true", help="only check that the file is whole, and not too new")

    def handle(self, file: Path, replace: bool, check: bool, **options: Any) -> None:
        if check:
            with archive.opened(file) as opened:
                self.stdout.write(f"{file} is whole: the backup of {manifest_of(file, opened)['made_at']}.")
            return
        home = Home(chosen_path())
        generated = home.secret_file(archive.KEY)
        key_is_given = not generated.exists() or generated.read_text().strip() != settings.SECRET_KEY
        manifest, key = restore(file, home, replace=replace, finish=partial(note_restored, file.resolve()))
        self.stdout.write(f"Restored the backup of {manifest['made_at']}.")
        if key_is_given and key != settings.SECRET_KEY:
            self.tell(
                "CLREGISTER_SECRET_KEY is not the key that the backup was made with. "
                f"Before you start, unset it, or set it to what is in {generated}"
            )
