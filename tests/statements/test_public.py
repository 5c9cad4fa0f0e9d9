"""What a public edition must not give away."""

import json
import re
from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from provisioning.ledger.models import Line
from provisioning.standards.small_groups import safe, to_pool
from provisioning.statements.papers import STATEMENTS
from tests.statements.tools import close, grade, read, table, withhold
from tests.support import loan, of_kind


def everything(caller, pk, edition):
    return json.dumps([read(caller, pk, statement, edition) for statement in STATEMENTS], ensure_ascii=False)


def figures_in(text):
    return {abs(Decimal(found.replace(",", ""))) for found in re.findall(r"[0-9][0-9,]*\.[0-9]+", text)}


def guarantee(number, **more):
    terms = {"principal": 1000 + 37 * number, "maturity_date": "2028-12-31"}
    return loan(f"G{number}", beneficiary=f"Company {number}", terms=terms, risk={"pd_percent": ["3.17"]}, **more)


def claim(reference="CASE", amount=777):
    terms = {"claimed_amount": amount, "expected_date": "2026-06-30"}
    return of_kind(
        "legal_claim", reference=reference, beneficiary="Litigant", terms=terms, risk={"likelihood": "medium"}
    )


@pytest.mark.parametrize(
    ("amounts", "expected"),
    [([], True), ([5], False), ([5, 5, 0], False), ([5, 5, 5], True), ([85, 10, 5], True), ([-86, 9, 5], False)],
)
def test_a_sum_needs_three_beneficiaries_and_none_that_dominates(amounts, expected):
    assert safe({str(place): Decimal(amount) for place, amount in enumerate(amounts)}) is expected


_CELLS = st.dictionaries(st.sampled_from("abcdefg"), st.integers(0, 20).map(Decimal))


@given(st.lists(st.tuples(_CELLS, _CELLS), max_size=5))
def test_every_published_row_and_the_pool_hide_each_beneficiary(rows):
    pool = to_pool(dict(enumerate(rows)))
    groups = [range(len(rows))] if pool is None else [pool, *([n] for n in range(len(rows)) if n not in pool)]

    def hides(group, column):
        sizes = [size for name in "abcdefg" if (size := sum(rows[n][column].get(name, 0) for n in group))]
        return not sizes or (len(sizes) > 2 and 100 * max(sizes) <= 85 * sum(sizes))

    assert all(hides(group, column) for group in groups for column in (0, 1)) is (pool is not None)


@pytest.mark.parametrize("companies", [1, 2, 5])
def test_no_figure_of_one_liability_is_public_or_follows_from_a_total(analyst, approver, companies):
    for number in range(companies):
        analyst.add(guarantee(number))
    analyst.add(guarantee(9, kind="on_lending") | {"beneficiary": "Company 0", "risk": {}})
    grade(analyst, "Company 0", 7)
    periods = [close(analyst, approver, day) for day in ("2020-12-31", "2021-12-31")]
    secrets = {amount for line in Line.objects.values_list("amount", "accounted", "estimate") for amount in line}
    internal, public = (everything(analyst, periods[1], edition) for edition in ("internal", "public"))
    assert len(secrets & figures_in(internal)) >= 4
    shown = figures_in(public)
    assert not [(one, other) for one in shown for other in (0, *shown) if one - other in secrets]
    for word in ("Grade", "Probability of a payment", "Stage 1:", "G9"):
        assert (word in internal, word in public) == (True, False), word
    total = Decimal(analyst.get(f"periods/{periods[1]}/")["total"])
    assert (total in shown) is (companies == 5)


def test_a_class_of_several_beneficiaries_is_published_apart(analyst, approver):
    for number in range(3):
        analyst.add(guarantee(number))
        analyst.add(claim(f"C{number}") | {"beneficiary": f"Litigant {number}"})
    rows = table(read(analyst, close(analyst, approver, "2020-12-31"), "notes", "public"), "Movement in")
    assert list(rows) == ["Loan guarantees", "Legal claims", "Total"]
    assert rows["Legal claims"]["31 Dec 2020"] == "1631.70"


def test_two_totals_are_not_both_published_if_they_differ_by_one_liability(analyst, approver):
    """Unstressed, a likely claim's provision is what the accounts recognise, so only the unlikely one would be left."""
    for number in range(3):
        analyst.add(claim(f"C{number}", 1000) | {"beneficiary": f"Litigant {number}"})
    analyst.add(claim() | {"risk": {"likelihood": "low"}})
    pk = close(analyst, approver, "2020-12-31")
    rows = table(read(analyst, pk, "notes", "public"), "The two measures")
    assert [row["31 Dec 2020"] for row in rows.values()] == ["2100.00", "Not published"]
    assert not {Decimal("233.10"), Decimal("2333.10")} & figures_in(everything(analyst, pk, "public"))


