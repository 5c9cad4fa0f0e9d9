"""The shapes of appraisals, agenda items and decisions."""

from collections.abc import Iterable
from typing import Any, Unpack

from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers

from clregister.common import fields
from clregister.common.fields import FieldOptions
from clregister.common.schema import Rows, Schema, Values, require_object
from clregister.common.types import Input, JsonObject
from provisioning.committee import values
from provisioning.committee.limits.headroom import Headroom
from provisioning.committee.limits.views import HeadroomSerializer
from provisioning.committee.meetings.voting import PARTS, Count
from provisioning.committee.models import Appraisal, Decision, Item, Outcome
from provisioning.committee.verdicts import Condition


def without_read_only(serializer: type[Schema], data: Input) -> Values:
    """Drop the read-only fields, so that what a GET gave can be sent back."""
    shown = serializer.shared().fields.keys() - serializer.inputs().keys()
    return {name: value for name, value in require_object(data).items() if name not in shown}


class Conditions(Rows):
    """A verdict's conditions, which are stored as JSON already."""

    def __init__(self, **options: Unpack[FieldOptions]) -> None:
        super().__init__("Conditions", row=Condition, read_only=True)

    def to_representation(self, value: Iterable[Values]) -> list[Values]:
        return list(value)


@extend_schema_field(HeadroomSerializer(many=True))
class StoredHeadroom(serializers.Field[list[values.HeadroomValues], Input, list[JsonObject], Appraisal | Decision]):
    def to_representation(self, value: list[values.HeadroomValues]) -> list[JsonObject]:
        serializer = HeadroomSerializer()
        return [serializer.to_representation(Headroom.from_json(row)) for row in value]


class GrantedTermsSerializer(serializers.Serializer[values.GrantedTerms]):
    """Amounts are in `currency`, the liability's own."""

    kind = serializers.CharField()
    currency = serializers.CharField()
    guaranteed_percent = fields.Percent("Government's share", required=True)
    collateral_value = fields.Money("Collateral")
    insured_percent = fields.Percent("Insured")
    fee_percent = fields.Percent("A loan's yearly fee")
    annual_charge = fields.Money("A fixed yearly fee")
    upfront_fee = fields.Money("A loan's up-front fee")
    fee_timing = serializers.CharField(allow_null=True, help_text="`advance` if its yearly fees are billed so.")


class CostsSerializer(serializers.Serializer[Any]):
    maximum_exposure = fields.Money("Maximum exposure")
    maximum_loss = fields.Money("Maximum loss")
    expected_loss = fields.Money("Expected loss, gross of fees")
    expected_fees = fields.Money("Expected fees")
    net_expected_loss = fields.Money("Expected loss, net of fees")
    stressed_cost = fields.Money("The stress-based provision, under the policy's stress")


class LossYearAheadSerializer(serializers.Serializer[values.LossYear]):
    year = serializers.IntegerField()
    partial = serializers.FloatField(
        help_text="The probability of a call that costs less than the year's maximum loss."
    )  # type: ignore[assignment]
    complete = serializers.FloatField(help_text="The probability of a call that costs the year's maximum loss.")
    exposure = fields.Money("Most that can be called")
    maximum_loss = fields.Money("Maximum loss")
    mean_if_called = fields.Money("Mean loss if called")
    bad_if_called = fields.Money("What 90% of calls cost at most")
    expected = fields.Money("Expected loss, undiscounted")


class CostLevelSerializer(serializers.Serializer[values.CostLevel]):
    confidence = serializers.FloatField()
    cost = fields.Money("Present value over the whole life", required=True)


class ConcentrationShareSerializer(serializers.Serializer[values.ConcentrationShare]):
    name = serializers.CharField()
    before = serializers.FloatField()
    after = serializers.FloatField()


