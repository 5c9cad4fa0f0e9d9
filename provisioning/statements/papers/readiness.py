"""Whether the government is ready for calls, and how its past estimates fared.

All of it is internal: the few largest borrowers decide these figures, and they include withheld items.
"""

from collections.abc import Callable, Iterator

from django.utils.translation import gettext as _

from clregister.common.errors import Refusal
from clregister.common.templatetags import figures
from provisioning.documents.model import Block, Column, Paragraph
from provisioning.fees.outlook import reserve_outlook
from provisioning.fees.reserve import rule_on
from provisioning.planning.backtest import back_test
from provisioning.planning.gap import liquidity_gap
from provisioning.statements.edition import Edition, TableRow, amounts


def _or_why_not(passage: Callable[[Edition], Iterator[Block]], edition: Edition, missing: str) -> list[Block]:
    """These reach back over other periods, so a rate that one lacks does not bar the whole statement."""
    try:
        return [] if edition.public else list(passage(edition))
    except Refusal as refusal:
        return [Paragraph(f"{missing} {refusal}", "notice")]


def _reserve(edition: Edition) -> Iterator[Block]:
    dossier = edition.dossier
    if rule_on(dossier.until) and (outlook := reserve_outlook(edition.period.run, projection=dossier.projection)):
        text = _(
            "With the fees expected and the appropriations planned, the probability that it lasts three years is %s."
        )
        text %= figures.percent(outlook.chance, 0 if 0.01 < outlook.chance < 0.99 else 1)
        if outlook.top_up:
            facts = {"amount": edition.words(outlook.top_up), "level": figures.level(outlook.confidence)}
            text += " " + _("A further %(amount)s, paid in now, would raise it to %(level)s.") % facts
        yield Paragraph(text)


def _gap(edition: Edition) -> Iterator[Block]:
    gap = liquidity_gap(edition.period.run, projection=edition.dossier.projection)
    if not any(row.calls or row.outflows for row in gap.rows):
        return
    usual, stressed = (
        edition.words(amount) if amount else _("no new money")
        for amount in (gap.funding_needed, gap.stressed_funding_needed)
    )
    text = _("Up to %(day)s, meeting the calls expected would take %(usual)s, and under stress %(stressed)s.")
    yield Paragraph(text % {"day": figures.day(gap.rows[-1].date), "usual": usual, "stressed": stressed})
    labels = (_("Inflows"), _("Calls"), _("Other outflows"), _("Gap"), _("Funding needed"), _("Needed under stress"))
    names = ("inflows", "calls", "outflows", "gap", "funding_needed", "stressed_funding_needed")
    rows = [[row.date, *(getattr(row, name) for name in names)] for row in gap.rows]
    note = _(
        "Inflows are fees, repayments of on-lending and the planned flows recorded. Funding is what is needed beyond "
        "them and the %s held in cash at the start."
    ) % edition.words(gap.opening)
    yield edition.table(_("The liquidity gap"), [Column(_("Year to"), "date"), *amounts(*labels)], rows, note=note)


def _record(edition: Edition) -> Iterator[Block]:
    test = back_test(edition.dossier.until)
    if not (years := [year for year in test.rows if year.complete]):
        return
    if test.outcome != "none":
        yield Paragraph(
            _("Each closed year's estimate has been compared with the year that followed.") + f" {test.verdict}"
        )
    columns = [
        Column(_("Year"), "code"),
        *amounts(_("Calls expected"), _("Actual calls"), _("Paid on other liabilities")),
    ]
    rows: list[TableRow] = [[year.name, year.expected, year.actual, year.unforeseen] for year in years]
    note = _("Other liabilities are those for which the valuation at the year's start had no probability.")
    yield edition.table(_("Past estimates against actual calls"), columns, rows, note=note)


def funding(edition: Edition) -> Iterator[Block]:
    yield from _or_why_not(_reserve, edition, _("The reserve account's outlook cannot be given."))
    yield from _or_why_not(_gap, edition, _("The liquidity gap cannot be given."))


def record(edition: Edition) -> list[Block]:
    return _or_why_not(_record, edition, _("Past estimates cannot be compared with actual calls."))
