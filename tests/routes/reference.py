from tests.routes import ANALYST, BOTH, FORMS, POLICY, READERS, each

PAGES = {
    **each("rates curves indexes national-figures policies", READERS),
    **each("rate curve index national-figure", ANALYST, FORMS),
    **each("policy", POLICY, FORMS),
}
API = {
    **each("rate curve index national-figure", (READERS, ANALYST), BOTH),
    **each("policy", (READERS, POLICY), BOTH),
}
