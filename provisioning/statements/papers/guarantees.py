"""The statement of guarantees."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from decimal import Decimal
from typing import Literal

from django.utils.translation import gettext as _

from clregister.common.money import ZERO
from clregister.register.kinds import KINDS, codes_of
from clregister.register.kinds.base import GfsmLine
from clregister.register.models import Liability
from provisioning.documents.model import Block, Bullets, Chart, Column, Document, Heading, Paragraph, Series
from provisioning.standards.small_groups import Cell, cell, safe_beside
from provisioning.statements.balances import STEPS, Balance
from provisioning.statements.edition import Edition, TableRow, amounts, sums
from provisioning.statements.items import grouped, known_total, total
from provisioning.statements.papers import shared
from provisioning.statements.papers.classes import kinds_in, name_of

# These columns appear only when they are needed.
_OCCASIONAL = ("assumed", "written_off", "other")


def _labels(edition: Edition, balances: Sequence[Balance]) -> dict[str, str]:
    labels = {
        "limit": _("Limit"),
        "opening": _("Opening"),
        "issued": _("Issued and drawn"),
        "repaid": _("Repaid or called") if edition.public else _("Repaid"),
        "called": _("Called"),
        "assumed": _("Debt assumed"),
        "written_off": _("Written off"),
        "other": _("Other changes"),
        "exchange_differences": _("Exchange differences"),
        "closing": _("Closing"),
    }
    if edition.public:
        del labels["called"]
    return {n: label for n, label in labels.items() if n not in _OCCASIONAL or any(getattr(b, n) for b in balances)}


def _shown(edition: Edition, balances: Sequence[Balance]) -> list[Balance]:
    """A call beside a borrower's name would say that it is in default, so in public it counts with the repayments."""
    visible = edition.visible(balances)
    return [replace(row, repaid=row.repaid + row.called, called=ZERO) for row in visible] if edition.public else visible


def _by_name(edition: Edition, balances: Sequence[Balance], by: str) -> list[tuple[str, list[Balance]]]:
    """In alphabetical order. A withheld loan that is inside the total comes last, pooled with the smallest others."""
    withheld = edition.dossier.withheld if edition.pools_withheld else {}

    def name(row: Balance) -> str:
        return "" if row.liability_id in withheld else str(getattr(row, by))

    pool = {"", *edition.pool_withheld(name, (balances, "opening"), (balances, "closing"))}
    groups = grouped(balances, lambda row: "" if name(row) in pool else name(row))
    order = sorted(groups, key=lambda label: (not label, label.casefold()))
    return [(label or _("Loans not listed by name"), groups[label]) for label in order]


def _without_defaults(edition: Edition, balances: Sequence[Balance]) -> tuple[list[Balance], str, str]:
    """Debt assumed or written off would also name a borrower in default, so in public a note gives only its total.

    Gives the rows with it among the repayments, the label of that column, and the note.
    """
    assumed, written_off = (-total(balances, name) for name in ("assumed", "written_off"))
    rows = [replace(b, repaid=b.repaid + b.assumed + b.written_off, assumed=ZERO, written_off=ZERO) for b in balances]
    if assumed:
        return rows, _("Repaid, called or assumed"), _("Debt of %s was assumed.") % edition.words(assumed)
    if written_off:
        return (
            rows,
            _("Repaid, called or written off"),
            _("Of these loans, %s was written off.") % edition.words(written_off),
        )
    return rows, _("Repaid or called"), ""


