"""The note on what the accounts recognise, and how that moved."""

from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal

from django.utils.translation import gettext as _

from clregister.common.money import ZERO
from clregister.common.types import Label
from clregister.register.kinds import KINDS
from provisioning.documents.model import Block, Chart, Column, Paragraph, Series
from provisioning.ledger.movements import Move
from provisioning.standards.ipsas19 import LINES
from provisioning.standards.small_groups import Cell, cell, joined, safe_beside
from provisioning.statements.edition import Edition, TableRow, amounts
from provisioning.statements.items import grouped, parts, total
from provisioning.statements.papers import shared
from provisioning.statements.papers.classes import kinds_in, name_of

_COLUMNS = ("opening", *LINES, "closing")
Cells = Mapping[str, Cell]


def _cells(edition: Edition, moves: Sequence[Move]) -> Cells:
    return {
        name: edition.masked(cell((m.figures["beneficiary"], m.figures[f"accounted_{name}"]) for m in moves))
        for name in _COLUMNS
    }


def _sum(*cells: Cell) -> Decimal:
    return sum((amount for one in cells for amount in one.values()), ZERO)


def _classes(edition: Edition) -> tuple[dict[Label, Cells], bool] | None:
    """Each class's cells, and whether any were pooled. None if they cannot be published at all."""
    moves = grouped(edition.dossier.movement.moves, lambda move: move.figures["kind"])
    every = {name_of(kind): _cells(edition, moves[kind]) for kind in kinds_in(moves)}
    classes = {name: cells for name, cells in every.items() if any(any(one.values()) for one in cells.values())}
    tested = ["opening", "closing"]
    if edition.statutory and any(f.paid for f in edition.dossier.cash if f.liability_id in edition.dossier.withheld):
        tested.append("used")
    pool = edition.pooled({name: [cells[column] for column in tested] for name, cells in classes.items()})
    if pool is None and edition.statutory:
        pool = list(classes)
    if not pool:
        return None if pool is None else (classes, False)
    together = {column: joined(classes[name][column] for name in pool) for column in _COLUMNS}
    apart = {name: cells for name, cells in classes.items() if name not in pool}
    return apart | {_("Other classes") if apart else _("All classes"): together}, True


def _movement(edition: Edition, classes: Mapping[Label, Cells]) -> Iterator[Block]:
    """A line that is pooled for one class is pooled for all, or the total would give it away."""
    by_line = {line: [cells[line] for cells in classes.values()] for line in LINES}
    pool = [] if edition.statutory else edition.pooled(by_line)
    # What was used, less the payments that are published, would be what was paid on a withheld item.
    if pool is None or any(flow.paid for flow in edition.dossier.cash if flow.liability_id in edition.hidden):
        pool = list(LINES)
    steps: dict[str, Sequence[str]] = {_(label): [line] for line, label in LINES.items() if line not in pool}
    if pool:
        steps[_("Other movements") if steps else _("Net movement")] = pool
    columns = {edition.opening_day: ["opening"], **steps, edition.closing_day: ["closing"]}
    rows = [
        [name, *(_sum(*(cells[line] for line in lines)) for lines in columns.values())]
        for name, cells in classes.items()
    ]
    notes = []
    if any(KINDS[item.kind].is_asset for item in (*edition.dossier.now, *edition.dossier.then)):
        notes.append(_("What is recognised for on-lending is deducted from the loans. The rest are liabilities."))
    if edition.dossier.earlier is None:
        notes.append(_("No period was closed before this one began, so the table opens at nil."))
    title = _("Movement in the amounts recognised")
    yield edition.table(title, [Column(_("Class")), *amounts(*columns)], rows, note=" ".join(notes))
    sums = {
        label: _sum(*(cells[line] for cells in classes.values() for line in lines)) for label, lines in columns.items()
    }
    if edition.dossier.earlier and len(steps) > 1:
        shown = {label: size for label, size in sums.items() if size or label not in steps}
        title = _("The amount recognised is %s") % shared.change(
            edition, sums[edition.opening_day], sums[edition.closing_day]
        )
        yield Chart(title, "waterfall", list(shown), [Series(_("Recognised"), list(shown.values()))], edition.currency)


def _stages(edition: Edition) -> Iterator[Block]:
    """Principal by stage stays internal: each borrower's debt is public, so its stage could be worked out."""
    staged = [item for item in edition.dossier.now if item.stage]
    # In public, the borrowers in default are not told from the others whose loss is for the whole life.
    stages = grouped(staged, lambda item: min(item.stage or 1, 2 if edition.public else 3))
    by_stage, classes = (
        [edition.masked(parts(own, "accounted")) for own in groups.values()]
        for groups in (stages, grouped(staged, "kind"))
    )
    # Each class's total is published too, and could be taken from a stage's.
    if not stages or (edition.public and not all(safe_beside(one, classes) for one in by_stage)):
        return
    labels = {
        1: _("Stage 1: twelve months' expected loss"),
        2: _("Stages 2 and 3: lifetime loss") if edition.public else _("Stage 2: risk has risen, so lifetime loss"),
        3: _("Stage 3: credit-impaired, so lifetime loss"),
    }
    columns = [Column(_("Stage")), *amounts(_("Recognised"))]
    rows: list[TableRow] = [[labels[stage], total(stages[stage], "accounted")] for stage in sorted(stages)]
    if not edition.public:
        columns[1:1] = [Column(_("Number"), "number"), *amounts(_("Principal"))]
        for row, stage in zip(rows, sorted(stages), strict=True):
            row[1:1] = [len(stages[stage]), total(stages[stage], "outstanding")]
    yield edition.table(_("Loan guarantees and on-lending under IPSAS 41, by stage"), columns, rows)


def recognised(edition: Edition) -> Iterator[Block]:
    found = _classes(edition)
    closing = edition.measure(edition.dossier.now, "accounted")
    if found and not found[0]:
        cash = _("On the cash basis nothing is recognised until it is paid.")
        accrual = _("No provision or loss allowance is recognised for these obligations.")
        yield Paragraph(cash if edition.period.accounting_basis == "cash" else accrual)
        return
    if not isinstance(closing, str):
        text = _("At %(day)s the financial statements recognise %(amount)s for these obligations.")
        yield Paragraph(text % {"day": edition.closing_day, "amount": edition.words(closing)})
    if found is None or any(
        isinstance(one, str) for one in (closing, edition.measure(edition.dossier.then, "accounted"))
    ):
        yield Paragraph(
            _("The movement is not published, since a single beneficiary's figure might be worked out from it.")
        )
        return
    classes, pooled = found
    yield from _movement(edition, classes)
    if not (pooled or edition.statutory):
        # Otherwise the stages, less one class, could leave another.
        yield from _stages(edition)
