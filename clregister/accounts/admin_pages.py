"""The administrator's pages, and a user's own sign-in and password."""

from collections.abc import Collection, Iterable, Mapping
from typing import Any

from django.contrib import messages
from django.contrib.auth import update_session_auth_hash
from django.contrib.auth.views import LoginView, PasswordChangeView
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.urls import reverse
from django.utils.functional import cached_property
from django.utils.translation import gettext_lazy as _

from clregister.accounts import services
from clregister.accounts.filters import UserFilters
from clregister.accounts.models import Installation, Token, User
from clregister.accounts.schemas import SettingsSchema, TokenSchema, UserSchema
from clregister.common import tables
from clregister.common.database import writing
from clregister.common.describe import in_words
from clregister.common.pages import Action, Button, FormPage, ListPage
from clregister.common.roles import Permission
from clregister.common.schema import Schema, Values


class SignIn(LoginView):
    template_name = "accounts/sign_in.html"
    extra_context = {"title": _("Sign in")}


class PasswordChange(PasswordChangeView):
    template_name = "accounts/password.html"
    extra_context = {"title": _("Change your password")}

    def form_valid(self, form: Any) -> HttpResponse:
        with writing(form.user, Permission.SIGN_IN):
            form.save()
        update_session_auth_hash(self.request, form.user)
        messages.success(self.request, _("Your password has changed."))
        return redirect("overview")


class SettingsPage(FormPage):
    permission = Permission.ADMINISTER
    place = "settings"
    title = _("Settings")

    @cached_property
    def record(self) -> Installation:
        return Installation.current()

    def schema(self) -> type[Schema]:
        return SettingsSchema

    def initial(self) -> Mapping[str, Any]:
        return SettingsSchema.dump(self.record)

    def save(self, values: Values) -> str:
        services.settings_amend(self.actor, values, self.version())
        return self.back()


class UserList(ListPage):
    permission = Permission.ADMINISTER
    place = "users"
    title = _("Users")
    lead = _("An administrator manages users and settings, and needs another role to see the register.")
    filters = UserFilters

    def rows(self) -> Any:
        return User.objects.all()

    def buttons(self) -> Iterable[Button]:
        yield Button(_("Add user"), reverse("user-new"), primary=True)

    def table(self, rows: Any) -> tables.Table:
        return tables.table(
            rows,
            username=tables.Text(_("User name"), linkify=tables.link("user-edit")),
            name=tables.Text(_("Full name")),
            roles=tables.Text(_("Roles"), lambda roles: in_words(UserSchema.inputs()["roles"], roles)),
            ministry=tables.Text(_("Ministry")),
            is_active=tables.Flag(_("Active")),
            last_login=tables.Day(_("Last sign-in")),
        )


class UserForm(FormPage):
    permission = Permission.ADMINISTER
    place = "users"

    @cached_property
    def record(self) -> User | None:
        return get_object_or_404(User, pk=self.kwargs["pk"]) if self.kwargs else None

    def context(self) -> dict[str, Any]:
        return {"title": self.record.username if self.record else _("New user")}

    def schema(self) -> type[Schema]:
        return UserSchema

    def leave_out(self) -> Collection[str]:
        return ["username"] if self.record else []

    def initial(self) -> Mapping[str, Any]:
        return UserSchema.dump(self.record) if self.record else {}

    def save(self, values: Values) -> str:
        user = services.user_save(self.actor, values, self.kwargs.get("pk"), self.version())
        if user == self.actor:
            update_session_auth_hash(self.request, user)
            return self.back() if user.may(Permission.ADMINISTER) else reverse("overview")
        return self.back()


class TokenPage(FormPage):
    permission = Permission.ADMINISTER
    place = "tokens"
    template_name = "accounts/tokens.html"
    title = _("API tokens")
    lead = _("Another system sends its token in the header “Authorization: Bearer TOKEN”.")
    submit = _("Issue token")

    def schema(self) -> type[Schema]:
        return TokenSchema

    def context(self) -> dict[str, Any]:
        def revoke(token: Token) -> Button | None:
            address = reverse("token-revoke", args=[token.pk])
            return None if token.revoked_at else Button(_("Revoke"), address, post=True, confirm=_("Revoke it?"))

        table = tables.table(
            Token.objects.select_related("user"),
            _("No token has been issued."),
            user=tables.Text(_("User"), accessor="user__username"),
            purpose=tables.Text(_("Purpose")),
            created_at=tables.Day(_("Issued")),
            revoked_at=tables.Day(_("Revoked")),
            revoke=tables.Control(revoke),
        )
        return {"table": table}

    def post(self, request: Any, **kwargs: Any) -> Any:
        # The secret is shown in this one answer, so that it is kept in no session and no cookie.
        self.secret, self.done = "", ""
        response = super().post(request, **kwargs)
        if not self.secret:
            return response
        return self.respond({"secret": self.secret, **self.context()})

    def save(self, values: Values) -> str:
        self.secret = services.token_issue(self.actor, values)[1]
        return self.back()


class TokenRevoke(Action):
    permission = Permission.ADMINISTER

    def act(self) -> str:
        services.token_revoke(self.actor, self.kwargs["pk"])
        return str(_("The token is revoked."))

    def back(self) -> str:
        return reverse("tokens")
