"""Passages and tables that stand in more than one statement."""

from collections.abc import Iterator, Sequence
from decimal import Decimal

from django.utils.translation import gettext as _
from django.utils.translation import ngettext

from clregister.common.money import ZERO
from clregister.common.types import Label
from clregister.register.models import Liability
from provisioning.documents.model import Block, Bullets, Chart, Column, Facts, Paragraph, Series, Table
from provisioning.ledger.movements import Driver
from provisioning.standards import small_groups
from provisioning.standards.small_groups import cell
from provisioning.statements.edition import Edition, TableRow, amounts, sums
from provisioning.statements.items import Item, Row, grouped, known_total, total
from provisioning.statements.papers.classes import kinds_in, name_of, nature_of

# Limits of these kinds are on the whole, and name nobody.
_AGGREGATE_LIMITS = ("stock", "issuance", "debt_and_guarantees")
MOST_LISTED = 10


def change(edition: Edition, before: Decimal, after: Decimal) -> str:
    """A change in words, such as "up USD 3.00 million since 31 Dec 2023"."""
    facts = {"amount": edition.words(abs(after - before)), "day": edition.opening_day}
    if after == before:
        return _("the same as at %(day)s") % facts
    return (_("up %(amount)s since %(day)s") if after > before else _("down %(amount)s since %(day)s")) % facts


def too_few() -> str:
    return _(
        "A figure that rests on a probability is published only if at least %(fewest)d beneficiaries make it up and "
        "none has more than %(share)d%% of it. Smaller groups are shown together, or not published. "
        "Provisions include any withheld items."
    ) % {"fewest": small_groups.FEWEST, "share": small_groups.LARGEST_SHARE * 100}


def natures(items: Sequence[Item]) -> Iterator[Block]:
    if items:
        yield Facts([(name_of(kind), nature_of(kind)) for kind in kinds_in(item.kind for item in items)])


def withheld(edition: Edition, without: Sequence[str] = ()) -> Iterator[Block]:
    """In public, only their number and nature. A reason may name the other party, so it stays internal.

    `without` has the kinds that the statement does not cover.
    """
    dossier = edition.dossier
    items = Liability.objects.filter(pk__in=list(dossier.withheld)).exclude(kind__in=without).with_parties()
    if not items:
        return
    if not edition.public:
        yield Paragraph(_("The public edition withholds the following, which this edition includes."))
        yield Bullets([f"{item.reference} ({item.beneficiary}): {dossier.withheld[item.pk]}" for item in items])
        return
    text = ngettext(
        "The details of %(count)d item (%(kinds)s) are withheld, because publishing them could seriously prejudice "
        "the government's position. It is left out of the amounts at risk, expected and paid, for every date shown.",
        "The details of %(count)d items (%(kinds)s) are withheld, because publishing them could seriously prejudice "
        "the government's position. They are left out of the amounts at risk, expected and paid, for every date shown.",
        len(items),
    )
    kinds = ", ".join(str(name_of(kind)).lower() for kind in kinds_in(item.kind for item in items))
    yield Paragraph(text % {"count": len(items), "kinds": kinds}, "notice")


def unquantified(edition: Edition, items: Sequence[Item]) -> Iterator[Block]:
    unknown = [item for item in items if item.face is None]
    if not unknown:
        return
    text = ngettext(
        "%(count)d item (%(kinds)s) cannot be quantified. It is counted, but no amount includes it.",
        "%(count)d items (%(kinds)s) cannot be quantified. They are counted, but no amount includes them.",
        len(unknown),
    )
    kinds = ", ".join(str(name_of(kind)).lower() for kind in kinds_in(item.kind for item in unknown))
    yield Paragraph(text % {"count": len(unknown), "kinds": kinds})
    if not edition.public:
        yield Bullets(
            [f"{item.reference}, {item.title or item.beneficiary}. {item.fallback_reason}" for item in unknown]
        )


def comparative(edition: Edition) -> list[Column]:
    """The closing column, and the opening one if an earlier period was closed."""
    return amounts(edition.closing_day, *([edition.opening_day] if edition.dossier.earlier else []))


def both(edition: Edition, now: Row, then: Row) -> list[Row]:
    """The figure at the period's end, and its comparative if an earlier period was closed."""
    return [now, then] if edition.dossier.earlier else [now]


def exposure(edition: Edition, title: Label) -> Table:
    """The explicit contingent liabilities by class."""
    now, then = (grouped((item for item in side if item.contingent), "kind") for side in (edition.now, edition.then))
    columns = [Column(_("Class")), Column(_("Number"), "number"), *comparative(edition)]
    rows: list[TableRow] = [
        [
            name_of(kind),
            len(now.get(kind, ())),
            *both(edition, *(known_total(s.get(kind, ()), "face") for s in (now, then))),
        ]
        for kind in kinds_in(now, then)
    ]
    foot = sums(_("Total"), rows, columns)
    if edition.dossier.gdp:
        columns.append(Column(_("Share of GDP"), "percent"))
        for row in (*rows, foot):
            row.append(edition.of_gdp(row[2]))
    note = _(
        "Loan guarantees are at the guaranteed principal outstanding. Other classes are at the most that could be "
        "paid over their lives, undiscounted, or at a probable worst case where there is no limit."
    )
    return edition.table(title, columns, rows, total=foot, note=note)


