"""A user's own account: the password, the second factor, and what has lately happened to it."""

from collections.abc import Iterable, Mapping
from typing import Any

from django.contrib import messages
from django.contrib.auth import update_session_auth_hash
from django.db.models import Q
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import redirect, render
from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from clregister.accounts.control_pages import entries_table
from clregister.accounts.models import AuditEntry, Token, User, user_for_update, user_of
from clregister.accounts.schemas import UserSchema
from clregister.accounts.signin import forms, second_factor
from clregister.accounts.signin.pages import Step
from clregister.common.database import writing
from clregister.common.describe import Fact, in_words
from clregister.common.errors import Conflict
from clregister.common.pages import Button, Guarded, Page
from clregister.common.roles import Permission
from clregister.common.templatetags.figures import NONE, day
from clregister.common.types import Context, Shown

ENTRIES_SHOWN = 15


def access_facts(user: User) -> list[Fact]:
    factor = _("Since %(day)s, with %(codes)d recovery codes left")
    facts = [
        Fact(_("Last sign-in"), day(user.last_login)),
        Fact(_("Password set"), day(user.password_set_at) if user.has_usable_password() else _("No password")),
        Fact(
            _("Second factor"),
            factor % {"day": day(user.second_factor_at), "codes": len(user.recovery_digests)}
            if user.second_factor_at
            else _("None"),
        ),
    ]
    if user.locked:
        facts.append(Fact(_("Locked out until"), day(user.locked_until)))
    if user.held:
        facts.append(
            Fact(_("Approving and voting are suspended (unless the change is confirmed) until"), day(user.held_until))
        )
    return facts


def own_entries(user: User) -> list[AuditEntry]:
    """The latest sign-ins under this name, and changes to the user and their tokens."""
    about = (
        Q(table="", actor=user.username, action__in=("sign_in", "sign_in_failed"))
        | Q(table=User._meta.db_table, record_id=user.pk)
        | Q(table=Token._meta.db_table, record_id__in=list(user.tokens.values_list("pk", flat=True)))
    )
    return list(AuditEntry.objects.filter(about)[:ENTRIES_SHOWN])


class AccountPage(Page):
    permission = Permission.SIGN_IN
    template_name = "accounts/account.html"
    title = _("Your account")

    @property
    def actor(self) -> User:
        return user_of(self.request)

    def context(self) -> Context:
        user = self.actor
        facts = [
            Fact(_("User name"), user.username),
            Fact(_("E-mail"), user.email or NONE),
            Fact(_("Roles"), in_words(UserSchema.inputs()["roles"], user.roles)),
        ]
        return {"facts": facts + access_facts(user), "table": entries_table(own_entries(user))}

    def buttons(self) -> Iterable[Button]:
        if self.actor.has_usable_password():
            yield Button(_("Change password"), reverse("password"))
        if self.actor.second_factor_at:
            yield Button(_("New recovery codes"), reverse("recovery-codes"))
            yield Button(_("Remove second factor"), reverse("second-factor-remove"))
        else:
            yield Button(_("Set up a second factor"), reverse("second-factor"), primary=True)


class OwnStep(Guarded, Step):
    permission = Permission.SIGN_IN
    http_method_names = ["get", "head", "post"]

    @property
    def actor(self) -> User:
        return user_of(self.request)

    def keep_this_session(self) -> None:
        self.actor.refresh_from_db()
        update_session_auth_hash(self.request, self.actor)

    def show_codes(self, codes: list[str]) -> HttpResponse:
        # In this one answer, so that they are kept in no session and no cookie.
        return render(self.request, "accounts/codes.html", {"title": _("Your recovery codes"), "codes": codes})


class PasswordChange(OwnStep):
    form_class = forms.OwnPasswordForm
    extra_context = {"title": _("Change your password"), "submit": _("Change password")}

    def get_form_kwargs(self) -> dict[str, Any]:
        return super().get_form_kwargs() | {"request": self.request, "user": self.actor}

    def act(self, values: Mapping[str, str]) -> HttpResponse:
        with writing(self.actor, Permission.SIGN_IN):
            user = user_for_update(self.actor.pk)
            user.set_password(values["new_password1"])
            user.save()
        self.keep_this_session()
        messages.success(self.request, _("Your password has changed."))
        return redirect("overview")


class SecondFactorSetUp(OwnStep):
    form_class = forms.FirstCodeForm
    template_name = "accounts/second_factor.html"
    extra_context = {"title": _("Set up a second factor"), "submit": _("Switch on")}

    def dispatch(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponseBase:
        if getattr(request.user, "second_factor_at", None):
            return redirect("own-account")
        return super().dispatch(request, *args, **kwargs)

    def secret(self) -> str:
        """The same for the whole session, so that a mistyped code needs no second scan."""
        return str(self.request.session.setdefault("new_factor", second_factor.new_secret()))

    def get_context_data(self, **context: Shown) -> Context:
        return super().get_context_data(**context) | second_factor.for_the_app(self.actor, self.secret())

    def act(self, values: Mapping[str, str]) -> HttpResponse:
        try:
            codes = second_factor.enrol(self.actor, self.secret(), values["code"])
        except Conflict:
            return redirect("own-account")
        del self.request.session["new_factor"]
        self.keep_this_session()
        return self.show_codes(codes)


class WithCode(OwnStep):
    form_class = forms.CodeForm

    def dispatch(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponseBase:
        if request.user.is_authenticated and not self.actor.second_factor_at:
            return redirect("second-factor")
        return super().dispatch(request, *args, **kwargs)


class RecoveryCodes(WithCode):
    extra_context = {
        "title": _("New recovery codes"),
        "lead": _("The codes that you have now will stop working."),
        "submit": _("Make new codes"),
    }

    def act(self, values: Mapping[str, str]) -> HttpResponse:
        return self.show_codes(second_factor.renew_codes(self.request, self.actor, values["code"]))


class SecondFactorRemove(WithCode):
    extra_context = {
        "title": _("Remove your second factor"),
        "lead": _("To move to a new phone, remove it here and then set it up again."),
        "submit": _("Remove"),
    }

    def act(self, values: Mapping[str, str]) -> HttpResponse:
        second_factor.remove(self.request, self.actor, values["code"])
        self.keep_this_session()
        messages.success(self.request, _("Your second factor is removed."))
        return redirect("own-account")