def test_a_withheld_item_is_in_no_public_name_amount_or_comparative(analyst, approver):
    for record in (guarantee(0), guarantee(1), claim(), claim("OPEN", 50) | {"beneficiary": "Another"}):
        analyst.add(record)
    close(analyst, approver, "2020-12-31")
    for reference in ("CASE", "G1"):
        withhold(approver, reference, "2021-06-30")
    analyst.event("call", "2021-08-01", "61.23", reference="G1")
    pk = close(analyst, approver, "2021-12-31")
    internal, public = (everything(analyst, pk, edition) for edition in ("internal", "public"))
    for text in ("Litigant", "Company 1", "777.00", "827.00", "1037.00", "61.23"):
        assert (text in internal, text in public) == (True, False), text
    assert "The details of 2 items (loan guarantees, legal claims) are withheld" in public
    row = table(read(analyst, pk, "gfsm", "public"), "Explicit contingent")["6M6"]
    assert (row["31 Dec 2020"], row["31 Dec 2021"]) == ("1050.00", "925.00")


def test_a_withheld_claim_makes_no_bump_in_the_expected_calls(analyst, approver):
    for record in (
        *map(guarantee, range(4)),
        claim() | {"terms": {"claimed_amount": 100}, "risk": {"likelihood": "low"}},
    ):
        analyst.add(record)
    withhold(approver, "CASE")
    pk = close(analyst, approver, "2020-12-31")
    internal, public = (
        Decimal(table(read(analyst, pk, "notes", edition), "When payments")["Expected payments"]["2021"])
        for edition in ("internal", "public")
    )
    assert internal - public == 30
    blocks = read(analyst, pk, "fiscal-risk", "statutory")["blocks"]
    (chart,) = (block for block in blocks if block.get("title", "").startswith("Expected calls"))
    assert Decimal(chart["series"][0]["values"][0]) == public
    assert "not counting withheld items" in chart["title"]


def test_an_item_withheld_after_the_close_stops_the_public_edition_until_it_is_issued_again(analyst, approver):
    analyst.add(guarantee(1))
    pk = close(analyst, approver, "2020-12-31")
    address = f"reports/periods/{pk}/guarantees/public/"
    withhold(approver, "G1", "2021-06-30")
    for route in (address, f"{address}pdf/", f"{address}xlsx/"):
        assert "since been withheld" in analyst.get(route, 409)["detail"]
    for route in (f"{address}pdf/", f"{address}?export=all.xlsx"):
        assert "since been withheld" in analyst.page(f"/{route}", 409)
    assert "cannot be exported" in analyst.page(f"/{address}")
    approver.post(f"reports/periods/{pk}/issues/", {"reason": "A case was withheld"})
    assert "Company 1" not in everything(analyst, pk, "public")
    analyst.get(f"{address}pdf/?issue=1", 409)


@pytest.mark.parametrize("companies", [1, 3])
def test_fees_are_public_only_where_several_pay_them(analyst, approver, companies):
    approver.post("reserve-rules/", {"effective_date": "2020-01-01", "funded": True})
    for number in range(companies):
        analyst.add(guarantee(number))
        analyst.event("fee", "2020-12-31", "7.31", reference=f"G{number}")
    pk = close(analyst, approver, "2020-12-31")
    paid = companies * Decimal("7.31")
    assert paid in figures_in(everything(analyst, pk, "internal"))
    assert (paid in figures_in(everything(analyst, pk, "public"))) is (companies == 3)


def test_one_borrowers_fee_does_not_follow_from_the_fees_of_other_classes(analyst, approver):
    for number in range(4):
        analyst.add(guarantee(number, kind="loan_guarantee" if number else "on_lending"))
        analyst.event("fee", "2020-12-31", "7.31", reference=f"G{number}")
    shown = figures_in(everything(analyst, close(analyst, approver, "2020-12-31"), "public"))
    assert shown & {n * Decimal("7.31") for n in (1, 3, 4)} == {Decimal("29.24")}


def test_a_withheld_amount_does_not_follow_from_provisions_made_in_full(analyst, approver):
    """Under framework 1 the provision, less the public balances of 3,111, would be the claim of 777."""
    for record in (*map(guarantee, range(3)), claim()):
        analyst.add(record)
    withhold(approver, "CASE")
    pk = close(analyst, approver, "2020-12-31", framework=1)
    assert Decimal(3888) in figures_in(everything(analyst, pk, "internal"))
    assert not {Decimal(3888), Decimal("3.89")} & figures_in(everything(analyst, pk, "public"))


