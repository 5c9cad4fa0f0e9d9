"""The search's page and its API."""

from collections.abc import Iterator
from typing import Any

from django.core.exceptions import PermissionDenied
from django.core.paginator import Paginator
from django.http import HttpRequest, HttpResponseBase
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from clregister.accounts.models import Token
from clregister.accounts.scopes import EVERYWHERE
from clregister.common.api import Endpoint
from clregister.common.errors import Invalid
from clregister.common.fields import quoted
from clregister.common.pages import Page
from clregister.common.roles import Permission
from clregister.common.types import Context
from clregister.search._results import Result, Results, SearchSchema
from clregister.search.sources import Source, sources_for

_FIRST_FEW = 10


def _of_type(sources: list[Source[Any]], wanted: str) -> list[Source[Any]]:
    chosen = [source for source in sources if wanted in ("", source.type)]
    if not chosen:
        facts = {"given": quoted(wanted), "types": ", ".join(source.type for source in sources)}
        raise Invalid.at("type", gettext("%(given)s is not one of these types: %(types)s.") % facts)
    return chosen


class SearchPage(Page):
    """The first few results of each type, or all of one type in pages."""

    permission = Permission.READ_REGISTER
    template_name = "search/results.html"
    title = _("Search")

    def get(self, request: HttpRequest, **kwargs: str | int) -> HttpResponseBase:
        try:
            asked = SearchSchema.clean({name: request.GET.get(name) for name in SearchSchema.inputs()})
            groups = list(self._groups(asked["q"], asked["type"]))
        except Invalid as invalid:
            return self.respond({"faults": [fault.message for fault in invalid.faults]}, 400)
        title = _("Results for “%(words)s”") % {"words": asked["q"]} if asked["q"] else self.title
        return self.respond({"title": title, "sought": asked["q"], "one_type": asked["type"], "groups": groups})

    def _groups(self, text: str, wanted: str) -> Iterator[Context]:
        for source in _of_type(sources_for(self.actor), wanted):
            if results := Results(self.actor, text, [source]):
                pages = Paginator(results, self.per_page if wanted else _FIRST_FEW)
                page = pages.get_page(self.request.GET.get("page") if wanted else 1)
                yield {"type": source.type, "label": source.label, "page": page}


class SearchResultSerializer(serializers.Serializer[Result]):
    type = serializers.CharField(help_text="Such as `liability`, `party`, `application`, `note` or `document`.")
    id = serializers.IntegerField()
    title = serializers.CharField()
    url = serializers.CharField(help_text="The page that shows it.")
    detail = serializers.CharField()


class SearchEndpoint(Endpoint):
    """The records that have every word. A token that is limited to some areas finds only their records."""

    area = EVERYWHERE
    serializer_class = SearchResultSerializer
    read_permission = Permission.READ_REGISTER
    filter_backends = []

    @extend_schema(parameters=[SearchSchema])
    def list(self, request: Request) -> Response:
        asked, sources = self.asked(SearchSchema), sources_for(self.actor)
        if isinstance(request.auth, Token) and request.auth.areas:
            sources = [source for source in sources if source.area in request.auth.areas]
        if not sources:
            raise PermissionDenied(gettext("This token reaches no area that can be searched."))
        return self.page_of(Results(self.actor, asked["q"], _of_type(sources, asked["type"])), SearchResultSerializer)
