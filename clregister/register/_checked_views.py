"""The pages and the API of the warnings that stand, and of marking one as checked."""

from django.urls import reverse
from django.utils.translation import gettext_lazy as _
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from clregister.accounts import checked
from clregister.accounts.models import CheckedWarning
from clregister.common import tables
from clregister.common.api import Readable
from clregister.common.doubts import Doubt, standing
from clregister.common.errors import Conflict
from clregister.common.pages import Action, Button, FormPage
from clregister.common.roles import Permission
from clregister.common.schema import Schema, Values
from clregister.common.templatetags.figures import field_name
from clregister.common.types import Context


def _mark_button(doubt: Doubt) -> Button:
    return Button(_("Mark as checked"), reverse("warning-check", query={"key": doubt.key}), Permission.PROPOSE_POLICY)


def _unmark_button(mark: CheckedWarning) -> Button:
    return Button(
        _("Question it again"), reverse("warning-uncheck", args=[mark.pk]), Permission.PROPOSE_POLICY, post=True
    )


def doubt_tables() -> Context:
    """For the page of data quality. A mark is listed for as long as it silences something."""
    found = list(standing())
    doubts = tables.table(
        list(checked.unchecked(found)),
        subject=tables.Text(_("Record")),
        field=tables.Code(_("Field"), field_name),
        message=tables.Text(_("What looks wrong")),
        correct=tables.Control(lambda doubt: doubt.mend),
        check=tables.Control(_mark_button),
    )
    marks = tables.table(
        list(CheckedWarning.objects.filter(key__in={doubt.key for doubt in found})),
        subject=tables.Text(_("Record")),
        message=tables.Text(_("What looked wrong")),
        reason=tables.Text(_("Why it is right")),
        checked_by=tables.Code(_("Checked by")),
        checked_at=tables.Day(_("When")),
        uncheck=tables.Control(_unmark_button),
    )
    return {"doubts": doubts if doubts.rows else None, "checked": marks if marks.rows else None}


class CheckForm(FormPage):
    permission = Permission.PROPOSE_POLICY
    place = "quality"
    template_name = "register/check.html"
    title = _("Mark a warning as checked")
    submit = _("Mark as checked")
    done = _("It is marked as checked. The warning comes back if the values change.")

    def schema(self) -> type[Schema]:
        return checked.WarningCheckSchema

    def leave_out(self) -> tuple[str, ...]:
        return ("key",)

    def context(self) -> Context:
        try:
            return {"warning": str(checked.open_doubt(self.request.GET.get("key", "")))}
        except Conflict as refusal:
            return {"refusal": str(refusal), "form": None}

    def save(self, values: Values) -> str:
        checked.mark_checked(self.actor, data={**values, "key": self.request.GET.get("key", "")})
        return self.back()


class Uncheck(Action):
    permission = Permission.PROPOSE_POLICY

    def act(self) -> str:
        checked.unmark_checked(self.actor, pk=self.kwargs["pk"])
        return str(_("The warning stands again."))

    def back(self) -> str:
        return reverse("quality")


class CheckedWarningSerializer(serializers.ModelSerializer[CheckedWarning]):
    class Meta:
        model = CheckedWarning
        fields = ["id", "key", "subject", "message", "reason", "checked_by", "checked_at"]


class CheckedWarningEndpoint(Readable[CheckedWarning]):
    """The warnings that someone has checked and found right. Deleting one makes its warning stand again."""

    queryset = CheckedWarning.objects.all()
    serializer_class = CheckedWarningSerializer
    filter_backends = []
    write_permission = Permission.PROPOSE_POLICY
    approvable = True

    @extend_schema(request=checked.WarningCheckSchema)
    def create(self, request: Request) -> Response:
        return self.answer(checked.mark_checked(self.actor, data=request.data), 201)

    def destroy(self, request: Request, pk: str) -> Response:
        checked.unmark_checked(self.actor, pk=self.get_object().pk)
        return Response(status=204)
