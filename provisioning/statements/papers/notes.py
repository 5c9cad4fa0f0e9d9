"""The notes to the accounts."""

from collections.abc import Iterator

from django.utils.translation import gettext as _

from clregister.common.templatetags import figures
from clregister.reference.policy import CASH, FRAMEWORKS, AccountingSchema, policy_on
from clregister.register.kinds import KINDS
from provisioning.documents.model import Block, Bullets, Column, Document, Facts, Heading, Paragraph
from provisioning.ledger.models import Line
from provisioning.statements.edition import Edition, TableRow, amounts
from provisioning.statements.items import Item, grouped, known_total, total
from provisioning.statements.papers import outlook, shared
from provisioning.statements.papers.classes import kinds_in, name_of
from provisioning.statements.papers.recognised import recognised


def _policies(edition: Edition) -> Iterator[Block]:
    period = edition.period
    if period.accounting_basis == CASH:
        yield Paragraph(
            _(
                "The accounts are kept on the cash basis. A call is an expense when it is paid, and these notes "
                "disclose the government's contingent liabilities as a memorandum."
            )
        )
        return
    rules = AccountingSchema.load(policy_on(period.end_date).accounting)
    provisions = _(
        "Under IPSAS 19, a provision is recognised when a payment is more likely than not and can be estimated. It "
        "is measured at the present value of the expected payments. Any other obligation is a contingent liability, "
        "and is taken as remote if the chance of a payment is below %s%%."
    )
    points = [provisions % figures.number(rules["remote_percent"])]
    staged = {item.kind for item in edition.dossier.now if item.standard == "ipsas_41"}
    if staged:
        text = _(
            "Under IPSAS 41 (%s), the expected credit loss is recognised. It covers defaults in the next twelve "
            "months at first, and the whole life once credit risk has risen significantly or the borrower is in "
            "default or arrears."
        ) % ", ".join(str(name_of(kind)).lower() for kind in kinds_in(staged))
        if any(not KINDS[kind].is_asset for kind in staged):
            text += " " + _("A guarantee is carried at the higher of that and its unamortised initial value.")
        points.append(text)
    points.append(_("Foreign currencies are converted at the closing rate. Implicit liabilities are not recognised."))
    yield Paragraph(_("The accounts are kept on the accrual basis, in %s.") % period.currency)
    yield Bullets(points)


def _contingent(edition: Edition) -> Iterator[Block]:
    items = [item for item in edition.now if item.contingent]
    text = _(
        "The government's explicit obligations come to %s. This is what is at risk, not what is expected to be paid. "
        "It includes those for which an amount is recognised, and those whose payment is remote."
    )
    yield Paragraph(text % edition.with_share(total(items, "face")))
    yield shared.exposure(edition, _("Guarantees, indemnities and other contingent liabilities"))
    yield from shared.natures(items)
    if undrawn := total(items, "undrawn"):
        yield Paragraph(_("Guaranteed loans of a further %s were not yet drawn.") % edition.words(undrawn))
    yield from shared.unquantified(edition, items)
    yield from shared.withheld(edition)
    estimate = edition.measure(edition.dossier.now, "unrecognised_loss")
    if estimate and not isinstance(estimate, str):
        text = _("Where nothing is recognised, the expected cost is estimated at %s in present value.")
        yield Paragraph(text % edition.words(estimate))
    if not edition.public and items:
        states = (Line.Recognition.RECOGNISED, Line.Recognition.DISCLOSED, Line.Recognition.REMOTE)
        groups = grouped(items, lambda item: (item.kind, item.recognition))
        rows = [
            [name_of(kind), *(known_total(groups.get((kind, state), ()), "face") for state in states)]
            for kind in kinds_in(item.kind for item in items)
        ]
        columns = [Column(_("Class")), *amounts(_("An amount is recognised"), _("Disclosed only"), _("Remote"))]
        yield edition.table(_("The same amounts at risk, by their treatment in the accounts"), columns, rows)


def _prudential(edition: Edition) -> Iterator[Block]:
    dossier, period = edition.dossier, edition.period
    text = _(
        "For its budget, the government also measures a prudential provision, in general under framework %(number)d "
        "(%(name)s) of Haughton, “Risk Management of Contingent Liabilities and Public Debt”, 2016. It provides for "
        "every booked obligation, likely or not. It is no part of the financial statements."
    )
    yield Paragraph(text % {"number": period.framework, "name": str(FRAMEWORKS[period.framework]).lower()})
    if edition.public:
        rows: list[TableRow] = [
            [
                label,
                *shared.both(edition, *(edition.measure(side, name) for side in (dossier.now, dossier.then))),
            ]
            for label, name in ((_("Recognised in the accounts"), "accounted"), (_("Prudential provision"), "booked"))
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
            "The estimates rest on each beneficiary's chance of default, on how much of a payment is recovered, on "
            "forecasts of revenue and claims, and on exchange and interest rates. What is paid, and when, may differ "
            "widely from them. Expected payments are discounted to their present value. Recoveries "
            "from beneficiaries and collateral are allowed for in the estimates, and are not shown as an asset."
        )
    )
    calls = [row[:2] for row in outlook.yearly_calls(edition)]
    if any(amount and not isinstance(amount, str) for _year, amount in calls):
        columns = [Column(_("Budget year")), *amounts(*(year for year, _amount in calls))]
        row = [_("Expected payments"), *(amount for _year, amount in calls)]
        note = _("On all explicit obligations, recognised or not; undiscounted, and before recoveries.")
        yield edition.table(_("When payments are expected"), columns, [row], note=note)
    if edition.public:
        yield Paragraph(shared.too_few(), "note")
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
    columns += [Column(_("Chance of a payment"), "percent"), *amounts(_("At risk"), _("Recognised"), _("Prudential"))]
    rows = [
        [item.reference, item.beneficiary, treatment(item), item.probability, item.face, item.accounted, item.booked]
        for item in edition.now
        if item.treatment != Line.Treatment.MEMORANDUM
    ]
    note = _("The chance is that of any payment over the liability's life.")
    return edition.table(_("Each liability"), columns, rows, note=note)


def write(edition: Edition) -> Document:
    notes = (
        (_("Accounting policies"), _policies),
        (_("Provisions and loss allowances"), recognised),
        (_("Contingent liabilities"), _contingent),
        (_("Calls and recoveries"), shared.cash),
        (_("The prudential provision"), _prudential),
        (_("Estimates and their uncertainty"), _uncertainty),
    )
    blocks: list[Block] = []
    for number, (title, note) in enumerate(notes, 1):
        blocks += [Heading(f"{number}. {title}"), *note(edition)]
    if not edition.public:
        blocks += [Heading(_("Annex"), new_page=True), _schedule(edition)]
    return edition.document(_("Notes on provisions and contingent liabilities"), blocks, contents=True)
