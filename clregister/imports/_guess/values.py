"""Guesses what the file's own words mean, and what its titles and headings say of every row."""

from collections.abc import Mapping
from contextlib import suppress

from django.utils.translation import gettext as _

from clregister.common import fields
from clregister.common.spelling import SpellingError, parse_currency
from clregister.common.spelling.dates import in_words
from clregister.common.spelling.numbers import scan_number
from clregister.common.spelling.text import DASHES, unaccented
from clregister.common.types import JsonObject
from clregister.imports.reader import Problem

from .contents import GRADE_FIELDS, FileColumn, agency_grade, choice_named, is_number, is_taken, is_unrated
from .matching import Specs
from .model import Proposal
from .wording import currencies_in, currency_named, dates_in, dates_of_titles

Fed = Mapping[str, FileColumn]
_MOST_WORDS = 200


def is_currency_as_written(text: str) -> bool:
    with suppress(SpellingError):
        return bool(parse_currency(text))
    return text in DASHES


def guess_meanings(fed: Fed, specs: Specs, proposal: Proposal) -> None:
    """Ratings, currencies and choices that the file gives in other words than ours."""
    for name, column in fed.items():
        spec, texts = specs.get(name), column.distinct[:_MOST_WORDS]
        if isinstance(spec, fields.Currency):
            said = {code.casefold() for code in proposal.mapping.currencies}
            for text in texts:
                if text.casefold() not in said and not is_currency_as_written(text) and (code := currency_named(text)):
                    message = _("“%(text)s” was read as %(code)s.") % {"text": text, "code": code}
                    proposal.add("currencies", text, code, "high", message)
        elif isinstance(spec, fields.Choice):
            said = {old.casefold() for old in proposal.mapping.values.get(name, {})}
            unknown = [text for text in texts if text.casefold() not in said and not is_taken(spec, text)]
            _guess_choices(name, spec, column, unknown, proposal)


def _guess_choices(name: str, spec: fields.Choice, column: FileColumn, texts: list[str], proposal: Proposal) -> None:
    meant: JsonObject = {}
    listed = []
    for text in texts:
        code: str | int | None = choice_named(name, spec, text)
        if name in GRADE_FIELDS and column.holds_ratings:
            code = agency_grade(text)
        if code or (not spec.required and (is_unrated(text) if name in GRADE_FIELDS else text in DASHES)):
            meant[text] = code
            label = spec.choices[spec.to_internal_value(code)] if code else _("none")
            listed.append(_("“%(text)s” as %(meaning)s") % {"text": text, "meaning": label})
    if meant:
        message = _("Under “%(heading)s”, we read %(list)s.") % {"heading": column.heading, "list": "; ".join(listed)}
        proposal.add("values", name, meant, "medium", message)


def guess_date(name: str, label: str, column: FileColumn | None, titles: list[str], proposal: Proposal) -> None:
    """A date for every row, from the heading of the column that it dates, or else from the titles."""
    order = proposal.mapping.date_order
    days, plain = {day for readings in dates_in(column.heading, order) for day in readings} if column else set(), True
    where = _("the heading “%(heading)s”") % {"heading": column.heading} if column and days else _("the title")
    if not days:
        days, plain = dates_of_titles(titles, order)
        if column and column.said.day:
            # The heading has a year alone, which the title must agree with.
            days = {day for day in days if day.year == column.said.day.year}
    if len(days) == 1:
        message = _("“%(field)s” was read as %(date)s, from %(where)s.")
        message %= {"field": label, "date": in_words(min(days)), "where": where}
        proposal.add("constants", name, min(days).isoformat(), "high" if plain else "low", message)
    elif days:
        message = _("“%(field)s” could be %(dates)s, based on %(where)s. Say which it is.")
        message %= {"field": label, "dates": _(" or ").join(map(in_words, sorted(days)[:4])), "where": where}
        proposal.questions.append(Problem(None, name, message))


def guess_currency(name: str, amounts: list[FileColumn], titles: list[str], proposal: Proposal) -> None:
    """A currency for every row, from the amounts' headings, their signs, or the titles."""
    signs = {scan_number(text).currency for column in amounts for text in column.sample if is_number(text)} - {""}
    stating = [title for title in titles if "equival" not in unaccented(title)]
    witnesses = (
        ({column.said.currency for column in amounts} - {None}, _("the headings of the amounts")),
        ({currency_named(sign) for sign in signs}, _("the sign beside the amounts")),
        ({code for title in stating for code in currencies_in(title).values()}, _("the title")),
    )
    codes, where = next(((codes, where) for codes, where in witnesses if codes), (set(), ""))
    if len(codes) == 1 and (code := codes.pop()):
        message = _("The currency of every row was assumed to be %(code)s, from %(where)s.")
        proposal.add("constants", name, code, "medium", message % {"code": code, "where": where})
