"""The pack that members read before a meeting."""

from collections.abc import Callable, Iterator
from decimal import Decimal

from django.db.models import QuerySet
from django.utils.translation import gettext as _

from clregister.accounts.models import Installation
from clregister.common.money import ZERO
from clregister.common.templatetags import figures
from clregister.common.types import Cell, Numeric
from clregister.register.grades import GRADES
from provisioning.collection.debts import debts_in_words
from provisioning.committee.applications import checklist
from provisioning.committee.appraisal import blocks, brief
from provisioning.committee.clock import today
from provisioning.committee.limits.display import headroom_block
from provisioning.committee.limits.headroom import Limits
from provisioning.committee.meetings import quality
from provisioning.committee.models import Item, Meeting, Task
from provisioning.committee.monitoring.warnings import watchlist
from provisioning.committee.verdicts import in_words, stored_figures
from provisioning.documents.model import (
    Block,
    Bullets,
    Chart,
    Column,
    Document,
    Facts,
    Heading,
    Paragraph,
    Series,
    Table,
)
from provisioning.ledger.models import Period
from provisioning.ledger.movements import Driver, movement_of
from simulations.runs.models import Run

MOST_NAMES = 25
MOST_MOVERS = 8
# The apps above add their parts of the pack here. They come before the applications.
MORE_PARTS: list[Callable[[], Iterator[Block]]] = []


def paper(meeting: Meeting, title: str, parts: list[Block], *, draft: bool, contents: bool) -> Document:
    return Document(
        title,
        parts,
        subtitle=", ".join(filter(None, (meeting.title, figures.day(meeting.date), meeting.venue))),
        issuer=Installation.current().country,
        marking=_("Confidential draft") if draft else _("Confidential"),
        source=_("From the record as it stood on %(date)s.") % {"date": figures.day(today())},
        contents=contents,
        dated=today(),
    )


def _agenda(meeting: Meeting, items: list[Item]) -> Iterator[Block]:
    yield Heading(_("Agenda"))
    yield Table(
        _("Applications to be heard"),
        [Column(_("Item"), "code"), *map(Column, (_("Application"), _("Beneficiary"), _("Asked"), _("Advice")))],
        [
            [
                str(item),
                item.application.title,
                item.application.beneficiary,
                brief.panels(item.appraisal)[0].headline,
                in_words(item.appraisal, item.appraisal),
            ]
            for item in items
        ],
        empty=_("No application is before this meeting."),
    )
    if meeting.other_business:
        yield Heading(_("Other business"), 2)
        yield Bullets([line for line in meeting.other_business.splitlines() if line.strip()])


def _latest_period() -> Period | None:
    """The last closed one, or a later one that is booked and still open."""
    closed: Period | None = Period.objects.closed().filter(end_date__lte=today()).first()
    later = Period.objects.current().filter(status=Period.State.OPEN, end_date__lte=today())
    return (later.filter(end_date__gt=closed.end_date) if closed else later).first() or closed


def _matrix(found: list[quality.Position], currency: str) -> Table:
    matrix = quality.by_grade(found)
    grades: list[int | None] = [
        grade for grade in (*dict(GRADES), None) if any(grade in row for row in matrix.values())
    ]

    def line(name: str, rows: list[dict[int | None, Decimal]]) -> list[Cell]:
        cells = [sum((row.get(grade, ZERO) for row in rows), ZERO) for grade in grades]
        return [name, *(cell or None for cell in cells), sum(cells, ZERO)]

    rows, rest = (
        [line(name, [row]) for name, row in list(matrix.items())[:MOST_NAMES]],
        list(matrix.values())[MOST_NAMES:],
    )
    total = line(_("Total"), list(matrix.values()))
    scale = blocks.scale_for(total[-1])
    names = [dict(GRADES).get(grade or 0, _("No grade")) for grade in grades]
    return Table(
        _("Maximum exposure by beneficiary and grade"),
        [Column(_("Beneficiary")), *(blocks.amounts(name, scale) for name in (*names, _("Total")))],
        [*rows, line(_("%d others") % len(rest), rest)] if rest else rows,
        total,
        currency,
        scale,
        _("Explicit liabilities. A liability that is valued on its own probabilities is shown with no grade."),
    )


def _portfolio(run: Run, period: Period | None) -> Iterator[Block]:
    assert run.totals
    found, totals = quality.positions(run), run.totals

    def money(amount: Numeric | str | None) -> str:
        return f"{run.currency} {figures.brief(amount)}"

    facts = {"date": figures.day(run.as_of), "id": run.pk}
    yield Paragraph(_("Explicit liabilities at %(date)s, from valuation %(id)d.") % facts)
    if period and not period.closed:
        yield Paragraph(
            _("Period %(name)s is booked but not yet closed, so its figures may change.") % vars(period), "notice"
        )
    headline = [
        (_("Maximum exposure"), money(sum(item.exposure for item in found))),
        (_("Prudential provision"), money(period.total) if period else _("Nothing yet")),
        (_("Value at risk, %s") % figures.level(run.assumptions["confidence"]), money(totals["framework_4_explicit"])),
        (_("Probability of a credit event"), figures.percent(quality.weighted_chance(found), 2)),
    ]
    yield Facts(headline, headline=True)
    words = _("The probability is for the coming year, weighted by the exposure of each loan and payment guarantee.")
    if run.rows.filter(in_default=True).exists():
        words += " " + _("It is certain for a beneficiary that is in default, whatever its grade.")
    yield Paragraph(words, "note")
    yield _matrix(found, run.currency)


