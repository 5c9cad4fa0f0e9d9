"""Calls by budget year and the debt-strategy export, against hand working."""

import io
from datetime import date, timedelta

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from provisioning.planning.projection import Cost, Projection
from provisioning.planning.timeline import FiscalCalendar, spread, year_ends
from simulations.engine.basics import floats
from simulations.engine.costs import Claims
from simulations.runs.models import Run
from tests.planning.tools import column, rate, risky, valued
from tests.support import UKGI, loan, messages, of_kind


def test_calls_are_the_whole_exposure_and_the_net_cost_is_the_expected_loss(analyst):
    analyst.add(risky())
    valued(analyst, stress={"pd_multiplier": 2, "lgd_add_percent": 10})
    calls = analyst.get("planning/calls/?years=3")
    assert [row["name"] for row in calls["rows"]] == ["2021", "2022", "2023"]
    rows = [*calls["rows"], calls["later"]]
    assert column(rows, "expected") == [100, 37.5, 20, 5]
    assert column(rows, "net") == [60, 22.5, 12, 3]
    assert column(rows, "recoveries") == [40, 15, 8, 2]
    # Conditional chances of 20%, then 2 x 5/90 of the 80% left. A worse recovery does not change a call.
    assert column(rows, "stressed")[:2] == [200, 66.67]


def test_a_call_falls_in_the_budget_year_of_its_payment_date(admin, analyst):
    admin.patch("settings/", {"fiscal_year_end": "06-30"})
    analyst.add(risky())
    valued(analyst)
    first, second = analyst.get("planning/calls/?years=2")["rows"]
    assert (first["name"], first["start"], first["end"]) == ("2020/21", "2021-01-01", "2021-06-30")
    assert column([first, second], "expected") == [0, 100]


def test_nothing_is_expected_after_a_loan_matures(analyst):
    analyst.add(risky(start_date="2021-06-30", terms={"maturity_date": "2021-11-30"}))
    valued(analyst, "2021-06-30")
    # 153 days of a year whose probability is 10%.
    expected = round(1000 * (1 - 0.9 ** (153 / 365)), 2)
    assert column(analyst.get("planning/calls/?years=2")["rows"], "expected") == [expected, 0]


def test_on_lending_implicit_and_unmodelled_liabilities_stand_apart(analyst):
    rate(analyst, "2020-12-31", 2)
    analyst.add(risky(currency="EUR", terms={"collateral_value": 500}))
    analyst.add(risky("L", kind="on_lending"))
    analyst.add(risky("X", basis="implicit"))
    analyst.add(loan("U"))
    valued(analyst, stress={"fx_rise_percent": 30})
    calls = analyst.get("planning/calls/")
    first = calls["rows"][0]
    assert [float(first[name]) for name in ("expected", "net", "stressed")] == [200, 60, 260]
    assert (first["on_lending"], first["implicit"]) == ("60.00", "100.00")
    assert (calls["unmodelled_count"], calls["unmodelled_exposure"]) == (1, "1000.00")
    assert "is not in these figures" in analyst.page("/planning/")


def test_a_legal_claim_falls_in_the_year_of_its_date(analyst):
    outcomes = [{"probability_percent": 75, "amount": 0}, {"probability_percent": 25, "amount": 400}]
    analyst.add(of_kind("legal_claim", terms={"expected_date": "2022-03-01"}, risk={"outcomes": outcomes}))
    valued(analyst, "2021-06-30")
    assert column(analyst.get("planning/calls/?years=3")["rows"], "expected") == [0, 100, 0]


def test_a_contract_that_pays_by_its_own_years_keeps_them(analyst):
    analyst.add(of_kind("payment_guarantee", terms={"payments": [100, 200, 300]}, risk={"pd_percent": [10]}))
    valued(analyst, "2022-09-30")
    assert column(analyst.get("planning/calls/?years=3")["rows"], "expected") == [20, 30, 0]


@given(st.lists(st.floats(0, 1e9), max_size=8), st.dates(date(2019, 1, 1), date(2025, 1, 1)), st.integers(1, 4000))
def test_spreading_loses_nothing(amounts, as_of, days):
    ends = [as_of + timedelta(step) for step in (40, 400, 1000)]
    parts = spread(floats(amounts), year_ends(as_of, len(amounts), last_day=as_of + timedelta(days)), ends)
    assert parts.sum() == pytest.approx(sum(amounts), abs=1e-4)
    assert parts.min() >= -1e-4


