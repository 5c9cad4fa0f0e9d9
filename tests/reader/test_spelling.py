from datetime import date
from decimal import Decimal

import pytest
from babel.numbers import format_decimal
from hypothesis import given, settings
from hypothesis import strategies as st

from clregister.common.spelling import SpellingError, parse_currency, parse_date, parse_number


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1,234.56", "1234.56"),
        ("1.234,56", "1234.56"),
        ("1\u202f234,56", "1234.56"),
        ("1’234.56", "1234.56"),
        ("12,34,567.50", "1234567.5"),
        ("1.234.567", "1234567"),
        ("23,7", "23.7"),
        ("0,125", "0.125"),
        (".5", "0.5"),
        ("(1,200.00)", "-1200"),
        ("$ (1,200.00)", "-1200"),
        ("−5", "-5"),
        ("5-", "-5"),
        ("1.000,-", "1000"),
        ("-", "0"),
        ("$ -", "0"),
        ("R$ 1.234,56", "1234.56"),
        ("-€12,50", "-12.5"),
        ("100 EUR", "100"),
        ("Rs.500", "500"),
        ("1.5E+6", "1500000"),
        ("1803.6000000000001", "1803.6"),
        ("١٢٣٫٥", "123.5"),
        ("１２．５", "12.5"),
    ],
)
@pytest.mark.parametrize("money", [True, False])
def test_numbers_with_one_meaning(text, expected, money):
    assert parse_number(text, money=money) == Decimal(expected)


@pytest.mark.parametrize(
    "text",
    ["", "NaN", "inf", "1e999", "1e" + "9" * 70, "9" * 19, "0." + "1" * 60, "1,23,4", "1.2.3", "12 34", "5m",
     "5 K", "1.2 bn", "100¹", "(-5)", "--5", "(5", "1_000", "5-6", "0x10", "€5$", "1,234.567,89"],
)  # fmt: skip
def test_what_is_not_a_number(text):
    with pytest.raises(SpellingError):
        parse_number(text)


def test_one_mark_before_three_digits_depends_on_whether_it_is_money():
    assert parse_number("1,234", money=True) == 1234
    assert parse_number("1.234") == Decimal("1.234")
    with pytest.raises(SpellingError, match=r"Write 1234 or 1\.234\."):
        parse_number("1,234")
    with pytest.raises(SpellingError, match=r"Write 1234 or 1\.2340\."):
        parse_number("1.234", money=True)


def test_a_percent_sign_is_dropped_but_is_not_money():
    assert parse_number("12,5 %") == Decimal("12.5")
    with pytest.raises(SpellingError, match="percentage"):
        parse_number("5%", money=True)


@settings(derandomize=True, deadline=None, database=None)
@given(st.integers(-(10**16), 10**16), st.sampled_from(["en", "de", "fr", "de_CH", "en_IN", "pt_BR", "sv"]))
def test_amounts_as_each_locale_writes_them(cents, locale):
    amount = Decimal(cents).scaleb(-2)
    pattern = "#,##,##0.00" if locale == "en_IN" else "#,##0.00"
    assert parse_number(format_decimal(amount, pattern, locale=locale), money=True) == amount


@pytest.mark.parametrize(
    "text",
    ["2026-12-31", "2026/12/31", "31/12/2026", "12/31/2026", "31.12.2026", "20261231", "31 Dec 2026",
     "December 31st, 2026", "Thursday, 31 December 2026", "31-DEC-2026", "31DEC2026", "31 décembre 2026",
     "31 de dezembro de 2026", "2026-12-31T23:00:00Z", "12/31/2026 12:00:00 AM", "46387", "2026年12月31日"],
)  # fmt: skip
def test_dates_with_one_meaning(text):
    assert parse_date(text) == date(2026, 12, 31)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("01/02/2026", "2 January 2026 or 1 February 2026"),
        ("31/12/26", "two-digit year"),
        *((text, "not a date") for text in ("2026", "Dec 2026", "2026-02-30", "0001-01-01", "2026-31-12")),
    ],
)
def test_dates_that_are_refused(text, cause):
    with pytest.raises(SpellingError, match=cause):
        parse_date(text)


@pytest.mark.parametrize(
    ("text", "code"),
    [(" usd ", "USD"), ("SDR", "XDR"), ("xts", "XTS"), ("R$", "BRL"), ("€", "EUR"), ("US$", "USD"),
     ("euro", "EUR"), ("U.S. dollars", "USD"), ("Kenyan Shilling", "KES"), ("Japanese yen", "JPY")],
)  # fmt: skip
def test_currencies(text, code):
    assert parse_currency(text) == code


@pytest.mark.parametrize(("text", "cause"), [("$", "more than one"), ("¥", "more than one"), ("JPK", "not a known")])
def test_currencies_that_are_refused(text, cause):
    with pytest.raises(SpellingError, match=cause):
        parse_currency(text)
