import re
from datetime import date
from decimal import Decimal
from html import unescape
from math import asin, pi

import pytest

from provisioning.ledger import measures
from provisioning.ledger.models import Period
from provisioning.ledger.overrides import withheld_in
from provisioning.standards import ipsas41
from simulations.engine.costs import Option
from simulations.engine.position import Position
from tests.ledger.tools import BULLET, balances, claim, curve, drivers, grade, lines, moved, override, rate
from tests.support import form_data, loan, messages, of_kind

START, END = "2020-12-31", "2021-12-31"
TWO_YEARS = {**BULLET, "maturity_date": "2022-12-31"}


def accounted(reader, period):
    return moved(reader.get(f"periods/{period['id']}/movements/")["accounted"])


def test_2000_due_in_five_years_unwinds_at_12_percent(analyst, close):
    analyst.add(claim(2000))
    first, second = (close(day, assuming={"discount_percent": 12}) for day in (START, END))
    assert (first["accounted"], second["accounted"]) == ("1134.85", "1271.04")
    assert accounted(analyst, second) == moved({"opening": "1134.85", "unwinding": "136.19", "closing": "1271.04"})
    assert balances(analyst) == moved(
        {"provision_expense": "1134.85", "finance_cost": "136.19", "provisions": "-1271.04"}
    )


def test_the_movement_table_keeps_exchange_differences_and_a_change_of_rate_apart(analyst, close):
    analyst.add(claim(1000, due="2022-12-31", currency="EUR"))
    for day, dollars, percent in ((START, 1, 25), (END, 2, 0)):
        rate(analyst, day, dollars), curve(analyst, day, percent, "EUR")
        period = close(day, 2, assuming={"discount_percent": None})
    # 640 unwinds to 800, doubles with the euro, and gains 400 from the lower rate.
    table = {"unwinding": 160 + 400, "exchange_differences": 800}
    assert accounted(analyst, period) == {"opening": 640, **table, "closing": 2000}
    assert moved(analyst.get(f"periods/{period['id']}/movements/")["lines"]) == table
    (row,) = analyst.rows(f"periods/{period['id']}/movements/accounting/")
    assert (row["name"], row["unwinding"]) == ("legal_claim", "560.00")


def test_ipsas_19_recognises_what_is_more_likely_than_not_and_discloses_unless_remote(analyst, approver, book):
    for percent in (4, 5, 50, 51):
        analyst.add(claim(1000, percent, reference=f"C{percent}"))
    analyst.add(of_kind("legal_claim", reference="unassessed", terms={"claimed_amount": 70}))
    analyst.add(claim(1000, reference="moral", basis="implicit"))

    def outcomes():
        return {name: (line["recognition"], line["accounted"]) for name, line in lines(analyst, book(START)).items()}

    assert outcomes() == {
        "C4": ("remote", "0.00"),
        "C5": ("disclosed", "0.00"),
        "C50": ("disclosed", "0.00"),
        "C51": ("recognised", "510.00"),
        "unassessed": ("disclosed", "0.00"),
        "moral": ("none", "0.00"),
    }
    approver.post("policies/", {"effective_date": START, "accounting": {"remote_percent": 10}})
    for name in ("C50", "unassessed"):
        override(approver, name, recognition="recognised")
    found = outcomes()
    assert [found[name] for name in ("C5", "C50", "unassessed")] == [
        ("remote", "0.00"),
        ("recognised", "500.00"),
        ("disclosed", "0.00"),
    ]


def test_the_chance_that_a_revenue_floor_is_ever_reached():
    """With the median on the floor, two years are a bivariate normal's quadrant, which has a closed form."""
    forward = [100 * 2.718281828459045 ** (0.02 * year) for year in (1, 2)]
    both = {"strike": [100, 100], "units": [1, 1], "exposure": [100, 100], "times": [1, 2]}
    position = Position(parts=[Option(put=True, forward=forward, volatility=0.2, **both)])
    assert measures.chance_of_outflow(position) == pytest.approx(0.75 - asin(0.5**0.5) / (2 * pi), abs=1e-9)


