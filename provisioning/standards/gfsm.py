"""Where each liability stands in Table 4.6 of the IMF's Government Finance Statistics Manual 2014."""

from clregister.register.kinds import KINDS
from clregister.register.kinds.base import GfsmLine

Place = GfsmLine
NOT_ELSEWHERE = (Place.LEGAL_CLAIMS, Place.INDEMNITIES, Place.OTHER)
EXPLICIT = (Place.GUARANTEED_DEBT, Place.OTHER_GUARANTEES, *NOT_ELSEWHERE)


def place_of(kind: str, basis: str) -> Place:
    return Place.IMPLICIT if basis == "implicit" else KINDS[kind].gfsm_line if kind in KINDS else Place.OTHER