def test_a_fiscal_year_that_ends_in_february_keeps_its_leap_day(admin):
    admin.patch("settings/", {"fiscal_year_end": "02-28"})
    ends = [span.end.isoformat() for span in FiscalCalendar().ahead(date(2023, 9, 15), 1, 3)]
    assert ends == ["2023-11-30", "2024-02-29"]


def test_the_equivalent_loan_of_the_worked_example(analyst):
    analyst.add(UKGI)
    valued(analyst, discount_percent="5")
    strategy = analyst.get("planning/debt-strategy/")
    (equivalent,) = strategy["loans"]
    assert float(equivalent["principal"]) == pytest.approx(9_782_709, abs=1)
    assert (equivalent["average_life_years"], equivalent["maturity_date"]) == (3, "2023-12-31")
    assert (float(equivalent["interest_percent"]), equivalent["payments_per_year"]) == (1, 1)
    assert sum(map(float, strategy["guarantees"])) == 10_666_500


def test_the_export_keeps_each_currency_and_a_floating_rate(analyst):
    rate(analyst, "2020-12-31", 2)
    analyst.post("index-curves/", {"date": "2020-01-01", "index": "SOFR", "rate_percent": [3, 4]})
    terms = {"repayment": "bullet", "rate_index": "SOFR", "spread_percent": 1, "covers": "principal"}
    analyst.add(risky("=1+1", currency="EUR", terms=terms))
    valued(analyst)
    strategy = analyst.get("planning/debt-strategy/?years=2")
    (equivalent,) = strategy["loans"]
    assert [float(equivalent[name]) for name in ("principal", "reporting_principal")] == [126, 252]
    assert (equivalent["average_life_years"], float(equivalent["interest_percent"])) == (4, 4)
    assert strategy["by_currency"][0]["amounts"] == ["60.00", "30.00", "36.00"]
    book = openpyxl.load_workbook(io.BytesIO(analyst.download("/planning/debt-strategy/?export=all.xlsx")))
    reference, _, currency, principal = book["equivalent_loans"][2][:4]
    assert (reference.value, reference.data_type, currency.value, principal.value) == ("=1+1", "s", "EUR", 126)


def test_the_default_is_the_latest_valuation_of_the_whole_register(analyst):
    assert "none yet" in analyst.get("planning/calls/", 409)["detail"]
    assert "none yet" in analyst.page("/planning/")
    analyst.add(risky(portfolio="SOE"))
    latest, earlier = valued(analyst, "2021-12-31"), valued(analyst)
    analyst.value("2022-12-31", {"portfolio": "SOE"})
    assert analyst.get("planning/calls/")["run"] == latest
    assert analyst.get(f"planning/calls/?run={earlier}")["run"] == earlier


@pytest.mark.parametrize("query", ["run=999999", "run=x", "years=0", "years=%00", "step=week"])
def test_bad_input_is_named(analyst, query):
    assert list(messages(analyst.get(f"planning/gap/?{query}", 400))) == [query.partition("=")[0]]
    assert "notice-error" in analyst.page(f"/planning/gap/?{query}", 400)


def test_claims_are_read_from_the_working_as_the_engine_would_find_them(analyst, monkeypatch):
    rate(analyst, "2020-01-01", 2)
    for number, (frequency, caps) in enumerate(
        [(9, {}), (9, {"annual_cap": 800}), ("0.4", {"lifetime_cap": 150}), (9, {"lifetime_cap": 9000})]
    ):
        risk = {"categories": [{"name": "Injury", "frequency": frequency, "severity": 100, "variation_percent": 80}]}
        terms = {"end_date": "2023-06-30", "worst_case": 50_000, **caps}
        analyst.add(of_kind("indemnity", reference=f"I{number}", terms=terms, risk=risk, currency="EUR"))
    run = Run.objects.get(pk=valued(analyst, stress={"pd_multiplier": 2, "fx_rise_percent": 30}))
    read = Projection(run).costs
    worked = [Cost(cost.position, cost.stress, cost.row) for cost in read]
    expected = [(cost.calls, cost.stressed_calls) for cost in worked]
    # Nine claims of 100 in a year, and under stress twice as many in a currency 30% dearer.
    assert [amounts[0] for amounts in expected[0]] == pytest.approx([900, 2340])
    profile, calls = Claims.profile, []
    monkeypatch.setattr(Claims, "profile", lambda *given: calls.append(given) or profile(*given))
    for cost, (usual, stressed) in zip(read, expected, strict=True):
        assert [*cost.calls, *cost.stressed_calls] == pytest.approx([*usual, *stressed], rel=1e-9)
    assert len(calls) == 1
