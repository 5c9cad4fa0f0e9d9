"""The administrator's pages for API tokens."""

from django.http import HttpRequest, HttpResponseBase
from django.urls import reverse
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from clregister.accounts import services
from clregister.accounts.models import Token
from clregister.accounts.schemas import TokenSchema
from clregister.common import tables
from clregister.common.pages import Action, Button, FormPage
from clregister.common.roles import Permission
from clregister.common.schema import Schema, Values
from clregister.common.types import Context


def _revoke(token: Token) -> Button | None:
    address = reverse("token-revoke", args=[token.pk])
    return None if token.revoked_at else Button(_("Revoke"), address, post=True, confirm=_("Revoke it?"))


class TokenPage(FormPage):
    permission = Permission.ADMINISTER
    place = "tokens"
    template_name = "accounts/tokens.html"
    title = _("API tokens")
    lead = _("Another system sends its token in the header “Authorization: Bearer TOKEN”.")
    submit = _("Issue token")

    def schema(self) -> type[Schema]:
        return TokenSchema

    def context(self) -> Context:
        table = tables.table(
            Token.objects.select_related("user"),
            _("No token has been issued."),
            user=tables.Code(_("User"), accessor="user__username"),
            purpose=tables.Text(_("Purpose")),
            status=tables.Tag(_("Status"), Token.State.choices, orderable=False),
            read_only=tables.Flag(_("Read only")),
            areas=tables.Text(_("Areas"), lambda areas: ", ".join(areas) or gettext("All"), empty_values=()),
            rate_limit=tables.Figure(_("Requests a minute")),
            created_at=tables.Day(_("Issued")),
            expires_on=tables.Day(_("Last day")),
            last_used_at=tables.Day(_("Last used")),
            revoke=tables.Control(_revoke),
        )
        return {"table": table}

    def post(self, request: HttpRequest, **kwargs: str | int) -> HttpResponseBase:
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
