"""What approvers and auditors see of the administrators' work, as a page and in the API."""

from django.urls import reverse
from django.utils.translation import gettext_lazy as _
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from clregister.accounts import oversight
from clregister.accounts.api import AuditEntrySerializer
from clregister.accounts.control_pages import entries_table
from clregister.accounts.models import AuditEntry, User
from clregister.accounts.schemas import UserSchema
from clregister.common import tables
from clregister.common.api import Endpoint
from clregister.common.describe import in_words
from clregister.common.fields import is_id
from clregister.common.pages import Action, Button, Page
from clregister.common.roles import Permission
from clregister.common.types import Context


class OversightPage(Page):
    permission = Permission.OVERSEE
    place = "oversight"
    template_name = "accounts/oversight.html"
    title = _("Oversight")
    lead = _("Changes by administrators that affect who can approve.")
    per_page = 20

    def _confirm(self, user: User) -> Button | None:
        if self.actor.username in (user.username, *user.held_by):
            return None
        # With the version, a further change since this page was drawn is not confirmed unseen.
        address = f"{reverse('hold-release', args=[user.pk])}?version={user.version}"
        question = _("Has %(name)s told you, in person or by phone, that they expected this change?")
        return Button(_("Confirm"), address, post=True, confirm=question % {"name": user.name or user.username})

    def context(self) -> Context:
        holds = tables.table(
            list(oversight.held_users()),
            _("No change of access is waiting for confirmation."),
            username=tables.Text(_("User name")),
            roles=tables.Text(_("Roles"), lambda roles: in_words(UserSchema.inputs()["roles"], roles)),
            held_by=tables.Text(_("Changed by"), ", ".join),
            held_until=tables.Day(_("Suspended until")),
            confirm=tables.Control(self._confirm),
        )
        lapses = tables.table(
            oversight.lapses(),
            _("Four eyes have never been switched off."),
            switched_off_at=tables.Day(_("Switched off")),
            switched_off_by=tables.Text(_("By")),
            switched_on_at=tables.Day(_("Switched on again"), default=_("Still off")),
            changes=tables.Figure(_("Records written with no approver"), orderable=False),
        )
        return {"holds": holds, "lapses": lapses, "entries": entries_table(oversight.access_entries())}


class HoldRelease(Action):
    permission = Permission.OVERSEE

    def act(self) -> str:
        version = self.request.GET.get("version", "")
        user = oversight.hold_release(self.actor, self.kwargs["pk"], int(version) if is_id(version) else None)
        return str(_("Confirmed. %(name)s can decide again.") % {"name": user.username})

    def back(self) -> str:
        return reverse("oversight")


class HoldSerializer(serializers.ModelSerializer[User]):
    roles = serializers.ListField(child=serializers.CharField())

    class Meta:
        model = User
        fields = ["id", "version", "username", "roles", "held_by", "held_until"]


class LapseSerializer(serializers.Serializer[oversight.Lapse]):
    switched_off_at = serializers.DateTimeField()
    switched_off_by = serializers.CharField()
    switched_on_at = serializers.DateTimeField(allow_null=True)
    changes = serializers.IntegerField(help_text="Records written with no approver meanwhile.")


class Overseen(Endpoint):
    area = "approvals"
    read_permission = write_permission = Permission.OVERSEE
    filter_backends = []


class HoldEndpoint(Overseen):
    """Users whose access an administrator has just changed, and who cannot decide until that is confirmed."""

    queryset = User.objects.all()
    serializer_class = HoldSerializer

    def list(self, request: Request) -> Response:
        return self.page_of(oversight.held_users(), HoldSerializer)

    @extend_schema(request=None)
    @action(detail=True, methods=["post"])
    def confirm(self, request: Request, pk: str) -> Response:
        return self.answer(oversight.hold_release(self.actor, int(pk), self.version()))


class LapseEndpoint(Overseen):
    """The times for which four eyes were switched off."""

    serializer_class = LapseSerializer

    def list(self, request: Request) -> Response:
        return self.page_of(oversight.lapses(), LapseSerializer)


class AccessEndpoint(Overseen):
    """The audit trail's entries about users, tokens and settings."""

    queryset = AuditEntry.objects.none()
    serializer_class = AuditEntrySerializer

    def list(self, request: Request) -> Response:
        return self.page_of(oversight.access_entries(), AuditEntrySerializer)
