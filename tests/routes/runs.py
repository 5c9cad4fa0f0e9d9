from tests.routes import ANALYST, AUDITOR, BOTH, READERS, each

PAGES = {
    **each("runs run working", READERS),
    **each("run-new run-cancel", ANALYST),
    "run-verify": ANALYST | AUDITOR,
}
API = {
    **each("run", (READERS, ANALYST), BOTH),
    **each("run-liabilities run-working run-inputs run-distribution", (READERS, None)),
    "run-cancel": (None, ANALYST),
    "run-verify": (None, ANALYST | AUDITOR),
}
