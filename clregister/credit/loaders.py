"""The kinds of file that credit assessment imports."""

from django.utils.translation import gettext_lazy as _

from clregister.credit.company_accounts.loader import StatementLoader
from clregister.credit.sources import market
from clregister.credit.sources.grids import MatrixLoader, RateTableLoader
from clregister.imports.loaders.base import RecordsLoader


class AgencyRatingLoader(RecordsLoader):
    kind = "agency_ratings"
    label = _("Agency ratings")
    destination = "agency-ratings"
    required = ("beneficiary", "agency", "date", "rating")
    records = market.agency_ratings


class SpreadLoader(RecordsLoader):
    kind = "spreads"
    label = _("Market spreads")
    destination = "spreads"
    required = ("beneficiary", "date", "maturity_years", "spread_bp")
    records = market.spreads


LOADERS = [StatementLoader, AgencyRatingLoader, SpreadLoader, RateTableLoader, MatrixLoader]
