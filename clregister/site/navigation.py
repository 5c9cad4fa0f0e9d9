"""The navigation, which follows the life of a liability. A user sees the pages that their roles allow."""

from functools import cache
from importlib import import_module
from typing import Any

from django.conf import settings
from django.contrib.auth.models import AnonymousUser
from django.http import HttpRequest
from django.urls import resolve, reverse
from django.utils.functional import SimpleLazyObject
from django.utils.translation import gettext_lazy as _

from clregister.accounts.models import Installation, User
from clregister.common.roles import Permission
from clregister.common.types import Context, Label

_SECTION_LABELS = {
    "overview": _("Overview"),
    "register": _("Register"),
    "payments": _("Payments"),
    "risk": _("Risk"),
    "valuations": _("Valuations"),
    "accounts": _("Accounts"),
    "reports": _("Reports"),
    "committee": _("Committee"),
    "approvals": _("Approvals"),
    "disasters": _("Disasters"),
    "audit": _("Audit"),
    "administration": _("Administration"),
    "help": _("Help"),
}


@cache
def sections() -> list[tuple[Label, dict[str, Label]]]:
    """Each section's label and pages. An app's `urls.menu` lists its pages by section and URL name."""
    pages: dict[str, dict[str, Label]] = {section: {} for section in _SECTION_LABELS}
    for app in settings.APPS_WITH_PAGES:
        for section, entries in import_module(f"{app}.urls").menu.items():
            pages[section] |= entries
    return [(label, pages[section]) for section, label in _SECTION_LABELS.items()]


@cache
def _specialist_tools() -> set[str]:
    """The pages that stand one level down in their section. An app's `urls.specialist` lists their URL names."""
    return {
        name for app in settings.APPS_WITH_PAGES for name in getattr(import_module(f"{app}.urls"), "specialist", ())
    }


@cache
def _permission(name: str) -> Permission:
    # Anyone may ask for the overview, but only those who read everything stay there.
    view: Any = resolve(reverse(name)).func
    return Permission.READ_ALL if name == "overview" else view.view_class.permission


def _menu(user: User | AnonymousUser) -> list[Context]:
    if not user.is_authenticated:
        return []
    menu: list[Context] = []
    for label, pages in sections():
        allowed = {name: title for name, title in pages.items() if user.may(_permission(name))}
        if allowed:
            tools = {name: title for name, title in allowed.items() if name in _specialist_tools()}
            daily = {name: title for name, title in allowed.items() if name not in tools}
            first = next(iter(daily or tools))
            menu.append({"label": label, "first": first, "pages": allowed, "daily": daily, "tools": tools})
    return menu


def _may_search(user: User | AnonymousUser) -> bool:
    return user.is_authenticated and user.may(_permission("search"))


def navigation(request: HttpRequest) -> dict[str, SimpleLazyObject]:
    """The menu and the settings for every template. They are lazy, so drawing a button costs no query."""
    return {
        "menu": SimpleLazyObject(lambda: _menu(request.user)),
        "may_search": SimpleLazyObject(lambda: _may_search(request.user)),
        "installation": SimpleLazyObject(Installation.current),
    }
