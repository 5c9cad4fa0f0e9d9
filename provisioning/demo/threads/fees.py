"""Meridia bills its fees every year, and sets cash aside against calls.

Most beneficiaries pay in January. The utility is let off a part after its tariffs are frozen, the mills' last fee is
waived in their liquidation, and the airline pays late and then not at all. The metro pays for its trains'
guarantee up front, and by a fixed yearly fee in advance.
"""

from datetime import date
from typing import TYPE_CHECKING

from django.utils import timezone

from clregister.common.roles import Role
from clregister.common.types import Input
from clregister.register import services as register
from clregister.register.models import Liability
from provisioning.demo.country import millions
from provisioning.fees import services
from provisioning.fees.account import accounts
from provisioning.fees.models import FeeEntry
from provisioning.fees.reserve import reserve_balance
from provisioning.planning.services import planned_flows

if TYPE_CHECKING:
    from provisioning.demo.story import Story

_AIRLINE, _MILL, _BOND, _TRAINS = "G-110", "G-150", "G-103", "G-161"
_APPROPRIATIONS = (600, 300, 300, 450, 450)


def _bands(*rows: tuple[int | None, float]) -> list[dict[str, Input]]:
    """Each row scales the same rise from grade to grade. The two worst grades are not priced."""
    steps = (0.1, 0.15, 0.25, 0.5, 1, 2, 4)
    return [
        {"up_to_years": years} | {f"grade_{n}_percent": round(step * scale, 2) for n, step in enumerate(steps, 1)}
        for years, scale in rows
    ]


def _open(story: "Story") -> None:
    approver, start = story.users[Role.APPROVER], story.on(1, 1, 1)
    policy = {"effective_date": start, "method": "flat", "flat_percent": 0.5, "penalty_percent": 12}
    services.fee_policies.save(approver, data=policy | {"note": "One rate for every borrower."})
    rule = {"effective_date": start, "funded": True, "yearly_appropriation": millions(450)}
    services.reserve_rules.save(approver, data=rule | {"note": "Held at the central bank, for calls alone."})


def _price_by_grade(story: "Story") -> None:
    policy = {
        "effective_date": story.on(4, 1, 1),
        "method": "grid",
        "grid": _bands((5, 0.6), (10, 0.7), (None, 0.9)),
        "spreads": _bands((5, 2.0), (None, 2.5)),
        "capital_charge_percent": 2,
        "administration_percent": 0.05,
        "note": "After the calls, new guarantees are priced by grade. Older ones keep their rate.",
    }
    services.fee_policies.save(story.users[Role.APPROVER], data=policy)


def _waive(story: "Story", reference: str, day: date, reason: str, amount: Input = None) -> None:
    bill = FeeEntry.objects.filter(liability__reference=reference, type=FeeEntry.Type.FEE).latest("date")
    services.fee_waive(story.users[Role.APPROVER], pk=bill.pk, data={"date": day, "reason": reason, "amount": amount})


def _collect(story: "Story", year: int) -> None:
    """Last year's bills are paid, and the year's appropriation is made."""
    on, today = story.on, timezone.localdate()
    for account in accounts(on(year, 1, 25)):
        day = on(year, 9, 15) if account.reference == _AIRLINE and year == 4 else on(year, 1, 25)
        if account.owed > 0 and day <= today and (account.reference, year) != (_AIRLINE, 5):
            paid = {"reference": account.reference, "type": "fee", "date": day, "amount": account.owed}
            register.event_record(story.analyst, data=paid | {"note": "Yearly guarantee fee"})
    voted = {"type": "appropriation", "date": on(year, 1, 1), "amount": millions(_APPROPRIATIONS[year - 1])}
    services.reserve_entries.save(story.analyst, data=voted | {"note": f"Budget for {on(year).year}"})


def _charge_the_metro(story: "Story") -> None:
    terms = {"upfront_fee": millions(2), "annual_charge": millions(0.4), "fee_timing": "advance"}
    trains = Liability.objects.get(reference=_TRAINS)
    register.liability_save(story.analyst, pk=trains.pk, data={"terms": terms})
    services.fees_bill(story.analyst, data={"until": story.on(4, 10, 1)})
    (account,) = accounts(story.on(4, 10, 15), trains.pk)
    paid: dict[str, Input] = {"reference": _TRAINS, "type": "fee", "date": story.on(4, 10, 15), "amount": account.owed}
    register.event_record(story.analyst, data=paid | {"note": "Up-front fee, and the fee to the year's end"})


def during_year(story: "Story", year: int) -> None:
    on = story.on
    if year == 0:
        services.fees_bill(story.analyst, data={"until": on(0)})
        return
    if year == 1:
        _open(story)
    if year == 3:
        _waive(story, _BOND, on(3, 1, 20), "The government's own tariff freeze caused the shortfall.", millions(4))
    if year == 4:
        _price_by_grade(story)
        _waive(story, _MILL, on(4, 1, 20), "The company is in liquidation.")
    _collect(story, year)
    if year == 4:
        _charge_the_metro(story)
    earned = round((reserve_balance(on(year, 6, 30)) or 0) / 20, -3)
    services.reserve_entries.save(story.analyst, data={"type": "interest", "date": on(year), "amount": earned})
    services.fees_bill(story.analyst, data={"until": on(year)})


def after_close(story: "Story", year: int) -> None:
    if year == 4:
        services.fees_bill(story.analyst, data={"until": story.on(5, 1, 1)})


def this_year(story: "Story") -> None:
    _collect(story, 5)
    on = story.on
    for name, direction, first, amount, currency, months in (
        ("Budget for calls", "inflow", on(5, 1, 1), 450, "XTS", 12),
        ("Dividends from state companies", "inflow", on(5, 6, 30), 180, "XTS", 12),
        ("Sale of shares in the telephone company", "inflow", on(7, 3, 31), 400, "XTS", None),
        ("Debt service on what was lent on to the water board", "outflow", on(5), 6, "EUR", 12),
    ):
        flow = {"name": name, "direction": direction, "date": first, "amount": millions(amount)}
        planned_flows.save(story.analyst, data=flow | {"currency": currency, "every_months": months})
