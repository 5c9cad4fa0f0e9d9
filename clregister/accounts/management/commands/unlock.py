from argparse import ArgumentParser
from typing import Any

from django.core.management.base import CommandError
from django.db import transaction

from clregister.accounts import oversight
from clregister.accounts.models import CommandLine, User
from clregister.accounts.signin import lockout, second_factor
from clregister.common.commands import ServiceCommand


class Command(ServiceCommand):
    help = "Let a locked-out user sign in again."

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("name")
        parser.add_argument("--second-factor", dest="factor", action="store_true", help="also reset the second factor")
        parser.add_argument("--hold", action="store_true", help="also confirm an administrator's change of access")

    def handle(self, name: str, factor: bool, hold: bool, **options: Any) -> None:
        user = User.objects.filter(username__iexact=name).first()
        if user is None:
            raise CommandError(f"There is no user named “{name}”.")
        lines = [f"Unlocked {user.username}." if user.locked else f"{user.username} was not locked out."]
        with transaction.atomic():
            lockout.user_unlock(CommandLine(), user.pk)
            if factor:
                second_factor.reset(CommandLine(), user.pk)
                lines.append("The second factor is reset.")
            if hold:
                oversight.hold_release(CommandLine(), user.pk)
                lines.append("The change of access is confirmed.")
        self.stdout.write("\n".join(lines))
        if not user.is_active:
            self.tell("This user is inactive, and still cannot sign in.")
