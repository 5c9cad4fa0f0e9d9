from django.urls import path
from django.utils.translation import gettext_lazy as _
from rest_framework.routers import SimpleRouter

from clregister.credit import scenarios
from clregister.credit.company_accounts import pages as statements
from clregister.credit.company_accounts.api import StatementEndpoint
from clregister.credit.reviews import pages as reviews
from clregister.credit.reviews.api import ReviewEndpoint
from clregister.credit.scorecards import views as cards
from clregister.credit.sources import adoption, market, structural
from clregister.credit.sources import pages as sources
from clregister.credit.sources.api import ProbabilityEndpoint, SourceEndpoint

router = SimpleRouter()
router.register("financial-statements", StatementEndpoint, "statement")
router.register("scorecards", cards.ScorecardEndpoint, "scorecard")
router.register("rating-reviews", ReviewEndpoint, "review")
router.register("agency-ratings", market.AgencyRatingEndpoint, "agency-rating")
router.register("spreads", market.SpreadEndpoint, "spread")
router.register("default-tables", SourceEndpoint, "source")
router.register("merton-estimates", structural.EstimateEndpoint, "estimate")
router.register("adopted-curves", adoption.AdoptedCurveEndpoint, "adopted-curve")
router.register("macro-scenarios", scenarios.ScenarioEndpoint, "macro-scenario")

api_patterns = [
    *router.urls,
    path("parties/<int:pk>/default-curves/", ProbabilityEndpoint.as_view({"get": "compared"}), name="curves-compared"),
    path("own-default-rates/", ProbabilityEndpoint.as_view({"get": "own_rates"}), name="own-rates"),
    path("reference-figures/", ProbabilityEndpoint.as_view({"get": "reference"}), name="reference-figures"),
]
urlpatterns = [
    path("risk/companies/", statements.HeatMap.as_view(), name="companies"),
    path("risk/companies/<int:pk>/", statements.CompanyPage.as_view(), name="company"),
    path("risk/companies/<int:pk>/probabilities/", sources.ComparisonPage.as_view(), name="curves-compared"),
    path("risk/companies/<int:party>/probabilities/adopt/", sources.CurveAdoption.as_view(), name="curve-adopt"),
    *statements.StatementList.routes("risk/statements/", "financial-statements"),
    path("risk/statements/years/", statements.YearsForm.as_view(), name="statement-years"),
    path("risk/scorecards/", cards.ScorecardList.as_view(), name="scorecards"),
    path("risk/scorecards/new/", cards.ScorecardForm.as_view(), name="scorecard-new"),
    path("risk/scorecards/<int:pk>/", cards.ScorecardPage.as_view(), name="scorecard"),
    path("risk/scorecards/<int:pk>/edit/", cards.ScorecardForm.as_view(), name="scorecard-edit"),
    path("risk/reviews/", reviews.ReviewList.as_view(), name="reviews"),
    path("risk/reviews/start/", reviews.ReviewStart.as_view(), name="review-start"),
    path("risk/reviews/new/", reviews.ScoringForm.as_view(), name="review-new"),
    path("risk/reviews/<int:pk>/", reviews.ReviewPage.as_view(), name="review"),
    path("risk/reviews/<int:pk>/edit/", reviews.ScoringForm.as_view(), name="review-edit"),
    path("risk/reviews/<int:pk>/propose/", reviews.ProposalForm.as_view(), name="review-propose"),
    path("risk/reviews/<int:pk>/view/", reviews.OpinionForm.as_view(), name="review-view"),
    path("risk/reviews/<int:pk>/confirm/", reviews.ConfirmationForm.as_view(), name="review-confirm"),
    path("risk/reviews/<int:pk>/reject/", reviews.RejectionForm.as_view(), name="review-reject"),
    path("risk/reviews/<int:pk>/withdraw/", reviews.Withdrawal.as_view(), name="review-withdraw"),
    *market.AgencyRatingPage.routes("risk/agency-ratings/", "agency-ratings"),
    *market.SpreadPage.routes("risk/spreads/", "spreads"),
    *sources.SourceList.routes("risk/sources/", "sources", sources.SourceForm),
    path("risk/sources/<int:pk>/", sources.SourcePage.as_view(), name="source"),
    path("risk/sources/<int:source>/adopt/", adoption.GradeTableAdoption.as_view(), name="source-adopt"),
    path("risk/sources/reference/", sources.ReferencePage.as_view(), name="reference-figures"),
    path("risk/sources/own/", sources.HistoryPage.as_view(), name="own-rates"),
    *structural.EstimateList.routes("risk/merton/", "estimates"),
    path("risk/merton/<int:pk>/", structural.EstimatePage.as_view(), name="estimate"),
    *adoption.AdoptedCurvePage.routes("risk/adopted-curves/", "adopted-curves"),
    *scenarios.ScenarioPage.routes("risk/scenarios/", "macro-scenarios"),
]
menu = {
    "risk": {
        "companies": _("Companies"),
        "reviews": _("Rating committee"),
        "scorecards": _("Scorecards"),
        "sources": _("Default probabilities"),
        "macro-scenarios": _("Macro scenarios"),
        "estimates": _("Merton estimates"),
    }
}
specialist = ["estimates"]
