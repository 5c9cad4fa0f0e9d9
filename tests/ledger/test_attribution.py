from decimal import Decimal

import pytest
from django.db import connection

from provisioning.ledger.models import Explanation
from tests.ledger.tools import BULLET, claim, curve, drivers, grade, moved, override, rate
from tests.support import Caller, loan, of_kind

START, END = "2020-12-31", "2021-12-31"
CURVES = {"discount_percent": None, "confidence": 0.99}
MILLIONS = {"principal": 10**6}


def test_each_step_is_worth_what_hand_working_gives(analyst, close):
    """Framework 2 of a bullet loan is the sum over its years of h x LGD x principal x discount factor x rate."""
    terms = {**BULLET, "maturity_date": "2022-12-31"}
    pk = analyst.add(loan(currency="EUR", terms=terms, risk={"pd_percent": [10, 18], "lgd_percent": 50}))
    rate(analyst, START, 1), curve(analyst, START, 25, "EUR")
    # 10% x 500 / 1.25 + 20% x 500 / 1.25²
    assert close(START, 2, assuming=CURVES)["total"] == "104.00"
    rate(analyst, END, 2), curve(analyst, END, 0, "EUR")
    analyst.patch(f"liabilities/{pk}/", {"risk": {"pd_percent": [30], "pd_date": END, "lgd_percent": 60}})
    period = close(END, 1, assuming=CURVES)
    # 104, then 20% x 500 / 1.25 = 80, 160, 240, 288, 360, and in full 2,000.
    steps = {"time": -24, "exchange_rates": 80, "probabilities": 80, "lgd": 48, "discount": 72, "method": 1640}
    assert drivers(analyst, period) == steps


@pytest.fixture
def register(analyst):
    """Names that often fail together, so that each has a share of the tail."""
    ids = {
        "graded": analyst.add(loan("graded", currency="EUR", terms=MILLIONS, risk={"lgd_percent": 50})),
        "own": analyst.add(loan("own", beneficiary="Port", terms=MILLIONS, risk={"pd_percent": [9, 14, 3, 11]})),
        "lent": analyst.add(loan("lent", kind="on_lending", terms=MILLIONS, risk={"exposure_basis": "debt_service"})),
        "claim": analyst.add(claim(10**6, 30)),
    }
    ids["rating"] = grade(analyst, START, 6)["id"]
    ids["rate"], ids["curve"] = rate(analyst, START, 1)["id"], curve(analyst, START, 3)["id"]
    return ids


CHANGES = {
    "new": lambda user, ids: user.add(loan("more", terms=MILLIONS)),
    "ended": lambda user, ids: user.event("cancellation", START, reference="own"),
    "calls": lambda user, ids: user.event("full_call", START, 10**6, reference="own"),
    "time": lambda user, ids: user.event("prepayment", START, 400_000, reference="own"),
    "exchange_rates": lambda user, ids: user.patch(f"exchange-rates/{ids['rate']}/", {"rate": "1.4"}),
    "probabilities": lambda user, ids: user.patch(f"ratings/{ids['rating']}/", {"grade": 7}),
    "lgd": lambda user, ids: user.patch(f"liabilities/{ids['graded']}/", {"risk": {"lgd_percent": 90}}),
    "discount": lambda user, ids: user.patch(f"discount-curves/{ids['curve']}/", {"spot_percent": [9]}),
    "method": lambda user, ids: override(user, "own", framework=1),
}


@pytest.mark.parametrize(
    "framework", [pytest.param(1, marks=pytest.mark.slow), 2, pytest.param(3, marks=pytest.mark.slow), 4]
)
def test_a_change_in_one_input_alone_lands_in_its_own_driver_alone(analyst, close, restate, register, framework):
    """A restatement has the same date, so that time stands still."""
    user, assuming = Caller("both", "analyst", "approver"), CURVES | {"stress": {"pd_multiplier": 2, "grades_down": 1}}
    before = close(START, framework, assuming=assuming)
    for driver in ("exchange_rates", "probabilities", "lgd", "discount", "time", "new", "method"):
        CHANGES[driver](user, register)
        after = restate(before, assuming=assuming)
        change = Decimal(after["total"]) - Decimal(before["total"])
        ignored = framework == 1 and driver in ("probabilities", "lgd", "discount", "method")
        assert drivers(analyst, after, before) == ({} if ignored else {driver: change}), driver
        before = after


