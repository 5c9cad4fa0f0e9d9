"""Five years in Meridia, lived through the same services that the pages call.

Year 0 opens the books, and year 1 is calm. In year 2 the power utility is downgraded, in year 3 the currency
falls by a third and guarantees are called, and in year 4 the metro gets a large new guarantee.
"""

from collections.abc import Callable
from contextlib import suppress
from datetime import date
from io import BytesIO

from django.utils import timezone

from clregister.accounts.models import CommandLine, Installation, User
from clregister.accounts.services import settings_amend, user_save
from clregister.common.errors import AwaitingApproval, Conflict
from clregister.common.roles import Role
from clregister.common.types import Input
from clregister.imports.services import import_start
from clregister.reference import services as reference
from clregister.register import services as register
from clregister.register.models import Liability, Party
from clregister.risk import services as risk
from provisioning.demo import country, threads
from provisioning.demo.country import AIRLINE, CURRENCY, METRO, MILL, POWER, WATER, by_year, millions
from provisioning.ledger.calendar import quarter_ends
from provisioning.ledger.models import Period
from provisioning.ledger.services import period_book, period_close
from simulations.runs.services import run_start

YEARS = 5
# By year: units of XTS for one dollar, the XTS short rate, and in billions GDP and government debt.
_ECONOMY = [
    (14.2, 7.0, 412, 198),
    (14.6, 6.8, 447, 211),
    (15.3, 8.0, 489, 238),
    (22.8, 12.5, 566, 342),
    (23.6, 10.5, 648, 377),
]
_FACTORS = [
    ("Exchange rate", "market", "Debt in foreign currency against revenue at home."),
    ("Interest rates", "market", "Floating-rate debt, and the cost of refinancing."),
    ("Tariffs", "legal", "Regulated prices that may lag behind costs."),
    ("Rainfall", "natural", "Drought cuts hydro output and harvests."),
    ("Demand", "economic", "Passengers, traffic or sales against the forecast."),
    ("Construction", "operational", "Delay and cost overruns."),
]


