from tests.routes import ANALYST, APPROVER, BOTH, FORMS, POLICY, PROPOSERS, READERS, REGISTER, ROLES, each

MEMBERS = {"committee"}
COMMENTERS = POLICY | MEMBERS

PAGES = {
    **each("home notices-read task task-evidence evidence-document", ROLES),
    **each("applications application tasks", REGISTER),
    **each("appraisal decision-document meetings meeting meeting-pack meeting-minutes", READERS),
    **each("limits watchlist members charters", READERS),
    **each("application", PROPOSERS, ("-kinds", "-new", "-change", "-edit", "-checklist", "-submit", "-withdraw")),
    **each("application-return application-appraise appraisal-advise application-issue", ANALYST),
    **each("application-table application-decide item-remove item-recommend", APPROVER),
    **each("meeting", APPROVER, (*FORMS, "-agenda", "-circulate", "-attendance", "-close")),
    **each("application-conflict item-vote", MEMBERS),
    "appraisal-cancel": ANALYST,
    "application-comment": COMMENTERS,
    "application-attach": POLICY | PROPOSERS,
    "application-document": REGISTER,
    **each("limit member charter", POLICY, FORMS),
    **each("task-new task-assign task-settle", POLICY),
}
API = {
    **each("application", (REGISTER, PROPOSERS), BOTH),
    **each("application-submit application-withdraw", (None, PROPOSERS)),
    **each("application-return application-appraise application-issue appraisal-advise", (None, ANALYST)),
    "appraisal-cancel": (None, ANALYST),
    "application-comments": (READERS, COMMENTERS),
    "application-documents": (REGISTER, POLICY | PROPOSERS),
    "application-document": (REGISTER, None),
    "application-conflicts": (READERS, MEMBERS),
    "checklist-list": (REGISTER, None),
    **each("appraisal decision waiver", (READERS, None), BOTH),
    **each("application-headroom application-history decision-document limit-headroom", (READERS, None)),
    **each("meeting-pack meeting-minutes watchlist-list", (READERS, None)),
    **each("meeting item", (READERS, APPROVER), BOTH),
    **each("meeting", (None, APPROVER), ("-agenda", "-circulate", "-attendance", "-close")),
    **each("application-decide item-recommend", (None, APPROVER)),
    "item-vote": (None, MEMBERS),
    **each("limit member charter", (READERS, POLICY), BOTH),
    **each("task-list task-detail task-settle", (ROLES, POLICY)),
    **each("task-evidence task-document waiting-list notice-list notice-detail notice-read", (ROLES, ROLES)),
}
