"""Table 4.6 of the Government Finance Statistics Manual 2014."""

from collections.abc import Iterator
from decimal import Decimal

from django.utils.translation import gettext as _

from clregister.common.dates import year_of
from clregister.common.money import ZERO
from clregister.register.kinds import codes_of
from provisioning.documents.model import Block, Bullets, Chart, Column, Document, Heading, Paragraph, Series
from provisioning.standards.gfsm import EXPLICIT, NOT_ELSEWHERE, Place, place_of
from provisioning.statements.balances import Balance
from provisioning.statements.edition import Edition, TableRow, amounts
from provisioning.statements.items import Item, grouped, known_total, total
from provisioning.statements.papers import _owed, shared


def _place(item: Item) -> Place:
    return place_of(item.kind, item.basis)


def _figures(edition: Edition, *places: Place, name: str = "face") -> list[Decimal | str | None]:
    def figure(side: list[Item]) -> Decimal | str | None:
        every = [item for item in side if _place(item) in places]
        shown = edition.visible(every)
        return _("Withheld") if every and not shown else known_total(shown, name)

    return shared.both(edition, figure(edition.dossier.now), figure(edition.dossier.then))


def _code(item: Item) -> str:
    return "6M63" if _place(item) in NOT_ELSEWHERE else _place(item).value


def _explicit_lines(edition: Edition) -> Iterator[TableRow]:
    lines: dict[str, tuple[str, tuple[Place, ...]]] = {
        "6M61": (_("Publicly guaranteed debt"), (Place.GUARANTEED_DEBT,)),
        "6M62": (_("Other one-off guarantees"), (Place.OTHER_GUARANTEES,)),
        "6M63": (_("Explicit contingent liabilities not elsewhere classified"), NOT_ELSEWHERE),
    }
    sides = ([item for item in side if _place(item) in EXPLICIT] for side in (edition.now, edition.then))
    pool = sorted(edition.pool_withheld(_code, *((side, "face") for side in sides)))
    for code, (label, places) in lines.items():
        if code not in pool or len(pool) == 1:
            yield [code, label, *_figures(edition, *places)]
        elif code == pool[0]:
            pooled = (place for one in pool for place in lines[one][1])
            yield [", ".join(pool), _("These items together"), *_figures(edition, *pooled)]
    if not edition.pools_withheld:
        yield ["", _("of which legal claims"), *_figures(edition, Place.LEGAL_CLAIMS)]
        yield ["", _("of which indemnities"), *_figures(edition, Place.INDEMNITIES)]
        yield ["", _("of which uncalled capital and others"), *_figures(edition, Place.OTHER)]


def _summary(edition: Edition) -> Block:
    dossier = edition.dossier
    pensions = (dossier.national("implicit_direct", day) for day in (dossier.until, dossier.since))
    rows: list[TableRow] = [
        ["6M6", _("Total explicit contingent liabilities"), *_figures(edition, *EXPLICIT)],
        *_explicit_lines(edition),
        [
            "6M7",
            _("Net implicit obligations for future social security benefits"),
            *shared.both(edition, *(figure.amount if figure else _("Not recorded") for figure in pensions)),
        ],
    ]
    columns = [Column(_("Code"), "code"), Column(_("Item")), *shared.comparative(edition)]
    if dossier.gdp:
        columns.append(Column(_("Share of GDP"), "percent"))
        rows = [[*row, edition.of_gdp(row[2])] for row in rows]
    title = _("Explicit contingent liabilities, and net implicit obligations for future social security benefits")
    return edition.table(edition.qualified(title), columns, rows, foot=False, strong=[0, len(rows) - 1])


def _guaranteed_debt(edition: Edition) -> Iterator[Block]:
    until = edition.dossier.until
    bands = [_("Within one year, or overdue"), _("In one to five years"), _("After five years"), _("Not stated")]

    def band(row: Balance) -> str:
        if row.maturity is None:
            return bands[3]
        year = year_of(until, max(row.maturity, until))
        return bands[0 if year <= 1 else 1 if year <= 5 else 2]

    groups = grouped((row for row in edition.visible(edition.dossier.guaranteed) if row.closing), band)
    rows: list[TableRow] = []
    for name in filter(groups.__contains__, bands):
        home = total((row for row in groups[name] if row.currency == edition.currency), "closing")
        rows.append([name, home, total(groups[name], "closing") - home, total(groups[name], "closing")])
    if rows:
        columns = [
            Column(_("Final maturity")),
            *amounts(_("In %s") % edition.currency, _("In other currencies"), _("Total")),
        ]
        title = _("Publicly guaranteed debt (6M61) by maturity and currency")
        yield edition.table(edition.qualified(title, codes_of(lambda kind: kind.is_guaranteed_debt)), columns, rows)


