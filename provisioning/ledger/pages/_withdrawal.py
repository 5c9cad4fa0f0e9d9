"""The page that shows what withdrawing a period would do, and asks for the reason."""

from collections.abc import Iterator
from functools import cached_property

from django.shortcuts import get_object_or_404
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from clregister.accounts.models import Installation
from clregister.common.errors import Conflict
from clregister.common.money import ZERO
from clregister.common.pages import FormPage
from clregister.common.roles import Permission
from clregister.common.schema import Schema, Values
from clregister.common.templatetags.figures import brief, day
from clregister.common.types import Context
from provisioning.ledger._withdrawal import PeriodWithdrawalSchema, period_withdraw, preview_withdrawal
from provisioning.ledger.models import Period
from provisioning.ledger.movements import period_before
from provisioning.ledger.pages.journal import entries_table


def _consequences(period: Period) -> Iterator[str]:
    yield _("The period and its statements are kept, and marked as withdrawn. They leave every report and total.")
    if latest := period.restates or period_before(period):
        facts = {
            "name": latest.name,
            "date": day(latest.end_date),
            "total": f"{latest.currency} {brief(latest.total)}",
            "recognised": f"{latest.currency} {brief(latest.accounted)}",
        }
        yield (
            _("%(name)s comes back into force as it was before this restatement. You can then withdraw that too.")
            if period.restates
            else _("%(name)s becomes the latest closed period, and any quarter after %(date)s can then be booked.")
        ) % facts
        yield _("The prudential provision returns to %(total)s, and the amount recognised to %(recognised)s.") % facts
    else:
        yield _(
            "No closed period is left, so you can start again from any quarter. If the currency was wrong, an "
            "administrator first changes the reporting currency in the settings, and you then make a new valuation."
        )
    yield _("The register does not change. The next period to be closed includes the calls, recoveries and fees.")
    if booked := Period.objects.current().filter(status=Period.State.OPEN, prepared_at__gt=period.closed_at):
        names = ", ".join(sorted({other.name for other in booked}))
        yield _("These open periods were booked on top of it, and must be booked again: %s.") % names


class WithdrawalForm(FormPage):
    permission = Permission.PROPOSE_POLICY
    place = "periods"
    template_name = "ledger/withdrawal.html"
    done = gettext_lazy("The period is withdrawn, and its journal is reversed.")

    @cached_property
    def period(self) -> Period:
        return get_object_or_404(Period, pk=self.kwargs["pk"])

    def schema(self) -> type[Schema]:
        return PeriodWithdrawalSchema

    def back(self) -> str:
        return self.period.get_absolute_url()

    def context(self) -> Context:
        period = self.period
        title = _("Withdraw the restatement of %(name)s") if period.restates_id else _("Withdraw the period %(name)s")
        try:
            entries = preview_withdrawal(self.actor, period.pk)
        except Conflict as refusal:
            return {"title": title % vars(period), "refusal": str(refusal), "form": None}
        waits = Installation.current().four_eyes or not self.actor.may(Permission.APPROVE)
        total = sum((entry.amount for entry in entries), ZERO)
        return {
            "title": title % vars(period),
            "lead": _("Use this for a period that should not have been closed. To correct its figures, restate it."),
            "consequences": list(_consequences(period)),
            "currency": period.currency,
            "table": entries_table(entries, _("It posted no entries, so there are none to reverse."), total),
            "submit": _("Send for approval") if waits else _("Withdraw"),
        }

    def save(self, values: Values) -> str:
        return period_withdraw(self.actor, pk=self.period.pk, data=values).get_absolute_url()
