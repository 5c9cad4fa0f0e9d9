"""The statements' pages."""

from collections.abc import Iterable
from functools import cached_property
from typing import Any
from urllib.parse import urlencode

from django.http import Http404, HttpRequest, HttpResponseBase
from django.shortcuts import get_object_or_404, render
from django.urls import reverse
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from clregister.common import tables
from clregister.common.errors import Refusal
from clregister.common.pages import Button, FormPage, Guarded, Page
from clregister.common.roles import Permission
from clregister.common.schema import Schema, Values
from clregister.common.types import Context
from provisioning.documents import page
from provisioning.ledger.models import Period
from provisioning.statements import services
from provisioning.statements.models import Issue
from provisioning.statements.papers import EDITIONS, STATEMENTS


def _number(text: str) -> int:
    if not text.isdecimal() or len(text) > 18:
        raise Http404
    return int(text)


def _shelf(period: Period, issue: Issue | None = None) -> str:
    return f"{reverse('statements')}?{urlencode({'period': period.pk} | ({'issue': issue.number} if issue else {}))}"


class Shelf(Page):
    """A period's statements: the latest in force, unless one is chosen."""

    template_name = "statements/shelf.html"
    title = gettext_lazy("Statements")
    lead = gettext_lazy(
        "These statements are issued when a period closes, and do not change afterwards. A public edition holds no "
        "beneficiary's rating, probability or provision. A statutory edition names no borrower's risk either, but "
        "always has the totals that the financial statements need. Publish only one of the two."
    )
    place = "statements"

    @cached_property
    def period(self) -> Period | None:
        if chosen := self.request.GET.get("period"):
            return get_object_or_404(Period, pk=_number(chosen))
        latest: Period | None = (
            Period.objects.closed().first() or Period.objects.current().first() or Period.objects.first()
        )
        return latest

    def buttons(self) -> Iterable[Button]:
        if self.period and self.period.status == Period.State.CLOSED:
            yield Button(_("Issue again"), reverse("statements-reissue", args=[self.period.pk]), Permission.APPROVE)

    def context(self) -> Context:
        if (period := self.period) is None:
            return {}
        chosen = self.request.GET.get("issue")
        issue = get_object_or_404(period.issues, number=_number(chosen)) if chosen else period.issues.first()
        return {
            "period": period,
            "periods": Period.objects.prefetch_related("restatements"),
            "statements": STATEMENTS,
            "editions": EDITIONS,
            "issue": issue,
            "lacking": services.editions_lacking(issue),
            "query": f"?issue={issue.number}" if chosen and issue else "",
            "cautions": services.cautions(period, issue),
            "issues": tables.table(
                period.issues.all(),
                number=tables.Code(_("Issue"), linkify=lambda record: _shelf(period, record)),
                issued_at=tables.Day(_("Issued")),
                issued_by=tables.Text(_("By")),
                reason=tables.Text(_("Reason")),
            ),
        }


class _Refusable(Guarded):
    def dispatch(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponseBase:
        try:
            return super().dispatch(request, *args, **kwargs)
        except Refusal as refusal:
            context = {"title": _("This statement is not available"), "detail": str(refusal)}
            return render(request, "failure.html", context, status=refusal.status)


class _OfStatement(_Refusable):
    @cached_property
    def reading(self) -> services.Reading:
        names = {name: self.kwargs[name] for name in ("pk", "statement", "edition")}
        return services.statement_read(self.actor, **names, number=self.request.GET.get("issue"))


class StatementPage(_OfStatement, Page):
    template_name = "statements/statement.html"
    place = "statements"

    def _address(self, name: str, *arguments: str) -> str:
        reading = self.reading
        query = f"?issue={reading.issue.number}" if reading.issue and "issue" in self.request.GET else ""
        return reverse(name, args=[reading.period.pk, reading.statement, *arguments]) + query

    def buttons(self) -> Iterable[Button]:
        edition = self.reading.edition
        lacking = services.editions_lacking(self.reading.issue)
        labels = {"internal": _("Internal edition"), "public": _("Public edition"), "statutory": _("Statutory edition")}
        for name, label in labels.items():
            if name != edition and name not in lacking:
                yield Button(label, self._address("statement", name))
        yield Button(_("Workbook"), self._address("statement-file", edition, "xlsx"))
        yield Button(_("PDF"), self._address("statement-file", edition, "pdf"), primary=True)

    def context(self) -> Context:
        reading, document = self.reading, self.reading.document
        if "export" in self.request.GET:
            reading.require_fit_to_leave()
        return page.context(document) | {
            "title": document.title,
            "kind": reading.marking,
            "period": reading.period,
            "shelf": _shelf(reading.period),
            "cautions": services.cautions(reading.period, reading.issue),
        }


class StatementFile(_OfStatement):
    def get(self, request: HttpRequest, file_format: str, **kwargs: str | int) -> HttpResponseBase:
        return self.reading.download(self.actor, file_format)


class AuditorsWorkbook(_Refusable):
    def get(self, request: HttpRequest, pk: int) -> HttpResponseBase:
        return services.workbook_download(self.actor, pk)


class ReissueForm(FormPage):
    permission = Permission.APPROVE
    place = "statements"
    lead = gettext_lazy(
        "The period's figures stay as they are. The new issue includes what has been recorded since: withheld items, "
        "restated comparatives, national figures, limits, fees and events. Earlier issues are kept."
    )
    submit = gettext_lazy("Issue")
    done = gettext_lazy("A new issue of the statements is ordered.")

    @cached_property
    def period(self) -> Period:
        return get_object_or_404(Period, pk=self.kwargs["pk"])

    def context(self) -> Context:
        return {"title": _("Issue the statements of %s again") % self.period.name}

    def schema(self) -> type[Schema]:
        return services.ReissueSchema

    def back(self) -> str:
        return _shelf(self.period)

    def save(self, values: Values) -> str:
        services.statements_reissue(self.actor, self.period.pk, values)
        return self.back()
