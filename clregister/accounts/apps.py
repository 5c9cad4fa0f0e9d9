from typing import Any

from django.apps import AppConfig


class AccountsConfig(AppConfig):
    name = "clregister.accounts"

    def ready(self) -> None:
        from django.contrib.auth import user_logged_in
        from django.utils.module_loading import autodiscover_modules

        from clregister.accounts.audit import audit_note
        from clregister.accounts.models import User
        from clregister.accounts.signin import sessions
        from clregister.common.pages import SUGGESTIONS, exported
        from clregister.common.tasks import HOURLY

        def file_left(actor: User, name: str, **_: Any) -> None:
            audit_note(actor.username, "export", address=name)

        user_logged_in.connect(sessions.signed_in)
        HOURLY.append(sessions.clear_expired)
        exported.connect(file_left, weak=False)
        SUGGESTIONS["users"] = lambda actor: User.objects.values_list("username", flat=True)
        # A proposal names its service, so every process must know them all.
        autodiscover_modules("services")
