"""Minutes, drafted from the record of a meeting."""

from collections.abc import Iterator

from django.http import FileResponse
from django.utils.translation import gettext as _

from clregister.common.roles import Actor
from provisioning.committee.appraisal import blocks, brief
from provisioning.committee.meetings.pack import pack_of, paper, tasks_block
from provisioning.committee.meetings.voting import PARTS, Count
from provisioning.committee.models import APPROVING, Item, Meeting, Paper, State
from provisioning.committee.verdicts import in_words, options_of
from provisioning.documents import files
from provisioning.documents.model import Block, Bullets, Column, Document, Facts, Heading, Paragraph, Table


def _attendance(meeting: Meeting) -> Iterator[Block]:
    seats = list(meeting.seats.all())
    facts = {"present": sum(seat.present for seat in seats), "all": len(seats), "quorum": meeting.quorum or 0}
    yield Heading(_("Attendance"))
    yield Paragraph(_("%(present)d of %(all)d members were present. The quorum is %(quorum)d.") % facts)
    yield Table(
        _("Members"),
        [Column(_("Member"), "code"), Column(_("Division")), Column(_("Chair")), Column(_("Present"))],
        [[seat.member, seat.division, seat.chair, seat.present] for seat in seats],
    )


def _finding(item: Item, count: Count) -> Iterator[Block]:
    if not item.outcome:
        withdrawn = item.application.status == State.WITHDRAWN
        yield Paragraph(_("It was withdrawn.") if withdrawn else _("No recommendation was reached."), "notice")
        return
    facts = {"outcome": in_words(item, item.appraisal), "votes": count.summary}
    yield Paragraph(_("The committee recommends: %(outcome)s. The votes were: %(votes)s.") % facts, "notice")
    if item.reasons:
        yield Paragraph(item.reasons)
    if item.outcome in APPROVING:
        yield Facts(brief.terms_in_words(options_of(item.appraisal)[item.option]))
    if item.conditions:
        yield blocks.conditions_table(item.conditions)


def _item(item: Item) -> Iterator[Block]:
    application, appraisal, count = item.application, item.appraisal, Count.of(item)
    yield Heading(str(application))
    yield Paragraph(application.summary)
    yield Facts(
        [(panel.caption, panel.headline) for panel in brief.panels(appraisal)]
        + [(_("Advised by %(advised_by)s") % vars(appraisal), in_words(appraisal, appraisal))]
    )
    yield from _finding(item, count)
    parts = PARTS | {"none": _("Did not vote")}
    yield Table(
        _("The vote on %(name)s") % {"name": item},
        [Column(_("Member"), "code"), Column(_("Division")), Column(_("Vote")), Column(_("Reason"))],
        [[line["member"], line["division"], parts[line["part"]], line["reason"] or None] for line in count.roll],
    )
    if comments := application.comments.filter(date__lte=item.meeting.date):
        yield Heading(_("Comments"), 2)
        yield Bullets([f"{comment.author}: {comment.text}" for comment in comments])


def minutes_of(meeting: Meeting) -> Document:
    parts = list(_attendance(meeting))
    for item in meeting.items.select_related("application", "appraisal__application"):
        parts += _item(item)
    if meeting.discussion:
        parts += [Heading(_("Other matters")), Paragraph(meeting.discussion)]
    parts += [Heading(_("Actions")), tasks_block(_("Asked for at this meeting"), meeting.tasks.all(), _("None."))]
    return paper(meeting, _("Minutes"), parts, draft=meeting.status != Meeting.State.CLOSED, contents=False)


def paper_of(meeting: Meeting, kind: str) -> tuple[Document, Paper | None]:
    """The pack or the minutes as they were frozen, or else a draft from today's record."""
    if frozen := meeting.papers.filter(kind=kind).first():
        return Document.from_json(frozen.document), frozen
    return (pack_of if kind == Paper.Kind.PACK else minutes_of)(meeting), None


def paper_file(actor: Actor, meeting: Meeting, kind: str, file_format: str) -> FileResponse:
    """A frozen paper's PDF is the very file that was made then."""
    document, frozen = paper_of(meeting, kind)
    stem = f"committee-{kind}-{meeting.date}"
    if frozen and file_format == "pdf":
        return files.send(actor, bytes(frozen.file.content), stem, file_format)
    return files.download(actor, document, stem, file_format)
