"""The figures and the chart with which a liability's page and a beneficiary's open."""

from contextlib import suppress
from urllib.parse import urlencode

from django.db.models import F
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext as _

from clregister.accounts.models import Installation
from clregister.common import charts, tables
from clregister.common.money import to_money
from clregister.common.roles import Actor
from clregister.common.templatetags.figures import percent
from clregister.common.types import Context
from clregister.reference.market import Market, MissingData
from clregister.register import selectors
from clregister.register.models import Liability, Party
from clregister.register.pages._listing import Listing
from clregister.register.positions import ContractPosition
from clregister.register.totals import Positions, Total

_BARS = 10


def government_share(position: ContractPosition) -> Context:
    """Its share of what is outstanding, in the contract's currency and, if there is a rate, the reporting one."""
    share, reporting = position.guaranteed_outstanding, Installation.current().reporting_currency
    context: Context = {"share": None if share is None else to_money(share), "reporting": reporting}
    if share is not None and position.currency != reporting:
        with suppress(MissingData):
            context["share_converted"] = to_money(
                share * Market(position.as_of).quote(position.currency, reporting).rate
            )
    return context


def _largest(listing: Listing, total: Total) -> charts.Chart | None:
    rows = listing.positions.annotate(listing.rows).filter(guaranteed_converted__gt=0)
    top = list(rows.order_by("-guaranteed_converted", "pk").values("pk", "reference", "guaranteed_converted")[:_BARS])
    if not top:
        return None
    amounts, currency = [row["guaranteed_converted"] for row in top], listing.positions.currency
    scale = charts.Scale(currency, amounts)
    title = _("%(reference)s is %(part)s of the government's share") % {
        "reference": top[0]["reference"],
        "part": percent(amounts[0] / total.guaranteed, 0),
    }
    data = tables.table(
        top,
        reference=tables.Code(_("Reference"), linkify=tables.link("liability")),
        guaranteed_converted=tables.Amount(_("Government's share in %(currency)s") % {"currency": currency}),
    )
    bars = charts.bars("", [row["reference"] for row in top], scale(amounts))
    note = _("The principal outstanding today on its largest liabilities.")
    return charts.Chart(title, note, [bars], charts.axes("", scale.label, height=260), data)


def party_position(actor: Actor, party: Party) -> Context | None:
    rows = selectors.liabilities_for(actor).filter(beneficiary=party)
    listing = Listing(actor, rows, Positions(timezone.localdate()))
    total = listing.total
    if total is None or not total.count:
        return None
    due = listing.positions.annotate(listing.rows).order_by(F("next_date").asc(nulls_last=True), "folded")
    coming: Liability | None = due.exclude(next_date=None).first()
    return {
        "owing": listing.context(),
        "coming": coming,
        "largest": _largest(listing, total),
        "in_register": f"{reverse('register')}?{urlencode({'beneficiary': party.name})}",
    }
