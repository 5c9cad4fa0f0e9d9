"""Numbers, dates and currencies as people write them, for form fields and for files."""

from .currencies import parse_currency
from .dates import parse_date
from .numbers import parse_number
from .text import SpellingError

__all__ = ["SpellingError", "parse_currency", "parse_date", "parse_number"]
