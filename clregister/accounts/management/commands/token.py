from argparse import ArgumentParser
from typing import Any

from clregister.accounts.models import CommandLine
from clregister.accounts.services import token_issue
from clregister.common.commands import ServiceCommand


class Command(ServiceCommand):
    help = "Print a new API token for a user."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("name")
        parser.add_argument("--purpose", default="", help="which system will use it")

    def handle(self, name: str, purpose: str, **options: Any) -> None:
        self.stdout.write(token_issue(CommandLine(), {"user": name, "purpose": purpose})[1])
