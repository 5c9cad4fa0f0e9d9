"""The note on credit risk: the reconciliation by stage, exposure by grade, and the ageing of arrears."""

from collections.abc import Iterator, Sequence
from typing import TypeVar

from django.utils.translation import gettext as _

from clregister.common.money import ZERO
from clregister.register.kinds import KINDS
from provisioning.documents.model import Block, Column, Paragraph, Table
from provisioning.standards.small_groups import safe
from provisioning.statements._stages import StageStep
from provisioning.statements.edition import Edition, TableRow, amounts
from provisioning.statements.items import Item, grouped, known_total, parts, total
from provisioning.statements.papers._owed import by_age

Staged = TypeVar("Staged", Item, StageStep)
Stages = tuple[int, ...]
_APART: list[Stages] = [(1,), (2,), (3,)]


def _stage_name(stages: Stages) -> str:
    if len(stages) == 3:
        return _("All stages")
    return (
        _("Stage %d") % stages if len(stages) == 1 else _("Stages %(a)d and %(b)d") % {"a": stages[0], "b": stages[1]}
    )


def _by_class(edition: Edition, rows: Sequence[Staged]) -> dict[str, list[Staged]]:
    """Guarantees and on-lending apart, unless either has so few borrowers that its stage would be theirs."""

    def name(row: Item | StageStep) -> str:
        return _("Loss allowance on on-lending") if KINDS[row.kind].is_asset else _("Financial guarantees")

    dossier = edition.dossier
    sides = [grouped((item for item in side if item.stage), name) for side in (dossier.now, dossier.then)]
    several = len(sides[0].keys() | sides[1].keys()) > 1
    if edition.public and several and not all(safe(parts(own, "face")) for side in sides for own in side.values()):
        return {_("Financial guarantees and on-lending"): list(rows)} if rows else {}
    return dict(sorted(grouped(rows, name).items()))


def _reconciliation(edition: Edition, name: str, steps: Sequence[StageStep]) -> Table:
    labels = {
        "opening": edition.opening_day,
        **{f"to_stage_{stage}": _("Transferred to stage %d") % stage for stage in (1, 2, 3)},
        "standard": _("Brought under IPSAS 41, or taken out of it"),
        "new": _("New"),
        "ended": _("Ended"),
        "remeasured": _("Remeasured"),
        "used": _("Used or written off"),
        "exchange": _("Exchange differences"),
    }
    lines = grouped(steps, lambda step: step.line)
    ends = [(lines.get(line, []), "amount") for line in ("opening", "closing")]
    pool = tuple(sorted(edition.pool_withheld(lambda step: step.stage, *ends)))
    groups = sorted({pool if len(pool) > 1 and stages[0] in pool else stages for stages in _APART})

    def row(line: str, label: str) -> TableRow:
        own = lines.get(line, [])
        figures = [total((step for step in own if step.stage in stages), "amount") for stages in groups]
        return [label, *figures, *([sum(figures, ZERO)] if len(groups) > 1 else [])]

    always = ("opening", "new", "ended", "remeasured", "used", "exchange")
    rows = [row(line, label) for line, label in labels.items() if line in always or any(row(line, label)[1:])]
    columns = [Column(_("Movement")), *amounts(*map(_stage_name, groups), *([_("Total")] if len(groups) > 1 else []))]
    note = _(
        "A transfer is at the opening amount. What the new stage adds or releases is remeasured, and so is the "
        "unwinding of the discount."
    )
    closing = row("closing", edition.closing_day)
    return edition.table(_("%s: reconciliation by stage") % name, columns, rows, total=closing, strong=[0], note=note)


def _to_the_accounts(edition: Edition) -> Paragraph:
    staged = total((step for step in edition.dossier.stage_steps if step.line == "closing"), "amount")
    whole = edition.period.accounted
    facts = {"staged": edition.words(staged), "rest": edition.words(whole - staged), "all": edition.words(whole)}
    if staged == whole:
        return Paragraph(_("The stages total %(staged)s, which is all that is recognised in note 2.") % facts)
    if edition.pools_withheld:
        return Paragraph(_("The stages total %(staged)s of the %(all)s that is recognised in note 2.") % facts)
    text = _(
        "The stages total %(staged)s. With provisions of %(rest)s under IPSAS 19, that is the %(all)s that is "
        "recognised in note 2."
    )
    return Paragraph(text % facts)


