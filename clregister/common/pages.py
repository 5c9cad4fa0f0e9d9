"""The bases of every page: a plain page, a list, a form, and a button's action."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import suppress
from functools import partial
from io import BytesIO
from typing import Any, ClassVar, Generic, Protocol, TypedDict, TypeVar

from django.contrib import messages
from django.contrib.auth.views import redirect_to_login
from django.core.paginator import Paginator
from django.db.models import Model, QuerySet
from django.dispatch import Signal
from django.http import FileResponse, Http404, HttpRequest, HttpResponseBase, QueryDict
from django.shortcuts import redirect, render
from django.urls import reverse
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy
from django.views import View
from django_htmx.http import HttpResponseClientRefresh
from django_tables2 import RequestConfig

from clregister.common import exports, repeats
from clregister.common._button import Button
from clregister.common.charts import Chart
from clregister.common.errors import AwaitingApproval, Fault, Invalid, Refusal, Stale
from clregister.common.filters import Filters
from clregister.common.forms import SchemaForm
from clregister.common.models import StoredFile
from clregister.common.roles import Actor, Permission, actor_of
from clregister.common.schema import Schema, Values
from clregister.common.tables import Table
from clregister.common.types import Context, Input, Label, Shown

_Record = TypeVar("_Record", bound=Model)

# Sent with `actor` and `name` when a table leaves as a file.
exported = Signal()

# Lists of known values that a text input can offer, by name. The app that owns the values adds its list.
SUGGESTIONS: dict[str, Callable[[Actor], Iterable[str]]] = {}


class _WithFile(Protocol):
    @property
    def file(self) -> StoredFile | None: ...

    @property
    def filename(self) -> str: ...


def stored_download(actor: Actor, record: _WithFile) -> FileResponse:
    """A record's `file` under its `filename`, as a download of no particular type, which no browser will run."""
    if record.file is None:
        raise Http404
    exported.send(type(record), actor=actor, name=record.filename)
    content = BytesIO(bytes(record.file.content))
    return FileResponse(content, as_attachment=True, filename=record.filename, content_type="application/octet-stream")


class ButtonOptions(TypedDict, total=False):
    primary: bool
    post: bool
    confirm: Label


