"""Where each kind of liability stands in Table 4.6 of the IMF's Government Finance Statistics Manual 2014."""

from enum import StrEnum


class Place(StrEnum):
    """The first five are lines of the table, and the rest are reasons for being outside it."""

    GUARANTEED_DEBT = "6M61"
    OTHER_GUARANTEES = "6M62"
    LEGAL_CLAIMS = "legal_claims"
    INDEMNITIES = "indemnities"
    OTHER = "other"
    STANDARDISED = "standardised"
    DERIVATIVE = "derivative"
    ASSET = "asset"
    IMPLICIT = "implicit"


NOT_ELSEWHERE = (Place.LEGAL_CLAIMS, Place.INDEMNITIES, Place.OTHER)
EXPLICIT = (Place.GUARANTEED_DEBT, Place.OTHER_GUARANTEES, *NOT_ELSEWHERE)
_BY_KIND = {
    "loan_guarantee": Place.GUARANTEED_DEBT,
    "revenue_guarantee": Place.OTHER_GUARANTEES,
    "payment_guarantee": Place.OTHER_GUARANTEES,
    "legal_claim": Place.LEGAL_CLAIMS,
    "indemnity": Place.INDEMNITIES,
    "scheme": Place.STANDARDISED,
    "exchange_rate_guarantee": Place.DERIVATIVE,
    "on_lending": Place.ASSET,
}


def place_of(kind: str, basis: str) -> Place:
    return Place.IMPLICIT if basis == "implicit" else _BY_KIND.get(kind, Place.OTHER)