def test_a_guarantee_moves_through_the_stages_of_ipsas_41(analyst, close):
    analyst.add(loan(terms=TWO_YEARS))
    grade(analyst, START, 5)

    def staged(day):
        line = lines(analyst, close(day))["G1"]
        return line["stage"], line["accounted"]

    assert staged(START) == (1, "11.10")
    grade(analyst, "2021-02-01", 6)
    # Grade 6 over a year and 275 days: 1 - (1 - 3.904%) x (1 - 5.729% / 96.096%)^(275/365).
    assert staged("2021-03-31") == (2, "82.53")
    analyst.event("debt_service_paid", "2021-05-01", 20)
    assert staged("2021-06-30") == (3, "1000.00")
    analyst.event("recovery", "2021-08-01", 20)
    grade(analyst, "2021-08-01", 5)
    assert staged("2021-09-30") == (3, "1000.00")
    # Cured a year after the payment, with 184 days left: 1 - (1 - 1.110%)^(184/365).
    assert staged("2022-06-30") == (1, "5.61")


@pytest.mark.parametrize(
    ("now", "then", "arrears", "stage"),
    [(4, 2, False, 1), (5, 4, False, 2), (5, 6, False, 1), (9, 9, False, 3), (1, 1, True, 3), (None, None, False, 1)],
)
def test_staging(now, then, arrears, stage):
    assert ipsas41.staging(now, then, arrears, ipsas41.Thresholds()).stage == stage


@pytest.mark.parametrize(("own", "loss"), [({}, "9.02"), ({"pd_percent": [10, 30]}, "81.25")])
def test_a_twelve_month_loss_includes_the_later_years_of_a_distress_that_starts_in_them(analyst, book, own, loss):
    """500 a year for two years: 500 x the first year's chance x (1 + 0.625)."""
    terms, risk = {"maturity_date": "2022-12-31"}, {"exposure_basis": "debt_service", **own}
    analyst.add(loan(kind="on_lending", terms=terms, risk=risk))
    grade(analyst, START, 5)
    assert book(START)["accounted"] == loss


def test_a_guarantee_is_carried_at_the_higher_of_its_loss_and_its_unamortised_value(analyst, approver, close):
    pk = analyst.add(loan(terms=TWO_YEARS, risk={"pd_percent": [3, "2.91"]}))
    override(approver, "G1", initial_value=80)
    assert [close(day)["accounted"] for day in (START, END)] == ["80.00", "40.00"]
    analyst.patch(f"liabilities/{pk}/", {"risk": {"pd_percent": [20], "pd_date": END}})
    # With 92 days left, the loss is 1,000 x (1 - 0.8^(92/365)), and 10.08 is unamortised.
    assert close("2022-09-30")["accounted"] == "54.69"
    assert ipsas41.unamortised(Decimal(80), date(2020, 1, 1), date(2021, 1, 1), date(2022, 1, 1)) == 0


def test_on_the_cash_basis_nothing_is_recognised_and_only_cash_is_posted(analyst, approver, close):
    approver.post("policies/", {"effective_date": START, "accounting": {"basis": "cash"}})
    analyst.add(claim(2000))
    analyst.add(loan(risk={"pd_percent": [10]}))
    first = close(START)
    assert (first["total"], first["accounted"]) == ("3000.00", "0.00")
    assert {line["recognition"] for line in lines(analyst, first).values()} == {"disclosed"}
    analyst.event("call", "2021-03-01", 70), analyst.event("recovery", "2021-09-01", 20)
    close(END)
    assert balances(analyst) == {"calls_expense": 70, "recoveries": -20, "cash": -50}


