from tests.routes import ANALYST, BOTH, FORMS, READERS, each

REPORTS = "budget-calls debt-strategy debt-to-gdp liquidity-gap back-test"
PAGES = {**each(f"{REPORTS} planned-flows", READERS), **each("planned-flow", ANALYST, FORMS)}
API = {**each(REPORTS, (READERS, None)), **each("planned-flow", (READERS, ANALYST), BOTH)}
