"""The fiscal risk statement."""

from collections.abc import Callable, Iterator
from decimal import Decimal

from django.utils.translation import gettext as _

from clregister.common.money import ZERO
from clregister.common.templatetags import figures
from clregister.register.kinds import KINDS, codes_of
from provisioning.documents.model import Block, Bullets, Chart, Column, Document, Facts, Heading, Paragraph, Series
from provisioning.fees.reserve import reserve_balance
from provisioning.statements.edition import Edition, amounts
from provisioning.statements.items import Item, grouped, total
from provisioning.statements.papers import _owed, outlook, readiness, shared
from provisioning.statements.papers.classes import name_of


def _contingent(items: list[Item]) -> list[Item]:
    return [item for item in items if item.contingent]


def _guaranteed(edition: Edition) -> list[Item]:
    return [item for item in _contingent(edition.now) if KINDS[item.kind].is_guaranteed_debt]


def _cash_sentence(edition: Edition, paid: Decimal, recovered: Decimal) -> str:
    cash = {"paid": paid, "recovered": recovered, "fees": edition.fees()}
    text = _("the government paid %(paid)s on calls, recovered %(recovered)s and received %(fees)s in fees")
    if isinstance(cash["fees"], str):
        text = _("the government paid %(paid)s on calls and recovered %(recovered)s")
    text %= {name: edition.words(size) if size else _("nothing") for name, size in cash.items()}
    return (
        _("In the period, on the items that are not withheld, %s.") if edition.hidden else _("In the period %s.")
    ) % text


def _summary(edition: Edition) -> Iterator[Block]:
    dossier, words = edition.dossier, edition.words
    items, debt = _contingent(edition.now), codes_of(lambda kind: kind.is_guaranteed_debt)
    at_risk, provision = total(items, "face"), edition.measure(dossier.now, "booked")
    year, expected, stressed = outlook.yearly_calls(edition)[0]
    unmodelled = dossier.calls.unmodelled_count
    # A default on on-lending costs no cash.
    assets, flows = codes_of(lambda kind: kind.is_asset), edition.visible(dossier.cash)
    paid = total((flow for flow in flows if flow.kind not in assets), "paid")
    yield edition.tiles(
        (edition.qualified(_("At risk")), shared.amount_at_risk(items)),
        (_("Prudential provision"), provision),
        (
            edition.qualified_estimate(_("Calls expected in %s") % year),
            expected or (_("Not estimated") if unmodelled else ZERO),
        ),
        (edition.qualified(_("Paid on calls")), paid),
    )
    text = _("The government stands behind %(all)s of explicit obligations") % {"all": edition.with_share(at_risk)}
    if dossier.earlier:
        text += ", " + shared.change(edition, total(_contingent(edition.then), "face"), at_risk)
    points = [shared.quantified(edition.qualified(f"{text}."), items)]
    if not edition.pools_withheld:
        text = _("Guaranteed debt makes up %s.") % words(total(_guaranteed(edition), "face"))
        points[0] += " " + edition.qualified(text, debt)
    if isinstance(expected, Decimal) and isinstance(stressed, Decimal) and expected:
        text = _("The budget for %(year)s should expect calls of %(expected)s, and %(stressed)s under stress.")
        points.append(
            edition.qualified_estimate(text % {"year": year, "expected": words(expected), "stressed": words(stressed)})
        )
        if unmodelled:
            points[-1] += " " + _("That leaves out the liabilities with no usable probability.")
    if isinstance(provision, Decimal):
        text = _("The prudential provision for all future years is %s") % edition.with_share(provision)
        if dossier.earlier and isinstance(edition.measure(dossier.then, "booked"), Decimal):
            text += ", " + shared.change(edition, dossier.earlier.total, provision)
        points.append(f"{text}.")
    if not edition.public:
        points += outlook.behind_the_provision(edition)
    points.append(_cash_sentence(edition, paid, total(flows, "recovered")))
    if not edition.public and (over := [row.label for row in dossier.limits if row.over]):
        points.append(_("Limits exceeded: %s.") % "; ".join(over[: shared.MOST_LISTED]))
    yield Bullets(points)
    if edition.public:
        yield shared.small_groups_note(edition)