def _hides(items: Sequence[Item], groups: Sequence[Stages]) -> bool:
    return all(safe(parts((item for item in items if item.stage in stages), "face")) for stages in groups)


def _bands(edition: Edition, items: Sequence[Item], groups: Sequence[Stages]) -> list[list[Item]]:
    """By grade, with the ungraded last. For publication, neighbouring grades join until no cell is a small group."""
    bands: list[list[Item]] = []
    for _grade, own in sorted(grouped(items, lambda item: item.grade or 10).items()):
        if edition.public and bands and not _hides(bands[-1], groups):
            bands[-1] += own
        else:
            bands.append(own)
    while edition.public and len(bands) > 1 and not _hides(bands[-1], groups):
        bands[-2:] = [bands[-2] + bands[-1]]
    return bands


def _band_name(band: Sequence[Item], alone: bool) -> str:
    """A band that is all there is names no grade, since that might be one borrower's."""
    if alone:
        return _("All grades")
    grades = sorted({item.grade for item in band if item.grade})
    if not grades:
        return _("No grade used")
    ends = {"best": grades[0], "worst": grades[-1]}
    name = _("Grade %(best)d") % ends if len(grades) == 1 else _("Grades %(best)d to %(worst)d") % ends
    return name if all(item.grade for item in band) else _("%s, or no grade used") % name


def _exposure(edition: Edition, name: str, items: Sequence[Item]) -> Table:
    """Each borrower's debt is published, so a cell of one or two borrowers would tell their grade and their stage."""
    choices: list[list[Stages]] = [_APART, [(1,), (2, 3)], [(1, 2), (3,)]]
    together: list[Stages] = [(1, 2, 3)]
    groups = next((one for one in choices if not edition.public or _hides(items, one)), together)
    bands = _bands(edition, items, groups)
    rows: list[TableRow] = [
        [
            _band_name(band, edition.public and len(bands) == 1),
            *(known_total((item for item in band if item.stage in stages), "face") for stages in groups),
            *([known_total(band, "face")] if len(groups) > 1 else []),
        ]
        for band in bands
    ]
    columns = [Column(_("Grade")), *amounts(*map(_stage_name, groups), *([_("Total")] if len(groups) > 1 else []))]
    note = _(
        "Amounts are the government's share of the principal outstanding. Grades run from 1, the strongest, to 9, "
        "in default."
    )
    if edition.public:
        note += " " + _("Grades and stages with few borrowers are shown together.")
    name = _("On-lending") if name == _("Loss allowance on on-lending") else name
    return edition.table(_("%s: exposure by grade and stage") % name, columns, rows, note=note)


def _arrears(edition: Edition) -> Iterator[Block]:
    if not (arrears := edition.dossier.arrears):
        text = _("At %s no arrears were recorded on the government's share of guaranteed or on-lent loans.")
        yield Paragraph(text % edition.closing_day)
        return
    columns = [Column(_("Past due")), *amounts(_("Guaranteed debt"), _("On-lending"), _("Total"))]
    rows: list[TableRow] = []
    for label, own in by_age(edition, arrears).items():
        lent, whole = total((one for one in own if KINDS[one.kind].is_asset), "balance"), total(own, "balance")
        rows.append([label, whole] if edition.public else [label, whole - lent, lent, whole])
    if edition.public:
        columns[1:] = amounts(_("Guaranteed debt and on-lending"))
    note = _("The government's share of overdue principal, interest and late interest, by each instalment's due date.")
    yield edition.table(_("Ageing of arrears"), columns, rows, note=note)


def credit_risk(edition: Edition) -> Iterator[Block]:
    dossier = edition.dossier
    if not (any(item.explicit and KINDS[item.kind].has_balance for item in dossier.now) or dossier.stage_steps):
        return
    if edition.public and not edition.statutory:
        text = _("This edition leaves out the figures that could point to one borrower's risk, such as arrears.")
        yield Paragraph(text)
        return
    for name, steps in _by_class(edition, dossier.stage_steps).items():
        yield _reconciliation(edition, name, steps)
    if dossier.stage_steps:
        yield _to_the_accounts(edition)
    for name, items in _by_class(edition, [item for item in dossier.now if item.stage]).items():
        yield _exposure(edition, name, items)
    yield from _arrears(edition)
