from django.urls import path
from django.utils.translation import gettext_lazy as _
from rest_framework.routers import SimpleRouter

from simulations.studies.companies import api, pages

router = SimpleRouter()
router.register("company-studies", api.CompanyStudyEndpoint, "company-study")

api_patterns = [
    *router.urls,
    path(
        "parties/<int:pk>/cost-by-grade/", api.GradeCostEndpoint.as_view({"get": "by_grade"}), name="expected-by-grade"
    ),
]
urlpatterns = [
    path("risk/studies/", pages.StudyList.as_view(), name="company-studies"),
    path("risk/studies/new/", pages.StudyForm.as_view(), name="company-study-new"),
    path("risk/studies/<int:pk>/", pages.StudyPage.as_view(), name="company-study"),
    path("risk/studies/<int:study>/adopt/<int:place>/", pages.StudyAdoption.as_view(), name="company-study-adopt"),
    path("risk/studies/<int:pk>/cancel/", pages.StudyCancel.as_view(), name="company-study-cancel"),
    path("risk/companies/<int:pk>/cost-by-grade/", pages.GradeCostPage.as_view(), name="expected-by-grade"),
]
menu = {"risk": {"company-studies": _("Company stress tests")}}
