import sys
from argparse import ArgumentParser
from getpass import getpass
from typing import Any

from django.core.management.base import CommandError

from clregister.accounts.models import CommandLine
from clregister.accounts.services import user_save
from clregister.common.commands import ServiceCommand
from clregister.common.roles import Role


class Command(ServiceCommand):
    help = "Create a user. Without a terminal the user gets no password, and can work only through a token."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("name")
        parser.add_argument("--role", action="extend", nargs="+", required=True, choices=Role.values)
        parser.add_argument("--ministry", default="", help="whose liabilities an agency user sees")

    def handle(self, name: str, role: list[str], ministry: str, **options: Any) -> None:
        password = ""
        if sys.stdin and sys.stdin.isatty():
            password = getpass("Password (blank for none): ")
            if password and password != getpass("Again: "):
                raise CommandError("The two passwords differ.")
        data = {"username": name, "roles": role, "ministry": ministry, "password": password}
        user = user_save(CommandLine(), data)
        self.stdout.write(f"Created {user.username} ({', '.join(user.roles)}).")
        if Role.AGENCY in user.roles and not user.ministry:
            self.tell("With no --ministry, an agency user sees no liabilities.")
        if not password:
            self.tell(f"No password is set. To set one: clregister changepassword {user.username}")
