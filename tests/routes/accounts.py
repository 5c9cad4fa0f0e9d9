from tests.routes import ADMIN, APPROVER, AUDITOR, BOTH, REGISTER, ROLES, each

PAGES = {
    "password": ROLES,
    **each("settings users user-new user-edit tokens token-revoke", ADMIN),
    **each("changes change change-withdraw", REGISTER),
    **each("change-approve change-reject", APPROVER),
    "audit": AUDITOR,
}
API = {
    "settings": (ROLES, ADMIN),
    **each("user token", (ADMIN, ADMIN), BOTH),
    "token-revoke": (None, ADMIN),
    **each("audit", (AUDITOR, None), BOTH),
    **each("change", (REGISTER, None), BOTH),
    **each("change-approve change-reject", (None, APPROVER)),
    "change-withdraw": (None, REGISTER),
}
