"""The payment order of a demand."""

from dataclasses import replace
from datetime import date

from django.http import FileResponse, Http404
from django.utils.translation import gettext as _

from clregister.accounts.models import Installation
from clregister.common.roles import Actor
from clregister.common.templatetags.figures import day, money, number
from clregister.register.kinds import KINDS
from provisioning.desk.models import Demand
from provisioning.documents.files import download
from provisioning.documents.model import Block, Column, Document, Facts, Heading, Paragraph, Table


def _signed(name: str, on: date | None) -> str:
    return f"{name}, {day(on)}"


def payment_order(demand: Demand) -> Document:
    liability, paid = demand.liability, demand.split
    late = _("Late interest at %s%% a year") % number(demand.late_interest_percent)
    parts = [(_("Principal"), paid.principal), (_("Interest"), paid.interest), (late, paid.late_interest)]
    if not KINDS[liability.kind].has_balance:
        parts = [(_("The buyer's payment"), paid.principal)]
    payee = [
        (_("Pay to"), demand.creditor),
        (_("Account"), ", ".join(demand.pay_to.splitlines()) or _("As stated in the demand")),
        (_("The creditor's reference"), demand.creditor_reference),
        (_("Payment reference"), demand.payment_reference),
        (_("Guarantee"), ", ".join(filter(None, (liability.reference, liability.title)))),
        (_("On behalf of"), liability.beneficiary.name),
        (_("Instalment due on"), day(demand.due_date)),
        (_("Deadline"), day(demand.deadline)),
    ]
    steps = [
        (_("Demand received"), _signed(demand.received_by, demand.received_on)),
        (_("Borrower notified"), _signed(demand.notified_by, demand.notified_on)),
        (_("Verified"), _signed(demand.verified_by, demand.verified_on)),
        (_("Approved"), _signed(demand.approved_by, demand.approved_on)),
        (_("Payment ordered"), _signed(demand.closed_by, demand.closed_on)),
    ]
    headline = [(_("Amount"), f"{demand.currency} {money(paid.total)}"), (_("Date of payment"), day(demand.closed_on))]
    blocks: list[Block] = [
        Facts(headline, headline=True),
        Facts([fact for fact in payee if fact[1]]),
        Table(
            _("What is paid"),
            [Column(_("Part")), Column(_("Amount"), "amount")],
            [part for part in parts if part[1]],
            [_("Total"), paid.total],
            demand.currency,
        ),
        Heading(_("Authority")),
        Facts(steps),
        Paragraph(_("The beneficiary owes this amount to the government from the date of payment."), "note"),
    ]
    return Document(
        _("Payment order %s") % demand,
        blocks,
        subtitle=_("A call on the guarantee %s") % liability.reference,
        issuer=Installation.current().country,
        dated=demand.closed_on,
    )


def order_download(actor: Actor, demand: Demand) -> FileResponse:
    if demand.order is None:
        raise Http404
    paper = Document.from_json(demand.order)
    if demand.reversed:
        paper = replace(paper, marking=_("Reversed: do not pay"))
    return download(actor, paper, f"payment-order-{demand}", "pdf")
