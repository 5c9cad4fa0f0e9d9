"""The register's forms."""

from collections.abc import Collection, Iterable, Mapping
from functools import lru_cache
from typing import Any

from django import forms
from django.http import Http404, HttpRequest, HttpResponseBase, QueryDict
from django.shortcuts import get_object_or_404
from django.urls import reverse
from django.utils.functional import cached_property
from django.utils.translation import gettext_lazy as _

from clregister.accounts.approval import ReasonSchema
from clregister.accounts.models import Installation
from clregister.common.errors import Invalid
from clregister.common.forms import SchemaForm
from clregister.common.pages import Action, Button, FormPage, Guarded, Page, stored_download
from clregister.common.roles import Permission
from clregister.common.schema import Schema, Values, overlay
from clregister.common.types import Context, Input
from clregister.register import dated, descriptions, selectors, services
from clregister.register.kinds import KINDS
from clregister.register.models import Event, Liability, Note, fold
from clregister.register.pages._layout import UsualFirst
from clregister.register.schemas import AmendmentSchema, EventSchema, LiabilitySchema, NoteSchema, schema_for


class KindChoice(Page):
    permission = Permission.PROPOSE
    template_name = "register/kinds.html"
    place = "register"
    title = _("What kind of liability?")

    def context(self) -> Context:
        return {
            "kinds": [
                {"code": kind.code, "label": kind.label, "description": kind.description} for kind in KINDS.values()
            ]
        }


@lru_cache(maxsize=64)
def _joined(*schemas: type[Schema[Any]]) -> type[LiabilitySchema]:
    headings = {name: heading for schema in schemas for name, heading in schema.headings.items()}
    return type("Joined", schemas, {"headings": headings})


class LiabilityForm(FormPage):
    permission = Permission.PROPOSE
    place = "register"

    @cached_property
    def record(self) -> Liability | None:
        if "pk" not in self.kwargs:
            return None
        liability: Liability = get_object_or_404(selectors.liabilities_for(self.actor), pk=self.kwargs["pk"])
        return liability

    @cached_property
    def kind(self) -> str:
        kind: str = self.record.kind if self.record else self.kwargs["kind"]
        if kind not in KINDS:
            raise Http404
        return kind

    def context(self) -> Context:
        kind = KINDS[self.kind]
        title = _("Edit %(reference)s") % {"reference": self.record} if self.record else kind.label
        return {"title": title, "lead": kind.description}

    def schema(self) -> type[LiabilitySchema]:
        return _joined(schema_for(self.kind), descriptions.form_schema(), *([AmendmentSchema] if self.record else []))

    def initial(self) -> Mapping[str, Input]:
        if self.record:
            texts = {name: getattr(self.record, name) for name in descriptions.TEXTS}
            stored = dated.stored_values(self.record) | texts | descriptions.by_column(self.record.custom)
            # A failed valuation links here with the index that was probably meant.
            index = self.request.GET.get("rate_index")
            return overlay(stored, {"terms": {"rate_index": index}} if index else {})
        return {"currency": Installation.current().reporting_currency}

    def leave_out(self) -> Collection[str]:
        hidden = ["kind"] if KINDS[self.kind].has_balance else ["kind", "facility"]
        return hidden if self.actor.may(Permission.RECORD) else [*hidden, "risk", "ministry", "facility"]

    def form(self, data: QueryDict | None = None) -> SchemaForm:
        form = UsualFirst(self.schema(), data, initial=self.initial(), leave_out=self.leave_out())
        form.kind = KINDS[self.kind]
        return form

    def buttons(self) -> Iterable[Button]:
        if self.record:
            address = reverse("liability-delete", args=[self.record.pk])
            yield Button(_("Delete"), address, Permission.RECORD, post=True, confirm=_("Delete this liability?"))

    def back(self) -> str:
        return self.record.get_absolute_url() if self.record else reverse("register")

    def save(self, values: Values) -> str:
        data = descriptions.gather_custom(values) | {"kind": self.kind}
        try:
            saved = services.liability_save(self.actor, data=data, pk=self.kwargs.get("pk"), version=self.version())
        except Invalid as invalid:
            raise descriptions.at_columns(invalid) from None
        return saved.get_absolute_url()


