from tests.routes import ADMIN, APPROVER, AUDITOR, BOTH, REGISTER, ROLES, each

PUBLIC = {"sign-in-code", "sign-on", "sign-on-return", "password-forgotten", "password-reset"}
OVERSEERS = APPROVER | AUDITOR
USER_ACTIONS = "user-unlock user-reset-link user-reset-second-factor"
PAGES = {
    **each("password own-account second-factor second-factor-remove recovery-codes", ROLES),
    **each(f"first-start settings sign-in-rules users user-new user-edit {USER_ACTIONS} tokens token-revoke", ADMIN),
    **each("changes change change-withdraw", REGISTER),
    **each("change-approve change-reject", APPROVER),
    **each("oversight hold-release", OVERSEERS),
    "audit": AUDITOR,
}
API = {
    **each("settings sign-in-rules", (ROLES, ADMIN)),
    "own-account": (ROLES, None),
    **each("user token", (ADMIN, ADMIN), BOTH),
    **each(f"token-revoke {USER_ACTIONS}", (None, ADMIN)),
    **each("audit-list audit-detail audit-file", (AUDITOR, None)),
    **each("change", (REGISTER, None), BOTH),
    **each("change-approve change-reject", (None, APPROVER)),
    "change-withdraw": (None, REGISTER),
    **each("hold-list hold-confirm lapse-list access-list", (OVERSEERS, OVERSEERS)),
}
