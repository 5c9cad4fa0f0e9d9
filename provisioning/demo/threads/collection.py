"""The airline's debt bears interest, the grain board repays a part, and two ministries are billed their shares."""

from datetime import date
from typing import TYPE_CHECKING

from django.utils import timezone

from clregister.common.types import Input
from clregister.register import services as register
from clregister.register.models import Liability
from provisioning.collection.services import ministry_payments
from provisioning.demo.country import CURRENCY, ENERGY, millions
from provisioning.demo.threads.arrears import REFERENCE as GRAIN_LOAN

if TYPE_CHECKING:
    from provisioning.demo.story import Story

_AIRLINE_LOAN, _CLAIM = "G-110", "C-602"


def _agree(story: "Story", reference: str, **terms: Input) -> None:
    register.liability_save(story.analyst, pk=Liability.objects.get(reference=reference).pk, data={"terms": terms})


def _ministry_pays(story: "Story", reference: str, day: date, amount: float) -> None:
    paid = {"reference": reference, "date": day, "amount": millions(amount), "voucher": f"TV-{day:%Y-%m}"}
    ministry_payments.save(story.analyst, data=paid)


def _settle_a_claim(story: "Story") -> None:
    """Damages are nobody's debt, but the Ministry of Energy bears half of them."""
    on = story.on
    outcome = {"description": "Compensation is awarded", "probability_percent": 100, "amount": millions(12)}
    claim = {
        **{"reference": _CLAIM, "kind": "legal_claim", "title": "Land under the transmission line"},
        **{"beneficiary": "Landowners' association", "ministry": ENERGY, "currency": CURRENCY},
        "start_date": on(4, 2, 1),
        "terms": {"claimed_amount": millions(20), "expected_date": on(4, 10, 15), "ministry_share_percent": 50},
        "risk": {"outcomes": [outcome], "likelihood_source": "user_defined", "amount_source": "user_defined"},
    }
    register.liability_save(story.analyst, data=claim)
    settled = {"reference": _CLAIM, "type": "settlement", "date": on(4, 10, 15), "amount": millions(12)}
    register.event_record(story.analyst, data=settled | {"note": "Settled out of court"})
    _ministry_pays(story, _CLAIM, on(4, 12, 10), 2.5)


def during_year(story: "Story", year: int) -> None:
    if year == 0:
        _agree(story, _AIRLINE_LOAN, recourse_interest_percent=5, ministry_share_percent=20)
    elif year == 1:
        _agree(story, GRAIN_LOAN, recourse_interest_percent=10)
    elif year == 3:
        _ministry_pays(story, _AIRLINE_LOAN, story.on(3, 12, 15), 0.5)
    elif year == 4:
        _settle_a_claim(story)


def this_year(story: "Story") -> None:
    if (day := story.on(5, 6, 10)) <= timezone.localdate():
        recovery = {"reference": GRAIN_LOAN, "type": "recovery", "date": day, "amount": millions(6)}
        register.event_record(story.analyst, data=recovery | {"note": "Withheld from the board's subsidy"})
