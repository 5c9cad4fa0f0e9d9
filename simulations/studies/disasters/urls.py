from django.urls import path
from django.utils.translation import gettext_lazy as _
from rest_framework.routers import SimpleRouter

from simulations.studies.disasters import api
from simulations.studies.disasters.pages import calculators, form, loss_tables, studies

router = SimpleRouter()
router.register("disaster-studies", api.StudyEndpoint, "disaster-study")
router.register("loss-tables", api.LossTableEndpoint, "loss-table")
router.register("disaster-calculators", api.CalculatorEndpoint, "disaster-calculator")
router.register("disaster-examples", api.ExampleEndpoint, "disaster-example")
api_patterns = router.urls

urlpatterns = [
    path("disasters/", studies.StudyList.as_view(), name="disaster-studies"),
    path("disasters/new/", form.StudyForm.as_view(), name="disaster-study-new"),
    path("disasters/<int:pk>/", studies.StudyPage.as_view(), name="disaster-study"),
    path("disasters/<int:pk>/cancel/", studies.StudyCancel.as_view(), name="disaster-study-cancel"),
    path("disasters/<int:pk>/verify/", studies.StudyVerify.as_view(), name="disaster-study-verify"),
    path("disasters/<int:pk>/ledger/", studies.LedgerPage.as_view(), name="disaster-ledger"),
    path("disasters/<int:pk>/benefit/", studies.BenefitPage.as_view(), name="disaster-benefit"),
    *loss_tables.LossTableList.routes("disasters/losses/", "loss-tables"),
    path("disasters/losses/<int:pk>/", loss_tables.LossTablePage.as_view(), name="loss-table"),
    path("disasters/multiples/", calculators.MultiplesPage.as_view(), name="disaster-multiples"),
    path("disasters/exposure-limit/", calculators.ExposureLimitPage.as_view(), name="disaster-exposure-limit"),
    path("disasters/optimum/", calculators.OptimumPage.as_view(), name="disaster-optimum"),
    path("disasters/examples/", calculators.ExamplesPage.as_view(), name="disaster-examples"),
]
menu = {
    "disasters": {
        "disaster-studies": _("Studies"),
        "loss-tables": _("Loss tables"),
        "disaster-multiples": _("Multiples"),
        "disaster-exposure-limit": _("Exposure limit"),
        "disaster-optimum": _("Two-period optimum"),
        "disaster-examples": _("Published examples"),
    }
}
specialist = ["disaster-multiples", "disaster-exposure-limit", "disaster-optimum", "disaster-examples"]
