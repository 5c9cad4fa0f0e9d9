"""A form that is sent twice has the effect and the answer of once."""

from concurrent.futures import ThreadPoolExecutor

from django.db import connection
from django.test import Client

from tests.support import form_data, loan

ADDRESS = "/register/events/new/?reference=G1"


def call_form(analyst, **values):
    given = {"reference": "G1", "type": "call", "date": "2021-03-01", "amount": "70"}
    return form_data(analyst.page(ADDRESS)) | given | values


def amounts(analyst):
    return sorted(event["amount"] for event in analyst.rows("events/"))


def test_the_same_form_counts_once_but_other_values_or_a_fresh_form_count_again(analyst):
    analyst.add(loan())
    form = call_form(analyst)
    first, second = (analyst.pages.post(ADDRESS, form, follow=True) for _ in range(2))
    assert first.redirect_chain == second.redirect_chain != []
    said = [[str(message) for message in answer.context["messages"]] for answer in (first, second)]
    assert (len(said[0]), said[1], amounts(analyst)) == (1, said[0], ["70.00"])
    analyst.pages.post(ADDRESS, form | {"amount": "80"})
    analyst.pages.post(ADDRESS, call_form(analyst))
    assert amounts(analyst) == ["70.00", "70.00", "80.00"]


def test_a_form_that_was_refused_can_be_sent_again(analyst):
    form = call_form(analyst)
    assert analyst.pages.post(ADDRESS, form).status_code == 400
    analyst.add(loan())
    assert (analyst.pages.post(ADDRESS, form).status_code, amounts(analyst)) == (302, ["70.00"])


def test_a_double_click_records_one_call(transactional_db, analyst):
    analyst.add(loan())
    form = call_form(analyst)

    def click(_number):
        client = Client()
        client.cookies.update(analyst.pages.cookies)
        try:
            return client.post(ADDRESS, form).url
        finally:
            connection.close()

    with ThreadPoolExecutor(2) as pool:
        assert len(set(pool.map(click, range(2)))) == 1
    assert amounts(analyst) == ["70.00"]
