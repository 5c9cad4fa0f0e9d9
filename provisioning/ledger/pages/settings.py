"""The pages of overrides, of the chart of accounts and of confirmed receivables."""

from collections.abc import Iterable
from datetime import date
from functools import cached_property
from typing import Any
from urllib.parse import urlencode

from django.db.models import QuerySet
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from clregister.accounts.models import Installation
from clregister.accounts.record_views import RecordsPage
from clregister.common import tables
from clregister.common.pages import Button
from clregister.common.roles import Actor
from clregister.common.templatetags.figures import day
from clregister.common.types import Context
from clregister.reference.policy import method_name
from clregister.register.receivables import Owing, by_debtor, debtor_of
from provisioning.ledger import journal, services
from provisioning.ledger._receivables import unseen_receivables
from provisioning.ledger.calendar import quarter_ends
from provisioning.ledger.filters import OverrideFilters
from provisioning.ledger.models import Account, Confirmation, Line, Override


def overrides_table(rows: QuerySet[Override], actor: Actor, **first: tables.Text) -> tables.Table:
    may_edit = actor.may(services.overrides.propose)
    return tables.table(
        rows,
        _("Every liability follows the policy."),
        **first,
        effective_date=tables.Day(_("In force from"), linkify=tables.link("override-edit") if may_edit else False),
        not_in_default=tables.Flag(_("Default rebutted")),
        framework=tables.Code(_("Method"), method_name),
        recognition=tables.Tag(_("Under IPSAS 19"), Line.Recognition.choices),
        stage=tables.Figure(_("Stage")),
        initial_value=tables.Amount(_("Fair value when issued")),
        withheld_reason=tables.Text(_("Withheld because")),
        reason=tables.Text(_("Reason")),
    )


class OverridePage(RecordsPage[Override]):
    records = services.overrides
    filters = OverrideFilters
    place = "overrides"
    title = _("Overrides")
    lead = _(
        "Where one liability departs from the policy, and why. A period uses each liability's latest override up "
        "to its end date."
    )

    def rows(self) -> QuerySet[Override]:
        return Override.objects.select_related("liability")

    def table(self, rows: QuerySet[Override]) -> tables.Table:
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


class ConfirmationPage(RecordsPage[Confirmation]):
    records = services.confirmations
    place = "confirmed-receivables"
    template_name = "ledger/confirmations.html"
    title = _("Older receivables")
    lead = _(
        "Calls from before the first period, and calls that name no liability, go on the books only once an approver "
        "confirms their balance."
    )

    def _confirm(self, row: Owing) -> Button:
        known = {"beneficiary": row.party.name, "currency": row.currency, "balance": row.receivable}
        address = f"{reverse('confirmed-receivable-new')}?{urlencode(known | {'effective_date': self._day})}"
        return Button(_("Confirm"), address, self.records.propose)

    @cached_property
    def _day(self) -> date:
        """The latest quarter's end, so that a confirmation holds for the next close."""
        today = timezone.localdate()
        return max(end.date for end in quarter_ends(Installation.current().fiscal_year_end, today) if end.date <= today)

    def context(self) -> Context:
        done = {call for calls in Confirmation.objects.values_list("calls", flat=True) for call in calls}
        older = [one for one in unseen_receivables(self._day) if one.owed]
        waiting = {(debtor_of(one.call).pk, one.call.currency) for one in older if one.call.pk not in done}
        table = tables.table(
            [row for row in by_debtor(older) if (row.party.pk, row.currency) in waiting],
            _("Nothing is waiting."),
            party=tables.Text(_("Beneficiary"), linkify=True),
            currency=tables.Code(_("Currency")),
            receivable=tables.Amount(_("Owed on %s") % day(self._day)),
            confirm=tables.Control(self._confirm),
        )
        return super().context() | {"waiting": table}

    def table(self, rows: QuerySet[Confirmation]) -> tables.Table:
        return tables.table(
            rows.select_related("beneficiary"),
            _("No balance has been confirmed."),
            effective_date=tables.Day(_("Balance date"), linkify=self.edit_link()),
            beneficiary=tables.Text(_("Beneficiary"), linkify=True),
            currency=tables.Code(_("Currency")),
            balance=tables.Amount(_("Balance")),
            allowance_percent=tables.Figure(_("Allowance, %")),
            reason=tables.Text(_("Evidence")),
        )
