from django.urls import path
from django.utils.translation import gettext_lazy as _
from rest_framework.routers import SimpleRouter

from clregister.risk import views

router = SimpleRouter()
router.register("ratings", views.RatingEndpoint, "rating")
router.register("grade-tables", views.GradeTableEndpoint, "grade-table")
router.register("risk-factors", views.FactorEndpoint, "risk-factor")
router.register("risk-factor-log", views.AssessmentEndpoint, "assessment")
api_patterns = router.urls

urlpatterns = [
    *views.RatingPage.routes("risk/grades/", "ratings"),
    *views.GradeTablePage.routes("risk/probabilities/", "grade-tables"),
    *views.FactorPage.routes("risk/factors/", "risk-factors"),
    path("risk/log/", views.AssessmentPage.as_view(), name="assessments"),
    path("risk/log/new/", views.AssessmentForm.as_view(), name="assessment-new"),
]
menu = {
    "risk": {
        "ratings": _("Grades"),
        "risk-factors": _("Risk factors"),
        "assessments": _("Log of factors"),
    }
}
