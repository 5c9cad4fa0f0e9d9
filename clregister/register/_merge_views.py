"""The pages and the API route that merge two parties."""

from collections.abc import Iterable, Mapping
from difflib import get_close_matches

from django.shortcuts import get_object_or_404
from django.urls import reverse
from django.utils.functional import cached_property
from django.utils.translation import gettext_lazy as _
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from clregister.common import fields, tables
from clregister.common.errors import Invalid, Refusal
from clregister.common.pages import Button, FormPage
from clregister.common.roles import Permission
from clregister.common.schema import Schema, Values
from clregister.common.types import Context, Input
from clregister.register import api
from clregister.register.merge_services import party_merge, party_merge_preview
from clregister.register.merging import Clash, Merge, Moved
from clregister.register.models import Party
from clregister.register.parties import party_named


class DryRunSchema(Schema):
    dry_run = fields.Flag(_("Dry run"), _("Says what would happen, and writes nothing."))


class PartyMergeSchema(DryRunSchema):
    into = fields.Integer(_("The party that remains"), _("Its id."), required=True, least=1, most=10**15)


class MovedRecordsSerializer(serializers.Serializer[Moved]):
    what = serializers.CharField()
    count = serializers.IntegerField(source="number")


class MergeClashSerializer(serializers.Serializer[Clash]):
    record = serializers.CharField()
    kept = serializers.CharField()
    dropped = serializers.CharField()
    rule = serializers.CharField()


class PartyMergedSerializer(serializers.Serializer[Merge]):
    id = serializers.IntegerField(source="into.pk", help_text="The party that remains.")
    name = serializers.CharField(source="into.name")
    former_name = serializers.CharField(source="party.name")
    dry_run = serializers.SerializerMethodField()
    moved = MovedRecordsSerializer(many=True)
    clashes = MergeClashSerializer(many=True)
    notes = serializers.ListField(child=serializers.CharField())
    needs_approver = serializers.BooleanField(help_text="Whether it waits for an approver even with four eyes off.")

    def get_dry_run(self, merge: Merge) -> bool:
        return bool(self.context["dry_run"])


class PartyEndpoint(api.PartyEndpoint):
    @extend_schema(request=PartyMergeSchema, responses=PartyMergedSerializer)
    @action(detail=True, methods=["post"])
    def merge(self, request: Request, pk: str) -> Response:
        """Move all that this party has to another. Its name then stands for that one, and its address forwards."""
        party, values = self.get_object(), PartyMergeSchema.clean(request.data)
        if dry_run := values["dry_run"] or self.asked(DryRunSchema)["dry_run"]:
            merge = party_merge_preview(self.actor, party.pk, values["into"])
        else:
            merge = party_merge(self.actor, party.pk, values["into"], self.version())
        return Response(PartyMergedSerializer(merge, context={"dry_run": dry_run}).data)


class _ChoiceSchema(Schema):
    into = fields.Text(_("The party that remains"), required=True, suggest="parties")


class _MergeStep(FormPage):
    permission = Permission.RECORD
    place = "parties"

    @cached_property
    def record(self) -> Party:
        return get_object_or_404(Party, pk=self.kwargs["pk"])

    def back(self) -> str:
        return self.record.get_absolute_url()


class MergeChoice(_MergeStep):
    lead = _("Use this when one body was recorded under two names. You will see what moves before anything is written.")
    submit = _("Preview")
    done = ""

    def schema(self) -> type[Schema]:
        return _ChoiceSchema

    def initial(self) -> Mapping[str, Input]:
        others = dict(Party.objects.exclude(pk=self.record.pk).values_list("folded", "name"))
        close = get_close_matches(self.record.folded, others, 1, 0.7)
        return {"into": others[close[0]] if close else ""}

    def context(self) -> Context:
        return {"title": _("Merge “%s” into another party") % self.record}

    def save(self, values: Values) -> str:
        values = _ChoiceSchema.clean(values)
        into = party_named(values["into"])
        if into is None:
            raise Invalid.at("into", _("There is no party “%(into)s”. To change a name, edit the party.") % values)
        if into == self.record:
            raise Invalid.at("into", str(_("A party cannot be merged into itself.")))
        return reverse("party-merge-preview", args=[self.record.pk, into.pk])


class MergePreview(_MergeStep):
    template_name = "register/merge.html"
    submit = _("Merge the parties")
    done = _("The parties are merged.")

    @cached_property
    def into(self) -> Party:
        return get_object_or_404(Party, pk=self.kwargs["into"])

    def schema(self) -> type[Schema]:
        return Schema

    def buttons(self) -> Iterable[Button]:
        address = reverse("party-merge-preview", args=[self.into.pk, self.record.pk])
        yield Button(_("Keep “%s” instead") % self.record, address)

    def context(self) -> Context:
        names = {"party": self.record, "into": self.into}
        context: Context = {**names, "title": _("Merge “%(party)s” into “%(into)s”") % names}
        try:
            merge = party_merge_preview(self.actor, self.record.pk, self.into.pk)
        except Refusal as refusal:
            return context | {"refusal": str(refusal), "form": None}
        moved = tables.table(
            [row._asdict() for row in merge.moved],
            _("It has no records to move."),
            what=tables.Text(_("Record")),
            number=tables.Figure(_("Number")),
        )
        clashes = tables.table(
            [row._asdict() for row in merge.clashes],
            record=tables.Text(_("Both parties have")),
            kept=tables.Text(_("Kept")),
            dropped=tables.Text(_("Dropped")),
            rule=tables.Text(_("Why")),
        )
        return context | {"merge": merge, "moved": moved, "clashes": clashes if merge.clashes else None}

    def save(self, values: Values) -> str:
        return party_merge(self.actor, self.record.pk, self.into.pk, self.version()).into.get_absolute_url()
