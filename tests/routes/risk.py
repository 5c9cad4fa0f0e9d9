from tests.routes import ANALYST, BOTH, FORMS, POLICY, READERS, each

PAGES = {
    **each("ratings grade-tables risk-factors assessments", READERS),
    **each("rating risk-factor", ANALYST, FORMS),
    **each("grade-table", POLICY, FORMS),
    "assessment-new": ANALYST,
}
API = {
    **each("rating risk-factor assessment", (READERS, ANALYST), BOTH),
    **each("grade-table", (READERS, POLICY), BOTH),
}
