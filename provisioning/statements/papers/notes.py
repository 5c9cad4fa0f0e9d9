"""The notes to the accounts."""

from collections.abc import Iterator

from django.utils.translation import gettext as _

from clregister.common.templatetags import figures
from clregister.reference.policy import METHODS
from provisioning.documents.model import Block, Bullets, Column, Document, Facts, Heading, Paragraph
from provisioning.ledger.models import Line
from provisioning.statements.edition import Edition, TableRow, amounts
from provisioning.statements.items import Item, grouped, known_total, total
from provisioning.statements.papers import _owed, outlook, shared
from provisioning.statements.papers._credit_risk import credit_risk
from provisioning.statements.papers._policies import policies
from provisioning.statements.papers.classes import kinds_in, name_of
from provisioning.statements.papers.recognised import recognised


def _contingent(edition: Edition) -> Iterator[Block]:
    items = [item for item in edition.now if item.contingent]
    text = _("The government's explicit obligations total %s.") % edition.with_share(total(items, "face"))
    meaning = _(
        "This is what is at risk, not what is expected to be paid. It includes those for which an amount is "
        "recognised, and those whose payment is remote."
    )
    yield Paragraph(f"{shared.quantified(edition.qualified(text), items)} {meaning}")
    yield shared.exposure(edition, _("Guarantees, indemnities and other contingent liabilities"))
    yield from shared.natures(items)
    if undrawn := total(items, "undrawn"):
        yield Paragraph(
            edition.qualified(_("Guaranteed loans of a further %s were not yet drawn.") % edition.words(undrawn))
        )
    yield from shared.unquantified(edition, items)
    yield from shared.withheld(edition)
    estimate = edition.measure(edition.dossier.now, "unrecognised_loss")
    if estimate and not isinstance(estimate, str):
        text = _("Where nothing is recognised and an estimate can be made, the expected cost is %s in present value.")
        yield Paragraph(edition.qualified_estimate(text % edition.words(estimate)))
    if not edition.public and items:
        states = (Line.Recognition.RECOGNISED, Line.Recognition.DISCLOSED, Line.Recognition.REMOTE)
        groups = grouped(items, lambda item: (item.kind, item.recognition))
        rows = [
            [name_of(kind), *(known_total(groups.get((kind, state), ()), "face") for state in states)]
            for kind in kinds_in(item.kind for item in items)
        ]
        columns = [Column(_("Class")), *amounts(_("An amount is recognised"), _("Disclosed only"), _("Remote"))]
        yield edition.table(
            _("The same amounts at risk, by their treatment in the financial statements"), columns, rows
        )


def _calls(edition: Edition) -> Iterator[Block]:
    yield from shared.cash(edition)
    yield from _owed.receivables(edition)


def _prudential(edition: Edition) -> Iterator[Block]:
    if edition.statutory:
        return
    dossier, period = edition.dossier, edition.period
    text = _(
        "For its budget, the government also measures a prudential provision, in general by the method “%(name)s”, "
        "which is framework %(number)d of Haughton, “Risk Management of Contingent Liabilities and Public Debt”, 2016."
    )
    if period.framework == 0:
        text = _("For its budget, the government also measures a prudential provision, in general the expected loss.")
    text += " " + _(
        "It covers every obligation that the policy includes, whether or not a payment is likely. It is not part of "
        "the financial statements."
    )
    yield Paragraph(text % {"number": period.framework, "name": str(METHODS[period.framework]).lower()})
    if edition.public:
        rows: list[TableRow] = [
            [
                label,
                *shared.both(edition, *(edition.measure(side, name) for side in (dossier.now, dossier.then))),
            ]
            for label, name in (
                (_("Recognised in the financial statements"), "accounted"),
                (_("Prudential provision"), "booked"),
            )
        ]
        columns = [Column(_("Measure")), *shared.comparative(edition)]
        yield edition.table(_("The two measures"), columns, rows, foot=False)
        return
    booked = grouped((item for item in dossier.now if item.treatment != Line.Treatment.MEMORANDUM), "kind")
    names = ("face", "accounted", "expected_loss", "booked")
    rows = [[name_of(kind), *(known_total(booked[kind], name) for name in names)] for kind in kinds_in(booked)]
    labels = (_("At risk"), _("Recognised"), _("Expected loss"), _("Prudential provision"))
    yield edition.table(_("The measures side by side"), [Column(_("Class")), *amounts(*labels)], rows)
    yield from shared.drivers(edition)