class OptionSerializer(GrantedTermsSerializer, CostsSerializer):
    """The terms and `increase` are in the liability's currency, and other amounts in the reporting currency."""

    name = serializers.CharField()
    grade = serializers.IntegerField(allow_null=True)
    starts = serializers.DateField(help_text="The day on which it was valued, and from which its years count.")
    increase = fields.Money("What it adds to the exposure that limits count")
    exposure_increase = fields.Money("The same, in the reporting currency")
    var_before = fields.Money("The explicit liabilities' value at risk without it")
    var_after = fields.Money("With it")
    var_increase = fields.Money("The difference")
    var_standard_error = fields.Money("The difference's standard error")
    gap_date = serializers.DateField(allow_null=True)
    gap_before = fields.Money("Cumulative liquidity gap under stress, without it")
    gap_after = fields.Money("With it")
    funding_before = fields.Money("Funding needed under stress, without it")
    funding_after = fields.Money("With it")
    risk_based_fee_percent = fields.Percent("A loan's risk-based fee")
    risk_based_annual_charge = fields.Money("Another kind's risk-based fee, in its own currency")
    policy_fee_percent = fields.Percent("The fee policy's rate")
    subsidy = fields.Money("Risk-based fee less the fee charged, at present value")
    interest_saving = fields.Money("The borrower's interest saving")
    concentration = serializers.DictField(
        child=ConcentrationShareSerializer(), help_text="By beneficiary, sector and currency."
    )
    headroom = StoredHeadroom()
    by_year = LossYearAheadSerializer(many=True, help_text="For the request alone.")
    levels = CostLevelSerializer(many=True, help_text="For the request alone.")
    notes = serializers.ListField(child=serializers.CharField())


class AppraisalFiguresSerializer(serializers.Serializer[values.AppraisalFigures]):
    currency = serializers.CharField(help_text="The reporting currency.")
    confidence = serializers.FloatField(allow_null=True)
    present = CostsSerializer(allow_null=True, help_text="For a change: on the present terms.")
    options = OptionSerializer(many=True, help_text="The request, and then each alternative.")
    cautions = serializers.ListField(child=serializers.CharField())


class AppraisalSerializer(serializers.ModelSerializer[Appraisal]):
    figures = AppraisalFiguresSerializer(allow_null=True)
    conditions = Conditions()

    class Meta:
        model = Appraisal
        fields = [
            *("id", "application", "status", "progress", "error", "as_of", "run", "requested_by", "inputs", "figures"),
            *("outcome", "option", "reasons", "conditions", "advised_by"),
        ]


class RollSerializer(serializers.Serializer[dict[str, str]]):
    member = serializers.CharField()
    division = serializers.CharField()
    part = serializers.ChoiceField(list(PARTS.items()))
    reason = serializers.CharField()


class VoteCountSerializer(serializers.Serializer[Count]):
    quorum = serializers.IntegerField()
    able = serializers.IntegerField(help_text="How many are present and free to vote.")
    outcome = serializers.ChoiceField(Outcome.choices, allow_null=True, help_text="Null without a quorum of votes.")
    roll = RollSerializer(many=True)


class AgendaItemSerializer(serializers.ModelSerializer[Item]):
    """`outcome` is the committee's recommendation, and is blank until the votes are counted."""

    conditions = Conditions()
    count = serializers.SerializerMethodField()

    class Meta:
        model = Item
        fields = [
            "id",
            "meeting",
            "application",
            "appraisal",
            "count",
            "outcome",
            "option",
            "reasons",
            "conditions",
            "recorded_by",
        ]

    @extend_schema_field(VoteCountSerializer)
    def get_count(self, item: Item) -> JsonObject:
        return VoteCountSerializer(Count.of(item)).data


class MinisterDecisionSerializer(serializers.ModelSerializer[Decision]):
    """`figures` are the chosen option's as appraised, and `headroom` is as it stood when this was recorded."""

    conditions = Conditions()
    figures = OptionSerializer()
    headroom = StoredHeadroom()
    recommended = serializers.ChoiceField(Outcome.choices, source="item.outcome")

    class Meta:
        model = Decision
        fields = [
            *("id", "application", "item", "outcome", "option", "recommended", "departs", "date", "signed_by"),
            *("reasons", "notice", "conditions", "lapses_on", "increase", "figures", "headroom", "waivers"),
            *("filename", "recorded_by", "recorded_at"),
        ]
