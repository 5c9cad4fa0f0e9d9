from typing import Any

api_patterns: list[Any] = []
urlpatterns: list[Any] = []
menu: dict[str, dict[str, Any]] = {}