def _table(
    edition: Edition, title: str, by: Literal["beneficiary", "reference"], *, on_lent: bool = False, note: str = ""
) -> Block:
    balances = _shown(edition, edition.dossier.on_lent if on_lent else edition.dossier.guaranteed)
    kinds = codes_of(lambda kind: kind.is_asset if on_lent else kind.is_guaranteed_debt)
    title, labels = edition.qualified(title, kinds), _labels(edition, balances)
    if edition.public:
        balances, repaid, in_total = _without_defaults(edition, balances)
        labels, note = _labels(edition, balances) | {"repaid": repaid}, f"{note} {in_total}".strip()
    received = edition.fees_on(kinds)
    fees = grouped(edition.dossier.cash, lambda flow: flow.liability_id)
    rows: list[TableRow] = [
        [
            name,
            *(known_total(group, column) for column in labels),
            total((flow for row in group for flow in fees.get(row.liability_id, ())), "fees"),
        ]
        for name, group in _by_name(edition, balances, by)
    ]
    first = Column(_("Beneficiary")) if by == "beneficiary" else Column(_("Reference"), "code")
    columns = [first, *amounts(*labels.values(), _("Fees received"))]
    if edition.public and rows:
        # A fee may be set by grade, which its rate would then tell.
        foot = [*sums(_("Total"), rows, columns)[:-1], received]
        note = f"{note} {_('Fees are published only in total, if several pay them.')}".strip()
        return edition.table(title, columns, [[*row[:-1], ""] for row in rows], total=foot, note=note)
    if not edition.public and (
        rest := Decimal(received) - sum(row[-1] for row in rows if isinstance(row[-1], Decimal))
    ):
        rows.append([_("Not listed above"), *[None] * len(labels), rest])
    return edition.table(title, columns, rows, note=note)


def _summary(edition: Edition, balances: Sequence[Balance]) -> Iterator[Block]:
    names = _labels(edition, balances)
    totals = {name: total(balances, name) for name in (*names, "undrawn")}
    debt = codes_of(lambda kind: kind.is_guaranteed_debt)
    loans = [item for item in edition.now if item.kind in debt and item.explicit]
    flows = [flow for flow in edition.visible(edition.dossier.cash) if flow.kind in debt]
    fees = edition.fees_on(debt)
    yield edition.tiles(
        (edition.qualified(_("Guaranteed debt"), debt), shared.amount_at_risk(loans)),
        (edition.qualified(_("Issued and drawn"), debt), totals["issued"]),
        (edition.qualified(_("Paid on calls"), debt), total(flows, "paid")),
        (edition.qualified(_("Fees received, all classes")), edition.fees())
        if isinstance(fees, str)
        else (edition.qualified(_("Fees received"), debt), fees),
    )
    movement = shared.change(edition, totals["opening"], totals["closing"])
    text = _("At %(day)s the government guaranteed debt of %(amount)s, %(change)s.") % {
        "day": edition.closing_day,
        "amount": edition.with_share(totals["closing"]),
        "change": movement,
    }
    text = shared.quantified(edition.qualified(text, debt), loans)
    if totals["undrawn"]:
        undrawn = _("A further %s is guaranteed but not yet drawn.") % edition.words(totals["undrawn"])
        text += " " + edition.qualified(undrawn, debt)
    yield Paragraph(text)
    yield from shared.withheld(edition, without=codes_of(lambda kind: kind.gfsm_line == GfsmLine.LEGAL_CLAIMS))
    yield from shared.unquantified(edition, loans)
    if balances:
        steps = [step for step in STEPS if totals.get(step)]
        labels = [edition.opening_day, *(names[step] for step in steps), edition.closing_day]
        values = Series(_("Guaranteed debt"), [totals[name] for name in ("opening", *steps, "closing")])
        yield Chart(
            edition.qualified(_("Guaranteed debt is %s") % movement, debt),
            "waterfall",
            labels,
            [values],
            edition.currency,
        )


def _fees(edition: Edition) -> Iterator[Block]:
    """In public, billed less received could be one late payer's fee, so each figure is tested beside the others."""
    dossier = edition.dossier
    fees = {key: own for key, own in dossier.fees.items() if key not in edition.hidden}
    names = dict(Liability.objects.filter(pk__in=list(filter(None, fees))).values_list("pk", "beneficiary__name"))
    labels = {
        "received": _("Received"),
        "billed": _("Billed"),
        "penalties": _("Penalties for lateness"),
        "waived": _("Waived"),
    }
    cells = {name: cell((names.get(key or 0, ""), getattr(own, name)) for key, own in fees.items()) for name in labels}
    if not any(any(cells[name].values()) for name in ("billed", "penalties", "waived")):
        return
    shown: list[Cell] = []
    row: TableRow = [_("All liabilities")]
    for one in cells.values():
        fit = not edition.public or safe_beside(one, shown)
        shown += [one] * fit
        row.append(sum(one.values(), ZERO) if fit else _("Not published"))
    yield Heading(_("Fees"))
    yield edition.table(
        edition.qualified(_("Fees in the period")), [Column(_("On")), *amounts(*labels.values())], [row]
    )


