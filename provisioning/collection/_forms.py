"""The forms that the collection pages fill in."""

from collections.abc import Collection, Mapping
from typing import ClassVar

from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from clregister.accounts.record_views import RecordForm
from clregister.common.pages import FormPage
from clregister.common.roles import Permission
from clregister.common.schema import Schema, Values
from clregister.common.types import Input
from clregister.register.models import EventType
from clregister.register.services import event_record
from provisioning.collection import _schemas, services


class _Prefilled(FormPage):
    permission = Permission.RECORD
    place = "collection"
    asks: ClassVar[type[Schema]]

    def schema(self) -> type[Schema]:
        return self.asks

    def initial(self) -> Mapping[str, Input]:
        return self.request.GET.dict()

    def leave_out(self) -> Collection[str]:
        given = self.request.GET
        return ["beneficiary"] if given.get("reference") else ["reference"] if given.get("beneficiary") else []


class RecoveryForm(_Prefilled):
    asks = _schemas.RecoverySchema
    title, submit, done = _("Record a recovery"), _("Record"), _("The recovery is recorded.")
    lead = _("Change the amount if only a part was received. It clears interest first, and then the oldest call.")

    def save(self, values: Values) -> str:
        event_record(self.actor, data=self.asks.clean(values) | {"type": EventType.RECOVERY})
        return self.back()


class WriteOffForm(_Prefilled):
    asks = _schemas.WriteOffSchema
    title, submit = _("Propose a write-off"), _("Send for approval")
    lead = _("Nothing is written off until an approver, who cannot be you, agrees.")

    def save(self, values: Values) -> str:
        services.write_off_propose(self.actor, data=values)
        return self.back()


class RepaymentForm(_Prefilled):
    asks = _schemas.RepaymentSchema
    place = "on-lending"
    title, submit, done = _("Record a payment of arrears"), _("Record"), _("The payment is recorded.")
    lead = _("Change the amounts if only a part was received.")

    def save(self, values: Values) -> str:
        event_record(self.actor, data=self.asks.clean(values) | {"type": EventType.REPAYMENT})
        return self.back()


class MinistryPaymentForm(RecordForm):
    def back(self) -> str:
        return super().back() if self.record else reverse("ministry-shares")
