from typing import Any

from django.urls import path

from clregister.integration import api

api_patterns = [
    path("liabilities/bulk/", api.UpsertEndpoint.as_view({"post": "create"}), name="liability-bulk"),
    path("feed/", api.FeedEndpoint.as_view({"get": "retrieve"}), name="feed"),
]
urlpatterns: list[Any] = []
menu: dict[str, dict[str, Any]] = {}
