from django.urls import path

from clregister.common.types import Label
from clregister.search import _views

api_patterns = [path("search/", _views.SearchEndpoint.as_view({"get": "list"}), name="search-list")]
urlpatterns = [path("search/", _views.SearchPage.as_view(), name="search")]
menu: dict[str, dict[str, Label]] = {}
