from tests.routes import ANALYST, APPROVER, BOTH, FORMS, POLICY, READERS, ROLES, each

PAGES = {
    "overview": ROLES,
    **each("periods period period-movement period-accounting period-journal", READERS),
    **each("trends journal overrides confirmed-receivables chart-of-accounts", READERS),
    **each("period-new period-discard", ANALYST),
    **each("override ledger-account confirmed-receivable", POLICY, FORMS),
    "period-close": APPROVER,
    "period-withdraw": POLICY,
}
API = {
    **each("overview trends chart-of-accounts-list journal-entry-list journal-entry-detail", (READERS, None)),
    **each("period", (READERS, ANALYST), BOTH),
    **each("period-movements period-moves period-groups period-accounting", (READERS, None)),
    **each("period-liabilities period-receivables period-entries period-cautions", (READERS, None)),
    **each("override ledger-account confirmed-receivable", (READERS, POLICY), BOTH),
    "period-close": (None, APPROVER),
    "period-withdraw": (None, POLICY),
}
