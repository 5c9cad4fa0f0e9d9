"""The fiscal risk statement's passages on what the liabilities may cost. All of them rest on probabilities."""

from collections.abc import Iterator
from decimal import Decimal
from weakref import WeakKeyDictionary

from django.utils.translation import gettext as _

from clregister.common.templatetags import figures
from provisioning.documents.model import Block, Chart, Column, Paragraph, Series
from provisioning.ledger.movements import Driver
from provisioning.standards.small_groups import Cell, cell, safe
from provisioning.statements.edition import Edition, amounts
from provisioning.statements.items import Item, grouped, known_total, total
from provisioning.statements.papers import shared

# Three passages give the yearly calls, which are slow to test for small groups.
_YEARLY: WeakKeyDictionary[Edition, list[tuple[str, Decimal | str, Decimal | str]]] = WeakKeyDictionary()


def _multiples(edition: Edition) -> set[Decimal]:
    """What the published stress makes of most beneficiaries' expected calls."""
    stress = edition.period.run.assumptions["stress"]
    times = Decimal(str(stress.get("pd_multiplier") or 1))
    rise = 1 + Decimal(str(stress.get("fx_rise_percent") or 0)) / 100
    return {Decimal(1), times, rise, times * rise}


def _singles_out(usual: Cell, stressed: Cell, multiples: set[Decimal]) -> bool:
    """Whether stressed calls, less a multiple of those expected, leave one or two that the stress treats otherwise."""
    rests = ({name: size - times * usual[name] for name, size in stressed.items()} for times in multiples)
    # Less than one unit is rounding.
    return not all(safe({name: size for name, size in rest.items() if abs(size) >= 1}) for rest in rests)


def yearly_calls(edition: Edition) -> list[tuple[str, Decimal | str, Decimal | str]]:
    """Each budget year's name, and its expected and stressed calls."""
    if edition not in _YEARLY:
        _YEARLY[edition] = _yearly_calls(edition)
    return list(_YEARLY[edition])


def _yearly_calls(edition: Edition) -> list[tuple[str, Decimal | str, Decimal | str]]:
    projected, multiples = edition.dossier.calls, _multiples(edition)
    shown = [row for row in projected.liabilities if row.liability not in edition.not_estimated]
    years = range(len(projected.rows))
    expected, stressed = (
        [edition.masked(cell((row.beneficiary, getattr(row, name)[n]) for row in shown)) for n in years]
        for name in ("expected", "stressed")
    )
    found: list[tuple[str, Decimal | str, Decimal | str]] = []
    for n, (usual, adverse) in enumerate(zip(edition.series(expected), edition.series(stressed), strict=True)):
        hidden = edition.public and (isinstance(usual, str) or _singles_out(expected[n], stressed[n], multiples))
        found.append((projected.rows[n].name, usual, _("Not published") if hidden else adverse))
    return found


def _stress(edition: Edition) -> str:
    stress = edition.period.run.assumptions["stress"]
    shocks = {
        "pd_multiplier": _("each probability of default is multiplied by %s"),
        "grades_down": _("ratings fall by %s on the nine-grade scale"),
        "fx_rise_percent": _("foreign currencies rise by %s%%"),
        "revenue_cut_percent": _("guaranteed revenues fall by %s%%"),
        "interest_rise_percent": _("floating interest rates rise by %s points"),
    }
    sizes = {name: Decimal(str(stress.get(name) or 0)) for name in shocks}
    said = [text % figures.number(sizes[n]) for n, text in shocks.items() if sizes[n] not in (0, n == "pd_multiplier")]
    if stress.get("scenario"):
        said.append(_("the economy follows the treasury's adverse scenario"))
    return _("Under stress, %s.") % "; ".join(said) if said else _("This valuation applied no stress to calls.")