def test_an_item_that_no_valuation_saw_is_withheld_too(analyst, approver):
    analyst.add(guarantee(1, start_date="2020-10-15"))
    analyst.event("full_call", "2020-11-30", "61.23", reference="G1")
    withhold(approver, "G1")
    pk = close(analyst, approver, "2020-12-31")
    internal, public = (everything(analyst, pk, edition) for edition in ("internal", "public"))
    for text in ("Company 1", "61.23"):
        assert (text in internal, text in public) == (True, False), text


@pytest.mark.parametrize("foreign", [0, 1])
def test_stressed_calls_do_not_single_out_the_one_foreign_borrower(analyst, approver, foreign):
    """They would be twice the expected calls, plus 60% of that borrower's, whose debt is public."""
    analyst.post("exchange-rates/", {"date": "2020-01-01", "currency": "EUR", "rate": 1})
    for number in range(4):
        analyst.add(guarantee(number, currency="EUR" if number < foreign else "USD"))
    run = analyst.value("2020-12-31", discount_percent="5", stress={"pd_multiplier": 2, "fx_rise_percent": 30})
    document = read(analyst, analyst.post("periods/", {"run": run["id"]})["id"], "fiscal-risk", "public")
    (chart,) = (block for block in document["blocks"] if block.get("title", "").startswith("Expected calls"))
    assert [series["values"][0] is None for series in chart["series"]] == [False, bool(foreign)]


def test_the_gap_the_back_test_and_the_reserves_chance_are_internal(analyst, approver):
    """1,000 with a 10% chance each year. 5 is paid in the first, too little for a default. Then 750 is owed."""
    approver.post("reserve-rules/", {"effective_date": "2020-01-01", "funded": True})
    analyst.add(loan(risk={"pd_percent": [10, 9, "8.1", "7.29"]}))
    close(analyst, approver, "2020-12-31")
    analyst.event("debt_service_paid", "2021-06-30", 5)
    pk = close(analyst, approver, "2021-12-31")
    internal, public = (read(analyst, pk, "fiscal-risk", edition) for edition in ("internal", "public"))
    assert list(table(internal, "Past estimates")["2021"].values()) == ["100.00", "5.00", "0.00"]
    assert table(internal, "The liquidity gap")["2022-12-31"]["Funding needed"] == "75.00"
    # With nothing in the account, it lasts if there is no default: 0.9 cubed.
    assert int(re.search(r"lasts three years is (\d+)%", str(internal))[1]) == pytest.approx(72.9, abs=4)
    assert not re.search("Past estimates|liquidity gap|three years", str(public))


def test_a_driver_is_pooled_if_only_one_of_its_parts_is_secret(analyst, approver):
    for number in range(4):
        analyst.add(guarantee(number))
    close(analyst, approver, "2020-12-31")
    analyst.add(guarantee(4, start_date="2021-06-30"))
    for number in (5, 6):
        in_full = {"risk": {}, "terms": {"principal": 100, "maturity_date": "2028-12-31"}}
        analyst.add(guarantee(number, start_date="2021-06-30") | in_full)
    pk = close(analyst, approver, "2021-12-31")
    new = Decimal(analyst.get(f"periods/{pk}/movements/")["drivers"]["new"])
    assert [new in figures_in(everything(analyst, pk, edition)) for edition in ("internal", "public")] == [True, False]


def test_stages_are_left_out_if_a_stage_less_a_class_is_one_beneficiary(analyst, approver):
    for number in range(7):
        analyst.add(guarantee(number, kind="loan_guarantee" if number < 3 else "on_lending"))
    for number in (4, 5, 6):
        override = {"liability": f"G{number}", "effective_date": "2020-12-31", "stage": 2, "reason": "Arrears"}
        approver.post("overrides/", override)
    pk = close(analyst, approver, "2020-12-31")
    assert ["Stage 1:" in everything(analyst, pk, edition) for edition in ("internal", "public")] == [True, False]


def test_a_default_on_on_lending_is_not_reported_as_cash_paid(analyst, approver):
    analyst.add(guarantee(1, kind="on_lending"))
    close(analyst, approver, "2020-12-31")
    analyst.event("full_call", "2021-06-30", 1000)
    assert "paid nothing on calls" in everything(analyst, close(analyst, approver, "2021-12-31"), "internal")