class LiabilityDelete(Action):
    permission = Permission.RECORD

    def act(self) -> str:
        services.liability_delete(self.actor, pk=self.kwargs["pk"], version=self.version())
        return str(_("Deleted. The audit trail keeps a copy."))

    def back(self) -> str:
        kept = Liability.objects.filter(pk=self.kwargs["pk"]).first()
        return str(kept.get_absolute_url()) if kept else reverse("register")


def _page_of(event: Event) -> str:
    return f"{(event.liability or event.party).get_absolute_url()}#events"


class EventForm(FormPage):
    permission = Permission.PROPOSE
    place = "events"
    title = _("Record an event")
    lead = _("To amend or reschedule a liability, edit it and give the date on which the change takes effect.")
    submit = _("Record")

    @cached_property
    def liability(self) -> Liability | None:
        reference = fold(self.request.GET.get("reference", "").replace("\0", ""))
        liability: Liability | None = Liability.objects.visible_to(self.actor).filter(folded=reference).first()
        return liability

    def schema(self) -> type[Schema]:
        return EventSchema

    def initial(self) -> Mapping[str, Input]:
        own = {"reference": self.liability.reference, "currency": self.liability.currency} if self.liability else {}
        return {name: self.request.GET.get(name) for name in ("type", "date", "due_date", "amount", "interest")} | own

    def leave_out(self) -> Collection[str]:
        return ["beneficiary"] if self.liability or not self.actor.may(Permission.RECORD) else []

    def back(self) -> str:
        return self.liability.get_absolute_url() if self.liability else super().back()

    def save(self, values: Values) -> str:
        return _page_of(services.event_record(self.actor, data=values))


class EventReverse(FormPage):
    permission = Permission.RECORD
    place = "events"
    title = _("Reverse an event")
    submit = _("Reverse")
    done = _("Reversed. Both entries stay on record.")

    @cached_property
    def event(self) -> Event:
        return get_object_or_404(Event, pk=self.kwargs["pk"])

    def context(self) -> Context:
        return {"lead": f"{self.event.reference or self.event.party}: {self.event}"}

    def schema(self) -> type[Schema]:
        return ReasonSchema

    def back(self) -> str:
        return _page_of(self.event)

    def save(self, values: Values) -> str:
        services.event_reverse(self.actor, pk=self.event.pk, data=values)
        return self.back()


class NoteForm(FormPage):
    permission = Permission.ANNOTATE
    place = "register"
    title = _("Add a note or document")
    model: Any = None

    @cached_property
    def subject(self) -> Any:
        return get_object_or_404(self.model.objects.visible_to(self.actor), pk=self.kwargs["pk"])

    def context(self) -> Context:
        return {"lead": str(self.subject)}

    def schema(self) -> type[Schema]:
        return NoteSchema

    def leave_out(self) -> Collection[str]:
        return [] if self.actor.may(Permission.READ_ALL) and self.model is Liability else ["internal"]

    def form(self, data: QueryDict | None = None) -> SchemaForm:
        form = super().form(data)
        form.files = self.request.FILES
        size = _("Up to %(size)d MB.") % {"size": services.MAX_DOCUMENT_MB}
        form.fields["file"] = forms.FileField(label=_("Document"), help_text=size, required=False)
        return form

    def back(self) -> str:
        return f"{self.subject.get_absolute_url()}#notes"

    def save(self, values: Values) -> str:
        services.note_add(self.actor, self.subject, values, self.request.FILES.get("file"))
        return self.back()


class DocumentDownload(Guarded):
    permission = Permission.READ_REGISTER

    def get(self, request: HttpRequest, pk: int) -> HttpResponseBase:
        return stored_download(self.actor, get_object_or_404(Note.objects.visible_to(self.actor), pk=pk))