def calls(edition: Edition) -> Iterator[Block]:
    projected = edition.dossier.calls
    rows = yearly_calls(edition)
    if not any(isinstance(row[1], Decimal) and row[1] for row in rows):
        if any(isinstance(row[1], str) for row in rows):
            yield Paragraph(
                _("Expected calls are not published, since one beneficiary's figures might be worked out from them.")
            )
        return
    meaning = _(
        "Expected calls weight each payment by its probability, before anything is recovered. They are an average: "
        "most years will cost less, and a year with a large default far more."
    )
    yield Paragraph(f"{meaning} {_stress(edition)}")
    names = (_("Expected"), _("Under stress"))
    series = [
        Series(name, [None if isinstance(row[place], str) else row[place] for row in rows])
        for place, name in enumerate(names, 1)
    ]
    peak = max(
        ((year, amount) for year, amount, _stressed in rows if isinstance(amount, Decimal)), key=lambda row: row[1]
    )
    title = _("Expected calls are highest in %(year)s, at %(amount)s") % {
        "year": peak[0],
        "amount": edition.words(peak[1]),
    }
    if any(isinstance(row[1], str) for row in rows):
        title = _("%s, among the years that are published") % title
    title = edition.qualified_estimate(title)
    notes = [_("For the next %d budget years only, undiscounted.") % len(rows)]
    if any(None in one.values for one in series):
        notes.append(_("A missing bar is a figure that is not published."))
    if projected.unmodelled_count:
        notes.append(_("Liabilities with no usable probability are left out: %d.") % projected.unmodelled_count)
    yield Chart(title, "bars", [row[0] for row in rows], series, edition.currency, note=" ".join(notes))


def behind_the_provision(edition: Edition) -> Iterator[str]:
    """What moved the provision, and how far it is above the expected loss. For the internal edition."""
    dossier = edition.dossier
    if dossier.earlier and any((drivers := dossier.movement.drivers).values()):
        cause, mover = max(drivers, key=lambda name: abs(drivers[name])), dossier.movement.moves[0]
        text = _(
            "The largest cause of its change is “%(cause)s” (%(size)s). The liability that moved most is "
            "%(reference)s, for %(beneficiary)s (%(change)s)."
        )
        sizes = {"size": drivers[cause], "change": mover.change}
        signed = {name: f"{'+' if size > 0 else '−'}{edition.words(abs(size))}" for name, size in sizes.items()}
        yield text % {**mover.figures, **signed, "cause": Driver(cause).label}
    expected = total((item for item in dossier.now if item.booked), "expected_loss")
    if 0 < expected < edition.period.total:
        text = _(
            "The provision is cautious by design. The expected loss is %(expected)s, and the financial statements "
            "recognise %(accounted)s."
        )
        yield text % {"expected": edition.words(expected), "accounted": edition.words(edition.period.accounted)}


def tail(edition: Edition) -> Iterator[Block]:
    """The value at risk. It is internal, since the worst scenarios are those of the few largest beneficiaries."""
    run = edition.period.run
    if run.totals and Decimal(run.totals["var"]):
        text = _(
            "Beneficiaries tend to default together. In %(level)s of simulated scenarios, the lifetime cost of "
            "everything in the register, implicit liabilities included, stays within %(var)s in present value. Its "
            "mean is %(mean)s."
        )
        facts = {
            "level": figures.level(run.assumptions["confidence"]),
            "var": edition.with_share(Decimal(run.totals["var"])),
            "mean": edition.words(Decimal(run.totals["simulated_mean"])),
        }
        yield Paragraph(text % facts)


def riskiest(edition: Edition) -> Iterator[Block]:
    """The beneficiaries with the largest provisions. For the internal edition."""
    groups = grouped((item for item in edition.now if item.explicit), "beneficiary")
    order = sorted(groups, key=lambda name: -total(groups[name], "booked"))[: shared.MOST_LISTED]
    before = grouped((item for item in edition.then if item.explicit), "beneficiary")

    def grade(items: list[Item]) -> str | None:
        return next((str(item.grade) for item in items if item.grade), None)

    rows = [
        [
            name,
            *shared.both(edition, grade(groups[name]), grade(before.get(name, []))),
            *(known_total(groups[name], column) for column in ("face", "expected_loss", "booked")),
        ]
        for name in order
    ]
    columns = [
        Column(_("Beneficiary")),
        *shared.both(edition, Column(_("Grade"), "number"), Column(_("Grade before"), "number")),
        *amounts(_("At risk"), _("Expected loss"), _("Provision")),
    ]
    note = _("Grades run from 1, the strongest, to 9, in default. On-lending is included.")
    if rows:
        yield edition.table(_("The beneficiaries with the largest provisions"), columns, rows, foot=False, note=note)
