"""The quarter's checklist follows the records."""

from datetime import date

from django.utils import timezone

from clregister.register.models import Party
from tests.support import loan


def test_the_checklist_follows_a_quarter_from_an_empty_register_to_its_statements(analyst, approver):
    def steps(day="2021-11-15"):
        return {step["code"]: step for step in analyst.get(f"quarter-checklist/?date={day}")["steps"]}

    def unfinished():
        return {code: step["status"] for code, step in steps().items() if step["status"] != "done"}

    assert list(unfinished().values()) == ["to_do", *["waiting"] * 9]

    analyst.add(loan("G1", currency="EUR"))
    analyst.add(loan("G2", start_date="2021-10-01", risk={"pd_percent": [1]}))
    analyst.add(loan("Later", currency="JPY", start_date="2022-01-01"))
    later = dict.fromkeys(("booking", "closing", "statements"), "waiting")
    reviews = dict.fromkeys(("balances", "curves", "gaps"), "review")
    assert unfinished() == reviews | {"rates": "to_do", "valuation": "to_do"} | later
    assert "1 of 2" in steps()["balances"]["detail"]
    assert steps()["rates"]["detail"] == "There is no rate for EUR."
    assert steps()["gaps"]["detail"] == "No grade and no probabilities: 1."
    page = analyst.page("/checklist/?date=2021-11-15")
    assert 'href="#rates"' in page
    assert "/valuations/exchange-rates/new/?date=2021-12-31&amp;currency=EUR" in page
    assert "Start a valuation" not in approver.page("/checklist/?date=2021-11-15")

    analyst.post("exchange-rates/", {"date": "2021-11-25", "currency": "EUR", "rate": "1.1"})
    assert unfinished()["rates"] == "review"
    analyst.post("exchange-rates/", {"date": "2021-11-26", "currency": "EUR", "rate": "1.1"})
    analyst.event("balance", "2021-12-31", "750")
    analyst.post("ratings/", {"beneficiary": "Power Company", "grade": 4, "effective_date": "2021-01-01"})
    analyst.post("discount-curves/", {"date": "2021-12-31", "currency": "EUR", "spot_percent": [1]})
    assert steps()["gaps"]["detail"] == "Grade over a year old: 1."
    analyst.value("2021-12-31", scope={"currency": "USD"})
    assert unfinished()["valuation"] == "to_do"
    analyst.value("2021-12-31")
    assert unfinished() == {"curves": "review", "gaps": "review"} | later | {"booking": "to_do"}

    analyst.post("discount-curves/", {"date": "2021-12-31", "currency": "USD", "spot_percent": [1]})
    assert unfinished()["valuation"] == "review"
    period = analyst.post("periods/", {"run": analyst.value("2021-12-31")["id"], "framework": 1})["id"]
    assert unfinished() == {"gaps": "review", "closing": "to_do", "statements": "waiting"}
    approver.post(f"periods/{period}/close/", expect=200)
    assert unfinished() == {"gaps": "review"}
    for step in steps().values():
        approver.page(step["url"])
    assert "can no longer be booked" in analyst.page("/checklist/?date=2021-09-30")


def test_quarters_are_counted_from_the_fiscal_year_end(admin, analyst):
    admin.patch("settings/", {"fiscal_year_end": "30 June"})
    for day in ("2024-07-01", "2024-09-30"):
        quarter = analyst.get(f"quarter-checklist/?date={day}")
        assert [quarter[name] for name in ("name", "start_date", "end_date")] == [
            *("2024/25 Q1", "2024-07-01", "2024-09-30")
        ]
    assert 0 < (timezone.localdate() - date.fromisoformat(analyst.get("quarter-checklist/")["end_date"])).days <= 92
    analyst.get("quarter-checklist/?date=soon", 400)
    assert "is not a date" in analyst.pages.get("/checklist/?date=soon", follow=True).content.decode()


def test_only_a_balance_within_the_quarter_counts_and_any_input_can_outdate_a_valuation(analyst):
    def status(code, day):
        return next(
            one["status"] for one in analyst.get(f"quarter-checklist/?date={day}")["steps"] if one["code"] == code
        )

    head = "reference,beneficiary,currency,start_date,maturity_date,outstanding,balance_date\n"
    for balance in ("900,2021-12-31", "800,2022-06-30"):
        analyst.upload(f"{head}G1,Power Company,USD,2020-12-31,2030-12-31,{balance}\n", kind="liabilities")
    days = ("2021-09-30", "2021-12-31", "2022-03-31", "2022-06-30")
    assert [status("balances", day) for day in days] == ["review", "done", "review", "done"]

    analyst.value("2022-06-30")
    assert status("valuation", "2022-06-30") == "done"
    analyst.patch(f"parties/{Party.objects.get(name='Power Company').pk}/", {"sector": "Water"})
    assert status("valuation", "2022-06-30") == "review"
