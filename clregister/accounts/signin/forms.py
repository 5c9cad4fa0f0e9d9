"""The forms of signing in. They are Django's own kind, so that a browser's password manager knows them."""

from typing import Any

from django import forms
from django.conf import settings
from django.contrib.auth.forms import AuthenticationForm, PasswordChangeForm, SetPasswordMixin
from django.core.exceptions import ValidationError
from django.http import HttpRequest
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from clregister.accounts.models import User
from clregister.accounts.signin import lockout


class SignInForm(AuthenticationForm):
    def get_invalid_login_error(self) -> ValidationError:
        """One message for every cause, so that it does not tell which names exist."""
        message = gettext(
            "The user name or password is wrong, or the account is locked. After %(count)d failures it is locked "
            "for at least %(minutes)d minutes, unless an administrator unlocks it."
        )
        return ValidationError(message % {"count": settings.LOCKOUT_ATTEMPTS, "minutes": settings.LOCKOUT_MINUTES})


class CodeForm(forms.Form):
    code = forms.CharField(
        label=_("Code"),
        max_length=40,
        help_text=_("The six digits from your authenticator app, or one of your recovery codes."),
        widget=forms.TextInput({"autocomplete": "one-time-code", "autofocus": True, "autocapitalize": "none"}),
    )


class FirstCodeForm(forms.Form):
    code = forms.CharField(
        label=_("Code"),
        max_length=40,
        help_text=_("The six digits that the app now shows."),
        widget=forms.TextInput({"autocomplete": "one-time-code", "inputmode": "numeric"}),
    )


class ForgottenForm(forms.Form):
    name = forms.CharField(
        label=_("User name or e-mail address"),
        max_length=200,
        widget=forms.TextInput({"autocomplete": "username", "autofocus": True}),
    )


class ResetForm(SetPasswordMixin, forms.Form):
    code = forms.CharField(
        label=_("Code from your link"),
        max_length=500,
        help_text=_("If this is empty, paste the whole link."),
        widget=forms.TextInput({"autocomplete": "off"}),
    )
    new_password1, new_password2 = SetPasswordMixin.create_password_fields(_("New password"), _("New password again"))

    def clean(self) -> dict[str, str] | None:
        self.validate_passwords("new_password1", "new_password2")
        self.validate_password_for_user(None, "new_password2")
        return super().clean()


class OwnPasswordForm(PasswordChangeForm):
    user: User

    def __init__(self, request: HttpRequest, user: User, **options: Any) -> None:
        super().__init__(user, **options)
        self.request = request

    def clean_old_password(self) -> str:
        """Counted like a sign-in, so that an unattended browser is no place to guess."""
        password: str = self.cleaned_data["old_password"]
        if lockout.password_attempt(self.request, self.user, password) is None:
            raise ValidationError(gettext("This is not your password, or the account is locked for now."))
        return password
