"""What rates, curves and national figures hold."""

from collections.abc import Iterator
from typing import Unpack

from django.utils.translation import gettext_lazy as _

from clregister.accounts.schemas import RecordSchema
from clregister.common import fields
from clregister.common.errors import Fault
from clregister.common.fields import FieldOptions
from clregister.common.schema import Values
from clregister.common.types import Label
from clregister.reference.models import NationalFigure


class Rate(fields.Number):
    places = 18

    def __init__(self, *args: Label, **options: Unpack[FieldOptions]) -> None:
        super().__init__(*args, above=True, most=10**12, **options)


class ExchangeRateSchema(RecordSchema):
    date = fields.Date(_("Date"), required=True, synonyms=["rate date", "as of", "day"])
    currency = fields.Currency(_("Currency"), required=True, synonyms=["ccy", "currency code", "from"])
    base = fields.Currency(_("Base currency"), _("At first, the reporting currency."), required=True, synonyms=["to"])
    rate = Rate(
        _("Rate"),
        _("Units of the base currency for one unit of the currency."),
        required=True,
        synonyms=["exchange rate", "fx rate"],
    )

    def check(self, values: Values) -> Iterator[Fault]:
        if values["currency"] == values["base"]:
            yield Fault("currency", str(_("The currency and its base must differ.")))


def yearly_rates(label: Label, help_text: Label) -> fields.ByYear:
    return fields.ByYear(
        label,
        help_text,
        required=True,
        item=fields.Percent("", least=-20, most=1000),
        synonyms=["rate", "yield"],
    )


class DiscountCurveSchema(RecordSchema):
    date = fields.Date(_("Date"), required=True, synonyms=["curve date", "as of"])
    currency = fields.Currency(_("Currency"), required=True, synonyms=["ccy"])
    spot_percent = yearly_rates(
        _("Risk-free spot rates, %"), _("One rate for each term in years. The last one continues.")
    )


class IndexName(fields.Text):
    def tidy(self, text: str) -> str:
        return super().tidy(text).upper()


class IndexCurveSchema(RecordSchema):
    date = fields.Date(_("Date"), required=True, synonyms=["curve date", "as of"])
    index = IndexName(_("Index"), _("Such as SOFR."), required=True, limit=40, suggest="indexes")
    rate_percent = yearly_rates(
        _("Expected rate, %"), _("The index in each year from the date. The last rate continues.")
    )


class NationalFigureSchema(RecordSchema):
    series = fields.Choice(_("Figure"), required=True, choices=NationalFigure.Series.choices)
    date = fields.Date(_("Date"), _("For a flow, the last day of its year."), required=True)
    currency = fields.Currency(_("Currency"), required=True)
    amount = fields.Money(_("Amount"), required=True, above=True)