def _movements(period: Period) -> Iterator[Block]:
    movement = movement_of(period)
    drivers = {str(Driver(code).label): amount for code, amount in movement.drivers.items() if amount}
    change = {"change": f"{period.currency} {brief.signed(movement.change)}", "name": period.name}
    yield Heading(_("Movements"))
    yield Chart(
        _("The prudential provision moved by %(change)s in %(name)s") % change,
        "waterfall",
        [movement.previous.name if movement.previous else _("Opening"), *drivers, period.name],
        [Series(_("Prudential provision"), [movement.opening, *drivers.values(), movement.closing])],
        period.currency,
    )
    scale = blocks.scale_for(movement.opening, movement.closing)
    yield Table(
        _("Largest movers"),
        [Column(_("Reference"), "code"), Column(_("Beneficiary"))]
        + [blocks.amounts(label, scale) for label in (_("Opening"), _("Change"), _("Closing"))],
        [[m.line.reference, m.line.beneficiary, m.opening, m.change, m.closing] for m in movement.moves[:MOST_MOVERS]],
        currency=period.currency,
        scale=scale,
    )


def _watchlist(limits: Limits) -> Table:
    entries = watchlist(limits)
    scale = blocks.scale_for(*(entry.exposure for entry in entries))
    return Table(
        _("Early warnings"),
        [Column(_("Name")), blocks.amounts(_("Exposure"), scale), Column(_("Reason for the warning"))],
        [[entry.name, entry.exposure, " ".join(warning.text for warning in entry.warnings)] for entry in entries],
        currency=limits.currency,
        scale=scale,
        empty=_("There is no early warning."),
    )


def _application(item: Item) -> Iterator[Block]:
    application, appraisal = item.application, item.appraisal
    yield Heading(str(application), new_page=True)
    if debts := debts_in_words(application.beneficiary, today()):
        yield Paragraph(debts, "notice")
    for caution in stored_figures(appraisal)["cautions"]:
        yield Paragraph(caution, "notice")
    for panel in (*brief.panels(appraisal), brief.advice_panel(appraisal)):
        yield Heading(f"{panel.heading}: {panel.headline}", 2)
        yield Paragraph(f"{panel.caption.rstrip('.')}. {panel.text}".strip())
        if panel.facts:
            yield Facts(panel.facts)
        if panel.alarm:
            yield Paragraph(panel.alarm, "notice")
    if appraisal.conditions:
        yield blocks.conditions_table(appraisal.conditions)
    yield Heading(_("Side by side"), 2, new_page=True)
    yield blocks.side_by_side(appraisal)
    yield blocks.headroom_table(appraisal)
    yield from blocks.losses(appraisal)
    answers = [[row["heading"], row["text"], row["answer"] or None] for row in checklist.answered(application)]
    yield Table(_("The applicant's checklist"), [*map(Column, (_("Topic"), _("Question"), _("Answer")))], answers)


def tasks_block(title: str, tasks: QuerySet[Task], empty: str) -> Table:
    return Table(
        title,
        [
            Column(_("What")),
            Column(_("For"), "code"),
            Column(_("Owner"), "code"),
            Column(_("Due"), "date"),
            Column(_("Status")),
        ],
        [
            [
                task.text,
                task.application and task.application.reference,
                task.owner,
                task.due_date,
                _("Overdue") if task.overdue else task.get_status_display(),
            ]
            for task in tasks.select_related("application")
        ],
        empty=empty,
    )


def _parts(meeting: Meeting) -> Iterator[Block]:
    items, limits = list(meeting.items.select_related("application", "appraisal__application")), Limits(today())
    period = _latest_period()
    yield from _agenda(meeting, items)
    yield Heading(_("Portfolio"))
    if run := period.run if period else limits.book.run:
        yield from _portfolio(run, period)
    else:
        yield Paragraph(_("The register has not been valued."))
    if period:
        yield from _movements(period)
    yield from (Heading(_("Limits")), headroom_block(limits.headroom()))
    yield from (Heading(_("Watchlist")), _watchlist(limits))
    yield Heading(_("Open conditions and actions"))
    yield tasks_block(_("Not yet settled"), Task.objects.unsettled(), _("Nothing is open."))
    yield from (block for part in MORE_PARTS for block in part())
    for item in items:
        yield from _application(item)


def pack_of(meeting: Meeting) -> Document:
    """From the record as it stands today. Circulating it freezes it."""
    draft = meeting.status == Meeting.State.PLANNED
    return paper(meeting, _("Committee pack"), list(_parts(meeting)), draft=draft, contents=True)