@pytest.mark.parametrize("framework", [2, 4])
@pytest.mark.parametrize("driver", ["ended", "calls"])
def test_an_ending_alone_lands_in_its_own_driver(analyst, close, restate, register, framework, driver):
    before = close(START, framework, assuming=CURVES)
    CHANGES[driver](analyst, register)
    after = restate(before, assuming=CURVES)
    assert drivers(analyst, after, before) == {driver: Decimal(after["total"]) - Decimal(before["total"])}


ROAD = {"floor": [90] * 5, "forecast": [100, 103, 106, 109, 112], "volatility_percent": 20}
BRIDGE = {"foreign_currency": "EUR", "strike": 1, "worst_case_rate": 3, "notional": [1000] * 4}
WIND = {"payments": [100] * 4, "termination_payment": [400, 300, 200, 100]}
INJURIES = {"name": "Injuries", "frequency": 2, "severity": 50}
FIRMS = {"name": "Firms", "balance": 9000, "run_off_years": 5, "pd_percent": 4, "lgd_percent": 60}
COVER = {"end_date": "2023-12-31", "worst_case": 5000}
KINDS = {
    "road": ("revenue_guarantee", ROAD, {}),
    "bridge": ("exchange_rate_guarantee", BRIDGE, {"volatility_percent": 12, "drift_percent": 3}),
    "wind": ("payment_guarantee", WIND, {"pd_percent": [2, 7, 3], "termination_pd_percent": [1, 5, 2, 8]}),
    "cover": ("indemnity", COVER, {"categories": [INJURIES], "inflation_percent": 4}),
    "insured": ("indemnity", COVER, {"premium": 80}),
    "firms": ("scheme", {"balance_date": START}, {"segments": [FIRMS]}),
}


@pytest.fixture
def kinds(analyst, register):
    for name, (kind, terms, risk) in KINDS.items():
        register[name] = analyst.add(of_kind(kind, reference=name, terms=terms, risk=risk))
    return register


@pytest.mark.parametrize("framework", [2, 3, 4])
def test_time_alone_lands_in_time_alone_for_every_kind(analyst, close, kinds, framework):
    close("2021-03-31", framework, assuming=CURVES)
    for day in ("2021-06-30", "2022-03-31"):
        found = drivers(analyst, close(day, framework, assuming=CURVES))
        noise = sum(abs(found.pop(name, 0)) for name in ("increased", "released")) if framework > 2 else 0
        assert list(found) == ["time"]
        assert noise <= abs(found["time"]) / 10


def test_the_inputs_of_other_kinds_land_in_their_drivers(analyst, close, kinds):
    close(START, 2)
    changes = {
        "road": ("probabilities", {"terms": {"forecast": [100, 90, 90, 90, 90]}}),
        "wind": ("probabilities", {"risk": {"termination_pd_percent": [1, 9, 9, 9]}}),
        "cover": ("lgd", {"risk": {"categories": [INJURIES | {"severity": 70}]}}),
        "insured": ("probabilities", {"risk": {"premium": 120}}),
        "firms": ("lgd", {"risk": {"segments": [FIRMS | {"lgd_percent": 80}]}}),
        "claim": ("lgd", {"risk": claim(2 * 10**6, 30)["risk"]}),
        "lent": ("method", {"risk": {"exposure_basis": "acceleration"}}),
    }
    for name, (_driver, change) in changes.items():
        analyst.patch(f"liabilities/{kinds[name]}/", change)
    rate(analyst, END, "1.2")
    moves = analyst.rows(f"periods/{close(END, 2)['id']}/movements/liabilities/")
    found = {move["reference"]: set(moved(move["drivers"])) - {"time"} for move in moves}
    expected = {name.replace("claim", "C1"): {driver} for name, (driver, _change) in changes.items()}
    assert found == expected | {"bridge": {"exchange_rates"}, "graded": {"exchange_rates"}, "own": set()}


def test_a_first_grade_releases_a_provision_in_full_through_probabilities(analyst, close):
    analyst.add(loan(terms={"maturity_date": "2022-12-31"}))
    close(START, 2)
    grade(analyst, END, 5)
    # 500 is left, at grade 5's 1.11%.
    assert drivers(analyst, close(END, 2)) == {"time": -500, "probabilities": Decimal("-494.45")}


