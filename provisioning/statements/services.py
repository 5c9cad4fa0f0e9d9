"""Reading a period's statements, and asking for them to be issued again."""

from dataclasses import dataclass, replace

from django.http import FileResponse, Http404
from django.shortcuts import get_object_or_404
from django.utils.text import slugify
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from clregister.common import fields
from clregister.common.database import writing
from clregister.common.errors import Conflict
from clregister.common.roles import Actor, Permission
from clregister.common.schema import Schema
from clregister.common.templatetags.figures import day
from clregister.common.types import Input
from provisioning.documents import files
from provisioning.documents.model import Document, Paragraph
from provisioning.ledger.models import Period
from provisioning.statements import issuing
from provisioning.statements.audit.book import auditors_workbook
from provisioning.statements.dossier import Dossier, period_compared, withheld_from
from provisioning.statements.edition import Edition
from provisioning.statements.models import Issue, Order
from provisioning.statements.papers import EDITIONS, STATEMENTS


class ReissueSchema(Schema):
    reason = fields.Paragraph(
        gettext_lazy("Reason"), gettext_lazy("It is kept with the issue, and is not printed."), required=True
    )


def statements_reissue(actor: Actor, pk: int, data: Input) -> Issue | Order:
    """Draw a closed period's statements again from today's records. Earlier issues are kept."""
    with writing(actor, Permission.APPROVE, f"statements:{pk}"):
        period = get_object_or_404(Period, pk=pk)
        reason = ReissueSchema.clean(data)["reason"]
        if not period.closed:
            raise Conflict(_("%(name)s is not closed, so its statements are still drafts.") % vars(period))
        return issuing.issue(period, actor.username, reason)


def newly_withheld(issue: Issue) -> bool:
    return not withheld_from(issue.period, issue.compared_with).keys() <= set(issue.withheld)


def _withdrawal_notice(period: Period) -> str:
    """It leaves out the reason, which is not for publication."""
    return _("This period was withdrawn on %s. These figures are no longer in force.") % day(period.withdrawn_at)


def cautions(period: Period, issue: Issue | None) -> list[str]:
    """What has happened since the statements were issued."""
    found = list(filter(None, [issuing.state_of(period)]))
    if period.withdrawn:
        found.append(_withdrawal_notice(period))
    if period.closed and period.restated_by:
        found.append(_("This period has since been restated. Use the statements of the restatement."))
    if issue and issue != period.issues.first():
        found.append(_("A later issue has replaced this one."))
    if issue and not period.withdrawn and issue.compared_with != period_compared(period):
        found.append(_("The period of the comparative figures has been restated since this issue."))
    if issue and newly_withheld(issue):
        found.append(
            _(
                "An item has been withheld since this issue, whose editions for publication still show it. They "
                "cannot be exported until an approver issues the statements again."
            )
        )
    return found


@dataclass(frozen=True)
class Reading:
    """One edition of one statement. A draft has no `issue`."""

    period: Period
    statement: str
    edition: str
    issue: Issue | None
    document: Document

    def require_fit_to_leave(self) -> None:
        if self.edition != "internal" and self.issue and newly_withheld(self.issue):
            raise Conflict(
                _("This edition shows an item that has since been withheld. Use a later issue, or make one.")
            )

    @property
    def marking(self) -> str:
        marking = str(self.document.marking)
        return f"{_('Withdrawn')} · {marking}" if self.period.withdrawn else marking

    def _as_a_file(self) -> Document:
        """A file travels without the page's cautions, so it says itself that its period was withdrawn."""
        if not self.period.withdrawn:
            return self.document
        notice = Paragraph(_withdrawal_notice(self.period), "notice")
        return replace(self.document, marking=self.marking, blocks=[notice, *self.document.blocks])

    def download(self, actor: Actor, file_format: str) -> FileResponse:
        self.require_fit_to_leave()
        state = f"issue-{self.issue.number}" if self.issue else "draft"
        stem = f"{self.statement}-{_stem(self.period)}-{self.edition}-{state}"
        return files.download(actor, self._as_a_file(), stem, file_format)


def _stem(period: Period) -> str:
    return (
        slugify(period.name.replace("/", "-"))
        + "-restated" * bool(period.restates_id)
        + "-withdrawn" * period.withdrawn
    )


def _lacking(issue: Issue, edition: str) -> str:
    text = _(
        "Issue %(number)d of %(period)s was made before there was a %(edition)s edition, and cannot change. An "
        "approver can issue the statements again, and every later issue has one."
    )
    return text % {"number": issue.number, "period": issue.period.name, "edition": str(EDITIONS[edition]).lower()}


def editions_lacking(issue: Issue | None) -> dict[str, str]:
    """For each edition that an issue does not have, what to tell its reader."""
    held = set(issue.papers.values_list("edition", flat=True)) if issue else set()
    return {name: _lacking(issue, name) for name in EDITIONS if issue and name not in held}


def _first_issue(actor: Actor, period: Period) -> Issue:
    before = issuing.state_of(period)
    made = issuing.issue(period, actor.username)
    if isinstance(made, Order):
        raise Conflict(" ".join(dict.fromkeys(filter(None, (before, issuing.state_of(period))))))
    return made


def statement_read(actor: Actor, pk: int, statement: str, edition: str, number: str | None = None) -> Reading:
    """The latest issue, unless another's `number` is given. A closed period that has none gets its first now."""
    actor.require(Permission.READ_ALL)
    period = get_object_or_404(Period, pk=pk)
    if statement not in STATEMENTS or edition not in EDITIONS:
        raise Http404
    if number:
        issue = get_object_or_404(period.issues, number=number if number.isdecimal() and len(number) < 9 else 0)
    elif period.closed:
        issue = period.issues.first() or _first_issue(actor, period)
    else:
        draft = STATEMENTS[statement].write(Edition.named(edition, Dossier(period)))
        return Reading(period, statement, edition, None, draft)
    if (paper := issue.papers.filter(statement=statement, edition=edition).first()) is None:
        raise Conflict(_lacking(issue, edition))
    return Reading(period, statement, edition, issue, Document.from_json(paper.document))


def workbook_download(actor: Actor, pk: int) -> FileResponse:
    actor.require(Permission.READ_ALL)
    period = get_object_or_404(Period, pk=pk)
    return files.send(actor, auditors_workbook(period), f"auditors-workbook-{_stem(period)}", "xlsx")
