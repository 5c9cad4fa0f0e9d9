"""What a request gets when it reaches no view or is turned away: a page, or JSON under /api/."""

from django.http import HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import render
from django.template.loader import render_to_string
from django.utils.translation import gettext as _


def _answer(request: HttpRequest, status: int, title: str, detail: str) -> HttpResponse:
    if request.path.startswith("/api/"):
        return JsonResponse({"detail": detail, "errors": []}, status=status)
    context = {"title": title, "detail": detail}
    if status in (400, 500):
        # The session or the database may be what failed, so this page asks nothing of them.
        return HttpResponse(render_to_string("failure.html", context), status=status)
    return render(request, "failure.html", context, status=status)


def bad_request(request: HttpRequest, exception: Exception) -> HttpResponse:
    detail = _("The request was malformed, too large, or sent to a host name that this server does not use.")
    return _answer(request, 400, _("That request cannot be read"), detail)


def forbidden(request: HttpRequest, exception: Exception) -> HttpResponse:
    return _answer(request, 403, _("Your role does not allow this"), str(exception))


def csrf_failure(request: HttpRequest, reason: str = "") -> HttpResponse:
    return _answer(request, 403, _("That form has expired"), _("Go back, reload the page and try again."))


def not_found(request: HttpRequest, exception: Exception) -> HttpResponse:
    return _answer(request, 404, _("Not found"), _("There is nothing at this address that you may see."))


def server_error(request: HttpRequest) -> HttpResponse:
    detail = _("The step was not completed. The server's log has the cause; tell your administrator.")
    return _answer(request, 500, _("Something went wrong"), detail)