def test_a_change_of_stress_or_of_scope_is_a_change_of_method(analyst, approver, close, restate):
    analyst.add(loan(terms={"maturity_date": "2021-12-31"}))
    analyst.add(loan("X1", basis="implicit", beneficiary="Banks", terms={"principal": 30}))
    grade(analyst, START, 5)
    first = close(START, 2)
    second = restate(first, assuming={"stress": {"grades_down": 1}})
    assert drivers(analyst, second, first) == {"method": Decimal("39.04") - Decimal("11.10")}
    approver.post("policies/", {"effective_date": "2020-01-01", "include_implicit": True})
    assert drivers(analyst, restate(second, assuming={"stress": {"grades_down": 1}}), second) == {"method": 30}


@pytest.mark.parametrize(
    ("kind", "amount", "expected", "table"),
    [
        ("full_call", 1000, {"calls": -1000}, {"used": -1000}),
        ("full_call", 750, {"calls": -1000}, {"used": -750, "reversed_unused": -250}),
        ("call", 100, {"calls": -100, "time": -150}, {"used": -100, "reversed_unused": -150}),
    ],
)
def test_a_call_uses_the_provision(analyst, close, kind, amount, expected, table):
    analyst.add(loan())
    close(START)
    analyst.event(kind, "2021-07-01", amount)
    movement = analyst.get(f"periods/{close(END)['id']}/movements/")
    assert (moved(movement["drivers"]), moved(movement["lines"])) == (expected, table)


def test_quarters_add_up_to_any_span_and_open_by_group_and_liability(analyst, close):
    analyst.add(loan("G1", currency="EUR", terms=BULLET))
    analyst.add(loan("brief", beneficiary="Port", start_date="2021-02-01", terms={"maturity_date": "2021-08-01"}))
    for day, dollars in ((START, 1), ("2021-06-30", 2), (END, "1.5")):
        rate(analyst, day, dollars)
    first, _, last = close(START), close("2021-06-30"), close(END)
    assert drivers(analyst, last, first) == {"new": 1000, "ended": -1000, "exchange_rates": 500}
    route = f"periods/{last['id']}/movements/"
    groups = analyst.rows(f"{route}groups/?since={first['id']}&by=currency")
    assert [(g["name"], g["opening"], g["closing"]) for g in groups] == [
        ("EUR", "1000.00", "1500.00"),
        ("USD", "0.00", "0.00"),
    ]
    assert [m["reference"] for m in analyst.rows(f"{route}liabilities/?since={first['id']}&driver=new")] == ["brief"]
    assert [m["reference"] for m in analyst.rows(f"{route}liabilities/?beneficiary=port")] == ["brief"]
    assert "no such closed period" in analyst.get(f"periods/{first['id']}/movements/?since={last['id']}", 400)["detail"]
    assert "by" in analyst.get(f"{route}groups/?by=colour", 400)["detail"]


@pytest.mark.parametrize("framework", [2, 4])
def test_periods_that_an_older_version_closed_are_explained_when_first_opened(analyst, close, register, framework):
    close(START, framework, assuming=CURVES)
    rate(analyst, END, "1.5")
    period = close(END, framework, assuming=CURVES)
    expected = drivers(analyst, period)
    with connection.cursor() as cursor:
        cursor.execute(
            "SET CONSTRAINTS ALL IMMEDIATE; SET LOCAL session_replication_role = replica;"
            "DELETE FROM ledger_digest; DELETE FROM ledger_shift; DELETE FROM ledger_explanation;"
            "UPDATE ledger_line SET framework = NULL, standard = '', accounted = 0, stage = NULL;"
            "UPDATE ledger_period SET accounted = 0, accounting_basis = 'cash';"
            "UPDATE runs_run SET engine_version = '0' WHERE as_of = '2020-12-31';"
            "SET LOCAL session_replication_role = origin"
        )
    found = drivers(analyst, period)
    assert sum(found.values()) == sum(expected.values())
    assert (found["time"], found["exchange_rates"]) == (expected["time"], expected["exchange_rates"])
    assert not found.keys() & {"increased", "released"}
    assert "Why it moved" in analyst.page(f"/accounts/{period['id']}/accounting/")
    assert Explanation.objects.count() == 1
