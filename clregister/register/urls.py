from django.urls import path
from django.utils.translation import gettext_lazy as _
from rest_framework.routers import SimpleRouter

from clregister.register import _checked_views, _merge_views, api
from clregister.register.models import Liability, Party
from clregister.register.pages import details, forms, lists
from clregister.register.pages.custom_fields import CustomFieldForm, CustomFieldList

router = SimpleRouter()
router.register("liabilities", api.LiabilityEndpoint, "liability")
router.register("parties", _merge_views.PartyEndpoint, "party")
router.register("facilities", api.FacilityEndpoint, "facility")
router.register("custom-fields", api.CustomFieldEndpoint, "custom-field")
router.register("events", api.EventEndpoint, "event")
router.register("notes", api.NoteEndpoint, "note")
router.register("receivables", api.ReceivableEndpoint, "receivable")
router.register("loss-history", api.LossHistoryEndpoint, "loss-history")
router.register("data-quality", api.QualityEndpoint, "quality")
router.register("checked-warnings", _checked_views.CheckedWarningEndpoint, "checked-warning")
api_patterns = router.urls

urlpatterns = [
    path("register/", lists.RegisterPage.as_view(), name="register"),
    path("register/new/", forms.KindChoice.as_view(), name="liability-kinds"),
    path("register/new/<slug:kind>/", forms.LiabilityForm.as_view(), name="liability-new"),
    path("register/<int:pk>/", details.LiabilityPage.as_view(), name="liability"),
    path("register/<int:pk>/edit/", forms.LiabilityForm.as_view(), name="liability-edit"),
    path("register/<int:pk>/delete/", forms.LiabilityDelete.as_view(), name="liability-delete"),
    path("register/<int:pk>/note/", forms.NoteForm.as_view(model=Liability), name="liability-note"),
    path("register/documents/<int:pk>/", forms.DocumentDownload.as_view(), name="document"),
    *lists.PartyList.routes("register/parties/", "parties"),
    path("register/parties/<int:pk>/", details.PartyPage.as_view(), name="party"),
    path("register/parties/<int:pk>/note/", forms.NoteForm.as_view(model=Party), name="party-note"),
    path("register/parties/<int:pk>/merge/", _merge_views.MergeChoice.as_view(), name="party-merge"),
    path(
        "register/parties/<int:pk>/merge/<int:into>/", _merge_views.MergePreview.as_view(), name="party-merge-preview"
    ),
    *lists.FacilityList.routes("register/facilities/", "facilities"),
    path("register/facilities/<int:pk>/", details.FacilityPage.as_view(), name="facility"),
    path("register/events/", lists.EventList.as_view(), name="events"),
    path("register/events/new/", forms.EventForm.as_view(), name="event-new"),
    path("register/events/<int:pk>/reverse/", forms.EventReverse.as_view(), name="event-reverse"),
    *CustomFieldList.routes("register/fields/", "custom-fields", CustomFieldForm),
    path("register/quality/", lists.QualityPage.as_view(), name="quality"),
    path("register/quality/check/", _checked_views.CheckForm.as_view(), name="warning-check"),
    path("register/quality/checked/<int:pk>/delete/", _checked_views.Uncheck.as_view(), name="warning-uncheck"),
    path("risk/losses/", lists.LossPage.as_view(), name="losses"),
]
menu = {
    "register": {
        "register": _("Liabilities"),
        "parties": _("Parties"),
        "facilities": _("Facilities"),
        "events": _("Events"),
        "losses": _("Loss history"),
        "quality": _("Data quality"),
        "custom-fields": _("Own fields"),
    }
}
