"""A borrower who gets into trouble: a late instalment, then missed ones, default, and a call that pays the first."""

from datetime import date
from decimal import Decimal
from typing import TYPE_CHECKING

from django.utils import timezone

from clregister.register import services as register
from clregister.register.models import Liability, Party
from clregister.register.positions import position_on
from clregister.risk import services as risk
from provisioning.demo.country import CURRENCY, millions

if TYPE_CHECKING:
    from provisioning.demo.story import Story

GRAIN, REFERENCE = "National Grain Board", "G-180"


def _event(story: "Story", kind: str, day: date, amount: Decimal, note: str, **split: date | Decimal) -> None:
    if day <= timezone.localdate():
        data = {"reference": REFERENCE, "type": kind, "date": day, "amount": amount, "note": note, **split}
        register.event_record(story.analyst, data=data)


def _guarantee(story: "Story") -> None:
    on = story.on
    terms = {"principal": millions(320), "interest_percent": 9, "late_interest_percent": 12, "payments_per_year": 2}
    loan = {
        **{"reference": REFERENCE, "title": "Grain silos", "beneficiary": GRAIN, "portfolio": "SOE"},
        **{"creditor": "Commercial bank syndicate", "currency": CURRENCY, "start_date": on(1, 3, 31)},
        "terms": terms | {"maturity_date": on(9, 3, 31), "recourse_interest_percent": 10},
        "risk": {"lgd_percent": 55},
    }
    register.liability_save(story.analyst, data=loan)
    register.parties.save(story.analyst, pk=Party.objects.get(name=GRAIN).pk, data={"sector": "Agriculture"})
    grade = {"beneficiary": GRAIN, "grade": 6, "effective_date": on(1, 3, 31), "note": "It buys at fixed prices."}
    risk.ratings.save(story.analyst, data=grade)


def during_year(story: "Story", year: int) -> None:
    on = story.on
    if year == 1:
        _guarantee(story)
    elif year == 4:
        _event(story, "repayment", on(4, 3, 31), millions(8), "Only part of the March instalment")
        _event(story, "repayment", on(4, 5, 20), millions(12), "The rest of it, 50 days late", due_date=on(4, 3, 31))
        _event(story, "repayment", on(4, 9, 30), Decimal(0), "Nothing was paid: the harvest has failed")


def this_year(story: "Story") -> None:
    on, loan = story.on, Liability.objects.get(reference=REFERENCE)
    (missed,) = position_on(loan, on(5, 2, 16)).arrears
    paid = missed.guaranteed
    note = "The September instalment, paid to the creditor"
    _event(story, "call", on(5, 2, 16), paid.total, note, due_date=missed.due_date, **paid._asdict())
    for month, day in ((3, 31), (9, 30)):
        _event(story, "repayment", on(5, month, day), Decimal(0), "Nothing was paid")
