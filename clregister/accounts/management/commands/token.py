from argparse import ArgumentParser
from typing import Any

from clregister.accounts.models import CommandLine
from clregister.accounts.scopes import LABELS
from clregister.accounts.services import token_issue
from clregister.common.commands import ServiceCommand


class Command(ServiceCommand):
    help = "Print a new API token for a user."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("name")
        parser.add_argument("--purpose", default="", help="which system will use it")
        parser.add_argument("--read-only", action="store_true", help="allow GET and nothing else")
        parser.add_argument(
            "--area", dest="areas", action="extend", nargs="+", choices=LABELS, help="reach only these areas"
        )
        parser.add_argument("--expires", dest="expires_on", metavar="DATE", help="the last day on which it works")
        parser.add_argument("--rate-limit", metavar="N", help="requests a minute")

    def handle(self, name: str, **options: Any) -> None:
        data = {key: options[key] for key in ("purpose", "read_only", "areas", "expires_on", "rate_limit")}
        self.stdout.write(token_issue(CommandLine(), {"user": name, **data})[1])
