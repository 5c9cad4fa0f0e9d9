"""Tags that every page may use."""

from typing import Any

from django import template
from django.template.loader import render_to_string

register = template.Library()


@register.simple_tag(takes_context=True)
def table(context: Any, rows: Any) -> str:
    return render_to_string("parts/table.html", {"table": rows}, context.request)


@register.simple_tag(takes_context=True)
def offer(context: Any, button: Any) -> str:
    """A small button, if the reader may use it."""
    if not context.request.user.may(button.permission):
        return ""
    return render_to_string("parts/button.html", {"button": button, "small": True}, context.request)
