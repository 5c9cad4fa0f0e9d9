"""Putting the auditor's workbook together."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

from django.utils.translation import gettext as _

from clregister.common.batches import batches
from clregister.reference.policy import first_chosen
from clregister.register.kinds import KINDS
from provisioning.documents.workbook import Book
from provisioning.ledger.models import Line, Period
from provisioning.statements.audit import _dated, front
from provisioning.statements.audit._writer import _terms
from provisioning.statements.audit.blocks import LAYOUTS, WRITERS, Writer
from provisioning.statements.audit.grid import FIRST_ROW, Formula, Grids, Span, Stored, Value
from provisioning.statements.audit.results import LIABILITIES, RECONCILIATION
from simulations.engine.position import Position
from simulations.runs.models import Run, RunLiability
from simulations.runs.provision import figure_under
from simulations.runs.sealing import unpack

_FIGURES = ("expected_loss", "framework_1", "framework_2")


def _results(row: RunLiability, number: int, rise: float, stressed: bool) -> dict[str, Sequence[float]]:
    """One part's stored figures by year. The stored loss under stress has the rise of currencies in it."""
    years = row.working["parts"][number]["years"]
    if stressed:
        return {"loss": [loss / rise for loss in years["stressed_loss"]], "weight": years["stressed_probability"]}
    names = {"chance": "probability", "weight": "normal_probability", "discount": "discount_factor"}
    return {column: years[names.get(column, column)] for column in ("exposure", "loss", *names)}


def _parts(
    new_writer: Callable[..., Writer], row: RunLiability, position: Position, fx_rise: float
) -> tuple[dict[str, Value], bool]:
    """Write the parts. Gives the formulas that add them up, and whether any rests on the valuation's results."""
    normal, stressed, uses_results = [], [], False
    for number, parts in enumerate(zip(position.parts, position.stressed_parts or position.parts, strict=True)):
        results = partial(_results, row, number, 1 + fx_rise * position.foreign)
        writer = new_writer(
            row.reference, position.spot, results, fully_stressed=position.fully_stressed, currency=row.currency
        )
        normal.append(WRITERS[parts[0].code](writer, parts[0]))
        writer.stressed, writer.unstressed = True, (parts[0], normal[-1])
        stressed.append(WRITERS[parts[1].code](writer, parts[1]))
        uses_results |= writer.uses_results

    def total(spans: list[Span], name: str) -> Formula:
        return Formula("+".join(span.cell(name) for span in spans))

    sums: dict[str, Value] = {name: total(normal, name) for name in ("most", "expected", "scenario", "worst")}
    return sums | {f"stressed_{name}": total(stressed, name) for name in ("scenario", "worst")}, uses_results


def _liability(
    grids: Grids, new_writer: Callable[..., Writer], row: RunLiability, position: Position, fx_rise: float
) -> tuple[dict[str, Value], str]:
    """Write its working. Gives the formulas for its figures, and how far down they go."""
    if not position.parts and position.maximum is None:
        return {}, _("Not quantified")
    values = _terms(position, "rate foreign is_loan in_default outstanding undrawn")
    if position.parts:
        sums, uses_results = _parts(new_writer, row, position, fx_rise)
        depth = _("Some yearly figures stored") if uses_results else _("To the frozen inputs")
    else:
        sums, depth = {"most": position.maximum, "expected_loss": None}, _("No cost model: in full")
    span = grids[LIABILITIES].add([values | sums | {"reference": row.reference, "currency": row.currency}])
    return {name: Formula(span.cell(name, 0)) for name in _FIGURES[0 if position.parts else 1 :]}, depth


def _reconciled(period: Period, line: Line, row: RunLiability, figures: dict[str, Value]) -> dict[str, Value]:
    framework = first_chosen(line.framework, period.framework)
    simulated = Stored(figure_under(row, framework, include_implicit=period.include_implicit))
    # With no cost model there is no expected loss, and the liability is provided in full.
    name = f"framework_{framework}" if framework else "expected_loss" if "expected_loss" in figures else "framework_1"
    return {
        **{name: getattr(line, name) for name in ("reference", "title", "beneficiary")},
        **{f"{name}_stored": Stored(getattr(row, name)) for name in _FIGURES},
        **figures,
        "kind": str(KINDS[line.kind].label),
        "treatment": str(line.get_treatment_display()),
        "framework": framework,
        "booked": figures.get(name, simulated),
        "booked_stored": Stored(line.amount),
    }


def _rows(run: Run, liability_ids: Sequence[int], with_working: bool) -> Iterator[RunLiability]:
    """In the order of the ids. Unless most rows need their working, one that does fetches its own."""
    rows = run.rows.defer("notes") if with_working else run.rows.defer("working", "notes")
    for some in batches(liability_ids, 1000):
        found = {row.liability_id: row for row in rows.filter(liability__in=some)}
        yield from (found[key] for key in some)


def auditors_workbook(period: Period) -> bytes:
    """Refuses if the sealed inputs do not match their checksum."""
    run = period.run
    sealed = unpack(bytes(run.inputs.document), run.inputs_sha256)
    assumptions = sealed.portfolio.assumptions
    book = Book(_("Auditor's workbook, %(name)s") % vars(period), period.end_date)
    grids = Grids(book, (RECONCILIATION, LIABILITIES, *LAYOUTS))
    positions = sealed.portfolio.positions
    too_long = _dated.too_long(grids, positions)
    new_writer = partial(Writer, grids, as_of=run.as_of, too_long=too_long)
    rows = _rows(run, [entry["row"]["liability_id"] for entry in sealed.entries], with_working=bool(too_long))
    lines = {line.liability_id: line for line in period.lines.all()}
    for row, position in zip(rows, positions, strict=True):
        figures, depth = _liability(grids, new_writer, row, position, assumptions.stress.fx_rise)
        grids[RECONCILIATION].add([_reconciled(period, lines[row.liability_id], row, figures) | {"depth": depth}])
    front.summary(book, period, Span(RECONCILIATION, FIRST_ROW, FIRST_ROW + len(positions) - 1))
    front.assumptions(book, assumptions)
    return grids.close()
