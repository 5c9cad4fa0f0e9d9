"""Every service that a proposal may name, so that each process knows them all."""

from clregister.credit.company_accounts.services import statements, years_save
from clregister.credit.scenarios import scenarios
from clregister.credit.scorecards.services import scorecard_save
from clregister.credit.sources.market import agency_ratings, spreads
from clregister.credit.sources.published import sources
from clregister.credit.sources.structural import estimates

__all__ = [
    "agency_ratings",
    "estimates",
    "scenarios",
    "scorecard_save",
    "sources",
    "spreads",
    "statements",
    "years_save",
]