def _history(edition: Edition) -> Iterator[Block]:
    """As shares of GDP if every year has one, since prices alone would make the amounts grow."""
    dossier = edition.dossier
    if len(years := dossier.years) < 2 or edition.pools_withheld:
        return
    past = grouped(
        (row for row in dossier.history(list(edition.hidden)) if not KINDS[row.kind].is_asset), lambda row: row.period
    )
    gdp = [figure.amount if (figure := dossier.national("gdp", period.end_date)) else ZERO for period in years]
    debt, other = [], []
    for period, size in zip(years, gdp if all(gdp) else [Decimal(1)] * len(years), strict=True):
        rows = past.get(period, [])
        debt.append(total((row for row in rows if KINDS[row.kind].is_guaranteed_debt), "outstanding") / size)
        other.append(total((row for row in rows if not KINDS[row.kind].is_guaranteed_debt), "maximum_exposure") / size)

    def level(place: int) -> str:
        amount = debt[place] + other[place]
        return _("%s of GDP") % figures.percent(amount, 1) if all(gdp) else edition.words(amount)

    facts = {"last": level(-1), "first": level(0), "year": years[0].name}
    title = edition.qualified(_("The amount at risk is %(last)s, against %(first)s in %(year)s") % facts)
    series = [Series(_("Guaranteed debt"), debt), Series(_("Other explicit obligations"), other)]
    labels = [period.name for period in years]
    yield Chart(title, "stacked", labels, series, "" if all(gdp) else edition.currency, percent=all(gdp))


def _debt(edition: Edition) -> Iterator[Block]:
    dossier = edition.dossier
    direct, gdp = dossier.national("direct_debt"), dossier.national("gdp")
    if not (direct and gdp and gdp.amount) or edition.pools_withheld:
        return
    steps = (
        (_("Government debt"), direct.amount),
        (_("With guaranteed debt"), direct.amount + total(_guaranteed(edition), "face")),
        (_("With all explicit obligations"), direct.amount + total(_contingent(edition.now), "face")),
    )
    columns = [Column(_("Measure")), *amounts(_("Amount")), Column(_("Share of GDP"), "percent")]
    days = {"debt": figures.day(direct.date), "gdp": figures.day(gdp.date)}
    note = _("Debt is as recorded at %(debt)s, and GDP at %(gdp)s.") % days
    rows = [[label, amount, edition.of_gdp(amount)] for label, amount in steps]
    yield edition.table(
        edition.qualified(_("What public debt would be if everything were called")),
        columns,
        rows,
        foot=False,
        note=note,
    )


def _at_risk(edition: Edition) -> Iterator[Block]:
    yield Paragraph(
        _(
            "A contingent liability is a payment that the government must make only if something happens, such as a "
            "borrower's default or a lost case. An explicit one arises from a law or a contract."
        )
    )
    yield shared.exposure(edition, _("Explicit obligations, by class"))
    yield from shared.withheld(edition)
    yield from shared.unquantified(edition, _contingent(edition.now))
    lent = total((item for item in edition.now if item.explicit and not item.contingent), "face")
    if lent and not edition.pools_withheld:
        text = _("The government is also owed %s that it has lent on, which is not counted here.") % edition.words(lent)
        yield Paragraph(edition.qualified(text, codes_of(lambda kind: kind.is_asset)))
    yield from _history(edition)
    yield from _debt(edition)


