from tests.routes import ANALYST, BOTH, FORMS, POLICY, READERS, REGISTER, each

PAGES = {
    **each(
        "fees fee-accruals fee-entries fee-prices fee-quote fee-policies reserve reserve-entries reserve-rules", READERS
    ),
    **each("fee-bill fee-charge", ANALYST),
    **each("fee-waive fee-reverse", POLICY),
    **each("fee-policy reserve-rule", POLICY, FORMS),
    **each("reserve-entry", ANALYST, FORMS),
}
API = {
    **each("fees fee-accruals fee-prices fee-quote reserve", (READERS, None)),
    **each("fee-entry", (REGISTER, ANALYST), BOTH),
    "fee-entry-bill": (None, ANALYST),
    **each("fee-entry-waive fee-entry-reverse", (None, POLICY)),
    **each("fee-policy reserve-rule", (READERS, POLICY), BOTH),
    **each("reserve-entry", (READERS, ANALYST), BOTH),
}
