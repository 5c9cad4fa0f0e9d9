from django.urls import URLPattern, path
from django.utils.translation import gettext_lazy as _
from django.views import View
from rest_framework.routers import SimpleRouter

from provisioning.committee import rule_views
from provisioning.committee.api import applications, meetings, monitoring
from provisioning.committee.applications import _documents, forms, pages, review
from provisioning.committee.appraisal import forms as appraisal_forms
from provisioning.committee.decisions import pages as decision_pages
from provisioning.committee.limits import views as limit_views
from provisioning.committee.meetings import forms as meeting_forms
from provisioning.committee.meetings import pages as meeting_pages
from provisioning.committee.monitoring import pages as watch

router = SimpleRouter()
router.register("applications", applications.ApplicationEndpoint, "application")
router.register("checklist", applications.ChecklistEndpoint, "checklist")
router.register("appraisals", applications.AppraisalEndpoint, "appraisal")
router.register("decisions", applications.DecisionEndpoint, "decision")
router.register("meetings", meetings.MeetingEndpoint, "meeting")
router.register("agenda-items", meetings.ItemEndpoint, "item")
router.register("members", rule_views.MemberEndpoint, "member")
router.register("charters", rule_views.CharterEndpoint, "charter")
router.register("limits", limit_views.LimitEndpoint, "limit")
router.register("waivers", limit_views.WaiverEndpoint, "waiver")
router.register("tasks", monitoring.TaskEndpoint, "task")
router.register("watchlist", monitoring.WatchlistEndpoint, "watchlist")
router.register("waiting", monitoring.WaitingEndpoint, "waiting")
router.register("notices", monitoring.NoticeEndpoint, "notice")
api_patterns = router.urls


def _steps(name: str, views: dict[str, type[View]]) -> list[URLPattern]:
    """A record's steps, each at its own word under the record's address."""
    return [
        path(f"committee/{name}s/<int:pk>/{step}/", view.as_view(), name=f"{name}-{step}")
        for step, view in views.items()
    ]


urlpatterns = [
    path("home/", watch.HomePage.as_view(), name="home"),
    path("home/read/", watch.NoticesRead.as_view(), name="notices-read"),
    path("committee/applications/", pages.ApplicationList.as_view(), name="applications"),
    path("committee/applications/new/", forms.KindChoice.as_view(), name="application-kinds"),
    path("committee/applications/new/<slug:kind>/", forms.ApplicationNew.as_view(), name="application-new"),
    path("committee/applications/change/<int:pk>/", forms.ApplicationNew.as_view(), name="application-change"),
    path("committee/applications/<int:pk>/", review.ApplicationPage.as_view(), name="application"),
    *_steps(
        "application",
        {
            "edit": forms.ApplicationEdit,
            "checklist": forms.ChecklistForm,
            "submit": forms.ApplicationSubmit,
            "withdraw": forms.WithdrawForm,
            "return": forms.ReturnForm,
            "comment": forms.CommentForm,
            "attach": _documents.AttachmentForm,
            "conflict": forms.ConflictForm,
            "appraise": appraisal_forms.AppraiseForm,
            "table": meeting_forms.TableForm,
            "decide": decision_pages.DecisionForm,
            "issue": decision_pages.IssueForm,
        },
    ),
    path(
        "committee/applications/<int:pk>/documents/<int:document>/",
        _documents.AttachmentDownload.as_view(),
        name="application-document",
    ),
    path("committee/appraisals/<int:pk>/", review.AppraisalPage.as_view(), name="appraisal"),
    *_steps("appraisal", {"advise": appraisal_forms.AdviceForm, "cancel": appraisal_forms.AppraisalCancel}),
    *_steps("decision", {"document": decision_pages.DecisionDocument}),
    path("committee/meetings/", meeting_pages.MeetingList.as_view(), name="meetings"),
    path("committee/meetings/new/", meeting_forms.MeetingForm.as_view(), name="meeting-new"),
    path("committee/meetings/<int:pk>/", meeting_pages.MeetingPage.as_view(), name="meeting"),
    path("committee/meetings/<int:pk>/pack/", meeting_pages.PaperPage.as_view(), name="meeting-pack"),
    path(
        "committee/meetings/<int:pk>/minutes/", meeting_pages.PaperPage.as_view(kind="minutes"), name="meeting-minutes"
    ),
    *_steps(
        "meeting",
        {
            "edit": meeting_forms.MeetingForm,
            "delete": meeting_forms.MeetingDelete,
            "agenda": meeting_forms.ItemAdd,
            "circulate": meeting_forms.MeetingCirculate,
            "attendance": meeting_forms.AttendanceForm,
            "close": meeting_forms.ClosingForm,
        },
    ),
    *_steps(
        "item",
        {
            "remove": meeting_forms.ItemRemove,
            "vote": meeting_forms.VoteAction,
            "recommend": meeting_forms.RecommendForm,
        },
    ),
    *limit_views.LimitPage.routes("committee/limits/", "limits"),
    path("committee/watchlist/", watch.WatchlistPage.as_view(), name="watchlist"),
    path("committee/tasks/", watch.TaskList.as_view(), name="tasks"),
    path("committee/tasks/new/", watch.ActionForm.as_view(), name="task-new"),
    path("committee/tasks/<int:pk>/", watch.TaskPage.as_view(), name="task"),
    *_steps("task", {"assign": watch.AssignForm, "evidence": watch.EvidenceForm, "settle": watch.SettleForm}),
    path("committee/evidence/<int:pk>/", watch.EvidenceDocument.as_view(), name="evidence-document"),
    *rule_views.MemberPage.routes("committee/members/", "members"),
    *rule_views.CharterPage.routes("committee/charter/", "charters"),
]
menu = {
    "overview": {"home": _("Waiting for you")},
    "committee": {
        "applications": _("Applications"),
        "meetings": _("Meetings"),
        "limits": _("Limits"),
        "watchlist": _("Watchlist"),
        "tasks": _("Conditions and actions"),
        "members": _("Members"),
        "charters": _("Charter"),
    },
}
