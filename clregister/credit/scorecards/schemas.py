"""What a scorecard holds."""

from collections import Counter
from collections.abc import Iterator
from decimal import Decimal
from itertools import pairwise

from django.utils.translation import gettext_lazy as _
from rest_framework import serializers

from clregister.accounts.schemas import RecordSchema
from clregister.common import fields
from clregister.common.errors import Fault
from clregister.common.money import plain
from clregister.common.protocol import SerializerFields
from clregister.common.schema import Rows, Schema, Values
from clregister.credit.company_accounts.ratios import BEST, RATIOS, WORST
from clregister.register.models import fold

LIMITS = [f"limit_{score}" for score in range(BEST, WORST)]


def _weight() -> fields.Percent:
    return fields.Percent(_("Weight, %"), required=True, above=True)


class BusinessFactorSchema(Schema):
    name = fields.Text(_("Factor"), required=True)
    weight_percent = _weight()
    guidance = fields.Paragraph(_("Scoring guidance"), required=True, limit=2000)


class CardRatioSchema(Schema):
    ratio = fields.Choice(_("Ratio"), required=True, choices=[(code, ratio.label) for code, ratio in RATIOS.items()])
    weight_percent = _weight()

    def get_fields(self) -> SerializerFields:
        return super().get_fields() | {
            name: fields.Number(_("Score %(score)d") % {"score": score}, required=True, least=-(10**6), most=10**6)
            for score, name in enumerate(LIMITS, BEST)
        }

    def check(self, values: Values) -> Iterator[Fault]:
        falling = RATIOS[values["ratio"]].higher_is_better
        for earlier, later in pairwise(LIMITS):
            if values[later] >= values[earlier] if falling else values[later] <= values[earlier]:
                message = (
                    _("A higher value of this ratio is better, so each limit must be below the one before it.")
                    if falling
                    else _("A lower value of this ratio is better, so each limit must be above the one before it.")
                )
                yield Fault(later, str(message))


class ScorecardSchema(RecordSchema):
    headings = {"factors": _("Business factors"), "ratios": _("Financial ratios")}

    name = fields.Text(_("Name"), required=True)
    sectors = fields.Text(
        _("For the sectors"),
        _("Separated by semicolons. The oldest scorecard with no sectors is used for all other sectors."),
        limit=500,
    )
    retired = fields.Flag(_("Retired"), _("It is no longer offered, and past scores keep it."))
    note = fields.Paragraph(_("Note"), _("Where its weights come from, or what this version changes."))
    factors = Rows(_("Each is scored from 1 (best) to 9"), row=BusinessFactorSchema, limit=30)
    ratios = Rows(
        _("The worst value that still earns each score"),
        _("In percent, times or days, as the ratio is shown. A value worse than the limit for score 8 scores 9."),
        row=CardRatioSchema,
        limit=30,
    )
    created_by = serializers.CharField(read_only=True)
    created_at = serializers.DateTimeField(read_only=True)

    def check(self, values: Values) -> Iterator[Fault]:
        factors, ratios = values["factors"] or [], values["ratios"] or []
        for field, names in (
            ("factors", [fold(row["name"]) for row in factors]),
            ("ratios", [r["ratio"] for r in ratios]),
        ):
            for name in (name for name, count in Counter(names).items() if count > 1):
                yield Fault(field, _("%(name)s appears more than once.") % {"name": fields.quoted(name)})
        if (total := sum(row["weight_percent"] for row in (*factors, *ratios))) != 100:
            message = _("The weights of factors and ratios together add up to %(total)s%%, not 100%%.")
            yield Fault("factors", message % {"total": plain(Decimal(total))})
