"""Rates in words, such as "SOFR + 1.5%" or "3% fixed", in a column that otherwise holds plain rates."""

import re
from dataclasses import replace
from decimal import Decimal

from django.utils.translation import gettext as _

from clregister.imports.reader import Table

_INDEX = re.compile(
    r"(?i)(?<![a-z])([a-z]{1,4}[iy]bor|sofr|sonia|saron|tonar?|torf|[e€]str|eonia|corra|jibar|zaronia|bbsw|cdi|selic"
    r"|tjlp|tlp|ipca|tiie|dtf|ibr|badlar|prime|t-? ?bills?|cbr|mpr|repo|base rate|taux de base|taux directeur)(?![a-z])"
)
_SPREAD = r"(?P<spread>\d{1,4}(?:[.,]\d{1,4})?) ?(?P<unit>%|bps?|pbs?|basis points)?"
_YEARLY = re.compile(r"(?i) (p\.? ?a\.?|a\.a\.?|per annum|a year|l['’]an|anual)$")
_FORMS = (
    re.compile(rf"(?i)(?P<index>[^+%]+?) ?(?P<sign>\+|[-−–]|plus|minus|más|mais) ?{_SPREAD}"),
    re.compile(rf"(?i){_SPREAD} ?(?P<sign>\+|over|above) ?(?P<index>[^+%]+)"),
)
_FIXED_WORD = r"(?:fixed(?: rate)?|(?:taux )?fixe|(?:tasa )?fij[ao]|(?:taxa )?fix[ao])"
_FIXED = re.compile(rf"(?i)(?:{_FIXED_WORD}(?: at|:)? )?(\d\d?(?:[.,]\d{{1,4}})?) ?%(?:,? \(?{_FIXED_WORD}\)?)?")
# A spread with no unit is in percent, unless it is so large that it might be in basis points.
_LARGEST_BARE = 10


def split_floating_rate(text: str) -> tuple[str, Decimal] | None:
    """The index and the spread in percent."""
    text = _YEARLY.sub("", text)
    if len(text) > 60 or not _INDEX.search(text):
        return None
    match = next(filter(None, (form.fullmatch(text) for form in _FORMS)), None)
    if match is None:
        rest = re.sub(r"(?i)\b(\d\d?[- ]?(m|months?|mois|meses|days?)|term|[a-z]{3})\b", "", _INDEX.sub("", text))
        return None if rest.strip(" -()") else (text.upper(), Decimal(0))
    spread = Decimal(match["spread"].replace(",", "."))
    if not _INDEX.search(match["index"]) or not (match["unit"] or (match["sign"] != "-" and spread < _LARGEST_BARE)):
        return None
    spread /= 100 if match["unit"] not in (None, "%") else 1
    return match["index"].strip().upper(), -spread if match["sign"].lower() in ("-", "−", "–", "minus") else spread


def fixed_rate(text: str) -> Decimal | None:
    """The rate in a text such as "Fixed 3.5%" or "3.5% p.a."."""
    bare = _YEARLY.sub("", text)
    match = _FIXED.fullmatch(bare)
    # A plain number is the reader's to judge, by the rest of its column.
    return Decimal(match[1].replace(",", ".")) if match and re.search("(?i)[a-z]", text) else None


def read_fixed_rates(table: Table) -> None:
    """Give the rows whose fixed rate has words beside it that rate, in place of their error."""
    source, name = table.source, "interest_percent"
    if not source or name not in source.places or not any(name in row.failed for row in table.rows):
        return
    texts = dict(zip(source.numbers, source.texts(source.places[name][0]), strict=True))
    mended = set()
    for place, row in enumerate(table.rows):
        if name in row.failed and row.values and (rate := fixed_rate(texts.get(row.number, ""))) is not None:
            table.rows[place] = replace(row, values=row.values | {name: rate}, failed=row.failed - {name})
            mended.add(row.number)
    table.errors = [error for error in table.errors if not (error.column == name and error.row in mended)]


def read_floating_rates(table: Table) -> None:
    """Give the rows whose fixed rate is really a floating one their index and spread, in place of their error."""
    source = table.source
    if not source or "interest_percent" not in source.places or "rate_index" in table.matched:
        return
    if not any("interest_percent" in row.failed for row in table.rows):
        return
    texts = dict(zip(source.numbers, source.texts(source.places["interest_percent"][0]), strict=True))
    floating = {
        row.number: rate
        for row in table.rows
        if "interest_percent" in row.failed and (rate := split_floating_rate(texts.get(row.number, "")))
        if not (rate[1] and row.values.get("spread_percent") not in (None, rate[1]))
    }
    if not floating:
        return
    # An error with no row counts those that are not listed.
    mended = {*floating, None} if len(floating) == sum("interest_percent" in r.failed for r in table.rows) else floating
    table.errors = [e for e in table.errors if not (e.column == "interest_percent" and e.row in mended)]
    for place, row in enumerate(table.rows):
        if row.number in floating:
            index, spread = floating[row.number]
            given = row.values.get("spread_percent") or spread
            values = row.values | {"interest_percent": None, "rate_index": index, "spread_percent": given}
            table.rows[place] = replace(row, values=values, failed=row.failed - {"interest_percent"})
            message = _("“%(text)s” was read as a floating rate: the index %(index)s, with a spread of %(spread)s%%.")
            message %= {"text": texts[row.number], "index": index, "spread": given}
            table.warn(message, row.number, "interest_percent")
        elif row.values.get("interest_percent"):
            # The loan may have been floating until now.
            table.rows[place] = replace(row, values={"rate_index": None, "spread_percent": None} | row.values)
