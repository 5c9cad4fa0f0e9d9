"""Keeps a guess from taking an amount that has the right name but is another figure."""

from django.utils.translation import gettext as _

from clregister.imports.reader import Problem
from clregister.imports.reader.model import MONEY_TYPES
from clregister.register.loans.movements import MOVEMENTS

from .contents import FileColumn, choices_in, is_number
from .matching import DECISIVE, Match, Specs
from .model import Proposal
from .values import Fed, guess_currency
from .vocabulary import BALANCE_WORDS, GUARANTEED
from .wording import currency_named, tokens, word_set


def is_money(name: str, specs: Specs) -> bool:
    return name in specs and specs[name].column_type in MONEY_TYPES


def _column_for(name: str, matches: list[Match], fed: Fed) -> FileColumn | None:
    best = max((match for match in matches if match.name == name), key=lambda match: match.score, default=None)
    return fed.get(name) or (best.column if best else None)


def _said_of(name: str, matches: list[Match], fed: Fed, proposal: Proposal) -> list[str]:
    """A field's values, from the mapping or from its column."""
    given, column = proposal.mapping.constants.get(name), _column_for(name, matches, fed)
    return [str(given)] if given else column.sample if column else []


def keep_one_currency(matches: list[Match], fed: Fed, specs: Specs, proposal: Proposal) -> list[Match]:
    """Leave out the amounts that are in another currency than their rows will have.

    Files often give each amount twice: in the contract's currency, and converted. A liability is kept in its own
    currency. A payment is kept in the one that the treasury paid, unless it moves a loan's balance.
    """
    money = [match for match in matches if is_money(match.name, specs)]
    money.sort(key=lambda match: (match.name not in DECISIVE, -match.score))
    headed = [match.column.said.currency for match in money if match.column.said.currency]
    if "currency" not in specs or not headed:
        return matches
    of_rows = set(map(currency_named, _said_of("currency", matches, fed, proposal)))
    already = [column.said.currency for name, column in fed.items() if is_money(name, specs)]
    paid_in = {match.column.said.currency for match in money if match.name == "amount"} - {None}
    types = choices_in("type", specs["type"], _said_of("type", matches, fed, proposal)) if "type" in specs else set()
    if not of_rows:
        code = next(filter(None, (*already, *headed)))
        wanted = [m for m in money if m.column.said.currency in (code, None) and not m.column.said.in_own_currency]
    elif len(paid_in) == 1 and paid_in != of_rows and not (already or proposal.has("currency") or types & {*MOVEMENTS}):
        wanted = [match for match in money if match.column.said.currency in paid_in]
        guess_currency("currency", [match.column for match in wanted], [], proposal)
        matches = [match for match in matches if match.name != "currency"]
    else:
        wanted = [m for m in money if not m.column.said.currency or {m.column.said.currency} == of_rows]
    for name, column in {m.name: m.column for m in money if all(m.name != kept.name for kept in wanted)}.items():
        message = _(
            "“%(heading)s” was not read as “%(field)s”, since it may not be in the same currency as the rest of "
            "the row. Choose the column that holds it."
        ) % {"heading": column.heading, "field": specs[name].label}
        (proposal.stops if name in DECISIVE else proposal.questions).append(Problem(None, name, message))
    return [match for match in matches if match in wanted or match not in money]


def ask_for_balance(unread: list[FileColumn], asked: list[Problem]) -> None:
    """With no balance a loan is valued from its principal, so a column that may hold it is not just passed over."""
    words = word_set(BALANCE_WORDS)
    likely = [column for column in unread if column.said.words & words and column.mostly(is_number)]
    if likely and all(stop.column != "outstanding" for stop in asked):
        message = _(
            "No column was read as the balance, although the file has %(headings)s. Choose the column that holds what "
            "is owed now, in the row's currency."
        ) % {"headings": ", ".join(f"“{column.heading}”" for column in likely[:5])}
        asked.append(Problem(None, "outstanding", message))


def may_be_share(match: Match, matches: list[Match], fed: Fed, specs: Specs, proposal: Proposal) -> bool:
    """The register holds the whole loan and the share of it, so an amount that is already the share will not do."""
    if not (is_money(match.name, specs) and match.column.said.words & tokens(GUARANTEED)):
        return False
    if all(text.startswith("100") for text in _said_of("guaranteed_percent", matches, fed, proposal)):
        return False
    message = _(
        "“%(heading)s” may be the whole loan or only the guaranteed share of it. If it is the whole loan, choose "
        "it as “%(field)s”. If it is the share, choose it and leave the percentage unread."
    ) % {"heading": match.column.heading, "field": specs[match.name].label}
    proposal.stops.append(Problem(None, match.name, message))
    return True
