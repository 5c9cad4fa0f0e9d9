"""What an observation and a market model hold."""

from collections.abc import Iterator, Sequence
from itertools import combinations

from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from clregister.accounts.schemas import RecordSchema
from clregister.common import fields
from clregister.common.errors import Fault
from clregister.common.schema import Rows, Schema, Values, in_order
from clregister.common.spelling import SpellingError, parse_currency
from clregister.economy import matrix
from clregister.register.models import fold

KINDS = {
    "gdp": _("GDP"),
    "exchange_rate": _("Exchange rate"),
    "interest_rate": _("Interest rate"),
    "commodity": _("Commodity"),
    "sector": _("Sector"),
}
MOST_VARIABLES = 30
_CHANGES_NAMED = 6


class ObservationSchema(RecordSchema):
    series = fields.Text(
        _("Series"),
        _("Named as the variable of the market model that it measures."),
        required=True,
        suggest="drivers",
        synonyms=["name", "indicator", "variable"],
    )
    date = fields.Date(_("Date"), required=True, synonyms=["as of", "day", "period"])
    value = fields.Number(
        _("Value"),
        _("A level, not a growth rate. In percent for an interest rate, and for a default rate."),
        required=True,
        least=-fields.MAX_AMOUNT,
        synonyms=["observation", "level"],
    )


class NamedVariable(Schema):
    name = fields.Text(_("Name"), required=True)
    kind = fields.Choice(_("Kind"), choices=list(KINDS.items()), required=True)

    def check(self, values: Values) -> Iterator[Fault]:
        if values["kind"] == "exchange_rate":
            try:
                values["name"] = parse_currency(values["name"])
            except SpellingError:
                yield Fault("name", gettext("Name an exchange rate by its currency's code, such as USD."))


class Variable(NamedVariable):
    volatility_percent = fields.Percent(_("Volatility, % a year"))
    reversion_percent = fields.Percent(_("Reversion, % a year"), default=0)
    cycle_correlation = fields.Real(_("Correlation with the credit cycle"), required=True, least=-1, most=1)
    harm = fields.Choice(_("Adverse direction"), choices=[("rise", _("A rise")), ("fall", _("A fall"))])

    def check(self, values: Values) -> Iterator[Fault]:
        yield from super().check(values)
        values["harm"] = values["harm"] or ("fall" if values["kind"] in ("gdp", "sector") else "rise")
        if values["kind"] != "sector" and values["volatility_percent"] is None:
            yield Fault("volatility_percent", gettext("This is required, except for a sector."))


class Pair(Schema):
    first = fields.Text(_("Between"), required=True)
    second = fields.Text(_("And"), required=True)
    correlation = fields.Real(_("Correlation"), required=True, least=-1, most=1)


def _repeated_names(variables: Sequence[Values]) -> Iterator[Fault]:
    seen = {fold(matrix.CYCLE)}
    for number, row in enumerate(variables, 1):
        if fold(row["name"]) in seen:
            message = gettext("Row %(row)d: the name %(name)s is already in use.")
            yield Fault("variables", message % {"row": number, "name": fields.quoted(row["name"])})
        seen.add(fold(row["name"]))


def _unsound_pairs(variables: Sequence[Values], pairs: Sequence[Values]) -> Iterator[Fault]:
    known, seen = {fold(row["name"]) for row in variables}, set()
    for number, pair in enumerate(pairs, 1):
        names = frozenset(fold(pair[side]) for side in ("first", "second"))
        if unknown := [pair[side] for side in ("first", "second") if fold(pair[side]) not in known]:
            problem = gettext("%(name)s is not one of the variables.") % {"name": fields.quoted(unknown[0])}
        elif len(names) == 1 or names in seen:
            problem = gettext("give each pair of two different variables once.")
        else:
            seen.add(names)
            continue
        yield Fault("correlations", gettext("Row %(row)d: %(problem)s") % {"row": number, "problem": problem})


def not_valid(names: Sequence[str], given: matrix.Matrix) -> str:
    """Which correlations cannot hold together, and what the nearest valid matrix would change most."""
    mended = matrix.nearest(given)
    moved = sorted(combinations(range(len(names)), 2), key=lambda pair: -abs(mended[pair] - given[pair]))
    change = gettext("%(first)s with %(second)s from %(old).2f to %(new).2f")
    changes = [
        change % {"first": names[pair[0]], "second": names[pair[1]], "old": given[pair], "new": mended[pair]}
        for pair in moved[:_CHANGES_NAMED]
        if abs(mended[pair] - given[pair]) >= 0.005
    ]
    return gettext(
        "The correlations between %(names)s are inconsistent: the matrix is not positive semi-definite (its least "
        "eigenvalue is %(value).3g). The nearest valid one changes %(changes)s."
    ) % {
        "names": ", ".join(names[row] for row in matrix.at_odds(given)),
        "value": matrix.least_eigenvalue(given),
        "changes": "; ".join(changes) or gettext("no figure by as much as 0.005"),
    }


class Parameters(Schema):
    variables = Rows(
        _("Variables"),
        _(
            "Name an exchange rate by its currency, an interest rate by its floating index, and a sector as the "
            "parties do. An interest rate's volatility is in points. The credit cycle is high in good times, so a "
            "foreign currency that rises in bad times has a negative correlation with it."
        ),
        row=Variable,
        limit=MOST_VARIABLES,
        required=True,
    )
    correlations = Rows(
        _("Other correlations"),
        _("A pair that is left out has the product of its two correlations with the credit cycle."),
        row=Pair,
        limit=MOST_VARIABLES**2 // 2,
        default=[],
    )

    def check(self, values: Values) -> Iterator[Fault]:
        yield from _repeated_names(values["variables"])
        yield from _unsound_pairs(values["variables"], values["correlations"])


class _Dated(RecordSchema):
    effective_date = fields.Date(_("In force from"), required=True)
    note = fields.Paragraph(_("Source and reasons"))


class MarketModelSchema(_Dated, Parameters):
    use_nearest = fields.Flag(_("If the correlations are inconsistent, use the nearest valid matrix"), write_only=True)

    def check(self, values: Values) -> Iterator[Fault]:
        if faults := list(super().check(values)):
            yield from faults
            return
        given = matrix.matrix_of(values["variables"], values["correlations"])
        if matrix.is_valid(given):
            return
        if values["use_nearest"]:
            values |= matrix.rows_of(values["variables"], matrix.nearest(given))
        else:
            offer = gettext("Change them, or choose to use that matrix (use_nearest).")
            yield Fault("correlations", f"{not_valid(matrix.names_of(values['variables']), given)} {offer}")


class EstimateSchema(Schema):
    since = fields.Date(_("Use observations from"))
    until = fields.Date(_("To"), _("Today, if left blank."))
    variables = Rows(
        _("Variables"),
        _("Each is estimated from the series of its name. An exchange rate with none uses the recorded rates."),
        row=NamedVariable,
        limit=MOST_VARIABLES,
        required=True,
    )

    def check(self, values: Values) -> Iterator[Fault]:
        yield from in_order(values, "since", "until")
        yield from _repeated_names(values["variables"])
