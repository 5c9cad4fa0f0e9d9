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
    for word in ("Grade", "Chance of a payment", "Stage 1:", "G9"):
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
