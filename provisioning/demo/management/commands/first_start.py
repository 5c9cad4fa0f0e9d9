import secrets
from argparse import ArgumentParser
from typing import Any

from django.core.management.base import CommandError
from django.db import transaction
from django.utils.crypto import salted_hmac

from clregister.accounts.models import CommandLine, Installation, User
from clregister.accounts.services import user_save
from clregister.common.commands import ServiceCommand
from clregister.common.database import lock
from clregister.common.roles import Role
from clregister.register.models import Party
from provisioning.demo.story import Story


def demo_password(role: str) -> str:
    """Follows from this installation's secret key, so it can be shown at each start without being stored."""
    return salted_hmac("demo sign-in", role, algorithm="sha256").hexdigest()[:20]


class Command(ServiceCommand):
    help = "Make the first administrator, or with --demo a fictional country, and print the sign-ins."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("--demo", action="store_true")

    def handle(self, demo: bool, **options: Any) -> None:
        # One transaction, so that an interrupted start leaves no half of a demo.
        with transaction.atomic():
            lock("first start")
            if demo and not Installation.current().demo:
                self._build_demo()
            lines = self._demo_sign_ins() if Installation.current().demo else self._administrator()
        self.stdout.write("\n".join(lines))

    def _build_demo(self) -> None:
        if Party.objects.exists() or User.objects.filter(username__in=Role.values).exists():
            raise CommandError(
                "This installation is already in use, so the demo is not added to it. "
                "Set CLREGISTER_HOME to a new folder for the demo."
            )
        Story(demo_password, self.tell).live()

    def _demo_sign_ins(self) -> list[str]:
        users = User.objects.in_bulk(Role.values, field_name="username")
        lines = ["Sign in to the demo as (user name, password):"]
        for role in Role.values:
            password = demo_password(role)
            lines.append(f"  {role:<11}{password if users[role].check_password(password) else '(changed)'}")
        return lines

    def _administrator(self) -> list[str]:
        if User.objects.filter(roles__contains=[Role.ADMIN]).exists():
            return ["Sign in as before. If a password is lost: clregister changepassword NAME"]
        name = (
            "admin" if not User.objects.filter(username__iexact="admin").exists() else f"admin-{secrets.token_hex(2)}"
        )
        password = secrets.token_hex(10)
        user_save(CommandLine(), {"username": name, "roles": [Role.ADMIN], "password": password})
        return [
            "Sign in as the first administrator (user name, password). This is shown once:",
            f"  {name:<11}{password}",
        ]
