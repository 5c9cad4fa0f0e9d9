"""What the API answers for the register's totals on a date."""

from datetime import date
from typing import TypedDict

from django.db.models import QuerySet
from django.utils.translation import gettext as _
from rest_framework import serializers

from clregister.common import fields
from clregister.common.errors import Invalid
from clregister.register._grouping import groupings
from clregister.register.models import CustomField, Liability
from clregister.register.totals import Positions, Total


class RegisterTotals(TypedDict):
    as_of: date
    currency: str
    total: Total | None
    groups: dict[str, Total]


class RegisterTotalSerializer(serializers.Serializer[Total]):
    count = serializers.IntegerField(help_text="All the liabilities, with a balance or without.")
    outstanding = fields.Money("Outstanding", "Principal owed on the whole contracts.", required=True)
    guaranteed = fields.Money("Government's share", "A valuation's `outstanding`.", required=True)
    arrears = fields.Money("Arrears", "Principal, interest and late interest.", required=True)
    lacking_balance = serializers.IntegerField(help_text="Loans left out, since no balance is known on the date.")
    lacking_curve = serializers.IntegerField(help_text="Floating loans whose index has no curve, and counts as nil.")
    by_currency = serializers.DictField(child=fields.Money("Outstanding", required=True))
    unconverted = serializers.DictField(
        child=fields.Money("Outstanding", required=True),
        help_text="What is left out because an exchange rate is missing.",
    )


class RegisterTotalsSerializer(serializers.Serializer[RegisterTotals]):
    as_of = fields.Date("Date", required=True)
    currency = serializers.CharField(help_text="The reporting currency.")
    total = RegisterTotalSerializer(allow_null=True, help_text="Null while a worker works it out. Ask again.")
    groups = serializers.DictField(child=RegisterTotalSerializer())


def totals_of(rows: QuerySet[Liability], as_of: date, group: str, *, many: bool) -> RegisterTotals:
    known, positions = groupings(CustomField.objects.all()), Positions(as_of)
    if group and group not in known:
        message = _("%(value)s is not one of: %(choices)s.")
        raise Invalid.at("group", message % {"value": fields.quoted(group), "choices": ", ".join(known)})
    total = positions.total(rows, known[group].value if group else None, many=many)
    return {"as_of": as_of, "currency": positions.currency, "total": total, "groups": total.groups if total else {}}
