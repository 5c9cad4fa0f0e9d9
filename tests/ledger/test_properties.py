from decimal import Decimal

from django.db import transaction
from hypothesis import given, settings
from hypothesis import strategies as st

from provisioning.standards import ipsas19
from tests.ledger.tools import balances, claim, curve, grade, moved, override, rate
from tests.support import Caller, loan

DAYS = ("2020-12-31", "2021-06-30", "2022-12-31")
amounts = st.decimals(0, 10**9, places=2)
signed = st.decimals(-(10**6), 10**6, places=2)


@given(amounts, amounts, signed, signed, signed)
def test_a_movement_table_adds_up_with_each_line_on_its_own_side(opening, closing, paid, unwinding, exchange):
    table = ipsas19.movement(opening, closing, paid, unwinding, exchange)
    assert opening + sum(table.values()) == closing
    assert table["additions"] >= 0 >= table["reversed_unused"]
    assert not (table["additions"] and table["reversed_unused"])
    assert 0 <= -table["used"] <= max(paid, 0)


loans = st.fixed_dictionaries(
    {
        "kind": st.sampled_from(["loan_guarantee", "on_lending"]),
        "currency": st.sampled_from(["USD", "EUR"]),
        "basis": st.sampled_from(["explicit", "explicit", "implicit"]),
        "start_date": st.sampled_from(["2020-01-15", "2021-02-01"]),
        "terms": st.fixed_dictionaries(
            {
                "principal": st.decimals(1000, 10**9, places=2),
                "maturity_date": st.sampled_from(["2021-12-01", "2027-03-01"]),
            }
        ),
        "risk": st.fixed_dictionaries(
            {"lgd_percent": st.integers(1, 100), "exposure_basis": st.sampled_from(["acceleration", "debt_service"])}
        ),
    }
)
quarters = st.fixed_dictionaries(
    {
        "framework": st.integers(1, 4),
        "dollars": st.decimals("0.5", 3, places=4),
        "percent": st.integers(0, 15),
        "grade": st.integers(3, 9),
        "basis": st.sampled_from(["accrual", "accrual", "cash"]),
        "implicit": st.booleans(),
        "call": st.none() | st.decimals(1, 10**6, places=2),
        "override": st.none() | st.integers(1, 4),
    }
)


def live(user, close, day, quarter):
    rate(user, day, quarter["dollars"]), curve(user, day, quarter["percent"]), grade(user, day, quarter["grade"])
    policy = {"include_implicit": quarter["implicit"], "accounting": {"basis": quarter["basis"]}}
    user.post("policies/", {"effective_date": day, **policy})
    override(user, "G0", day, framework=quarter["override"])
    if quarter["call"]:
        user.event("call", day, quarter["call"], reference="C1")
    return close(day, quarter["framework"], assuming={"discount_percent": None, "confidence": 0.95})


def test_opening_plus_movements_is_closing_and_the_journal_agrees_with_the_accounts(close, restate):
    user = Caller("both", "analyst", "approver")

    def check(period, since):
        route = f"periods/{period['id']}/movements/"
        movement, moves = (
            user.get(f"{route}?since={since['id']}"),
            user.rows(f"{route}liabilities/?since={since['id']}"),
        )
        assert (movement["opening"], movement["closing"]) == (since["total"], period["total"])
        for figures in (movement, *moves):
            for parts in (figures["drivers"], figures["lines"]):
                assert Decimal(figures["opening"]) + sum(moved(parts).values()) == Decimal(figures["closing"])
        assert sum(Decimal(move["change"]) for move in moves) == Decimal(movement["change"])
        *table, closing = map(Decimal, movement["accounted"].values())
        assert sum(table) == closing == Decimal(period["accounted"])

    @settings(max_examples=6)
    @given(st.lists(loans, min_size=1, max_size=4), st.tuples(quarters, quarters, quarters), st.integers(0, 2))
    def holds(register, history, corrected):
        with transaction.atomic():
            for number, terms in enumerate(register):
                user.add(loan(f"G{number}", **terms))
            pk = user.add(claim(123_456, 70, start_date="2020-01-01"))
            periods = [live(user, close, *when) for when in zip(DAYS, history, strict=True)]
            user.patch(f"liabilities/{pk}/", {"risk": claim(234_567, 60)["risk"]})
            periods[corrected] = restate(periods[corrected])
            for earlier, later in ((0, 1), (1, 2), (0, 2)):
                check(periods[later], periods[earlier])
            held = balances(user)
            assert sum(held.values()) == 0
            carried = sum(held.get(role, 0) for role in ("provisions", "financial_guarantees", "loss_allowance"))
            assert -carried == Decimal(periods[-1]["accounted"])
            assert -held.get("cash", 0) == sum(quarter["call"] or 0 for quarter in history)
            transaction.set_rollback(True)

    holds()
