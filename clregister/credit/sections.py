"""What credit assessment adds to a beneficiary's page."""

from django.urls import reverse
from django.utils.translation import gettext_lazy as _

from clregister.common.pages import SUGGESTIONS, Button
from clregister.common.roles import Actor, Permission
from clregister.common.types import Context
from clregister.credit.company_accounts.analysis import scored
from clregister.credit.company_accounts.pages import for_beneficiary, ratio_table
from clregister.credit.company_accounts.ratios import HEADLINE
from clregister.credit.models import AgencyRating, Spread
from clregister.credit.reviews.display import review_table
from clregister.credit.scorecards.services import card_for, cards_in_use
from clregister.credit.sources.market import agency_table, spread_table
from clregister.register.extensions import PARTY_SECTIONS, Section
from clregister.register.models import Party

YEARS_SHOWN = 5


def _reviews(actor: Actor, party: Party) -> Context:
    return {
        "reviews": review_table(party.reviews.all()),
        "agencies": agency_table(AgencyRating.objects.filter(beneficiary=party)),
        "spreads": spread_table(Spread.objects.filter(beneficiary=party)),
        "score": Button(_("Score it"), for_beneficiary("review-start", party), Permission.RECORD),
        "compare": Button(_("Compare default probabilities"), reverse("curves-compared", args=[party.pk])),
        "add_agency": Button(_("Add a rating"), for_beneficiary("agency-rating-new", party), Permission.RECORD),
        "add_spread": Button(_("Add a spread"), for_beneficiary("spread-new", party), Permission.RECORD),
    }


def _accounts(actor: Actor, party: Party) -> Context:
    years = list(reversed(party.statements.filter(basis="actual")[:YEARS_SHOWN]))
    card = card_for(party, cards_in_use()) if years else None
    return {
        "ratios": ratio_table(years, [scored(year, card) for year in years], HEADLINE),
        "accounts": Button(_("Accounts, plan and every ratio"), reverse("company", args=[party.pk])),
    }


def register() -> None:
    PARTY_SECTIONS.append(Section(42, "reviews", _("Credit assessment"), "credit/party_reviews.html", _reviews))
    PARTY_SECTIONS.append(Section(44, "accounts", _("Accounts"), "credit/party_accounts.html", _accounts))
    SUGGESTIONS["scorecards"] = lambda actor: [card.name for card in cards_in_use()]
