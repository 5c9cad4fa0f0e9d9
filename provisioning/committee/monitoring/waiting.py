"""What waits for each person."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date

from django.db.models import Count, Max, Q
from django.urls import reverse
from django.utils.translation import gettext as _

from clregister.accounts.first_start import first_start_is_due
from clregister.accounts.models import AuditEntry, Change, User
from clregister.common.models import Status
from clregister.common.roles import Permission, Role
from clregister.common.templatetags.figures import day
from clregister.credit import alerts
from provisioning.committee.applications.states import Step
from provisioning.committee.clock import today
from provisioning.committee.meetings import voting
from provisioning.committee.models import Application, Meeting, State, Task
from provisioning.committee.monitoring.follow_up import WATCH
from provisioning.ledger.models import Period
from simulations.runs.models import Run

SCHEDULER = "(scheduler)"


@dataclass(frozen=True)
class Waiting:
    """`key` stays the same for as long as it is the same job."""

    key: str
    text: str
    address: str
    due_date: date | None = None

    @property
    def overdue(self) -> bool:
        return self.due_date is not None and self.due_date < today()


def _applications(user: User) -> Iterator[Waiting]:
    jobs: dict[str, tuple[Step, str]] = {
        State.DRAFT: (Step.SUBMIT, _("Finish and submit %(name)s")),
        State.SUBMITTED: (Step.APPRAISE, _("Appraise %(name)s")),
        State.APPRAISED: (Step.TABLE, _("Put %(name)s on an agenda")),
        State.RECOMMENDED: (Step.DECIDE, _("Record the minister's decision on %(name)s")),
        State.APPROVED: (Step.ISSUE, _("Issue %(name)s")),
    }
    states = [state for state, (step, _words) in jobs.items() if user.may(step.permission)]
    visible = Application.objects.visible_to(user)
    for application in visible.filter(Q(state__in=states)).order_by("pk") if states else ():
        step, words = jobs[State(application.state)]
        # An analyst may finish any draft, but only their own wait for them.
        others = step == Step.SUBMIT and user.may(Permission.RECORD) and application.applicant != user.username
        if step.is_for(user, application) and not others:
            key = f"{application.state}:{application.pk}:{application.round}"
            due = application.lapses_on if step == Step.ISSUE else None
            yield Waiting(key, words % {"name": application}, application.get_absolute_url(), due)


def _convening(user: User) -> Iterator[Waiting]:
    for meeting in Meeting.objects.exclude(status=Meeting.State.CLOSED).order_by("date"):
        planned = meeting.status == Meeting.State.PLANNED
        words = _("Circulate the pack for the meeting of %s") if planned else _("Run and close the meeting of %s")
        yield Waiting(
            f"{meeting.status}:meeting:{meeting.pk}",
            words % day(meeting.date),
            meeting.get_absolute_url(),
            meeting.date,
        )


def _sitting(user: User) -> Iterator[Waiting]:
    for meeting in Meeting.objects.filter(status=Meeting.State.CIRCULATED, seats__member=user.username).order_by(
        "date"
    ):
        if meeting.date >= today():
            words = _("Read the pack for the meeting of %s") % day(meeting.date)
            yield Waiting(f"read:{meeting.pk}", words, reverse("meeting-pack", args=[meeting.pk]), meeting.date)
        for item in meeting.items.filter(outcome="", application__status=State.TABLED).select_related("application"):
            if voting.Count.of(item).part_of(user.username) in ("none", "absent"):
                words = _("Review and vote on %(name)s") % {"name": item.application}
                yield Waiting(f"vote:{item.pk}", words, item.application.get_absolute_url(), meeting.date)


def _tasks(user: User) -> Iterator[Waiting]:
    mine = Q(status=Task.State.OPEN, owner=user.username)
    if not user.may(Permission.READ_ALL):
        # The ministry's conditions wait for all its users, since the one who applied may be away.
        mine |= Q(
            status=Task.State.OPEN, owner__in=User.objects.filter(roles__contains=[Role.AGENCY]).values("username")
        )
    for task in Task.objects.visible_to(user).filter(mine | Q(status=Task.State.REPORTED) if user.may(WATCH) else mine):
        if task.status == Task.State.OPEN:
            yield Waiting(
                f"do:{task.pk}:{task.due_date}",
                f"{task.get_kind_display()}: {task}",
                task.get_absolute_url(),
                task.due_date,
            )
        elif task.owner != user.username:
            yield Waiting(
                f"judge:{task.pk}:{task.version}", _("Review the evidence: %s") % task, task.get_absolute_url()
            )


def _approvals(user: User) -> Iterator[Waiting]:
    pending = Change.objects.filter(status=Change.State.PENDING).exclude(proposed_by=user.username)
    found = pending.aggregate(count=Count("pk"), last=Max("pk"))
    if found["count"]:
        words = _("Proposals to approve: %(count)d") % found
        yield Waiting(f"changes:{found['last']}", words, f"{reverse('changes')}?status=pending")
    last = Period.objects.closed().first()
    later = Q(end_date__gt=last.end_date) | Q(restates__in=Period.objects.closed()) if last else Q()
    for period in Period.objects.current().filter(later, status=Period.State.OPEN):
        yield Waiting(f"close:{period.pk}", _("Period to close: %(name)s") % vars(period), period.get_absolute_url())


def _ratings(user: User) -> Iterator[Waiting]:
    return (Waiting(f"rating:{address}"[:150], str(text), address) for text, address in alerts.waiting_for(user))


def _draft_valuation(user: User) -> Iterator[Waiting]:
    run = Run.objects.filter(requested_by=SCHEDULER).order_by("-as_of", "-pk").first()
    if run is None or run.pending or Period.objects.current().filter(end_date__gte=run.as_of).exists():
        return
    if run.status == Status.SUCCEEDED:
        yield Waiting(
            f"book:{run.as_of}", _("Review and book the draft valuation at %s") % day(run.as_of), run.get_absolute_url()
        )
    elif run.status == Status.FAILED:
        yield Waiting(
            f"failed:{run.as_of}",
            _("See why the draft valuation at %s failed") % day(run.as_of),
            run.get_absolute_url(),
        )


def _audit(user: User) -> Iterator[Waiting]:
    verified = AuditEntry.objects.filter(action=AuditEntry.Action.VERIFY, table=Run._meta.db_table).values("record_id")
    for period in Period.objects.closed().exclude(run_id__in=verified)[:4]:
        words = _("Verify the valuation behind %(name)s") % vars(period)
        yield Waiting(f"verify:{period.pk}", words, reverse("run", args=[period.run_id]))


def _administration(user: User) -> Iterator[Waiting]:
    if first_start_is_due(user):
        yield Waiting("first-start", _("Set up your register"), reverse("first-start"))
    users = list(User.objects.filter(is_active=True))
    for other in users:
        if Role.AGENCY in other.roles and not other.ministry:
            words = _("Give %(username)s a ministry") % vars(other)
            yield Waiting(f"ministry:{other.pk}", words, reverse("user-edit", args=[other.pk]))
    for role in (Role.ANALYST, Role.APPROVER):
        if not any(role in other.roles for other in users):
            yield Waiting(f"role:{role}", _("Add a user with the role %s") % role.label.lower(), reverse("user-new"))


_SOURCES: list[tuple[Permission, Callable[[User], Iterator[Waiting]]]] = [
    (Permission.VOTE, _sitting),
    (Permission.APPROVE, _approvals),
    (Permission.READ_REGISTER, _applications),
    (Permission.CONVENE, _convening),
    (Permission.READ_ALL, _ratings),
    (Permission.PREPARE, _draft_valuation),
    (Permission.SIGN_IN, _tasks),
    (Permission.AUDIT, _audit),
    (Permission.ADMINISTER, _administration),
]
# The apps above add what waits in them here.
MORE_WAITING: list[Callable[[User], Iterator[Waiting]]] = []


def waiting_for(user: User) -> list[Waiting]:
    """What is overdue comes first."""
    found = [job for permission, source in _SOURCES if user.may(permission) for job in source(user)]
    found += [job for source in MORE_WAITING for job in source(user)]
    return sorted(found, key=lambda job: not job.overdue)