def _others(edition: Edition) -> Iterator[Block]:
    now, then = (grouped((i for i in side if i.explicit), "kind") for side in (edition.now, edition.then))
    flows = grouped(edition.visible(edition.dossier.cash), "kind")
    kinds = [kind for kind in kinds_in(now, then, flows) if KINDS[kind].is_other_guarantee]
    pooled = {*shared.classes_at_risk_to_pool(edition), *shared.classes_paid_to_pool(edition)}.intersection(kinds)
    rows: list[TableRow] = [
        [
            name_of(kind),
            len(now.get(kind, ())),
            *shared.both(edition, *(known_total(side.get(kind, ()), "face") for side in (now, then))),
            total(flows.get(kind, ()), "paid"),
            edition.fees(kind),
        ]
        for kind in kinds
        if kind not in pooled
    ]
    if kinds:
        yield Heading(_("Other guarantees"))
    if pooled:
        text = _(
            "Some classes are not listed here. The notes to the financial statements give them together with "
            "other classes."
        )
        yield Paragraph(text)
    if rows:
        columns = [Column(_("Class")), Column(_("Number"), "number"), *shared.comparative(edition)]
        columns += amounts(_("Paid on calls"), _("Fees received"))
        foot = sums(_("Total"), rows, columns)
        if any(isinstance(row[-1], str) for row in rows):
            foot[-1] = _("Not published")
        title = _("Other guarantees, at the most that could be paid over their lives")
        title = edition.qualified(title, codes_of(lambda kind: kind.is_other_guarantee))
        yield edition.table(title, columns, rows, total=foot if len(rows) > 1 and not pooled else None)
    if edition.visible(edition.dossier.on_lent):
        yield Heading(_("Memorandum: on-lending"))
        note = _("These are the government's assets, and are not part of guaranteed debt.")
        yield _table(edition, _("Loans on-lent, by borrower"), "beneficiary", on_lent=True, note=note)


def _basis(edition: Edition) -> list[str]:
    points = [
        _("Amounts are the guaranteed share of principal. Limit is that share of each current loan as it was signed."),
        _(
            "An instalment is treated as repaid when it falls due, unless something else is recorded. One that was "
            "missed stays in the balance until it is paid."
        ),
        _(
            "Called is the principal that calls repaid, and at a full call all that was left and was not assumed. "
            "Paid on calls is the cash, and may include interest."
        ),
        _(
            "Debt assumed is principal that the government took over as its own debt, with no cash paid. On-lending "
            "that is given up, or that ends unpaid, is written off."
        ),
        _(
            "Other changes are cancelled guarantees, changes of the guaranteed share, restated balances, interest "
            "added to the principal, and loans or payments that were recorded late."
        ),
        _(
            "Balances are converted at the rate of their date, and each movement at the rate of its day. The "
            "remainder is shown as exchange differences."
        ),
    ]
    if edition.dossier.earlier is None:
        points.append(_("No period was closed before this one began, so the opening amounts are from the register."))
    return points


def write(edition: Edition) -> Document:
    balances = _shown(edition, edition.dossier.guaranteed)
    owed = {name: total(group, "closing") for name, group in grouped(balances, "beneficiary").items()}
    blocks = [
        *_summary(edition, balances),
        Heading(_("Limits")),
        *shared.limits(edition),
        Heading(_("Loan guarantees")),
        _table(edition, _("Guaranteed debt, by beneficiary"), "beneficiary"),
        *shared.ranking(edition, _("%(first)s owes %(share)s of the guaranteed debt"), owed, _("Guaranteed debt")),
        *_others(edition),
        *_fees(edition),
        Heading(_("Basis")),
        Bullets(_basis(edition)),
    ]
    if balances and not edition.public:
        blocks += [
            Heading(_("Annex")),
            _table(edition, _("Guaranteed debt, by guarantee"), "reference"),
        ]
    return edition.document(_("Statement of guarantees"), blocks, converted=("cash", "balances"))
