"""Notices amounts that were converted to one currency, beside a column that gives each contract's own."""

from django.utils.translation import gettext as _

from clregister.imports.reader import Problem, Table

from .wording import currencies_suggested, read_heading, tokens

_AMOUNTS = ("outstanding", "amount", "principal", "claimed_amount")
_AS_AGREED = tokens("original orig origine origen origem")


def find_converted_amounts(table: Table) -> Problem | None:
    """The first amount of which a heading or a title names another currency than some row has."""
    source = table.source
    if not source or "currency" not in source.places:
        return None
    of_rows = {str(code) for row in table.rows if (code := row.values.get("currency"))}
    # A title's currency may be meant for a column of equivalents, or for the totals alone.
    elsewhere = set().union(*map(currencies_suggested, (*source.headings[:500], *source.captions.values())))
    titles = [
        title
        for title in source.notes
        if not (read_heading(title).in_own_currency or currencies_suggested(title) & elsewhere)
    ]
    for name in filter(source.places.__contains__, _AMOUNTS):
        place = source.places[name][0]
        heading = source.headings[place]
        own = f"{heading} {source.captions.get(place, '')}".strip()
        said = read_heading(own)
        is_settled = currencies_suggested(own) or said.in_own_currency or said.words & _AS_AGREED
        for text in [own] if is_settled else titles:
            if (named := currencies_suggested(text)) and (others := sorted(of_rows - named)):
                message = _(
                    "“%(text)s” suggests that the amounts under “%(heading)s” are not in each row's own currency, "
                    "such as %(code)s. If they were converted, choose another column, or give every row the currency "
                    "that they are in. If not, confirm the columns by previewing again with them."
                )
                return Problem(None, name, message % {"text": text[:120], "heading": heading, "code": others[0]})
    return None
