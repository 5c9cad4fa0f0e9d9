"""The pages of overrides and of the chart of accounts."""

from collections.abc import Iterable
from typing import Any
from urllib.parse import urlencode

from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from clregister.accounts.record_views import RecordsPage
from clregister.common import tables
from clregister.common.pages import Button
from clregister.reference.policy import FRAMEWORKS
from provisioning.ledger import journal, services
from provisioning.ledger.filters import OverrideFilters
from provisioning.ledger.models import Account, Line, Override


def overrides_table(rows: Any, actor: Any, **first: Any) -> tables.Table:
    may_edit = actor.may(services.overrides.propose)
    return tables.table(
        rows,
        _("Every liability follows the policy."),
        **first,
        effective_date=tables.Day(_("In force from"), linkify=tables.link("override-edit") if may_edit else False),
        not_in_default=tables.Flag(_("Default rebutted")),
        framework=tables.Code(_("Framework"), lambda number: f"{number}. {FRAMEWORKS[number]}"),
        recognition=tables.Tag(_("Under IPSAS 19"), Line.Recognition.choices),
        stage=tables.Figure(_("Stage")),
        initial_value=tables.Amount(_("Fair value when issued")),
        withheld_reason=tables.Text(_("Withheld because")),
        reason=tables.Text(_("Reason")),
    )


class OverridePage(RecordsPage):
    records = services.overrides
    filters = OverrideFilters
    place = "overrides"
    title = _("Overrides")
    lead = _("Where one liability departs from the policy, and why. A booking takes each one's latest by its date.")

    def rows(self) -> Any:
        return Override.objects.select_related("liability")

    def table(self, rows: Any) -> tables.Table:
        return overrides_table(rows, self.actor, liability=tables.Code(_("Liability"), linkify=True))


class ChartPage(RecordsPage):
    records = services.accounts
    place = "chart-of-accounts"
    title = _("Chart of accounts")
    lead = _("Give each account the code that your general ledger has for it. Posted entries keep the codes they had.")

    def rows(self) -> Any:
        return list(journal.chart().values())

    def buttons(self) -> Iterable[Button]:
        return ()

    def _change(self, account: Account) -> Button:
        starting = urlencode({name: getattr(account, name) for name in ("role", "code", "name")})
        address = f"{reverse('ledger-account-new')}?{starting}"
        return Button(
            _("Change"),
            reverse("ledger-account-edit", args=[account.pk]) if account.pk else address,
            self.records.propose,
        )

    def table(self, rows: Any) -> tables.Table:
        return tables.table(
            rows,
            code=tables.Code(_("Code")),
            name=tables.Text(_("Name")),
            role=tables.Text(_("Used for"), lambda role: journal.ROLES[role].name),
            change=tables.Control(self._change),
        )
