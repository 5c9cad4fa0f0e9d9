"""What waits for the reader, for the top of a home page."""

from django import template

from clregister.accounts.models import user_of
from clregister.common.types import Context
from provisioning.committee.models import Notice
from provisioning.committee.monitoring.waiting import waiting_for

register = template.Library()
SHOWN = 6


@register.inclusion_tag("committee/waiting.html", takes_context=True)
def waiting_for_you(context: template.RequestContext) -> Context:
    user = user_of(context.request)
    jobs, unread = waiting_for(user), Notice.objects.visible_to(user).filter(read=False).count()
    return {"jobs": jobs[:SHOWN], "more": len(jobs[SHOWN:]), "unread": unread}