def _concentration(edition: Edition) -> Iterator[Block]:
    if edition.pools_withheld:
        return
    loans = _guaranteed(edition)

    def sizes(key: Callable[[Item], str]) -> dict[str, Decimal]:
        return {name: total(group, "face") for name, group in grouped(loans, key).items()}

    if whole := total(loans, "face"):
        foreign = total((item for item in loans if item.currency != edition.currency), "face")
        text = _("All of the guaranteed debt is in %s.") % edition.currency
        if foreign:
            text = _(
                "Of the guaranteed debt, %(share)s is in foreign currency. If those currencies rose by a tenth, the "
                "debt would grow by %(rise)s."
            ) % {"share": figures.percent(foreign / whole, 0), "rise": edition.words(foreign / 10)}
        yield Paragraph(edition.qualified(text, codes_of(lambda kind: kind.is_guaranteed_debt)))
    name = _("Guaranteed debt")
    yield from shared.ranking(
        edition, _("%(first)s owes %(share)s of the guaranteed debt"), sizes(lambda item: item.beneficiary), name
    )
    sectors = sizes(lambda item: item.sector or _("Not stated"))
    yield from shared.ranking(edition, _("The largest sector is %(first)s, with %(share)s"), sectors, name)
    if not edition.public:
        yield from outlook.riskiest(edition)


def _cost(edition: Edition) -> Iterator[Block]:
    yield from outlook.calls(edition)
    yield from shared.drivers(edition)
    if not edition.public:
        yield from outlook.tail(edition)


def _past_cost(edition: Edition) -> Iterator[Block]:
    yield from shared.cash(edition)
    yield from _owed.debt_assumed(edition)
    yield from readiness.record(edition)


def _management(edition: Edition) -> Iterator[Block]:
    yield from shared.limits(edition)
    # The balance moves with each call and fee, so it would give away those that are withheld or not published.
    revealing = isinstance(edition.fees(), str) or any(
        flow.liability_id in edition.hidden for flow in edition.dossier.cash
    )
    balance = reserve_balance(edition.dossier.until, edition.currency)
    if balance is not None and not revealing:
        text = _("The contingency reserve account, from which calls are met, stood at %(amount)s on %(day)s.")
        yield Paragraph(text % {"amount": edition.words(balance), "day": edition.closing_day})
    yield from readiness.funding(edition)


def _implicit(edition: Edition) -> Iterator[Block]:
    """A published amount could be read as a promise, so the public edition gives none."""
    items = [item for item in edition.now if not item.explicit]
    if not items:
        return
    yield Paragraph(_("No law or contract obliges the government to meet these costs, but it may be expected to."))
    if edition.public:
        yield from shared.natures(items)
        yield Paragraph(_("Naming them here is not a promise of support."))
        return
    columns = [Column(_("Risk")), Column(_("Class")), *amounts(_("Probable worst case"), _("Expected loss"))]
    rows = [
        [
            item.title or item.beneficiary,
            name_of(item.kind),
            _("Not quantified") if item.face is None else item.face,
            item.expected_loss,
        ]
        for item in items
    ]
    yield edition.table(_("Implicit liabilities"), columns, rows)


def _terms(edition: Edition) -> Iterator[Block]:
    terms = [
        (
            _("At risk"),
            _("The guaranteed principal of a loan, or else the most that could be paid. It is not a forecast."),
        ),
        (_("Call"), _("A demand on the government to pay under a guarantee or another obligation.")),
        (
            _("Prudential provision"),
            _("A cautious measure, for the budget, of what all future calls and losses on on-lending may cost."),
        ),
    ]
    if not edition.public:
        terms.append(
            (
                _("Expected loss"),
                _("The present value of future payments, weighted by their probability, less recoveries."),
            )
        )
    yield Facts(terms)


def write(edition: Edition) -> Document:
    chapters = (
        (_("In brief"), _summary),
        (_("What is at risk"), _at_risk),
        (_("Where the risk lies"), _concentration),
        (_("What it may cost"), _cost),
        (_("What it has cost"), _past_cost),
        (_("How it is controlled"), _management),
        (_("Implicit liabilities"), _implicit),
        (_("Terms"), _terms),
    )
    blocks: list[Block] = []
    for title, chapter in chapters:
        if found := list(chapter(edition)):
            blocks += [Heading(title), *found]
    return edition.document(
        _("Fiscal risk statement on contingent liabilities"), blocks, contents=True, converted=("cash", "assumed")
    )
