from tests.routes import ANALYST, APPROVER, BOTH, FORMS, POLICY, PROPOSERS, READERS, REGISTER, each

PAGES = {
    **each("register liability parties party events document import-template", REGISTER),
    **each("custom-fields facilities facility quality losses imports import", READERS),
    **each("liability-kinds liability-new liability-edit event-new", PROPOSERS),
    **each("liability-note party-note", PROPOSERS | APPROVER),
    **each("party facility custom-field", ANALYST, FORMS),
    **each("liability-delete event-reverse import-new import-commit import-cancel", ANALYST),
    **each("import-undo party-merge party-merge-preview", ANALYST),
    **each("warning-check warning-uncheck", POLICY),
    **each("mapping-save mapping-delete", ANALYST),
}
API = {
    **each("liability event", (REGISTER, PROPOSERS), BOTH),
    **each("party custom-field", (REGISTER, ANALYST), BOTH),
    **each("note", (REGISTER, PROPOSERS | APPROVER), BOTH),
    **each(
        "liability-totals liability-cash-flows liability-position liability-history note-document", (REGISTER, None)
    ),
    **each("facility import mapping", (READERS, ANALYST), BOTH),
    **each("liability-gaps facility-loans receivable-list loss-history-list quality-list import-file", (READERS, None)),
    **each("event-reverse import-cancel import-preview import-commit", (None, ANALYST)),
    **each("checked-warning", (READERS, POLICY), BOTH),
    "quality-warnings": (READERS, None),
    **each("import-undo party-merge", (None, ANALYST)),
    "import-template": (REGISTER, None),
}
EXCEPTIONS = {("api:liability-detail", "delete"): ANALYST, ("import", "post"): ANALYST}
