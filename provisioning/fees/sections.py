"""What this app adds to a liability's page."""

from collections.abc import Iterator
from urllib.parse import urlencode

from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from clregister.common.pages import Button
from clregister.common.roles import Actor, Permission
from clregister.common.types import Context
from clregister.reference.market import MissingData
from clregister.register import extensions
from clregister.register.models import Liability
from provisioning.fees.account import accounts
from provisioning.fees.billing import has_fee
from provisioning.fees.display import entries_table
from provisioning.fees.models import FeeEntry


def _buttons(liability: Liability) -> Iterator[Button]:
    named = urlencode({"reference": liability.reference})
    yield Button(_("Record a receipt"), f"{reverse('event-new')}?type=fee&{named}", Permission.PROPOSE)
    yield Button(_("Bill a single charge"), f"{reverse('fee-charge')}?{named}", Permission.RECORD)
    yield Button(_("Reverse an entry"), f"{reverse('fee-entries')}?liability={liability.pk}", Permission.PROPOSE_POLICY)
    yield Button(_("Price and subsidy"), f"{reverse('fee-quote')}?{named}", Permission.READ_ALL)


def _fees(actor: Actor, liability: Liability) -> Context | None:
    try:
        account = next(iter(accounts(timezone.localdate(), liability.pk)), None)
    except MissingData:
        # A receipt in a currency that has no rate must not shut the liability's page. The page of fees names it.
        account = None
    entries = FeeEntry.objects.filter(liability=liability).select_related("reversal")
    if liability.draft or not (account or has_fee(liability) or liability.terms.get("upfront_fee") or entries.exists()):
        return None
    table = entries_table(entries, actor, account)
    return {
        "fee_account": account,
        "fee_prepaid": account and -account.owed,
        "fee_entries": table,
        "fee_buttons": list(_buttons(liability)),
    }


def register() -> None:
    section = extensions.Section(62, "fees", _("Fees"), "fees/section.html", _fees, Permission.READ_REGISTER)
    extensions.LIABILITY_SECTIONS.append(section)
