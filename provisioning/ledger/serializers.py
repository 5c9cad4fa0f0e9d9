"""The shapes in which the API gives periods, movements and journal entries."""

from typing import Any

from rest_framework import serializers

from provisioning.ledger.models import Account, BookedReceivable, Driver, JournalEntry, Line, Period
from provisioning.ledger.movements import DIRECTIONS, Move, Movement


def money(**options: Any) -> serializers.DecimalField:
    return serializers.DecimalField(32, 2, **options)


def amounts(help_text: str) -> serializers.DictField:
    return serializers.DictField(child=money(), help_text=help_text)


_DRIVERS = f"Why it moved. They add up to `change`: {', '.join(Driver.values)}. The last two are the remainder."
_LINES = "The movement table. It adds up to `change`."


class PeriodSerializer(serializers.ModelSerializer[Period]):
    as_of = serializers.DateField(source="end_date")
    restated_by = serializers.IntegerField(
        source="restated_by.pk", allow_null=True, help_text="The closed period that has taken its place."
    )

    class Meta:
        model = Period
        fields = [
            *("id", "name", "status", "as_of", "period_type", "fiscal_year", "run", "framework", "currency"),
            *("total", "provision", "loss_allowance", "memorandum", "include_implicit", "previous"),
            *("accounting_basis", "accounted", "opening", "restates", "reason", "restated_by"),
            *("prepared_by", "prepared_at", "closed_by", "closed_at"),
            *("withdrawn_by", "withdrawn_at", "withdrawn_reason"),
        ]


class LineSerializer(serializers.ModelSerializer[Line]):
    framework = serializers.IntegerField(source="framework_used")

    class Meta:
        model = Line
        fields = [
            *("liability", "reference", "title", "kind", "beneficiary", "treatment", "amount"),
            *("framework", "framework_reason", "standard", "recognition", "accounted", "estimate", "probability"),
            *("stage", "expected_credit_loss", "unearned_fee", "concession", "grounds", "withheld_reason"),
        ]


class BookedReceivableSerializer(serializers.ModelSerializer[BookedReceivable]):
    class Meta:
        model = BookedReceivable
        fields = [
            *("call", "liability", "reference", "beneficiary", "paid_on", "confirmed", "currency", "own_balance"),
            *("balance", "allowance"),
        ]


class MoveSerializer(serializers.Serializer[Move]):
    liability = serializers.IntegerField(source="figures.liability_id")
    reference = serializers.CharField(source="figures.reference")
    beneficiary = serializers.CharField(source="figures.beneficiary")
    driver = serializers.ChoiceField(list(DIRECTIONS.items()), allow_null=True, help_text="Which way it went.")
    opening = money()
    change = money()
    closing = money()
    drivers = amounts(_DRIVERS)
    lines = amounts(_LINES)


class MovementSerializer(serializers.Serializer[Movement]):
    previous = serializers.IntegerField(source="previous.pk", allow_null=True)
    currency = serializers.CharField(source="period.currency")
    opening = money()
    closing = money()
    change = money()
    lines = amounts(_LINES)
    drivers = amounts(_DRIVERS)
    remainder = money(help_text="What no step explains: the sum of `increased` and `released` in `drivers`.")
    directions = amounts("`change` by the way that each liability went: new, ended, increased or released.")
    accounted = amounts("The movement table of the amount recognised, from its `opening` to its `closing`.")


class GroupSerializer(serializers.Serializer[Any]):
    name = serializers.CharField()
    opening = money()
    change = money()
    closing = money()
    drivers = amounts(_DRIVERS)


class ClassSerializer(serializers.Serializer[Any]):
    name = serializers.CharField()
    opening = money()
    additions = money()
    used = money()
    reversed_unused = money()
    unwinding = money(help_text="With the effect of a change in the discount rate.")
    exchange_differences = money()
    closing = money()


class CautionsSerializer(serializers.Serializer[Any]):
    cautions = serializers.ListField(child=serializers.CharField())


class PostingSerializer(serializers.Serializer[Any]):
    role = serializers.CharField()
    code = serializers.CharField()
    name = serializers.CharField()
    debit = money()
    credit = money()


class JournalEntrySerializer(serializers.ModelSerializer[JournalEntry]):
    id = serializers.IntegerField(allow_null=True, help_text="Null until it is posted. Later entries have higher ids.")
    period = serializers.IntegerField(
        source="period_id", allow_null=True, help_text="Whose closing or withdrawal posted it."
    )
    lines = PostingSerializer(many=True)

    class Meta:
        model = JournalEntry
        fields = [
            "id",
            "period",
            "date",
            "source",
            "description",
            "reference",
            "currency",
            "amount",
            "lines",
            "reverses",
        ]


class ChartedSerializer(serializers.ModelSerializer[Account]):
    id = serializers.IntegerField(allow_null=True, help_text="In `ledger-accounts/`; null while it has its first code.")

    class Meta:
        model = Account
        fields = ["id", "role", "code", "name"]
