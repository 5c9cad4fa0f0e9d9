"""A stress agrees with the valuation that it starts from, whatever has been booked or undone since."""

from decimal import Decimal

from clregister.register.models import Party
from provisioning.stress import _shocks
from tests.stress.tools import AIRLINE, AS_OF, QUESTION, UTILITY, bullet, many_kinds, stress, two_loans
from tests.support import PLAIN, loan

HEAD = "reference,beneficiary,rating,currency,start_date,maturity_date,repayment,principal,outstanding,balance_date\n"


def test_the_provision_is_under_the_method_that_was_booked(analyst, approver):
    two_loans(analyst)
    analyst.add(bullet("N1", "Ungraded", "1000"))
    approver.post("policies/", {"effective_date": "2024-01-01", "framework": 0})
    run = analyst.value(AS_OF, stress={"pd_multiplier": 2}, discount_percent=0)
    # 1,400,000 x 1.11% + 300,000 x 3.904% + 1,000 in full, and then 2,000,000 x 15.894% + 300,000 + 1,000.
    expected = {"before": "28252.00", "after": "618880.00", "framework": 0, "mixed": False}
    assert stress(analyst, run, QUESTION)["provision"] == expected
    period = analyst.post("periods/", {"run": run["id"], "framework": 1})
    expected = {"before": "1901000.00", "after": "2501000.00", "framework": 1, "mixed": False}
    assert stress(analyst, run, QUESTION)["provision"] == expected
    assert analyst.get(f"periods/{period['id']}/")["framework"] == 1

    airline = Party.objects.get(name=AIRLINE).get_absolute_url()
    page = analyst.page("/stress/?calculate=1&shocks-beneficiary=Airline&shocks-event=default")
    assert f'<a href="{airline}">Airline</a>' in page


def test_new_probabilities_give_what_reading_the_contracts_again_does(analyst, approver, monkeypatch):
    many_kinds(analyst)
    analyst.post("index-curves/", {"date": "2020-01-01", "index": "SOFR", "rate_percent": [4]})
    terms = {"principal": "900000", "payments_per_year": 2, "maturity_date": "2031-03-31", "fee_percent": 1}
    analyst.add(loan("Fixed", beneficiary=UTILITY, terms=terms))
    analyst.add(loan("Floating", beneficiary=UTILITY, terms=terms | {"rate_index": "SOFR"}))
    for name, shocks in (("Slump", {"grades_down": 2}), ("Both", {"grades_down": 1, "interest_rise_percent": 3})):
        approver.post("macro-scenarios/", {"name": name, "shocks": shocks})
    run = analyst.value(AS_OF, stress={"grades_down": 1, "interest_rise_percent": 2})
    read, reader = [], _shocks.liabilities_as_sealed
    monkeypatch.setattr(_shocks, "liabilities_as_sealed", lambda run, ids: read.append(set(ids)) or reader(run, ids))
    questions = [{"scenario": "Slump"}, {"scenario": "Both", "downgrades": {UTILITY: 1}}]
    quick = [stress(analyst, run, question) for question in questions]
    references = {row["liability"]: reference for reference, row in run["rows"].items()}
    assert [{references[pk] for pk in ids} for ids in read] == [{"U2", "N1", "S1"}, {"U2", "N1", "S1", "Floating"}]
    monkeypatch.setattr(_shocks, "ever_with_term", lambda *_: set(references))
    assert [stress(analyst, run, question) for question in questions] == quick


def test_an_undo_does_not_reach_a_stress_of_an_earlier_valuation(analyst):
    row = "G1,Airline,6,USD,2020-12-31,2030-12-31,bullet,1000,%s\n"
    loans = analyst.upload(HEAD + row % "900,2021-12-31", kind="liabilities")
    events = analyst.upload("reference,type,date,amount,currency\nG1,prepayment,2023-06-30,200.10,USD\n", kind="events")
    run, question = analyst.value(AS_OF, **PLAIN), {"defaults": [AIRLINE]}
    balances = analyst.upload(HEAD + row % "500,2024-06-30", kind="liabilities")
    later = analyst.value(AS_OF, **PLAIN)
    for loaded in (balances, events, loans):
        analyst.post(f"imports/{loaded['id']}/undo/", expect=200)
        assert Decimal(stress(analyst, run, question)["after"]["expected_loss"]) == Decimal("699.90")
    assert "has been undone since this valuation" in stress(analyst, later, question, 409)["detail"]
    assert "699.90" in analyst.page(
        f"/stress/?calculate=1&run={run['id']}&shocks-beneficiary=Airline&shocks-event=default"
    )
