"""The address of a merged party, or of a liability that an undo took away, still leads somewhere."""

from django.contrib import messages
from django.http import HttpRequest, HttpResponseBase
from django.shortcuts import redirect
from django.urls import ResolverMatch, reverse
from django.utils.translation import gettext as _

from clregister.common.middleware import Handler
from clregister.common.roles import Permission, actor_of
from clregister.register.models import Liability, Party

# The routes, of pages and of the API, whose `pk` is a party's.
_OF_A_PARTY = ("party", "party-detail", "party-edit", "party-note", "company", "curves-compared", "expected-by-grade")


def _to_the_party_that_remains(request: HttpRequest, match: ResolverMatch) -> HttpResponseBase | None:
    merged = Party._base_manager.filter(pk=match.kwargs["pk"])
    into = Party.objects.visible_to(actor_of(request)).filter(pk__in=merged.values("merged_into")).first()
    if into is None:
        return None
    if not match.namespace:
        messages.info(request, _("“%(party)s” was merged into this party.") % {"party": merged.get()})
    query = request.GET.urlencode()
    return redirect(reverse(match.view_name, kwargs={"pk": into.pk}) + (query and f"?{query}"), permanent=True)


def _to_the_register(request: HttpRequest, match: ResolverMatch) -> HttpResponseBase | None:
    gone = Liability._base_manager.filter(pk=match.kwargs["pk"]).exclude(removed_at=None).first()
    if gone is None or not actor_of(request).may(Permission.READ_ALL):
        return None
    messages.info(request, _("%s was taken out of the register when its import was undone.") % gone)
    return redirect(reverse("register", query={"search": gone.reference}))


def forward(get_response: Handler) -> Handler:
    def middleware(request: HttpRequest) -> HttpResponseBase:
        response, match = get_response(request), request.resolver_match
        if response.status_code != 404 or request.method not in ("GET", "HEAD") or not match:
            return response
        if match.url_name in _OF_A_PARTY and request.user.is_authenticated:
            return _to_the_party_that_remains(request, match) or response
        if match.url_name == "liability" and request.user.is_authenticated:
            return _to_the_register(request, match) or response
        return response

    return middleware
