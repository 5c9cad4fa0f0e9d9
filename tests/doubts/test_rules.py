"""Which rates and names are questioned. Nothing here needs the database."""

from datetime import date, timedelta

import pytest

from clregister.common.doubts import Doubt, shortened
from clregister.reference._rate_doubts import Point, judge_rates
from clregister.register.similar import similar_names

START = date(2020, 1, 1)


def series(pair, *rates, days=90):
    currency, base = pair.split("/")
    return [Point(START + timedelta(days * n), currency, base, rate) for n, rate in enumerate(rates)]


def questioned(*points):
    found = judge_rates(sorted(points, key=lambda point: point.date))
    return {finding.point.rate: finding.message for finding, _until in found}


@pytest.mark.parametrize(
    ("pair", "rates", "wrong"),
    [
        ("USD/KES", (129, 131, 160, 128), []),
        ("EUR/USD", (1.13, 1.04, 0.975, 1.07), []),
        ("USD/IDR", (16_000, 16_400), []),
        ("KWD/USD", (3.26,), []),
        ("XAU/USD", (2600,), []),
        # A wrong rate casts no doubt on the next, wherever it stands.
        ("USD/KES", (129, 0.0077, 131), [0.0077]),
        ("ZAR/KES", (7100, 7.2, 7.3), [7100]),
        ("ZAR/KES", (7.1, 7.2, 0.72), [0.72]),
        ("EUR/USD", (1.17, 1.16, 0.86), [0.86]),
        # A devaluation is questioned once, but a slip of the unit every time.
        ("USD/NGN", (460, 465, 1300, 1500), [1300]),
        ("JPY/KES", (0.86, 0.87, 88, 89), [88, 89]),
        # The first rate of a pair has only its currencies to go by.
        ("USD/KES", (0.0077, 129), [0.0077]),
        ("KES/USD", (129, 130), [129, 130]),
        ("USD/KES", (129_000,), [129_000]),
        ("EUR/USD", (1100,), [1100]),
    ],
)
def test_a_rate_is_compared_with_its_neighbours(pair, rates, wrong):
    assert list(questioned(*series(pair, *rates))) == wrong


def test_ten_years_allow_a_larger_move_than_one():
    assert questioned(*series("USD/TRY", 2.3, 35, days=3660)) == {}
    assert list(questioned(*series("USD/TRY", 2.3, 35, days=366))) == [35]


def test_the_inverse_pair_is_a_neighbour():
    (same_figure,) = series("KES/ZAR", 7.2)
    assert questioned(*series("ZAR/KES", 7.1, 7.2), same_figure._replace(rate=0.14)) == {}
    found = questioned(*series("ZAR/KES", 7.1, 7.1), same_figure._replace(date=date(2020, 6, 1)))
    assert "KES 1 = ZAR 7.2 looks inverted. Its inverse is 0.138889." in found[7.2]


def test_a_first_rate_is_compared_with_the_cross_rate():
    legs = [*series("USD/KES", 126, 126), *series("USD/ZAR", 18, 18)]
    assert questioned(*legs, *series("ZAR/KES", 7.1)) == {}
    assert questioned(*legs, *series("ZAR/KES", 0.14)) == {
        0.14: "ZAR 1 = KES 0.14 looks inverted. Its inverse is 7.14286. The cross rate through USD is 7."
    }


def test_a_misspelling_is_alike_but_a_sister_company_is_not():
    known = ["Eastern Electricity Distribution", "Lakeside Power"]
    new = ["Western Electricity Distribution", "Lakeside Power Co.", "Eastern Electricty Distribution"]
    assert list(similar_names(new, known)) == [(new[1], known[1]), (new[2], known[0])]


def test_many_doubts_of_one_sort_are_counted_and_hide_no_other():
    many = [Doubt("rate", "rate", f"Rate {number}.") for number in range(1, 26)]
    told = [doubt.message for doubt in shortened([*many, Doubt("party", "name", "A name.")])]
    assert told[8:] == ["Rate 9.", "Rate 10. There are 15 more like this.", "A name."]
