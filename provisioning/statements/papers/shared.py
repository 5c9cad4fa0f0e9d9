"""Passages and tables that stand in more than one statement."""

from collections.abc import Iterator, Sequence
from decimal import Decimal

from django.utils.translation import gettext as _
from django.utils.translation import ngettext

from clregister.common.money import ZERO
from clregister.common.types import Label
from clregister.register.kinds import KINDS, codes_of
from clregister.register.models import Liability
from provisioning.documents.model import Block, Bullets, Chart, Column, Facts, Paragraph, Series, Table
from provisioning.ledger.movements import Driver
from provisioning.standards import small_groups
from provisioning.standards.small_groups import cell
from provisioning.statements.dossier import Cash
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
        "A figure that depends on a probability is published only if at least %(fewest)d beneficiaries make it up and "
        "none has more than %(share)d%% of it. Smaller groups are shown together, or not published. Provisions "
        "include any withheld items."
    ) % {"fewest": small_groups.FEWEST, "share": small_groups.LARGEST_SHARE * 100}


def small_groups_note(edition: Edition) -> Paragraph:
    text = _(
        "The totals that the accounting standards require are always given, and include any withheld items. Any other "
        "figure that depends on a probability is left out if too few beneficiaries make it up."
    )
    return Paragraph(text if edition.statutory else too_few(), "note")


def amount_at_risk(items: Sequence[Item]) -> Decimal | str:
    """Their total, which is not nil if all that there is cannot be quantified."""
    amount = total(items, "face")
    return _("Not quantified") if not amount and any(item.face is None for item in items) else amount


