from django import template

from clregister.operations.logs import request_id

register = template.Library()


@register.simple_tag
def current_request_id() -> str:
    """For the pages of failures, which are drawn without the request."""
    return request_id.get()
