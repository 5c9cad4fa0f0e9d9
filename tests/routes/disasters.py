from tests.routes import ANALYST, AUDITOR, BOTH, FORMS, READERS, each

PAGES = {
    **each("disaster-studies disaster-study disaster-ledger disaster-benefit loss-tables loss-table", READERS),
    **each("disaster-multiples disaster-exposure-limit disaster-optimum disaster-examples", READERS),
    **each("disaster-study-new disaster-study-cancel", ANALYST),
    **each("loss-table", ANALYST, FORMS),
    "disaster-study-verify": ANALYST | AUDITOR,
}
API = {
    **each("disaster-study loss-table", (READERS, ANALYST), BOTH),
    **each("disaster-study", (READERS, None), ("-figures", "-ledger", "-benefit", "-inputs", "-brief")),
    **each("loss-table-summary loss-table-rows disaster-example-list", (READERS, None)),
    **each("disaster-calculator", (None, READERS), ("-multiples", "-exposure-limit", "-optimum")),
    "disaster-study-cancel": (None, ANALYST),
    "disaster-study-verify": (None, ANALYST | AUDITOR),
}
