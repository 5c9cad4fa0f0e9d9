from django.urls import URLPattern, path

from clregister.common.types import Label
from clregister.integration import api

api_patterns = [
    path("liabilities/bulk/", api.UpsertEndpoint.as_view({"post": "create"}), name="liability-bulk"),
    path("feed/", api.FeedEndpoint.as_view({"get": "retrieve"}), name="feed"),
]
urlpatterns: list[URLPattern] = []
menu: dict[str, dict[str, Label]] = {}
