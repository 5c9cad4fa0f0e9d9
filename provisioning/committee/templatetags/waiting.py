"""What waits for the reader, for the top of a home page."""

from typing import Any

from django import template

from provisioning.committee.models import Notice
from provisioning.committee.monitoring.waiting import waiting_for

register = template.Library()
SHOWN = 6


@register.inclusion_tag("committee/waiting.html", takes_context=True)
def waiting_for_you(context: Any) -> dict[str, Any]:
    user = context.request.user
    jobs, unread = waiting_for(user), Notice.objects.visible_to(user).filter(read=False).count()
    return {"jobs": jobs[:SHOWN], "more": len(jobs[SHOWN:]), "unread": unread}
