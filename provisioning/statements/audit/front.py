"""The workbook's first sheets: what it proves, and the assumptions that every formula shares."""

from django.utils.translation import gettext as _

from clregister.accounts.models import Installation
from clregister.common.types import Cell, Label, Numeric
from provisioning.documents.workbook import ACCENT, HEADING, SOFT, WRAP, Book
from provisioning.ledger.models import Line, Period
from provisioning.statements.audit.grid import INKS, MONEY, Span, Style
from simulations.engine.basics import Assumptions
from simulations.runs.values import Figure

_TITLE = ACCENT | {"font_size": 16}


def _guide() -> list[tuple[str, Style]]:
    return [
        (_("How to read it"), ACCENT),
        (_("Blue figures are the valuation's frozen inputs, and black ones are formulas."), INKS["sealed"]),
        (_("Shaded figures are stored results: what is being checked, or a step that has no formula."), INKS["stored"]),
        (
            _(
                "No formula has a saved value. If the figures are blank, enable editing, and your spreadsheet will "
                "calculate them. Change an input or an assumption, and what follows from it changes too."
            ),
            {},
        ),
        (
            _(
                "Start at a row of Reconciliation, and follow its formulas to Liabilities and on to the sheet of its "
                "cost model. There each liability has a block of years for normal conditions and another under "
                "stress, with its terms and totals in the row over them. A loan's years lead on to its payment dates, "
                "on the sheet Periods or Instalments."
            ),
            {},
        ),
        (_("What it does not show"), ACCENT),
        (
            _(
                "The frozen inputs are the amounts at risk and the probabilities, already drawn from the contract and "
                "the rating. Each liability's page in the valuation gives their source. Mean plus risk margin (3) and "
                "value at risk (4) use simulation: verify the valuation to repeat them. Where a cap or collateral "
                "ties payments together, or there are more payment dates than a sheet has rows, some yearly figures "
                "are stored. Reconciliation marks those liabilities, and their sheet says why."
            ),
            {},
        ),
    ]


def _totals(period: Period, rows: Span) -> list[tuple[Label, str, Numeric]]:
    """Each total's label, its formula, and its stored figure."""

    def over(formula: str) -> str:
        return formula if rows.last >= rows.first else "0"

    booked, treatments = rows.cells("booked"), rows.cells("treatment")
    found: list[tuple[Label, str, Numeric]] = [
        (label, over(f'SUMIF({treatments},"{label}",{booked})'), getattr(period, code))
        for code, label in Line.Treatment.choices
    ]
    assert period.run.totals
    totals = period.run.totals
    labels: list[tuple[Figure, Label]] = [
        ("expected_loss", _("Expected loss, all liabilities")),
        ("framework_1", _("Full exposure (1), all liabilities")),
        ("framework_2", _("Stress-based (2), all liabilities")),
    ]
    for name, label in labels:
        found.append((label, over(f"SUM({rows.cells(name)})"), float(totals[name])))
    return [*found, (_("Liabilities that agree"), over(f"SUM({rows.cells('agrees')})"), rows.last - rows.first + 1)]


def summary(book: Book, period: Period, rows: Span) -> None:
    sheet, run = book.sheet(_("Summary")), period.run
    sheet.hide_gridlines(2)
    sheet.set_column(0, 0, 36)
    sheet.set_column(1, 3, 24)
    book.put(sheet, 0, 0, _("Auditor's workbook, %(name)s") % vars(period), _TITLE)
    withdrawn = _("Withdrawn: these figures are no longer in force") if period.withdrawn else ""
    book.put(sheet, 1, 0, " · ".join(filter(None, (withdrawn, Installation.current().country, _("Internal")))), SOFT)
    for place, label in enumerate((period.currency, _("Recalculated"), _("As stored"), _("Difference"))):
        book.put(sheet, 3, place, label, HEADING | {"align": "right" if place else "left"})
    totals = _totals(period, rows)
    for line, (name, formula, stored) in enumerate(totals, 4):
        digits = {"num_format": "#,##0" if isinstance(stored, int) else MONEY}
        book.put(sheet, line, 0, name)
        sheet.write_formula(line, 1, formula, book.style(digits), "")
        book.put(sheet, line, 2, float(stored), digits | INKS["stored"])
        sheet.write_formula(line, 3, f"ROUND(B{line + 1}-C{line + 1},2)", book.style(digits), "")
    facts: list[tuple[str, Cell]] = [
        (_("End of the period"), period.end_date),
        (_("Prepared by"), period.prepared_by),
        (_("Closed by"), period.closed_by or _("Not closed: this is a draft")),
        (_("Valuation"), str(run.pk)),
        (_("Version of the engine"), run.engine_version),
        (_("SHA-256 of the frozen inputs"), run.inputs_sha256),
    ]
    for line, (label, value) in enumerate(facts, 5 + len(totals)):
        book.put(sheet, line, 0, label, SOFT)
        book.put(sheet, line, 1, value)
    for line, (text, style) in enumerate(_guide(), 6 + len(totals) + len(facts)):
        sheet.merge_range(line, 0, line, 3, "")
        sheet.set_row(line, 15 * (1 + len(text) // 110) + 4)
        book.put(sheet, line, 0, text, WRAP | style)


def assumptions(book: Book, given: Assumptions) -> None:
    sheet = book.sheet(_("Assumptions"))
    sheet.set_column(0, 0, 62)
    sheet.set_column(1, 2, 20)
    book.put(sheet, 0, 0, _("Assumptions"), _TITLE)
    for place, label in enumerate((_("As frozen with the valuation"), _("Value"), _("Name in formulas"))):
        book.put(sheet, 2, place, label, HEADING)
    labels = {
        "pd_multiplier": _("Stress: each probability is multiplied by"),
        "lgd_add": _("Stress: added to the loss given default"),
        "fx_rise": _("Stress: foreign currencies rise by"),
        "revenue_cut": _("Stress: revenue falls by"),
        "unexpected_loss": _("The stress-based method includes unexpected loss (1) or not (0)"),
        "alpha": _("Risk margin (alpha), in standard deviations"),
        "include_undrawn": _("Full exposure includes undrawn amounts (1) or not (0)"),
    }
    values = vars(given) | vars(given.stress)
    for line, (name, label) in enumerate(labels.items(), 3):
        book.put(sheet, line, 0, label)
        book.put(sheet, line, 1, float(values[name]), INKS["sealed"] | {"align": "left"})
        book.put(sheet, line, 2, name, SOFT)
        book.file.define_name(name, f"='{sheet.name}'!$B${line + 1}")
    note = _("A stress of grades or of floating rates is already in the stressed blocks' frozen inputs.")
    book.put(sheet, 4 + len(labels), 0, note, SOFT)
