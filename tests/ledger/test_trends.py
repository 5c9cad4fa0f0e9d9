import pytest

from tests.ledger.tools import BULLET, moved, rate
from tests.support import loan

NAME = "<img src=x> & Sons"


@pytest.fixture
def periods(analyst, close):
    analyst.add(loan("G1", currency="EUR", terms=BULLET))
    analyst.add(loan("G2", beneficiary=NAME, start_date="2021-02-01", terms={**BULLET, "principal": 300}))
    for day, dollars in (("2020-12-31", 1), ("2021-06-30", 2), ("2021-12-31", "1.5")):
        rate(analyst, day, dollars)
    for day, amount in (("2020-12-31", 10_000), ("2021-12-31", 20_000)):
        analyst.post("national-figures/", {"series": "gdp", "date": day, "amount": amount})
    return [close(day) for day in ("2020-12-31", "2021-06-30", "2021-12-31")]


def test_year_on_year_sums_the_quarters_drivers_and_quarter_on_quarter_shows_each(analyst, periods):
    first, last = analyst.get("reports/trends/?by=currency")["points"]
    assert (first["change"], first["share_of_gdp"], last["share_of_gdp"], last["growth"]) == (None, 0.1, 0.09, 0.8)
    assert last["groups"] == {"EUR": "1500.00", "USD": "300.00"}
    assert moved(last["drivers"]) == {"new": 300, "exchange_rates": 500}
    points = analyst.get("reports/trends/?every=quarter&measure=maximum_exposure")["points"]
    assert [(p["name"], p["change"]) for p in points] == [("2020", None), ("2021 Q2", "1300.00"), ("2021", "-500.00")]
    assert "measure" in analyst.get("reports/trends/?measure=hope", 400)["detail"]


def test_names_stay_text_and_a_bad_query_is_named_on_the_page(analyst, periods):
    movement = f"/accounts/{periods[-1]['id']}/movement/"
    for address in ("/trends/?by=beneficiary", f"{movement}?since={periods[0]['id']}&by=beneficiary"):
        page = analyst.page(address)
        assert "&lt;img src=x&gt; &amp; Sons" in page
        assert "<img src=x" not in page
        assert analyst.download(f"{address}&export=all.xlsx").startswith(b"PK")
    assert "no such closed period" in analyst.page(f"{movement}?since=0&by=colour")
    assert "Nothing in 2021" in analyst.page("/trends/?measure=accounted&every=decade")


def test_trends_say_what_to_do_until_a_period_is_closed(analyst):
    assert "once a period is closed" in analyst.page("/trends/")
    assert analyst.get("reports/trends/") == {"currency": None, "points": []}
