from django.utils.translation import gettext_lazy as _
from rest_framework.routers import SimpleRouter

from clregister.reference import views

router = SimpleRouter()
router.register("exchange-rates", views.RateEndpoint, "rate")
router.register("discount-curves", views.CurveEndpoint, "curve")
router.register("index-curves", views.IndexEndpoint, "index")
router.register("national-figures", views.NationalFigureEndpoint, "national-figure")
router.register("policies", views.PolicyEndpoint, "policy")
api_patterns = router.urls

urlpatterns = [
    *views.RatePage.routes("valuations/exchange-rates/", "rates"),
    *views.CurvePage.routes("valuations/discount-curves/", "curves"),
    *views.IndexPage.routes("valuations/indexes/", "indexes"),
    *views.NationalFigurePage.routes("accounts/national-figures/", "national-figures"),
    *views.PolicyPage.routes("accounts/policy/", "policies"),
]
menu = {
    "valuations": {"rates": _("Exchange rates"), "curves": _("Discount curves"), "indexes": _("Floating-rate indexes")},
    "accounts": {"policies": _("Policy"), "national-figures": _("National figures")},
}
