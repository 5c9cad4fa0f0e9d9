"""Makes `ad9bbcd/register.clbackup` and `ad9bbcd/figures.json` with the released code.

Both files stand for what a user stored, so they are never made again with later code. This script runs in a
checkout of the release, whose test helpers it uses, on an empty home:

    export CLREGISTER_HOME=$(mktemp -d) CLREGISTER_ALLOWED_HOSTS=testserver
    export CLREGISTER_SECRET_KEY=a-test-key-that-is-no-secret
    python3 manage.py shell -c "import runpy; runpy.run_path('PATH/TO/make_backup.py', run_name='__main__')"

The country and all its figures are fictional.
"""

import json
import runpy
import subprocess
from datetime import date
from pathlib import Path

from django.core.management import call_command

from clregister.launcher.processes import SOURCE_ROOT
from provisioning.committee.clock import on_day
from tests.committee.office import Office, request
from tests.disasters.tools import REQUEST, finished
from tests.support import Caller

RELEASE = "ad9bbcd"
FOLDER = Path(__file__).parent / RELEASE
BOOK = runpy.run_path(str(Path(__file__).with_name("liabilities.py")))
# Few, because every scenario is stored.
SCENARIOS = 200
# By date: dollars for a euro, and the dollar's short rate.
MARKETS = {
    "2020-01-01": (1.12, 2),
    "2023-12-31": (1.1, 4.5),
    "2024-12-31": (1.04, 4.1),
    "2025-06-30": (1.17, 3.9),
    "2025-12-31": (1.15, 3.6),
}
MARKET_MODEL = [
    {"name": "GDP", "kind": "gdp", "volatility_percent": 3, "cycle_correlation": 0.6},
    {"name": "EUR", "kind": "exchange_rate", "volatility_percent": 11, "cycle_correlation": -0.4},
    {
        "name": "SOFR",
        "kind": "interest_rate",
        "volatility_percent": 1,
        "reversion_percent": 20,
        "cycle_correlation": 0.2,
    },
]
HEAVY_TAILS = {
    "dependence": "student_t",
    "degrees_of_freedom": 5,
    "lgd_spread": 0.4,
    "unexpected_loss": True,
    "seed": 7,
    "stress": {"grades_down": 2, "lgd_add_percent": 5, "fx_rise_percent": 20, "interest_rise_percent": 2},
}


class Treasury(Office):
    """Its users' names leave the roles' own names free for the tests."""

    def __init__(self):
        self.admin, self.analyst, self.approver = (
            Caller(f"first-{role}", role) for role in ("admin", "analyst", "approver")
        )
        self.agency = Caller("first-agency", "agency", ministry="Energy")
        self.members = [self.seat(f"first-committee-{number}") for number in (1, 2, 3)]

    def meeting(self, *applications):
        return super().meeting(*applications, present=[member.user.username for member in self.members])

    def set_policy(self):
        self.admin.patch("settings/", {"country": "Republic of Meridia (fictional)"})
        stress = {"pd_multiplier": 2, "lgd_add_percent": 10, "fx_rise_percent": 30, "revenue_cut_percent": 20}
        policy = {
            "effective_date": "2020-01-01",
            "framework": 2,
            "accounting": {"basis": "accrual", "guarantee_standard": "ipsas_41"},
            "assumptions": {"scenarios": SCENARIOS, "confidence": 0.99, "stress": stress},
        }
        self.approver.post("policies/", policy)
        self.approver.post("market-models/", {"effective_date": "2020-01-01", "variables": MARKET_MODEL})

    def record_markets(self):
        post = self.analyst.post
        for day, (euro, short) in MARKETS.items():
            post("exchange-rates/", {"date": day, "currency": "EUR", "rate": euro})
            post("index-curves/", {"date": day, "index": "SOFR", "rate_percent": [short, 3.5, 3.2]})
            post("national-figures/", {"date": day, "series": "gdp", "amount": 900_000_000})
            for currency, first in (("USD", short), ("EUR", short - 1.5)):
                curve = [round(first + 0.1 * year, 2) for year in range(5)]
                post("discount-curves/", {"date": day, "currency": currency, "spot_percent": curve})

    def grade(self, beneficiary, grade, day):
        self.analyst.post("ratings/", {"beneficiary": beneficiary, "grade": grade, "effective_date": day})

    def events(self, *events):
        for reference, kind, day, amount in events:
            self.analyst.event(kind, day, amount, reference=reference)

    def value(self, as_of, **assumptions):
        run = self.analyst.value(as_of, scenarios=SCENARIOS, **assumptions)
        assert run["status"] == "succeeded", run["error"]
        return run["id"]

    def book(self, as_of):
        return self.analyst.post("periods/", {"run": self.value(as_of)})["id"]

    def close(self, as_of):
        self.approver.post(f"periods/{self.book(as_of)}/close/", expect=200)

    def live_2023(self):
        self.ids = {liability["reference"]: self.analyst.add(liability) for liability in BOOK["LIABILITIES"]}
        parties = {party["name"]: party["id"] for party in self.analyst.rows("parties/?page_size=1000")}
        for name, (grade, sector) in BOOK["BORROWERS"].items():
            self.grade(name, grade, "2020-01-01")
            self.analyst.patch(f"parties/{parties[name]}/", {"sector": sector})
        curve = {"beneficiary": "Port Authority", "effective_date": "2023-06-30", "marginal_percent": [3, 2.5, 2]}
        self.approver.post("adopted-curves/", curve | {"origin": "Bond spreads", "reason": "Its bonds are traded."})
        self.events(("PAST-MATURITY", "balance", "2023-06-30", 600_000), ("GRADED", "fee", "2023-07-15", 40_000))
        self.close("2023-12-31")

    def live_2024(self):
        self.events(
            ("MISSED", "repayment", "2024-03-15", 100_000),
            ("MISSED", "repayment", "2024-09-15", 0),
            ("CALLED", "call", "2024-05-20", 450_000),
            ("CALLED", "recovery", "2024-10-10", 120_000),
            ("CLAIM", "call", "2024-08-01", 200_000),
            ("GRADED", "prepayment", "2024-02-10", 500_000),
        )
        self.grade("Sugar Mills", 9, "2024-04-30")
        self.grade("Power Company", 6, "2024-08-31")
        amendment = {"terms": {"maturity_date": "2031-04-30"}, "effective_date": "2024-06-01", "reason": "Rescheduled"}
        self.analyst.patch(f"liabilities/{self.ids['CALLED']}/", amendment)
        self.close("2024-12-31")

    def live_2025(self):
        self.value("2024-12-31", **HEAVY_TAILS)
        with on_day(date(2025, 2, 14)):
            self.limit("stock", 200_000_000)
            self.approved(request(3_000_000, terms={"interest_percent": 5}), grade=6)
        study = finished(self.analyst, REQUEST | {"scenarios": 1000})
        assert len(study["results"]) == 2
        self.book("2025-06-30")


