from tests.routes import ANALYST, APPROVER, BOTH, FORMS, POLICY, READERS, each

PAGES = {
    **each("companies company curves-compared financial-statements scorecards scorecard reviews review", READERS),
    **each("agency-ratings spreads sources source reference-figures own-rates estimates estimate", READERS),
    **each("adopted-curves macro-scenarios company-studies company-study expected-by-grade", READERS),
    **each("calibrations calibration", READERS),
    **each("statement agency-rating spread source estimate", ANALYST, FORMS),
    **each("adopted-curve macro-scenario", POLICY, FORMS),
    **each("scorecard-new scorecard-edit calibration-adopt source-adopt curve-adopt company-study-adopt", POLICY),
    **each("statement-years review-start review-new review-edit review-propose review-view review-withdraw", ANALYST),
    **each("company-study-new company-study-cancel calibration-new", ANALYST),
    **each("review-confirm review-reject", APPROVER),
}
API = {
    **each("statement review agency-rating spread source estimate company-study calibration", (READERS, ANALYST), BOTH),
    **each("scorecard adopted-curve macro-scenario", (READERS, POLICY), BOTH),
    **each("statement-ratios statement-heat-map source-curves curves-compared own-rates", (READERS, None)),
    **each("reference-figures expected-by-grade", (READERS, None)),
    **each("statement-years review-propose review-views review-withdraw company-study-cancel", (None, ANALYST)),
    **each("review-confirm review-reject", (None, APPROVER)),
    **each("calibration-adopt source-adopt", (None, POLICY)),
}
