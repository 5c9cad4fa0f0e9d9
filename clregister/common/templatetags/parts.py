"""Tags that every page may use."""

from django import template
from django.template.loader import render_to_string

from clregister.common.pages import Button
from clregister.common.roles import actor_of
from clregister.common.tables import PageScale, Table
from clregister.common.templatetags.figures import NONE
from clregister.common.types import Numeric

register = template.Library()


@register.filter
def in_scale(amount: Numeric | str | None, scale: PageScale) -> str:
    return NONE if amount is None or amount == "" else scale.format(amount)


@register.simple_tag(takes_context=True)
def table(context: template.RequestContext, rows: Table) -> str:
    return render_to_string("parts/table.html", {"table": rows}, context.request)


@register.simple_tag(takes_context=True)
def offer(context: template.RequestContext, button: Button) -> str:
    """A small button, if the reader may use it."""
    if not actor_of(context.request).may(button.permission):
        return ""
    return render_to_string("parts/button.html", {"button": button, "small": True}, context.request)
