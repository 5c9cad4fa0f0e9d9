"""What the scheduler does each hour. Doing any of it twice, or late, does no harm."""

from datetime import timedelta

from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext as _

from clregister.accounts.models import CommandLine, Installation, User
from clregister.common.database import writing
from clregister.common.models import Status
from clregister.common.roles import Permission
from clregister.common.templatetags.figures import day
from clregister.register.models import Liability
from provisioning.committee.clock import today
from provisioning.committee.decisions.services import lapse_unused
from provisioning.committee.limits.headroom import Limits
from provisioning.committee.monitoring import notices
from provisioning.committee.monitoring.follow_up import WATCH
from provisioning.committee.monitoring.waiting import SCHEDULER, Waiting, waiting_for
from provisioning.committee.monitoring.warnings import early_warnings
from provisioning.committee.rules import charter_on
from provisioning.ledger.calendar import quarter_ends
from provisioning.ledger.models import Period
from simulations.runs.models import Run
from simulations.runs.services import run_start

RETRY_AFTER = timedelta(days=1)


class Scheduler(CommandLine):
    username = SCHEDULER


def lapse() -> None:
    lapse_unused(Scheduler())


def draft_valuation() -> Run | None:
    """Value the last quarter that has ended, unless that is done. A failure is tried again a day later."""
    with writing(Scheduler(), Permission.RUN, "draft valuation"):
        end = max(
            end.date for end in quarter_ends(Installation.current().fiscal_year_end, today()) if end.date < today()
        )
        runs = Run.objects.filter(as_of=end, scope={}, departures=[])
        settled = runs.exclude(status=Status.FAILED, created_at__lt=timezone.now() - RETRY_AFTER)
        if settled.exists() or Period.objects.current().filter(end_date__gte=end).exists():
            return None
        if not Liability.objects.filter(draft=False).exclude(start_date__gt=end).exists():
            return None
        return run_start(Scheduler(), {"as_of": end})


def _reminder(job: Waiting, ahead: int) -> tuple[str, str] | None:
    """Its occasion and its words: once as it appears or its date nears, and each week that it is overdue."""
    if job.due_date is None:
        return "new", job.text
    left, facts = (job.due_date - today()).days, {"text": job.text.rstrip("."), "date": day(job.due_date)}
    if left < 0:
        return f"late:{(-left - 1) // 7}", _("%(text)s. This was due on %(date)s.") % facts
    return ("soon", _("%(text)s. This is due on %(date)s.") % facts) if left <= ahead else None


def remind() -> None:
    ahead = charter_on(today()).reminder_days
    for user in User.objects.filter(is_active=True):
        for job in waiting_for(user):
            if reminder := _reminder(job, ahead):
                notices.tell([user], f"{job.key}:{reminder[0]}", reminder[1], job.address)


def warn() -> None:
    """The notice names the subject alone, since it may leave by e-mail. The watchlist says why."""
    watchers = [user for user in User.objects.filter(is_active=True) if user.may(WATCH)]
    for alert in early_warnings(Limits(today())):
        text = _("%(name)s has a new early warning.") % vars(alert)
        notices.tell(watchers, f"warning:{alert.sign}:{alert.key}", text, reverse("watchlist"))


CHORES = (lapse, draft_valuation, remind, warn, notices.mail_unread)
