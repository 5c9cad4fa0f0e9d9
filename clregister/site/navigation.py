"""The navigation, which follows the life of a liability. A user sees the pages that their roles allow."""

from functools import cache
from typing import Any

from django.http import HttpRequest
from django.urls import resolve, reverse
from django.utils.functional import SimpleLazyObject
from django.utils.translation import gettext_lazy as _

from clregister.accounts.models import Installation
from clregister.common.roles import Permission

SECTIONS: list[tuple[Any, dict[str, Any]]] = [
    (_("Overview"), {"overview": _("Overview")}),
    (
        _("Register"),
        {
            "register": _("Liabilities"),
            "parties": _("Parties"),
            "facilities": _("Facilities"),
            "events": _("Events"),
            "imports": _("Imports"),
            "quality": _("Data quality"),
        },
    ),
    (
        _("Risk"),
        {
            "ratings": _("Grades"),
            "grade-tables": _("Default probabilities"),
            "risk-factors": _("Risk factors"),
            "assessments": _("Log of factors"),
            "losses": _("Loss history"),
        },
    ),
    (
        _("Valuations"),
        {
            "runs": _("Valuations"),
            "rates": _("Exchange rates"),
            "curves": _("Discount curves"),
            "indexes": _("Floating-rate indexes"),
        },
    ),
    (
        _("Accounts"),
        {"periods": _("Periods"), "policies": _("Policy"), "national-figures": _("National figures")},
    ),
    (_("Approvals"), {"changes": _("Approvals")}),
    (_("Audit"), {"audit": _("Audit trail")}),
    (_("Administration"), {"users": _("Users"), "tokens": _("API tokens"), "settings": _("Settings")}),
]


@cache
def _permission(name: str) -> Permission:
    # Anyone may ask for the overview, but only those who read everything stay there.
    view: Any = resolve(reverse(name)).func
    return Permission.READ_ALL if name == "overview" else view.view_class.permission


def _menu(user: Any) -> list[dict[str, Any]]:
    menu = []
    for label, pages in SECTIONS if user.is_authenticated else ():
        allowed = {name: title for name, title in pages.items() if user.may(_permission(name))}
        if allowed:
            menu.append({"label": label, "first": next(iter(allowed)), "pages": allowed})
    return menu


def navigation(request: HttpRequest) -> dict[str, Any]:
    """Lazy, so that drawing a button or a widget costs no query."""
    return {
        "menu": SimpleLazyObject(lambda: _menu(request.user)),
        "installation": SimpleLazyObject(Installation.current),
    }