def test_guarantees_may_be_put_under_ipsas_19_and_their_balance_moves_with_them(analyst, approver, close):
    analyst.add(loan(terms=TWO_YEARS, risk={"pd_percent": [10, 54]}))
    close(START)
    assert balances(analyst)["financial_guarantees"] == -100
    approver.post("policies/", {"effective_date": END, "accounting": {"guarantee_standard": "ipsas_19"}})
    close(END)
    assert balances(analyst) == {"provisions": -600, "provision_expense": 600}


def test_the_policy_chooses_a_framework_by_kind_and_an_override_by_liability(analyst, approver, book, close):
    for name in ("G1", "G2"):
        analyst.add(loan(name, terms={"maturity_date": "2021-12-31"}, risk={"pd_percent": [10]}))
    analyst.add(claim(500, 20))
    policy = approver.post("policies/", {"effective_date": START, "frameworks": {"legal_claim": 1}})
    assert policy["frameworks"]["legal_claim"] == 1
    override(approver, "G2", framework=1)
    override(approver, "G2", "2021-03-31")
    first = close(START, None)
    found = {
        name: (line["framework"], line["amount"], line["framework_reason"])
        for name, line in lines(analyst, first).items()
    }
    assert found == {
        "G1": (2, "100.00", ""),
        "G2": (1, "1000.00", "Counsel's advice"),
        "C1": (1, "500.00", "The policy for its kind."),
    }
    # With 275 days left, each loan's figure under framework 2 is 1,000 x (1 - 0.9^(275/365)) = 76.31.
    assert drivers(analyst, book("2021-03-31", None)) == {"time": Decimal("-23.69"), "method": Decimal("-923.69")}
    assert "Counsel&#x27;s advice" in analyst.page(f"/accounts/{first['id']}/")
    assert "Legal claim: Full exposure (1)" in analyst.page("/accounts/policy/")


def test_an_override_needs_its_reason_an_approver_and_a_liability_that_it_fits(analyst, approver, auditor):
    analyst.add(loan()), analyst.add(claim(5))
    for liability, departure in (
        ("G1", {"reason": ""}),
        ("C1", {"stage": 2}),
        ("C1", {"initial_value": 1}),
        ("G1", {"recognition": "remote"}),
    ):
        assert list(messages(override(approver, liability, expect=400, **departure))) == list(departure)
    assert "no liability" in override(approver, "G9", expect=400)["detail"]
    override(analyst, "G1", framework=1, expect=202)
    assert analyst.rows("overrides/") == []
    approver.post(f"changes/{approver.rows('changes/')[0]['id']}/approve/", expect=200)
    assert analyst.rows("overrides/")[0]["liability"] == "G1"
    assert any(
        (entry["table"], entry["approver"]) == ("ledger_override", "approver") for entry in auditor.rows("audit/")
    )


def test_detail_that_is_withheld_today_is_withheld_from_earlier_periods_too(analyst, approver, close):
    early, late = analyst.add(claim(5)), analyst.add(claim(5, reference="C2"))
    override(approver, "C1", withheld_reason="Before a court")
    period = close(START)
    override(approver, "C1", END), override(approver, "C2", END, withheld_reason="In talks")
    assert [line["withheld_reason"] for line in lines(analyst, period).values()] == ["Before a court", ""]
    assert withheld_in(Period.objects.get()) == {early: "Before a court", late: "In talks"}
    assert "Withheld in 2020, and no longer: C1." in analyst.get(f"periods/{close(END)['id']}/cautions/")["cautions"]


def test_a_liabilitys_page_starts_its_next_override_from_the_last(analyst, approver):
    pk = analyst.add(claim(5))
    override(approver, "C1", withheld_reason="Before a court")
    address = unescape(re.search(r'href="(/accounts/overrides/new/[^"]*)', approver.page(f"/register/{pk}/"))[1])
    form = form_data(approver.page(address)) | {"effective_date": END, "framework": 1, "reason": "Likely to be lost"}
    assert approver.pages.post(address, form).status_code == 302
    assert [(row["framework"], row["withheld_reason"]) for row in analyst.rows("overrides/")] == [
        (1, "Before a court"),
        (None, "Before a court"),
    ]
