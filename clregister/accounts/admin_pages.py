"""The administrator's pages for settings and users."""

from collections.abc import Collection, Iterable, Mapping

from django.conf import settings
from django.contrib.auth import update_session_auth_hash
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponseBase
from django.shortcuts import get_object_or_404, render
from django.urls import reverse
from django.utils.functional import cached_property
from django.utils.translation import gettext_lazy as _

from clregister.accounts import services
from clregister.accounts._year_end import year_end_in_words
from clregister.accounts.filters import UserFilters
from clregister.accounts.models import Installation, User
from clregister.accounts.own_pages import access_facts
from clregister.accounts.schemas import SettingsSchema, SignInRulesSchema, UserSchema
from clregister.accounts.signin import lockout, resets, second_factor
from clregister.common import tables
from clregister.common.describe import Fact, in_words
from clregister.common.pages import Action, Button, FormPage, ListPage
from clregister.common.roles import Permission
from clregister.common.schema import Schema, Values
from clregister.common.templatetags.figures import number
from clregister.common.types import Context, Input, Label


class SettingsPage(FormPage):
    permission = Permission.ADMINISTER
    place = "settings"
    title = _("Settings")

    @cached_property
    def record(self) -> Installation:
        return Installation.current()

    def schema(self) -> type[Schema]:
        return SettingsSchema

    def initial(self) -> Mapping[str, Input]:
        return self.schema().dump(self.record) | {"fiscal_year_end": year_end_in_words(self.record.fiscal_year_end)}

    def save(self, values: Values) -> str:
        services.settings_amend(self.actor, values, self.version(), self.schema())
        return self.back()


class SignInRulesPage(SettingsPage):
    place = "sign-in-rules"
    template_name = "accounts/rules.html"
    title = _("Sign-in rules")

    def schema(self) -> type[Schema]:
        return SignInRulesSchema

    def context(self) -> Context:
        def shown(value: bool | int) -> Label:
            return (_("Yes") if value else _("No")) if isinstance(value, bool) else number(value)

        rules = SignInRulesSchema(self.record)
        return {"facts": [Fact(f.label, shown(rules.data[name])) for name, f in rules.fields.items() if f.read_only]}


class UserList(ListPage[User]):
    permission = Permission.ADMINISTER
    place = "users"
    title = _("Users")
    lead = _("An administrator manages users and settings, and needs another role to see the register.")
    filters = UserFilters

    def rows(self) -> QuerySet[User]:
        return User.objects.all()

    def buttons(self) -> Iterable[Button]:
        yield Button(_("Add user"), reverse("user-new"), primary=True)

    def table(self, rows: QuerySet[User]) -> tables.Table:
        return tables.table(
            rows,
            username=tables.Text(_("User name"), linkify=tables.link("user-edit")),
            name=tables.Text(_("Full name")),
            roles=tables.Text(_("Roles"), lambda roles: in_words(UserSchema.inputs()["roles"], roles)),
            ministry=tables.Text(_("Ministry")),
            is_active=tables.Flag(_("Active")),
            second_factor_at=tables.Day(_("Second factor since")),
            locked=tables.Flag(_("Locked out"), orderable=False),
            last_login=tables.Day(_("Last sign-in")),
        )


class UserForm(FormPage):
    permission = Permission.ADMINISTER
    place = "users"
    template_name = "accounts/user.html"

    @cached_property
    def record(self) -> User | None:
        return get_object_or_404(User, pk=self.kwargs["pk"]) if self.kwargs else None

    def context(self) -> Context:
        if self.record:
            return {"title": self.record.username, "facts": access_facts(self.record), "own": self.record == self.actor}
        lead = _("Leave the password blank and hand over a reset link, so that only the user ever knows it.")
        return {"title": _("New user"), "lead": lead}

    def buttons(self) -> Iterable[Button]:
        if (user := self.record) is None:
            return
        if user.locked:
            yield Button(_("Unlock"), reverse("user-unlock", args=[user.pk]), primary=True, post=True)
        if user.is_active:
            yield Button(_("Make a reset link"), reverse("user-reset-link", args=[user.pk]), post=True)
        if user.second_factor_at and user != self.actor:
            question = _("Are you sure that it is this user who asks? Their password alone will then sign them in.")
            address = reverse("user-reset-second-factor", args=[user.pk])
            yield Button(_("Reset second factor"), address, post=True, confirm=question)

    def schema(self) -> type[Schema]:
        return UserSchema

    def leave_out(self) -> Collection[str]:
        return [*(["username"] if self.record else []), *([] if settings.OIDC_ISSUER else ["sso_subject"])]

    def initial(self) -> Mapping[str, Input]:
        return UserSchema.dump(self.record) if self.record else {}

    def save(self, values: Values) -> str:
        user = services.user_save(self.actor, values, self.kwargs.get("pk"), self.version())
        if user == self.actor:
            update_session_auth_hash(self.request, user)
            return self.back() if user.may(Permission.ADMINISTER) else reverse("overview")
        return self.back()


class UserAction(Action):
    permission = Permission.ADMINISTER

    def back(self) -> str:
        return reverse("user-edit", args=[self.kwargs["pk"]])


class UserUnlock(UserAction):
    def act(self) -> str:
        lockout.user_unlock(self.actor, self.kwargs["pk"])
        return str(_("Unlocked."))


class UserFactorReset(UserAction):
    def act(self) -> str:
        second_factor.reset(self.actor, self.kwargs["pk"])
        return str(_("The second factor is reset, and the user is signed out everywhere."))


class UserResetLink(UserAction):
    def act(self) -> str:
        self.link = resets.link_issue(self.request, self.actor, self.kwargs["pk"])
        return ""

    def post(self, request: HttpRequest, **kwargs: str | int) -> HttpResponseBase:
        # The link is shown in this one answer, so that it is kept in no session and no cookie.
        refused = super().post(request, **kwargs)
        if not hasattr(self, "link"):
            return refused
        context = {"title": _("Reset link"), "kind": User.objects.get(pk=kwargs["pk"]).username, "place": "users"}
        return render(request, "accounts/link.html", context | self.link._asdict() | {"back": self.back()})
