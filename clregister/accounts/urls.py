from typing import Any

from django.urls import path
from django.utils.translation import gettext_lazy as _
from rest_framework.routers import SimpleRouter

from clregister.accounts import admin_pages, api, control_pages, first_start, oversight_views, own_pages, token_pages
from clregister.accounts.signin import pages as signin

router = SimpleRouter()
router.register("users", api.UserEndpoint, "user")
router.register("tokens", api.TokenEndpoint, "token")
router.register("audit", api.AuditEndpoint, "audit")
router.register("changes", api.ChangeEndpoint, "change")
router.register("oversight/holds", oversight_views.HoldEndpoint, "hold")
router.register("oversight/lapses", oversight_views.LapseEndpoint, "lapse")
router.register("oversight/entries", oversight_views.AccessEndpoint, "access")
_ONE: Any = {"get": "retrieve", "patch": "partial_update"}
api_patterns = [
    path("settings/", api.SettingsEndpoint.as_view(_ONE), name="settings"),
    path("settings/sign-in/", api.SignInRulesEndpoint.as_view(_ONE), name="sign-in-rules"),
    path("account/", api.AccountEndpoint.as_view({"get": "retrieve"}), name="own-account"),
    path("audit/export/<slug:file_format>/", api.AuditFileEndpoint.as_view({"get": "file"}), name="audit-file"),
    *router.urls,
]

_USER = "administration/users/<int:pk>/"
urlpatterns = [
    path("sign-in/", signin.SignIn.as_view(), name="sign-in"),
    path("sign-in/code/", signin.Code.as_view(), name="sign-in-code"),
    path("sign-in/oidc/", signin.SignOnStart.as_view(), name="sign-on"),
    path("sign-in/oidc/return/", signin.SignOnReturn.as_view(), name="sign-on-return"),
    path("sign-out/", signin.SignOut.as_view(), name="sign-out"),
    path("password/", own_pages.PasswordChange.as_view(), name="password"),
    path("password/forgotten/", signin.Forgotten.as_view(), name="password-forgotten"),
    path("password/reset/", signin.Reset.as_view(), name="password-reset"),
    path("account/", own_pages.AccountPage.as_view(), name="own-account"),
    path("account/second-factor/", own_pages.SecondFactorSetUp.as_view(), name="second-factor"),
    path("account/second-factor/remove/", own_pages.SecondFactorRemove.as_view(), name="second-factor-remove"),
    path("account/recovery-codes/", own_pages.RecoveryCodes.as_view(), name="recovery-codes"),
    path("administration/first-start/", first_start.FirstStartPage.as_view(), name="first-start"),
    path("administration/sign-in/", admin_pages.SignInRulesPage.as_view(), name="sign-in-rules"),
    path("administration/settings/", admin_pages.SettingsPage.as_view(), name="settings"),
    path("administration/users/", admin_pages.UserList.as_view(), name="users"),
    path("administration/users/new/", admin_pages.UserForm.as_view(), name="user-new"),
    path(_USER, admin_pages.UserForm.as_view(), name="user-edit"),
    path(_USER + "unlock/", admin_pages.UserUnlock.as_view(), name="user-unlock"),
    path(_USER + "reset-link/", admin_pages.UserResetLink.as_view(), name="user-reset-link"),
    path(_USER + "reset-second-factor/", admin_pages.UserFactorReset.as_view(), name="user-reset-second-factor"),
    path("administration/tokens/", token_pages.TokenPage.as_view(), name="tokens"),
    path("administration/tokens/<int:pk>/revoke/", token_pages.TokenRevoke.as_view(), name="token-revoke"),
    path("audit/", control_pages.AuditPage.as_view(), name="audit"),
    path("approvals/", control_pages.ChangeList.as_view(), name="changes"),
    path("approvals/oversight/", oversight_views.OversightPage.as_view(), name="oversight"),
    path("approvals/oversight/<int:pk>/confirm/", oversight_views.HoldRelease.as_view(), name="hold-release"),
    path("approvals/<int:pk>/", control_pages.ChangePage.as_view(), name="change"),
    path("approvals/<int:pk>/approve/", control_pages.ChangeApprove.as_view(), name="change-approve"),
    path("approvals/<int:pk>/reject/", control_pages.ChangeReject.as_view(), name="change-reject"),
    path("approvals/<int:pk>/withdraw/", control_pages.ChangeWithdraw.as_view(), name="change-withdraw"),
]
menu = {
    "approvals": {"changes": _("Approvals"), "oversight": _("Oversight")},
    "audit": {"audit": _("Audit trail")},
    "administration": {
        "users": _("Users"),
        "tokens": _("API tokens"),
        "sign-in-rules": _("Sign-in rules"),
        "settings": _("Settings"),
    },
}
