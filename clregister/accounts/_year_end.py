"""The last day of the fiscal year, as people write it. It is stored as MM-DD."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import date

from django.utils.formats import date_format
from django.utils.translation import gettext as _
from rest_framework.exceptions import ValidationError

from clregister.common import fields
from clregister.common.spelling import SpellingError, parse_date
from clregister.common.types import Input

# It has a 29 February.
_LEAP_YEAR = 2000


def year_end_in_words(stored: str) -> str:
    return date_format(date.fromisoformat(f"{_LEAP_YEAR}-{stored}"), "j F")


def _dates_among(texts: Iterable[str]) -> list[date]:
    found = []
    for text in texts:
        with suppress(SpellingError):
            found.append(parse_date(text))
    return found


def _readings(text: str) -> list[date]:
    if numbers := re.fullmatch(r"([0-9]{1,2}) ?[-/. ] ?([0-9]{1,2})\.?", text):
        first, second = numbers.groups()
        both = _dates_among((f"{_LEAP_YEAR}-{first}-{second}", f"{_LEAP_YEAR}-{second}-{first}"))
        # The stored form has the month first, so it is never in doubt.
        return both[:1] if re.fullmatch("[0-9]{2}-[0-9]{2}", text) else sorted(set(both))
    if not any(map(str.isdigit, text)):
        month = re.sub(r"^(the )?end[ -](of )?", "", text.lower())
        return _dates_among(f"{last} {month} {_LEAP_YEAR + 1}" for last in (31, 30, 28))[:1]
    return _dates_among((f"{text} {_LEAP_YEAR}", text))[:1]


class YearEnd(fields.Text):
    """A day and a month, a month alone for its last day, or a whole date."""

    def to_internal_value(self, data: Input) -> str:
        text = super().to_internal_value(data)
        days = [f"{day:%m-%d}" for day in _readings(text)]
        if not days:
            message = _("%(value)s is not a day of the year. Write the day and the month, such as 30 June.")
            raise ValidationError(message % {"value": fields.quoted(text)})
        if len(days) > 1:
            facts = dict(zip(("one", "other"), map(year_end_in_words, days), strict=True))
            raise ValidationError(_("This could be %(one)s or %(other)s. Write the month's name.") % facts)
        return days[0]
