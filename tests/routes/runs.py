from tests.routes import ANALYST, AUDITOR, BOTH, READERS, each

PAGES = {
    **each("runs run working run-tail run-payments run-what-if run-compare run-sensitivities", READERS),
    **each("run-new run-cancel run-sensitivities-start run-sensitivities-cancel", ANALYST),
    "run-verify": ANALYST | AUDITOR,
}
API = {
    **each("run", (READERS, ANALYST), BOTH),
    **each("run-liabilities run-working run-inputs run-distribution", (READERS, None)),
    **each("run-tail run-contributions run-payments run-compare", (READERS, None)),
    **each("run-cancel run-sensitivities-cancel", (None, ANALYST)),
    "run-sensitivities": (READERS, ANALYST),
    "run-incremental": (None, READERS),
    "run-verify": (None, ANALYST | AUDITOR),
}
