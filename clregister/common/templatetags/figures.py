"""Figures as the pages show them."""

import re
from contextlib import suppress
from datetime import date, datetime
from decimal import Decimal

from django import template
from django.utils import timezone
from django.utils.formats import date_format, get_format, number_format
from django.utils.translation import gettext as _

from clregister.common.money import plain
from clregister.common.types import Numeric

register = template.Library()
NONE = "—"


@register.filter
def money(value: Numeric | str | None, places: int = 2) -> str:
    if value is None or value == "":
        return NONE
    rounded = Decimal(f"{Decimal(str(value)):.{places}f}")
    return number_format(rounded or abs(rounded), places, force_grouping=True).replace("-", "−")


@register.filter
def whole(value: Numeric | str | None) -> str:
    return money(value, 0)


@register.filter
def number(value: Numeric | str | None) -> str:
    """A number with thousands separators and all its significant decimals."""
    if value is None or value == "":
        return NONE
    return money(value, len(plain(Decimal(str(value))).partition(".")[2]))


def scale_of(value: Numeric | str) -> tuple[int, str]:
    """The unit in which an amount reads best, and that unit's name."""
    size = abs(Decimal(str(value)))
    for unit, name in ((10**12, _("trillion")), (10**9, _("billion")), (10**6, _("million"))):
        if size >= unit:
            return unit, name
    return 1, ""


@register.filter
def brief(value: Numeric | str | None) -> str:
    """An amount for a headline: 1.25 billion."""
    if value is None or value == "":
        return NONE
    unit, name = scale_of(value)
    scaled = Decimal(str(value)) / unit
    places = 2 if abs(scaled) < 100 or (unit == 1 and abs(scaled) < 10_000) else 1 if unit > 1 else 0
    return f"{money(scaled, places)} {name}".strip()


@register.filter
def percent(fraction: Numeric | str | None, places: int = 2) -> str:
    return NONE if fraction is None or fraction == "" else f"{money(Decimal(str(fraction)) * 100, places)}%"


@register.filter
def level(confidence: Numeric | str) -> str:
    """A confidence level, with all its digits: 99.95%."""
    return f"{number(Decimal(str(confidence)) * 100)}%"


@register.filter
def day(value: date | str | None) -> str:
    if not value:
        return NONE
    if isinstance(value, datetime):
        return date_format(timezone.localtime(value), "j M Y, H:i")
    return date_format(value if isinstance(value, date) else date.fromisoformat(value), "j M Y")


@register.filter
def field_name(path: str) -> str:
    """A field's dotted path as words: `terms.maturity_date` is "maturity date"."""
    return path.rpartition(".")[2].replace("_percent", ", %").replace("_", " ")


@register.filter
def grouped(text: str) -> str:
    """A stored value in which whole items that are amounts get their thousands separators. A time is localised."""
    if re.fullmatch(r"[0-9-]{10}T[0-9:.]{8,15}[+-][0-9:]{5}", text):
        with suppress(ValueError, OverflowError):
            return day(datetime.fromisoformat(text))
    return "; ".join(money(item) if re.fullmatch(r"[0-9]{4,30}\.[0-9]{2}", item) else item for item in text.split("; "))


@register.simple_tag
def separators() -> str:
    """The locale's decimal mark and thousands separator, as Plotly takes them."""
    return f"{get_format('DECIMAL_SEPARATOR')}{get_format('THOUSAND_SEPARATOR')}"
