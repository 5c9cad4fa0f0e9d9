from django.contrib.auth.views import LogoutView
from django.urls import path
from django.utils.translation import gettext_lazy as _
from rest_framework.routers import SimpleRouter

from clregister.accounts import admin_pages, api, control_pages

router = SimpleRouter()
router.register("users", api.UserEndpoint, "user")
router.register("tokens", api.TokenEndpoint, "token")
router.register("audit", api.AuditEndpoint, "audit")
router.register("changes", api.ChangeEndpoint, "change")
api_patterns = [
    path(
        "settings/",
        api.SettingsEndpoint.as_view({"get": "retrieve", "patch": "partial_update"}),
        name="settings",
    ),
    *router.urls,
]

urlpatterns = [
    path("sign-in/", admin_pages.SignIn.as_view(), name="sign-in"),
    path("sign-out/", LogoutView.as_view(), name="sign-out"),
    path("password/", admin_pages.PasswordChange.as_view(), name="password"),
    path("administration/settings/", admin_pages.SettingsPage.as_view(), name="settings"),
    path("administration/users/", admin_pages.UserList.as_view(), name="users"),
    path("administration/users/new/", admin_pages.UserForm.as_view(), name="user-new"),
    path("administration/users/<int:pk>/", admin_pages.UserForm.as_view(), name="user-edit"),
    path("administration/tokens/", admin_pages.TokenPage.as_view(), name="tokens"),
    path("administration/tokens/<int:pk>/revoke/", admin_pages.TokenRevoke.as_view(), name="token-revoke"),
    path("audit/", control_pages.AuditPage.as_view(), name="audit"),
    path("approvals/", control_pages.ChangeList.as_view(), name="changes"),
    path("approvals/<int:pk>/", control_pages.ChangePage.as_view(), name="change"),
    path("approvals/<int:pk>/approve/", control_pages.ChangeApprove.as_view(), name="change-approve"),
    path("approvals/<int:pk>/reject/", control_pages.ChangeReject.as_view(), name="change-reject"),
    path("approvals/<int:pk>/withdraw/", control_pages.ChangeWithdraw.as_view(), name="change-withdraw"),
]
menu = {
    "approvals": {"changes": _("Approvals")},
    "audit": {"audit": _("Audit trail")},
    "administration": {"users": _("Users"), "tokens": _("API tokens"), "settings": _("Settings")},
}
