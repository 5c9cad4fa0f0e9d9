"""The pages of the manual and the glossary."""

from django.http import Http404, HttpRequest, HttpResponse, JsonResponse
from django.urls import reverse
from django.utils.text import slugify
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _
from django.views import View

from clregister.common.pages import Guarded, Page
from clregister.common.roles import Permission
from clregister.common.types import Context
from clregister.guide import _manual
from clregister.guide._glossary import TERMS


class ManualPage(Page):
    permission = Permission.SIGN_IN
    template_name = "guide/contents.html"
    place = "manual"
    title = _("Manual")

    def context(self) -> Context:
        return {"parts": _manual.contents()}


class ChapterPage(ManualPage):
    template_name = "guide/chapter.html"

    def context(self) -> Context:
        if f"{self.kwargs['name']}.md" not in _manual.files():
            raise Http404
        chapter = _manual.read_chapter(self.kwargs["name"])
        return {"title": chapter.title, "kind": self.title, "chapter": chapter}


class ManualFile(Guarded):
    permission = Permission.SIGN_IN

    def get(self, request: HttpRequest, name: str) -> HttpResponse:
        path = _manual.files().get(name)
        if path is None or path.suffix not in _manual.MEDIA_TYPES:
            raise Http404
        return HttpResponse(path.read_bytes(), content_type=_manual.MEDIA_TYPES[path.suffix])


def _entries() -> list[Context]:
    return [
        {
            "anchor": slugify(term.name),
            "name": term.name,
            "definition": term.definition,
            "more": _manual.address_of(term.see) if term.see else None,
            "within": term.phrases(),
            "whole": term.whole_labels(),
        }
        for term in sorted(TERMS, key=lambda term: slugify(term.name))
    ]


class GlossaryPage(Page):
    permission = Permission.SIGN_IN
    template_name = "guide/glossary.html"
    place = "glossary"
    title = _("Glossary")
    lead = _("On any page, the question mark beside one of these terms opens its definition.")

    def context(self) -> Context:
        return {"terms": _entries()}


class GlossaryTerms(View):
    """What the pages' script reads. It holds nothing of the register, so it needs no sign-in."""

    def get(self, request: HttpRequest) -> JsonResponse:
        words = {
            "ask": gettext("Definition: %s"),
            "more": gettext("More in the manual"),
            "all": gettext("All terms"),
        }
        return JsonResponse({"words": words, "address": reverse("glossary"), "terms": _entries()})
