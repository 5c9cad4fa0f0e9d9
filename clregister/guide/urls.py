from django.urls import URLPattern, path
from django.utils.translation import gettext_lazy as _

from clregister.guide import _views

api_patterns: list[URLPattern] = []
urlpatterns = [
    path("help/", _views.ManualPage.as_view(), name="manual"),
    path("help/manual/<slug:name>/", _views.ChapterPage.as_view(), name="manual-chapter"),
    path("help/files/<str:name>", _views.ManualFile.as_view(), name="manual-file"),
    path("help/glossary/", _views.GlossaryPage.as_view(), name="glossary"),
    path("help/glossary.json", _views.GlossaryTerms.as_view(), name="glossary-terms"),
]
menu = {"help": {"manual": _("Manual"), "glossary": _("Glossary")}}