def cash(edition: Edition) -> Iterator[Block]:
    """Calls and what followed from them: by beneficiary internally, and by class in public."""
    flows = edition.visible(edition.dossier.cash)
    labels = {
        "paid": _("Paid on calls"),
        "recovered": _("Recovered"),
        "written_off": _("Written off"),
        "receivable": _("Still owed to the government"),
    }
    groups = grouped(flows, "kind" if edition.public else "beneficiary")
    rows = [
        [(name_of(key) if key else _("Outside the register")) if edition.public else key, *figures]
        for key, group in sorted(groups.items())
        if any(figures := [total(group, name) for name in labels])
    ]
    if rows:
        columns = [Column(_("Class") if edition.public else _("Beneficiary")), *amounts(*labels.values())]
        note = _(
            "Payments are at the rate of their day, and include final settlements, which are not owed back. What is "
            "owed is at the closing rate, before any impairment."
        )
        yield edition.table(_("Calls and recoveries"), columns, rows, note=note)
    else:
        yield Paragraph(_("Nothing was paid on a call in the period, and nothing is owed from earlier calls."))
    if injected := total(flows, "injected"):
        text = _("Beneficiaries also received %(amount)s in unplanned capital injections.")
        yield Paragraph(text % {"amount": edition.words(injected)})


def limits(edition: Edition) -> Iterator[Block]:
    """What is used of a limit would give away a withheld amount, so then only the ceiling is public."""
    every = edition.dossier.limits
    shown = [row for row in every if row.measure in _AGGREGATE_LIMITS or (row.over and not edition.public)]
    if not shown:
        yield Paragraph(_("No overall limit on guarantees was recorded as in force at %s.") % edition.closing_day)
        return
    columns = [Column(_("Limit")), Column(_("Rule")), Column(_("Kept"), "code"), *amounts(_("Ceiling"))]
    rows: list[TableRow] = [[r.label, r.rule, None if r.left is None else not r.over, r.ceiling] for r in shown]
    note = _("What is used of each is not published, since a withheld amount would follow from it.")
    if not edition.hidden:
        columns += [*amounts(_("Used"), _("Approved, not yet issued"), _("Room left"))]
        rows = [[*cells, row.used, row.reserved, row.left] for cells, row in zip(rows, shown, strict=True)]
        problems = dict.fromkeys(row.problem for row in shown if row.problem)
        note = " ".join([_("What is used includes guaranteed amounts that are not yet drawn."), *problems])
    title = _("Limits at %s") % edition.closing_day
    yield edition.table(title, columns, rows, foot=False, note=note, currency=shown[0].currency)


def drivers(edition: Edition) -> Iterator[Block]:
    """Why the prudential provision moved."""
    dossier = edition.dossier
    if not dossier.earlier or any(isinstance(edition.measure(s, "booked"), str) for s in (dossier.now, dossier.then)):
        return
    movement = dossier.movement
    # What is provided in full is public already, so it hides nothing.
    in_full = {item.liability_id for item in (*edition.then, *edition.now) if item.booked == item.face}
    secret = [move for move in movement.moves if move.figures["liability_id"] not in in_full]
    cells = {
        name: [
            edition.masked(cell((m.figures["beneficiary"], m.figures[name]) for m in some))
            for some in (movement.moves, secret)
        ]
        for name in Driver.values
    }
    pool = edition.pooled(cells)
    if pool is None:
        return
    steps: dict[Label, Decimal] = {
        Driver(name).label: size for name, size in movement.drivers.items() if size and name not in pool
    }
    if not steps:
        return
    if pool:
        steps[_("Other causes")] = sum((movement.drivers[name] for name in pool), ZERO)
    title = _("The provision is %(change)s") % {"change": change(edition, movement.opening, movement.closing)}
    note = _("Each step revalues the register with one more kind of input changed.")
    values = [movement.opening, *steps.values(), movement.closing]
    labels = [edition.opening_day, *steps, edition.closing_day]
    yield Chart(title, "waterfall", labels, [Series(_("Provision"), values)], edition.currency, note=note)


def ranking(edition: Edition, title: str, sizes: dict[str, Decimal], name: Label) -> Iterator[Chart]:
    """The largest few, and the rest together. `title` may name the `first` and its `share`."""
    order = sorted(((label, size) for label, size in sizes.items() if size), key=lambda pair: -pair[1])
    if len(order) < 2:
        return
    share = order[0][1] / sum(size for _label, size in order)
    title %= {"first": order[0][0], "share": f"{share:.0%}"}
    if len(order) > MOST_LISTED + 1:
        rest = order[MOST_LISTED:]
        order[MOST_LISTED:] = [(_("%d others") % len(rest), sum((size for _label, size in rest), ZERO))]
    labels, values = zip(*order, strict=True)
    yield Chart(title, "ranking", labels, [Series(name, values)], edition.currency)