class Story:
    def __init__(self, password_of: Callable[[str], str], tell: Callable[[str], None]) -> None:
        self.tell = tell
        self.on = country.Calendar(timezone.localdate().year - YEARS)
        ends = (end.date for end in quarter_ends("12-31", timezone.localdate()))
        # The ends of this year's quarters so far.
        self.quarters = sorted(end for end in ends if self.on(YEARS - 1) < end < timezone.localdate())
        self.last_quarter = max(self.quarters, default=None)
        self.users: dict[str, User] = {
            role: user_save(
                CommandLine(),
                {
                    "username": role,
                    "roles": [role],
                    "ministry": country.ENERGY if role == Role.AGENCY else "",
                    "password": password_of(role),
                },
            )
            for role in Role.values
        }
        self.analyst = self.users[Role.ANALYST]

    def live(self) -> None:
        settings_amend(self.users[Role.ADMIN], {"country": country.NAME, "reporting_currency": CURRENCY})
        Installation.objects.update(demo=True)
        for year, chapter in enumerate((self._opening, self._calm, self._downgrade, self._shock, self._metro)):
            self._markets(self.on(year), *_ECONOMY[year])
            chapter()
            threads.tell("during_year", self, year)
            period_close(self.users[Role.APPROVER], self._book(self.on(year)).pk)
            threads.tell("after_close", self, year)
        self._this_year()
        threads.tell("today", self)

    def _book(self, day: date) -> Period:
        self.tell(f"Valuing the demo at {day}")
        run = run_start(self.analyst, {"as_of": day}, here=True)
        if run.error:
            raise Conflict(run.error)
        return period_book(self.analyst, {"run": run.pk, "opening": day == self.on(0)})

    def _markets(self, day: date, dollar: float, short: float, gdp: int = 0, debt: int = 0) -> None:
        for currency, dollars in (("USD", 1), ("EUR", 1.1), ("JPY", 0.0075)):
            reference.exchange_rates.save(
                self.analyst, data={"date": day, "currency": currency, "rate": round(dollar * dollars, 5)}
            )
        for currency, start in ((CURRENCY, short), ("USD", 3.5), ("EUR", 2.2), ("JPY", 0.6)):
            curve = [round(start + 0.08 * year, 2) for year in range(10)]
            reference.discount_curves.save(
                self.analyst, data={"date": day, "currency": currency, "spot_percent": curve}
            )
        for series, billions in (("gdp", gdp), ("direct_debt", debt), ("implicit_direct", gdp * 3 // 10)):
            if billions:
                reference.national_figures.save(
                    self.analyst, data={"date": day, "series": series, "amount": billions * 10**9}
                )

    def _record(self, *liabilities: dict[str, Input]) -> None:
        for data in liabilities:
            register.liability_save(self.analyst, data=data)

    def _sector(self, sector: str, *names: str) -> None:
        for party in Party.objects.filter(name__in=names):
            register.parties.save(self.analyst, pk=party.pk, data={"sector": sector})

    def _grade(self, beneficiary: str, grade: int, day: date, note: str) -> None:
        risk.ratings.save(
            self.analyst,
            data={"beneficiary": beneficiary, "grade": grade, "effective_date": day, "note": note},
        )

    def _factor(self, liability: str, factor: str, level: str, day: date, reason: str) -> None:
        risk.factor_assess(
            self.analyst,
            data={"liability": liability, "factor": factor, "level": level, "date": day, "reason": reason},
        )

    def _event(self, liability: str, kind: str, day: date, amount: float, note: str, **more: str) -> None:
        data = {"reference": liability, "type": kind, "date": day, "amount": millions(amount), "note": note}
        register.event_record(self.analyst, data=data | more)

    def _opening(self) -> None:
        on, spreadsheet = self.on, BytesIO(country.opening_spreadsheet(self.on).encode())
        spreadsheet.name = "guarantees.csv"
        loaded = import_start(self.analyst, spreadsheet, {})
        if loaded.report["errors"]:
            raise Conflict(str(loaded.report["errors"]))
        self._record(*country.partnerships(on), *country.others(on), *country.implicit(on)[:2])
        self._sector("Water", WATER)
        self._sector("Transport", "Coastal Highway Concession", "Estuary Bridge Concession")
        self._sector("Finance", "Participating banks", "Banking system")
        self._grade(WATER, 6, on(0, 6, 30), "Collects only two thirds of what it bills.")
        for name, category, description in _FACTORS:
            risk.risk_factors.save(self.analyst, data={"name": name, "category": category, "description": description})
        self._factor("G-101", "Rainfall", "medium", on(0), "Hydro plants make most of the utility's power.")
        self._factor("G-101", "Exchange rate", "medium", on(0), "The loan is in dollars, and tariffs are not indexed.")
        self._factor("G-110", "Demand", "high", on(0), "Two routes earn most of the revenue.")
        self._factor("P-201", "Demand", "medium", on(0), "A free road runs beside the first section.")

    def _calm(self) -> None:
        self._event("G-101", "fee", self.on(1, 7, 15), 1.5, "Yearly guarantee fee")
        self._event("G-130", "prepayment", self.on(1, 9, 30), 12, "Paid from a record year's port dues")

    def _downgrade(self) -> None:
        on = self.on
        self._factor("G-101", "Rainfall", "high", on(2, 8, 31), "The reservoirs are at a third of capacity.")
        self._factor("G-103", "Tariffs", "high", on(2, 8, 31), "The regulator has frozen tariffs for two years.")
        self._event("", "capital_injection", on(2, 11, 20), 850, "To buy fuel", beneficiary=POWER, currency=CURRENCY)
        self._record(country.arbitration(on))

    def _shock(self) -> None:
        on = self.on
        self._factor("G-101", "Exchange rate", "high", on(3, 5, 31), "The currency has lost a third of its value.")
        self._grade(AIRLINE, 7, on(3, 6, 30), "Fuel and leases are in dollars; it missed the June instalment.")
        self._event("G-110", "call", on(3, 7, 21), 7.1, "The June instalment, paid to the creditor")
        self._event("G-150", "full_call", on(3, 10, 9), 205, "The mills went into liquidation")
        self._grade(MILL, 9, on(3, 10, 9), "In liquidation.")
        rescheduled = {
            "terms": {"maturity_date": on(11, 6, 30)},
            "effective_date": on(3, 11, 1),
            "reason": "Rescheduled by three years",
        }
        register.liability_save(self.analyst, pk=Liability.objects.get(reference="G-110").pk, data=rescheduled)
        self._record(country.implicit(on)[2])

    def _metro(self) -> None:
        on = self.on
        facility = {
            "reference": "F-METRO",
            "title": "Capital metro, line 1",
            "currency": "USD",
            "limit": millions(900),
        }
        register.facilities.save(self.analyst, data=facility | {"end_date": on(8)})
        reference.index_curves.save(
            self.analyst, data={"date": on(4, 1, 1), "index": "SOFR", "rate_percent": [4.3, 3.8, 3.5]}
        )
        self._record(*country.metro_loans(on))
        self._sector("Transport", METRO)
        self._grade(METRO, 5, on(4, 3, 31), "No record yet; fares are indexed to prices.")
        self._factor("G-160", "Construction", "high", on(4, 3, 31), "Tunnelling under the old town has not begun.")
        self._factor("G-160", "Interest rates", "medium", on(4, 3, 31), "The rate floats, and is not hedged.")
        self._event("G-150", "recovery", on(4, 5, 14), 62, "Sale of the mills' land")
        self._event("G-150", "write_off", on(4, 11, 30), 143, "The liquidator's final account")
        self._event("G-110", "recovery", on(4, 8, 1), 2.5, "First repayment under the counter-guarantee")
        note = {"text": "The lender reports on construction each quarter. Ask for the next report before the close."}
        register.note_add(self.analyst, Liability.objects.get(reference="G-160"), note)

    def _this_year(self) -> None:
        """Leaves work for the visitor: a line ministry's proposal to approve."""
        today = timezone.localdate()
        for back, end in enumerate(reversed(self.quarters)):
            self._markets(end, 23.1 + 0.15 * back, 9.5 + 0.25 * back)
        threads.tell("this_year", self)
        settings_amend(self.users[Role.ADMIN], {"four_eyes": True})
        for end in self.quarters:
            period_close(self.users[Role.APPROVER], self._book(end).pk)
        solar = {
            "reference": "P-204",
            "kind": "payment_guarantee",
            "title": "Solar park power purchase",
            "beneficiary": POWER,
        }
        with suppress(AwaitingApproval):
            terms = {"payments": by_year([9] * 20)}
            register.liability_save(
                self.users[Role.AGENCY], data=solar | {"currency": "USD", "start_date": today, "terms": terms}
            )
