from tests.routes import ANALYST, APPROVER, BOTH, READERS, ROLES, each

PAGES = {
    "overview": ROLES,
    **each("periods period", READERS),
    **each("period-new period-discard", ANALYST),
    "period-close": APPROVER,
}
API = {
    "overview": (READERS, None),
    **each("period", (READERS, ANALYST), BOTH),
    **each("period-movements period-moves period-liabilities period-cautions", (READERS, None)),
    "period-close": (None, APPROVER),
}