class Guarded(View):
    permission = Permission.READ_ALL

    @property
    def actor(self) -> Actor:
        return actor_of(self.request)

    def dispatch(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponseBase:
        if not request.user.is_authenticated:
            return redirect_to_login(request.get_full_path())
        self.actor.require(self.permission)
        handler = partial(super().dispatch, request, *args, **kwargs)
        return repeats.form_once(request, handler) if request.method == "POST" else handler()

    def version(self) -> int | None:
        """The version of the record that the posted form was drawn from."""
        posted = self.request.POST.get("version", "")
        return int(posted) if posted.isdecimal() and len(posted) < 10 else None

    def held(self, held: AwaitingApproval) -> HttpResponseBase:
        messages.info(self.request, str(held))
        return redirect("change", held.change_id)


def _tables_in(context: Context) -> Iterator[tuple[str, Table]]:
    """Each table in the context, by its key. Tables in a list take the key and a number."""
    for key, value in context.items():
        named = {f"{key}{n}": item for n, item in enumerate(value, 1)} if isinstance(value, list) else {key: value}
        for name, item in named.items():
            if isinstance(item, Chart | Table):
                yield name, item.table if isinstance(item, Chart) else item


class Page(Guarded):
    """Any table or chart in the context sorts, pages and exports through the URL, under its key.

    `?export=all.xlsx` gives them all in one workbook.
    """

    template_name = ""
    title: Label = ""
    lead: Label = ""
    # The URL name of the navigation's entry under which this page stands.
    place = ""
    per_page = 50

    def context(self) -> Context:
        return {}

    def buttons(self) -> Iterable[Button]:
        return ()

    def export_rows(self, name: str, table: Table) -> exports.Sheet:
        return table.export_rows()

    def get(self, request: HttpRequest, **kwargs: str | int) -> HttpResponseBase:
        return self.respond(self.context())

    def respond(self, context: Context, status: int = 200) -> HttpResponseBase:
        if self.request.headers.get("HX-Request") and not getattr(context.get("job"), "pending", False):
            # The progress bar has asked, and the work is over.
            return HttpResponseClientRefresh()
        wanted, _dot, file_format = self.request.GET.get("export", "").rpartition(".")
        tables = dict(_tables_in(context))
        for name, table in tables.items():
            table.export_name = name
            table.prefix = "" if name == "table" else f"{name}-"
            RequestConfig(self.request, paginate=False).configure(table)
        if wanted in tables and file_format in exports.FORMATS:
            return self._export(wanted, {wanted: tables[wanted]}, file_format)
        if tables and (wanted, file_format) == ("all", "xlsx"):
            return self._export(wanted, tables, file_format)
        for table in tables.values():
            table.paginator = Paginator(table.rows, self.per_page)
            first = 1 if table.order_by else table.opens_at // self.per_page + 1
            table.page = table.paginator.get_page(self.request.GET.get(table.prefixed_page_field, first))
        frame: Context = {
            "title": self.title,
            "lead": self.lead,
            "place": self.place,
            "buttons": [button for button in self.buttons() if self.actor.may(button.permission)],
        }
        return render(self.request, self.template_name, frame | context, status=status)

    def _export(self, name: str, tables: Mapping[str, Table], file_format: str) -> HttpResponseBase:
        match = self.request.resolver_match
        stem = str(match.url_name if match else name) + ("" if name == "table" else f"-{name}")
        sheets = {stem if key == name else key: self.export_rows(key, table) for key, table in tables.items()}
        try:
            response = exports.download(stem, file_format, sheets)
        except Refusal as refusal:
            messages.error(self.request, str(refusal))
            return redirect(self.request.path)
        exported.send(type(self), actor=self.actor, name=self.request.get_full_path())
        return response


class ListPage(Page, Generic[_Record]):
    template_name = "list.html"
    filters: ClassVar[type[Filters] | None] = None

    def rows(self) -> QuerySet[_Record]:
        raise NotImplementedError

    def table(self, rows: QuerySet[_Record]) -> Table:
        raise NotImplementedError

    def context(self) -> Context:
        if self.filters is None:
            return {"table": self.table(self.rows())}
        filters = self.filters(self.request.GET, self.rows(), request=self.request)
        table = self.table(filters.qs if filters.is_valid() else filters.queryset.none())
        if filters.form.has_changed():
            table.empty_text = _("Nothing matches these filters.")
        return {"table": table, "filters": filters}


class FormPage(Page):
    template_name = "form.html"
    submit: Label = gettext_lazy("Save")
    done: Label = gettext_lazy("Saved.")
    # The record being edited, if there is one.
    record: Any = None

    def schema(self) -> type[Schema[Any]]:
        raise NotImplementedError

    def initial(self) -> Mapping[str, Input]:
        return {}

    def leave_out(self) -> Collection[str]:
        return ()

    def back(self) -> str:
        return reverse(self.place)

    def save(self, values: Values) -> str:
        """Call the service, and give the address to go to."""
        raise NotImplementedError

    def form(self, data: QueryDict | None = None) -> SchemaForm:
        return SchemaForm(self.schema(), data, initial=self.initial(), leave_out=self.leave_out())

    def _show(self, form: SchemaForm, version: int | None, status: int = 200, **more: Shown) -> HttpResponseBase:
        known = {name: SUGGESTIONS[name](self.actor) for name in form.suggestions() & SUGGESTIONS.keys()}
        frame: Context = {"form": form, "version": version, "known": known, "submit": self.submit, "back": self.back()}
        return self.respond(frame | self.context() | more, status)

    def get(self, request: HttpRequest, **kwargs: str | int) -> HttpResponseBase:
        return self._show(self.form(), getattr(self.record, "version", None))

    def post(self, request: HttpRequest, **kwargs: str | int) -> HttpResponseBase:
        form = self.form(request.POST)
        try:
            if form.is_valid():
                address = self.save(form.values())
                if self.done:
                    messages.success(request, self.done)
                return redirect(address)
            # Something could not be read. The schema still checks the rest, so that all faults show at once.
            self.schema().clean(form.values())
        except AwaitingApproval as held:
            return self.held(held)
        except Invalid as invalid:
            form.show(invalid.faults if form.is_valid() else _direct_faults(form, invalid))
        except Stale as stale:
            advice = _("What you typed is kept below. Open the record in a new tab and make your change there.")
            form.add_error(None, f"{stale} {advice}")
        except Refusal as refusal:
            form.add_error(None, str(refusal))
        return self._show(form, self.version(), 400)


def _direct_faults(form: SchemaForm, invalid: Invalid) -> list[Fault]:
    """The faults of fields that are filled in or required. Any other may only result from an unreadable field."""
    return [
        fault
        for fault in invalid.faults
        if (name := fault.field.rpartition(".")[2]) in form.fields
        and (form.cleaned_data.get(name) is not None or getattr(form.fields[name], "spec").required)  # noqa: B009
    ]


class CalculatorPage(FormPage):
    """A form that stores nothing: its inputs are in the URL, and its answer is shown with it."""

    template_name = "calculator.html"
    submit: Label = gettext_lazy("Calculate")
    http_method_names = ["get", "head"]

    def answer(self, values: Values) -> Context:
        """Call the service, which cleans the values, and give the context that shows its result."""
        raise NotImplementedError

    def get(self, request: HttpRequest, **kwargs: str | int) -> HttpResponseBase:
        """Until `calculate` is in the URL, the answer is for the initial values, if they are enough."""
        asked = "calculate" in request.GET
        form, found = self.form(request.GET if asked else None), {}
        try:
            if not asked:
                with suppress(Refusal):
                    found = self.answer(dict(self.initial()))
            elif form.is_valid():
                found = self.answer(form.values())
        except Invalid as invalid:
            form.show(invalid.faults)
        except Refusal as refusal:
            form.add_error(None, str(refusal))
        return self._show(form, None, 400 if asked and form.errors else 200, **found)


class Action(Guarded):
    """What a button does."""

    def act(self) -> str:
        """Call the service, and say what was done."""
        raise NotImplementedError

    def back(self) -> str:
        raise NotImplementedError

    def post(self, request: HttpRequest, **kwargs: str | int) -> HttpResponseBase:
        try:
            if done := self.act():
                messages.success(request, done)
        except AwaitingApproval as held:
            return self.held(held)
        except Refusal as refusal:
            messages.error(request, str(refusal))
        return redirect(self.back())
