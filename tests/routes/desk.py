from tests.routes import ANALYST, APPROVER, BOTH, POLICY, PROPOSERS, READERS, REGISTER, each

STEPS = "demand-missed demand-notify demand-verify demand-pay demand-cure"
PAGES = {
    **each("payments-due demands demand", REGISTER),
    **each("instalments-confirm instalment-outcome", PROPOSERS),
    **each(f"demand-new {STEPS}", ANALYST),
    "demand-approve": APPROVER,
    "demand-reject": POLICY,
    "demand-attach": PROPOSERS | APPROVER,
    "demand-order": READERS,
}
API = {
    **each("payment-due-list payment-due-open payment-due-calendar demand-assessment", (REGISTER, None)),
    "payment-due-confirm": (None, PROPOSERS),
    **each("demand", (REGISTER, ANALYST), BOTH),
    **each(STEPS, (None, ANALYST)),
    "demand-approve": (None, APPROVER),
    "demand-reject": (None, POLICY),
    "demand-documents": (REGISTER, PROPOSERS | APPROVER),
    "demand-order": (READERS, None),
}