def stored_routes(reader):
    """Each route that gives stored figures, with its fields that are worked out afresh and so may change."""

    def ids(route, key="id"):
        return [row[key] for row in reader.rows(f"{route}?page_size=1000")]

    yield "liabilities/", ("status", "ends_on")
    for route in ("events/", "runs/", "periods/", "journal-entries/", "decisions/", "appraisals/"):
        yield route, ()
    for run in ids("runs/"):
        for part in ("", "distribution/", "tail/", "contributions/", "payments/"):
            yield f"runs/{run}/{part}", ()
        for liability in ids(f"runs/{run}/liabilities/", "liability"):
            yield f"runs/{run}/liabilities/{liability}/", ()
    for period in reader.rows("periods/"):
        for part in ("", "liabilities/", "movements/", "movements/liabilities/", "movements/accounting/"):
            yield f"periods/{period['id']}/{part}", ()
        if period["status"] == "closed":
            yield f"periods/{period['id']}/journal/", ()
            yield f"reports/periods/{period['id']}/issues/", ()
            for statement in ("fiscal-risk", "notes", "guarantees", "gfsm"):
                for edition in ("internal", "public"):
                    yield f"reports/periods/{period['id']}/{statement}/{edition}/", ("cautions",)
    for name in ("decisions", "appraisals", "disaster-studies"):
        for pk in ids(f"{name}/"):
            yield f"{name}/{pk}/", ()


def answer(reader, route, afresh):
    body = reader.get(f"{route}?page_size=1000")
    assert not body.get("next"), route
    for record in body.get("results", [body]) if afresh else ():
        for name in afresh:
            del record[name]
    return body


def main():
    git = ["git", "-C", SOURCE_ROOT]
    assert subprocess.check_output([*git, "rev-parse", "HEAD"], text=True).startswith(RELEASE), "Not the release."
    assert not subprocess.check_output([*git, "status", "--porcelain"]), "The release's checkout has changes."
    treasury = Treasury()
    treasury.set_policy()
    treasury.record_markets()
    treasury.live_2023()
    treasury.live_2024()
    treasury.live_2025()
    lines = [
        f"{json.dumps(route)}:{json.dumps(answer(treasury.analyst, route, afresh), separators=(',', ':'))}"
        for route, afresh in stored_routes(treasury.analyst)
    ]
    (FOLDER / "figures.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
    call_command("backup", FOLDER / "register.clbackup", "--replace")


if __name__ == "__main__":
    main()
