from tests.routes import ANALYST, BOTH, FORMS, READERS, REGISTER, each

_BILLS = "collection-loan-bill collection-ministry-bill"
PAGES = {
    **each(f"collection on-lending ministry-shares ministry-payments {_BILLS}", REGISTER),
    **each("collection-statement recovery-rates", READERS),
    **each("collection-recover collection-write-off collection-repay", ANALYST),
    **each("ministry-payment", ANALYST, FORMS),
}
API = {
    **each(f"collection-call-list on-lending-list ministry-share-list {_BILLS}", (REGISTER, None)),
    **each("collection-account collection-statement recovery-rates", (READERS, None)),
    "collection-write-off-list": (None, ANALYST),
    **each("ministry-payment", (REGISTER, ANALYST), BOTH),
}