def _history(edition: Edition) -> Iterator[Block]:
    years, past = edition.dossier.years, edition.dossier.history(list(edition.hidden))

    def series(name: str, column: str, *places: Place) -> Series:
        within = grouped((row for row in past if place_of(row.kind, "explicit") in places), lambda row: row.period)
        return Series(name, [total(within.get(period, ()), column) for period in years])

    lines = [
        series(_("6M61 Guaranteed debt"), "outstanding", Place.GUARANTEED_DEBT),
        series(_("6M62 Other guarantees"), "maximum_exposure", Place.OTHER_GUARANTEES),
        series(_("6M63 Not elsewhere classified"), "maximum_exposure", *NOT_ELSEWHERE),
    ]
    first, last = (sum((line.values[place] for line in lines), ZERO) for place in (0, -1))
    title = _("Explicit contingent liabilities stand at %(last)s") % {"last": edition.words(last)}
    if len(years) > 1:
        title += _(", against %(first)s in %(year)s") % {"first": edition.words(first), "year": years[0].name}
    yield Chart(edition.qualified(title), "stacked", [period.name for period in years], lines, edition.currency)


def _assumed(edition: Edition) -> TableRow:
    steps = edition.visible(edition.dossier.assumed)
    earlier = total((step for step in steps if step.line == "earlier"), "amount")
    figures = shared.both(edition, total(steps, "amount"), earlier)
    return [_("Debt assumed so far"), _("The government's own liability"), *figures]


def _stands_alone(edition: Edition, place: Place, name: str) -> bool:
    """Whether a withheld item makes up too much of a line that cannot be pooled with another."""
    sides = ([item for item in side if _place(item) == place] for side in (edition.now, edition.then))
    return bool(edition.pool_withheld(_place, *((side, name) for side in sides)))


def _outside(edition: Edition) -> Iterator[Block]:
    lines = [
        (_("Guaranteed loans not yet drawn"), _("Not yet debt"), Place.GUARANTEED_DEBT, "undrawn"),
        (_("Guarantee schemes"), _("Standardised: a liability"), Place.STANDARDISED, "face"),
        (_("Exchange-rate guarantees"), _("A derivative: a liability"), Place.DERIVATIVE, "face"),
        (_("On-lending"), _("An asset"), Place.ASSET, "face"),
    ]
    if not edition.public:
        lines.append((_("Implicit liabilities"), _("No legal obligation"), Place.IMPLICIT, "face"))
    rows: list[TableRow] = [
        [label, why, *_figures(edition, place, name=name)]
        for label, why, place, name in lines
        if not _stands_alone(edition, place, name)
    ]
    rows = [row for row in (*rows, _assumed(edition)) if any(figure != Decimal(0) for figure in row[2:])]
    if rows:
        columns = [Column(_("Item")), Column(_("Why it is outside")), *shared.comparative(edition)]
        note = _(
            "These are not the values at which a balance sheet would carry them. The notes to the financial "
            "statements add schemes and exchange-rate guarantees to 6M6."
        )
        title = edition.qualified(_("Memorandum: in the register, but outside 6M6"))
        yield edition.table(title, columns, rows, foot=False, note=note)


def _schedule(edition: Edition) -> Iterator[Block]:
    items = sorted((item for item in edition.now if _place(item) in EXPLICIT), key=_code)
    columns = [Column(_("Code"), "code"), Column(_("Reference"), "code"), Column(_("Beneficiary"))]
    columns += [Column(_("Currency"), "code"), *amounts(edition.closing_day)]
    rows = [[_code(i), i.reference, i.beneficiary, i.currency, i.face] for i in items]
    yield Heading(_("Annex"))
    yield edition.table(_("What 6M6 is made of"), columns, rows)


def write(edition: Edition) -> Document:
    basis = [
        _("6M61 is the guaranteed share of the principal outstanding, without accrued interest."),
        _(
            "6M62 holds revenue and payment guarantees. It and 6M63 are at the most that could be paid, "
            "undiscounted, or at a probable worst case where there is no limit."
        ),
        _("6M7 is the latest estimate recorded for future pensions and other implicit commitments, made elsewhere."),
        _("Foreign currencies are converted at the closing rate."),
    ]
    blocks = [
        Paragraph(_("This follows Table 4.6 of the IMF's Government Finance Statistics Manual 2014.")),
        _summary(edition),
        *shared.withheld(edition),
        *shared.unquantified(edition, [item for item in edition.now if _place(item) in EXPLICIT]),
        *([] if edition.pools_withheld else [*_history(edition), *_guaranteed_debt(edition)]),
        *_outside(edition),
        *_owed.debt_assumed(edition),
        Heading(_("Basis")),
        Bullets(basis),
        *([] if edition.public else _schedule(edition)),
    ]
    return edition.document(_("Summary statement of contingent liabilities"), blocks, converted=("assumed",))
