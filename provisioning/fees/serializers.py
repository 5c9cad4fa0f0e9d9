"""Fees as JSON."""

from rest_framework import serializers

from clregister.common.roles import Permission
from provisioning.fees.models import FeeEntry
from provisioning.fees.quotes import Quote
from provisioning.planning.reporting import serializer_of

QuoteSerializer = serializer_of(Quote)


class FeeEntrySerializer(serializers.ModelSerializer[FeeEntry]):
    reference = serializers.CharField(source="liability.reference")
    type = serializers.ChoiceField(FeeEntry.Type.choices)
    timing = serializers.CharField(help_text="`upfront` or `advance` for such a fee, and otherwise empty.")
    reversed = serializers.SerializerMethodField()
    note = serializers.SerializerMethodField(help_text="Empty for a line ministry.")

    class Meta:
        model = FeeEntry
        fields = [
            *("id", "liability", "reference", "type", "date", "amount", "currency", "due_date", "first_day"),
            *("last_day", "average_balance", "penalty_percent", "bill", "reverses", "reversed", "note", "recorded_by"),
            "timing",
        ]

    def get_reversed(self, entry: FeeEntry) -> bool:
        return hasattr(entry, "reversal")

    def get_note(self, entry: FeeEntry) -> str:
        return entry.note if self.context["request"].user.may(Permission.READ_ALL) else ""


class BilledSerializer(serializers.Serializer[dict[str, int]]):
    fees = serializers.IntegerField(help_text="How many bills for fees were raised.")
    penalties = serializers.IntegerField(help_text="How many for penalties.")
