"""The root URLs. Each app has `urlpatterns` for its pages and `api_patterns` for the API."""

from importlib import import_module

from django.conf import settings
from django.urls import include, path
from drf_spectacular.views import SpectacularAPIView, SpectacularSwaggerSplitView

_APPS = [import_module(f"{name}.urls") for name in settings.APPS_WITH_PAGES]
_API = [
    # These two describe the routes and hold no data, so they need no sign-in.
    path("schema/", SpectacularAPIView.as_view(), name="schema"),
    path("docs/", SpectacularSwaggerSplitView.as_view(url_name="api:schema"), name="docs"),
    *(pattern for app in _APPS for pattern in app.api_patterns),
]

urlpatterns = [
    path("api/v1/", include((_API, "api"))),
    *(pattern for app in _APPS for pattern in app.urlpatterns),
]

handler400 = "clregister.common.failures.bad_request"
handler403 = "clregister.common.failures.forbidden"
handler404 = "clregister.common.failures.not_found"
handler500 = "clregister.common.failures.server_error"
