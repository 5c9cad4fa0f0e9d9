from typing import Any

from django.apps import AppConfig


class AccountsConfig(AppConfig):
    name = "clregister.accounts"

    def ready(self) -> None:
        from django.contrib.auth import user_logged_in, user_login_failed
        from django.utils.module_loading import autodiscover_modules

        from clregister.accounts.audit import audit_note
        from clregister.accounts.models import User
        from clregister.common.pages import SUGGESTIONS, exported

        def signed_in(user: User, **_: Any) -> None:
            audit_note(user.username, "sign_in")

        def sign_in_failed(credentials: dict[str, Any], **_: Any) -> None:
            # People type passwords into the name box, so only a real user's name is kept.
            user = User.objects.filter(username__iexact=credentials.get("username")).first()
            audit_note(user.username if user else "(unknown)", "sign_in_failed")

        def file_left(actor: User, name: str, **_: Any) -> None:
            audit_note(actor.username, "export", address=name)

        user_logged_in.connect(signed_in, weak=False)
        user_login_failed.connect(sign_in_failed, weak=False)
        exported.connect(file_left, weak=False)
        SUGGESTIONS["users"] = lambda actor: User.objects.values_list("username", flat=True)
        # A proposal names its service, so every process must know them all.
        autodiscover_modules("services")
