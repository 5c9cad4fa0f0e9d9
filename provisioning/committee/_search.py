"""What the committee offers to a search. A line ministry finds only what its own pages show it."""

from django.db.models import TextField, Value
from django.db.models.functions import Cast, Concat
from django.urls import reverse
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from clregister.common.roles import Permission
from clregister.search.sources import Source, Summary
from provisioning.committee.models import Application, Attachment, Decision, Evidence, State

_REFERENCE = Concat(Value("A-"), Cast("pk", TextField()), output_field=TextField())


def _application(application: Application) -> Summary:
    facts = application.beneficiary, application.ministry, State(application.state).label
    return Summary(str(application), application.get_absolute_url(), " · ".join(str(fact) for fact in facts if fact))


def _attachment(attachment: Attachment) -> Summary:
    detail = " · ".join(filter(None, (str(attachment.application), attachment.description)))
    return Summary(attachment.filename, f"{attachment.application.get_absolute_url()}#documents", detail)


def _evidence(evidence: Evidence) -> Summary:
    return Summary(str(evidence), evidence.task.get_absolute_url(), str(evidence.task))


def _decision(decision: Decision) -> Summary:
    detail = gettext("The decision on %(name)s") % {"name": decision.application}
    return Summary(decision.filename, f"{reverse('application', args=[decision.application_id])}#record", detail)


SOURCES = (
    Source[Application](
        "application",
        _("Applications"),
        40,
        "committee",
        lambda actor: Application.objects.visible_to(actor),
        [_REFERENCE, "title", "beneficiary", "ministry", "summary"],
        _application,
    ),
    Source[Attachment](
        "attachment",
        _("Applications' documents"),
        72,
        "committee",
        lambda actor: Attachment.objects.visible_to(actor).select_related("application"),
        ["filename", "description"],
        _attachment,
    ),
    Source[Decision](
        "decision",
        _("Signed decisions"),
        74,
        "committee",
        lambda actor: Decision.objects.select_related("application"),
        ["filename"],
        _decision,
        permission=Permission.READ_ALL,
    ),
    Source[Evidence](
        "evidence",
        _("Evidence on conditions and actions"),
        76,
        "committee",
        lambda actor: Evidence.objects.visible_to(actor).select_related("task"),
        ["filename", "text"],
        _evidence,
    ),
)
