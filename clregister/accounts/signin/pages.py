"""The pages that need no sign-in: the steps of signing in, and the way back from a forgotten password."""

import logging
from collections.abc import Mapping
from functools import partial
from typing import Any

from django.conf import settings
from django.contrib import messages
from django.contrib.auth.forms import AuthenticationForm
from django.contrib.auth.views import LoginView, RedirectURLMixin
from django.forms import Form
from django.http import Http404, HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import redirect
from django.utils.decorators import method_decorator
from django.utils.translation import gettext_lazy as _
from django.views import View
from django.views.decorators.debug import sensitive_post_parameters
from django.views.generic import FormView

from clregister.accounts.signin import forms, lockout, oidc, resets, second_factor, sessions
from clregister.common import repeats
from clregister.common.errors import Invalid
from clregister.common.types import Context, Label, Shown

logger = logging.getLogger(__name__)


class SignIn(LoginView):
    template_name = "accounts/sign_in.html"
    form_class = forms.SignInForm

    def get_context_data(self, **context: Shown) -> Context:
        provider = settings.OIDC_ISSUER and (settings.OIDC_NAME or _("your organisation's account"))
        return super().get_context_data(**context) | {"title": _("Sign in"), "provider": provider}

    def form_valid(self, form: AuthenticationForm) -> HttpResponse:
        return sessions.begin(self.request, form.get_user(), "password", self.get_redirect_url())


class SignOut(View):
    def post(self, request: HttpRequest) -> HttpResponse:
        sessions.end(request)
        return redirect("sign-in")


@method_decorator(sensitive_post_parameters(), "dispatch")
class Step(FormView[Form]):
    """One small form. What `act` refuses is shown beside its field."""

    template_name = "accounts/step.html"

    def act(self, values: Mapping[str, str]) -> HttpResponse:
        raise NotImplementedError

    def form_valid(self, form: Form) -> HttpResponse:
        try:
            return self.act(form.cleaned_data)
        except Invalid as invalid:
            for fault in invalid.faults:
                form.add_error(fault.field, fault.message)
            return self.form_invalid(form)


class Code(Step):
    form_class = forms.CodeForm
    extra_context = {"title": _("Enter your code"), "submit": _("Sign in")}

    def dispatch(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponseBase:
        step = sessions.halfway(request)
        if step is None:
            messages.info(request, _("That sign-in has expired. Start again."))
            return redirect("sign-in")
        self.step = step
        return super().dispatch(request, *args, **kwargs)

    def act(self, values: Mapping[str, str]) -> HttpResponse:
        user = second_factor.verified(self.request, self.step["user"], values["code"])
        return sessions.complete(self.request, user, f"{self.step['method']} and code", self.step["destination"])


class _OnceStep(Step):
    """Not for the steps that sign in: a session must never be handed out a second time."""

    def post(self, request: HttpRequest, *args: str, **kwargs: str) -> HttpResponseBase:  # type: ignore[override]
        return repeats.form_once(request, partial(super().post, request, *args, **kwargs))


class Forgotten(_OnceStep):
    form_class = forms.ForgottenForm

    def get_context_data(self, **context: Shown) -> Context:
        context = super().get_context_data(**context) | {"title": _("Reset your password"), "submit": _("Send a link")}
        if settings.EMAIL_ENABLED:
            return context | {"lead": _("A link that sets a new password goes to your e-mail address.")}
        return context | {"form": None, "lead": _("Ask an administrator for a link that sets a new password.")}

    def act(self, values: Mapping[str, str]) -> HttpResponse:
        if not settings.EMAIL_ENABLED:
            return redirect("password-forgotten")
        resets.link_mail(self.request, values["name"])
        sent = _("If that account has an e-mail address, a link is on its way. If none arrives, ask an administrator.")
        messages.info(self.request, sent)
        return redirect("sign-in")


class Reset(_OnceStep):
    form_class = forms.ResetForm
    template_name = "accounts/reset.html"
    extra_context = {"title": _("Choose a new password"), "submit": _("Set password")}

    def act(self, values: Mapping[str, str]) -> HttpResponse:
        user = resets.password_reset(values["code"], values["new_password1"])
        messages.success(self.request, _("The password of %(name)s is set. Sign in with it.") % {"name": user.username})
        return redirect("sign-in")


class SignOn(View):
    def dispatch(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponseBase:
        if not settings.OIDC_ISSUER:
            raise Http404
        return super().dispatch(request, *args, **kwargs)

    def refused(self, message: Label) -> HttpResponse:
        messages.error(self.request, message)
        return redirect("sign-in")


class SignOnStart(RedirectURLMixin, SignOn):
    """Reached by a link, since the content security policy lets no form lead to another host."""

    def get(self, request: HttpRequest) -> HttpResponse:
        try:
            address, flow = oidc.start(resets.address_of(request, "sign-on-return"))
        except oidc.SignOnError as error:
            logger.error("Single sign-on cannot start: %s", error)
            return self.refused(_("Single sign-on is not available. The server's log has the cause."))
        request.session["sign_on"] = flow | {"destination": self.get_redirect_url()}
        return redirect(address)


class SignOnReturn(SignOn):
    def get(self, request: HttpRequest) -> HttpResponse:
        flow = request.session.pop("sign_on", {})
        if not oidc.awaited(flow, request.GET):
            return self.refused(_("That sign-in has expired. Start again."))
        try:
            claims = oidc.claims_of(flow, request.GET)
            user = lockout.attempt(request, oidc.user_of(claims).pk, "subject", lambda user: oidc.link(user, claims))
        except oidc.SignOnError as error:
            logger.warning("Single sign-on failed: %s", error)
            lockout.note_failure(request, lockout.UNKNOWN, f"single sign-on: {error}")
            return self.refused(_("Single sign-on did not lead to a user of this register. Ask an administrator."))
        if user is None:
            return self.refused(_("Your account here is inactive or locked. Ask an administrator."))
        return sessions.begin(request, user, "single sign-on", flow["destination"])
