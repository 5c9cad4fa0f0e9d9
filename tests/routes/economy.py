from tests.routes import ANALYST, BOTH, FORMS, POLICY, READERS, each

PAGES = {
    **each("market-models market-estimate observations", READERS),
    **each("market-model", POLICY, (*FORMS, "-estimated")),
    **each("observation", ANALYST, FORMS),
}
API = {
    **each("observation", (READERS, ANALYST), BOTH),
    **each("market-model", (READERS, POLICY), BOTH),
    **each("market-model-estimate market-model-nearest", (None, READERS)),
}
