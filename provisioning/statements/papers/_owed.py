"""The notes on receivables from calls, on debt assumed, and on concessional on-lending."""

from collections.abc import Iterator, Sequence

from django.utils.translation import gettext as _

from clregister.register.kinds import codes_of
from clregister.register.receivables import AGE_BANDS
from provisioning.documents.model import Block, Column, Paragraph
from provisioning.standards.small_groups import safe
from provisioning.statements._assets import Owed
from provisioning.statements.edition import Edition, TableRow, amounts
from provisioning.statements.items import grouped, parts, total


def by_age(edition: Edition, owed: Sequence[Owed]) -> dict[str, list[Owed]]:
    """Every band, the youngest first. A band in which a withheld item would stand alone is pooled with others."""
    pool = edition.pool_withheld(lambda one: one.band, (owed, "balance"))
    together = "; ".join(str(AGE_BANDS[band][0]) for band in AGE_BANDS if band in pool)
    found: dict[str, list[Owed]] = {}
    for band, (label, _most) in AGE_BANDS.items():
        found.setdefault(together if band in pool else str(label), []).extend(one for one in owed if one.band == band)
    return found


def _with_recourse() -> list[str]:
    return codes_of(lambda kind: kind.gives_recourse)


def _shows_allowance(edition: Edition) -> bool:
    """The allowance over the balance is a debtor's loss given default, which the public edition does not tell."""
    return edition.statutory or not edition.public


def _movement(edition: Edition) -> Iterator[Block]:
    lines = grouped(edition.visible(edition.dossier.receivable_steps), lambda step: step.line)
    labels = {
        "opening": edition.opening_day,
        "brought": _("Brought onto the books, or taken off them"),
        "paid": _("Calls that are owed back"),
        "interest": _("Interest"),
        "recovered": _("Recovered"),
        "written_off": _("Written off"),
        "exchange": _("Exchange differences"),
        "remeasured": _("Allowance remeasured"),
    }
    width = 4 if _shows_allowance(edition) else 2

    def row(line: str, label: str) -> TableRow:
        owed, allowance = (total(lines.get(line, ()), name) for name in ("amount", "allowance"))
        cells: TableRow = [label, owed, 0 - allowance, owed - allowance]
        return cells[:width]

    rows = [row(line, label) for line, label in labels.items() if line == "opening" or any(row(line, label)[1:])]
    if len(rows) > 1 or any(rows[0][1:]):
        columns = [Column(_("Movement")), *amounts(_("Owed"), _("Allowance"), _("Carrying amount"))][:width]
        title = edition.qualified(_("Receivables from calls, on the books"), _with_recourse())
        note = "" if _shows_allowance(edition) else _("These amounts are before their allowance.")
        yield edition.table(title, columns, rows, total=row("closing", edition.closing_day), strong=[0], note=note)


def _ageing(edition: Edition, owed: Sequence[Owed]) -> Block:
    labels = {"balance": _("Owed")}
    if edition.period.holds_assets and _shows_allowance(edition):
        labels["allowance"] = _("Allowance")
    rows: list[TableRow] = [
        [label, *(total(own, name) for name in labels)] for label, own in by_age(edition, owed).items()
    ]
    columns = [Column(_("Since the call")), *amounts(*labels.values())]
    return edition.table(edition.qualified(_("Ageing of receivables"), _with_recourse()), columns, rows)


def receivables(edition: Edition) -> Iterator[Block]:
    """Where the books hold receivables, the ageing is of those alone, so that it agrees with their movement."""
    yield from _movement(edition)
    owed = edition.visible(edition.dossier.receivables)
    if aged := [one for one in owed if one.on_books or not edition.period.holds_assets]:
        yield _ageing(edition, aged)


def debt_assumed(edition: Edition) -> Iterator[Block]:
    dossier = edition.dossier
    every = edition.visible(dossier.assumed)
    if not (so_far := total(every, "amount")):
        return
    within = total((step for step in every if step.line == "within"), "amount")
    facts = {"all": edition.words(so_far), "within": edition.words(within) if within else _("none")}
    text = _("The government has taken over %(all)s of debt that it had guaranteed, %(within)s of it in this period.")
    meaning = _(
        "Debt assumed is a liability of the government's own. It is no longer contingent, stands outside GFSM item "
        "6M6, and is not among the calls paid in cash. It is stated at the exchange rate of the day on which it was "
        "assumed, before any later repayment."
    )
    yield Paragraph(f"{edition.qualified(text % facts, codes_of(lambda kind: kind.is_guaranteed_debt))} {meaning}")


def concessions(edition: Edition) -> Iterator[Block]:
    steps = [step for step in edition.dossier.concession_steps if step.amount]
    if not steps:
        return
    yield Paragraph(
        _(
            "Some on-lending bears interest below the market rate. Its concession is the amount by which what is "
            "owed exceeds the present value of its payments at that rate. It is deducted from the loans, apart from "
            "their loss allowance."
        )
    )
    lines = grouped(steps, lambda step: step.line)
    # A market rate is set for the borrower's risk, and would follow from one loan's concession.
    if edition.public and not edition.statutory and not all(safe(parts(own, "amount")) for own in lines.values()):
        yield Paragraph(_("The amounts are not published, since too few borrowers make them up."))
        return
    labels = {
        "opening": edition.opening_day,
        "brought": _("Brought onto the books, or taken off them"),
        "granted": _("Granted in the period"),
        "unwound": _("Unwound"),
        "written_off": _("Released on loans that were written off"),
        "remeasured": _("Remeasured, and exchange differences"),
    }
    rows: list[TableRow] = [
        [label, total(lines.get(line, ()), "amount")]
        for line, label in labels.items()
        if line == "opening" or line in lines
    ]
    closing: TableRow = [edition.closing_day, total(lines.get("closing", ()), "amount")]
    columns = [Column(_("Movement")), *amounts(_("Concession not yet unwound"))]
    yield edition.table(_("Concessions on on-lending"), columns, rows, total=closing, strong=[0])