def _uncertainty(edition: Edition) -> Iterator[Block]:
    yield Paragraph(
        _(
            "The estimates depend on each beneficiary's probability of default, on how much of a payment is "
            "recovered, on forecasts of revenue and claims, and on exchange and interest rates. What is paid, and "
            "when, may differ widely from them. Expected payments are discounted to their present value. Recoveries "
            "on future calls, from beneficiaries and from collateral, are allowed for in the estimates, and are not "
            "shown as an asset."
        )
    )
    calls = [row[:2] for row in outlook.yearly_calls(edition)]
    if edition.statutory and any(isinstance(amount, str) for _year, amount in calls):
        calls = []
    if any(amount and not isinstance(amount, str) for _year, amount in calls):
        columns = [Column(_("Budget year")), *amounts(*(year for year, _amount in calls))]
        row = [_("Expected payments"), *(amount for _year, amount in calls)]
        note = _(
            "On the explicit obligations that have a usable probability, whether or not they are recognised. The "
            "amounts are undiscounted, and before recoveries."
        )
        yield edition.table(edition.qualified_estimate(_("When payments are expected")), columns, [row], note=note)
    if edition.public:
        yield shared.small_groups_note(edition)
    else:
        yield from _provenance(edition)


def _provenance(edition: Edition) -> Iterator[Block]:
    period, run = edition.period, edition.period.run
    in_full = [item for item in edition.now if item.expected_loss is None and item.booked]
    if in_full:
        text = _("Items with no usable probability are provided for in full: %(count)d, for %(amount)s.")
        yield Paragraph(text % {"count": len(in_full), "amount": edition.words(total(in_full, "booked"))})
    if run.notes:
        yield Bullets(run.notes)
    closed = f"{period.closed_by}, {figures.day(period.closed_at)}" if period.closed else _("Not yet")
    facts = [
        (_("Prepared by"), f"{period.prepared_by}, {figures.day(period.prepared_at)}"),
        (_("Closed by"), closed),
        (_("Valuation"), _("Number %(id)d, by version %(engine_version)s of the engine") % vars(run)),
        (_("Departures from the policy"), ", ".join(map(figures.field_name, run.departures)) or _("None")),
        (_("SHA-256 of its inputs"), run.inputs_sha256),
    ]
    yield Facts(facts)


def _schedule(edition: Edition) -> Block:
    def treatment(item: Item) -> str:
        return _("Stage %d") % item.stage if item.stage else str(Line.Recognition(item.recognition).label)

    columns = [Column(_("Reference"), "code"), Column(_("Beneficiary")), Column(_("Treatment"), "code")]
    columns += [
        Column(_("Probability of a payment"), "percent"),
        *amounts(_("At risk"), _("Recognised"), _("Prudential")),
    ]
    rows = [
        [item.reference, item.beneficiary, treatment(item), item.probability, item.face, item.accounted, item.booked]
        for item in edition.now
        if item.treatment != Line.Treatment.MEMORANDUM
    ]
    note = _("The probability is that of any payment over the liability's life.")
    return edition.table(_("Each liability"), columns, rows, note=note)


def write(edition: Edition) -> Document:
    notes = (
        (_("Accounting policies"), policies),
        (_("Provisions and loss allowances"), recognised),
        (_("Credit risk"), credit_risk),
        (_("Concessional on-lending"), _owed.concessions),
        (_("Contingent liabilities"), _contingent),
        (_("Calls and recoveries"), _calls),
        (_("Debt assumed"), _owed.debt_assumed),
        (_("The prudential provision"), _prudential),
        (_("Estimates and their uncertainty"), _uncertainty),
    )
    blocks: list[Block] = []
    written = ((title, found) for title, note in notes if (found := list(note(edition))))
    for number, (title, found) in enumerate(written, 1):
        blocks += [Heading(f"{number}. {title}"), *found]
    if not edition.public:
        blocks += [Heading(_("Annex"), new_page=True), _schedule(edition)]
    return edition.document(
        _("Notes on provisions and contingent liabilities"), blocks, contents=True, converted=("cash", "assumed")
    )