def quantified(text: str, items: Sequence[Item]) -> str:
    """A sentence that gives the total of these items, and says so if it lacks some."""
    lacking = _("That leaves out what cannot be quantified.")
    return f"{text} {lacking}" if any(item.face is None for item in items) else text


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
        yield Paragraph(_("The editions for publication withhold the details of the following, which this one gives."))
        yield Bullets([f"{item.reference} ({item.beneficiary}): {dossier.withheld[item.pk]}" for item in items])
        return
    text = ngettext(
        "The details of %(count)d item (%(kinds)s) are withheld, because publishing them could seriously prejudice "
        "the government's position. It is left out of the amounts at risk, expected and paid, for every date shown.",
        "The details of %(count)d items (%(kinds)s) are withheld, because publishing them could seriously prejudice "
        "the government's position. They are left out of the amounts at risk, expected and paid, for every date shown.",
        len(items),
    )
    if edition.statutory:
        text = ngettext(
            "The details of %(count)d item (%(kinds)s) are withheld, because publishing them could seriously "
            "prejudice the government's position. It is inside the totals, and is pooled with others where it can be.",
            "The details of %(count)d items (%(kinds)s) are withheld, because publishing them could seriously "
            "prejudice the government's position. They are inside the totals, and are pooled with others where they "
            "can be.",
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


def classes_at_risk_to_pool(edition: Edition) -> list[str]:
    sides = ([item for item in side if item.contingent] for side in (edition.now, edition.then))
    return edition.pool_withheld(lambda item: item.kind, *((side, "face") for side in sides))


def classes_paid_to_pool(edition: Edition) -> list[str]:
    names = ("paid", "recovered", "written_off", "receivable")
    return edition.pool_withheld(lambda flow: flow.kind, *((edition.dossier.cash, name) for name in names))


def _classes(kinds: Sequence[str], pool: Sequence[str]) -> dict[Label, Sequence[str]]:
    """Each row's label and its kinds. The kind "" holds the payments that name no liability."""
    apart: dict[Label, Sequence[str]] = {
        name_of(kind) if kind else _("Outside the register"): [kind] for kind in kinds if kind not in pool
    }
    return apart | {_("Other classes") if apart else _("All classes"): pool} if pool else apart


def exposure(edition: Edition, title: Label) -> Table:
    """The explicit contingent liabilities by class."""
    sides = [grouped((item for item in side if item.contingent), "kind") for side in (edition.now, edition.then)]
    columns = [Column(_("Class")), Column(_("Number"), "number"), *comparative(edition)]
    rows: list[TableRow] = []
    for label, kinds in _classes(kinds_in(*sides), classes_at_risk_to_pool(edition)).items():
        now, then = ([item for kind in kinds for item in side.get(kind, ())] for side in sides)
        rows.append([label, len(now), *both(edition, known_total(now, "face"), known_total(then, "face"))])
    foot = sums(_("Total"), rows, columns)
    if edition.dossier.gdp:
        columns.append(Column(_("Share of GDP"), "percent"))
        for row in (*rows, foot):
            row.append(edition.of_gdp(row[2]))
    note = _(
        "Loan guarantees are at the guaranteed principal outstanding. Other classes are at the most that could be "
        "paid over their lives, undiscounted, or at a probable worst case where there is no limit."
    )
    return edition.table(edition.qualified(str(title)), columns, rows, total=foot, note=note)


def _cash_groups(edition: Edition, flows: Sequence[Cash]) -> dict[Label, list[Cash]]:
    if not edition.public:
        return dict(sorted(grouped(flows, "beneficiary").items()))
    kinds = grouped(flows, "kind")
    classes = _classes(sorted(kinds), classes_paid_to_pool(edition))
    return {label: [flow for kind in own for flow in kinds[kind]] for label, own in classes.items()}


def _off_the_books(edition: Edition) -> Iterator[Block]:
    owed = edition.visible(edition.dossier.receivables)
    if not (amount := total((one for one in owed if not one.on_books), "balance")):
        return
    if not edition.period.holds_assets:
        yield Paragraph(_("The books of this period hold no receivables, so what is still owed is only disclosed."))
        return
    text = edition.qualified(_("Of what is still owed, %s is not on the books.") % edition.words(amount))
    why = _(
        "A call from before the first period, or one that names no liability, is recognised only once its balance is "
        "confirmed. A call that was recorded after the valuation falls in the next period."
    )
    yield Paragraph(f"{text} {why}")


def cash(edition: Edition) -> Iterator[Block]:
    """Calls and what followed from them: by beneficiary internally, and by class in public."""
    flows = edition.visible(edition.dossier.cash)
    labels = {
        "paid": _("Paid on calls"),
        "recovered": _("Recovered"),
        "written_off": _("Written off"),
        "receivable": _("Still owed to the government"),
    }
    rows: list[TableRow] = [
        [label, *figures]
        for label, group in _cash_groups(edition, flows).items()
        if any(figures := [total(group, name) for name in labels])
    ]
    if rows:
        columns = [Column(_("Class") if edition.public else _("Beneficiary")), *amounts(*labels.values())]
        note = _(
            "Payments are at the rate of their day. They include damages, revenue top-ups and other payments that "
            "nobody owes back. What is owed includes interest, and is at the closing rate, before any allowance."
        )
        if any(flow.paid and flow.kind and KINDS[flow.kind].is_asset for flow in flows):
            note += " " + _("A call on on-lending is an amount that the borrower failed to pay, and costs no cash.")
        yield edition.table(edition.qualified(_("Calls and recoveries")), columns, rows, note=note)
        yield from _off_the_books(edition)
    elif edition.hidden:
        yield Paragraph(
            _(
                "This edition does not say whether anything was paid or is owed on a withheld item. On all other "
                "items, no call was paid in the period, and no earlier call is still owed."
            )
        )
    else:
        yield Paragraph(_("Nothing was paid on a call in the period, and nothing is owed from earlier calls."))
    if injected := total(flows, "injected"):
        text = _("Beneficiaries also received %(amount)s in unplanned capital injections.")
        yield Paragraph(edition.qualified(text % {"amount": edition.words(injected)}))


def limits(edition: Edition) -> Iterator[Block]:
    """What is used of a limit would give away a withheld amount, so then only the ceiling is public."""
    every = edition.dossier.limits
    shown = [row for row in every if row.measure in _AGGREGATE_LIMITS or (row.over and not edition.public)]
    if not shown:
        yield Paragraph(_("No overall limit on guarantees was recorded as in force at %s.") % edition.closing_day)
        return
    columns = [Column(_("Limit")), Column(_("Rule")), Column(_("Kept"), "code"), *amounts(_("Ceiling"))]
    rows: list[TableRow] = [[r.label, r.rule, None if r.left is None else not r.over, r.ceiling] for r in shown]
    note = _("What is used of each is left out, since a withheld amount might be worked out from it.")
    if not (edition.hidden or edition.pools_withheld):
        columns += [*amounts(_("Used"), _("Approved, not yet issued"), _("Headroom"))]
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
    if len(order) < 2 or edition.pools_withheld:
        return
    share = order[0][1] / sum(size for _label, size in order)
    title %= {"first": order[0][0], "share": f"{share:.0%}"}
    if len(order) > MOST_LISTED + 1:
        rest = order[MOST_LISTED:]
        order[MOST_LISTED:] = [(_("%d others") % len(rest), sum((size for _label, size in rest), ZERO))]
    labels, values = zip(*order, strict=True)
    title = edition.qualified(title, codes_of(lambda kind: kind.is_guaranteed_debt))
    yield Chart(title, "ranking", labels, [Series(name, values)], edition.currency)
