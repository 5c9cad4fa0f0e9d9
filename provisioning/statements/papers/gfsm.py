"""Table 4.6 of the Government Finance Statistics Manual 2014."""

from collections.abc import Iterator
from decimal import Decimal

from django.utils.translation import gettext as _

from clregister.common.dates import year_of
from clregister.common.money import ZERO
from provisioning.documents.model import Block, Bullets, Chart, Column, Document, Heading, Paragraph, Series
from provisioning.standards.gfsm import EXPLICIT, NOT_ELSEWHERE, Place, place_of
from provisioning.statements.balances import Balance
from provisioning.statements.edition import Edition, TableRow, amounts
from provisioning.statements.items import Item, grouped, known_total, total
from provisioning.statements.papers import shared


def _place(item: Item) -> Place:
    return place_of(item.kind, item.basis)


def _figures(edition: Edition, *places: Place, name: str = "face") -> list[Decimal | str | None]:
    def figure(side: list[Item]) -> Decimal | str | None:
        every = [item for item in side if _place(item) in places]
        shown = edition.visible(every)
        return _("Withheld") if every and not shown else known_total(shown, name)

    return shared.both(edition, figure(edition.dossier.now), figure(edition.dossier.then))


def _summary(edition: Edition) -> Block:
    dossier = edition.dossier
    pensions = (dossier.national("implicit_direct", day) for day in (dossier.until, dossier.since))
    rows: list[TableRow] = [
        ["6M6", _("Total explicit contingent liabilities"), *_figures(edition, *EXPLICIT)],
        ["6M61", _("Publicly guaranteed debt"), *_figures(edition, Place.GUARANTEED_DEBT)],
        ["6M62", _("Other one-off guarantees"), *_figures(edition, Place.OTHER_GUARANTEES)],
        ["6M63", _("Explicit contingent liabilities not elsewhere classified"), *_figures(edition, *NOT_ELSEWHERE)],
        ["", _("of which legal claims"), *_figures(edition, Place.LEGAL_CLAIMS)],
        ["", _("of which indemnities"), *_figures(edition, Place.INDEMNITIES)],
        ["", _("of which uncalled capital and others"), *_figures(edition, Place.OTHER)],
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
    return edition.table(title, columns, rows, foot=False, strong=[0, 7])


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
        yield edition.table(_("Publicly guaranteed debt (6M61) by maturity and currency"), columns, rows)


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
    yield Chart(title, "stacked", [period.name for period in years], lines, edition.currency)


def _outside(edition: Edition) -> Iterator[Block]:
    rows: list[TableRow] = [
        [
            _("Guaranteed loans not yet drawn"),
            _("Not yet debt"),
            *_figures(edition, Place.GUARANTEED_DEBT, name="undrawn"),
        ],
        [_("Guarantee schemes"), _("Standardised: a liability"), *_figures(edition, Place.STANDARDISED)],
        [_("Exchange-rate guarantees"), _("A derivative: a liability"), *_figures(edition, Place.DERIVATIVE)],
        [_("On-lending"), _("An asset"), *_figures(edition, Place.ASSET)],
    ]
    if not edition.public:
        rows.append([_("Implicit liabilities"), _("No legal obligation"), *_figures(edition, Place.IMPLICIT)])
    rows = [row for row in rows if any(figure != Decimal(0) for figure in row[2:])]
    if rows:
        columns = [Column(_("Item")), Column(_("Why it is outside")), *shared.comparative(edition)]
        note = _(
            "These are amounts at risk, not the values at which a balance sheet would carry them. The notes to the "
            "accounts add schemes and exchange-rate guarantees to 6M6."
        )
        yield edition.table(_("Memorandum: in the register, but outside 6M6"), columns, rows, foot=False, note=note)


def _schedule(edition: Edition) -> Iterator[Block]:
    codes = {place: "6M63" if place in NOT_ELSEWHERE else place.value for place in EXPLICIT}
    items = sorted((item for item in edition.now if _place(item) in codes), key=lambda item: codes[_place(item)])
    columns = [Column(_("Code"), "code"), Column(_("Reference"), "code"), Column(_("Beneficiary"))]
    columns += [Column(_("Currency"), "code"), *amounts(edition.closing_day)]
    rows = [[codes[_place(i)], i.reference, i.beneficiary, i.currency, i.face] for i in items]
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
        *_history(edition),
        *_guaranteed_debt(edition),
        *_outside(edition),
        Heading(_("Basis")),
        Bullets(basis),
        *([] if edition.public else _schedule(edition)),
    ]
    return edition.document(_("Summary statement of contingent liabilities"), blocks, converted=())
