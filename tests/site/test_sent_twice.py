"""A form that is sent twice has the effect and the answer of once."""

import re
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta
from pathlib import Path

from django.db import connection
from django.test import Client
from django.urls import get_resolver, reverse
from django.utils import timezone

from clregister.accounts.models import Token
from clregister.common import repeats
from clregister.common.models import Answer
from clregister.common.pages import Guarded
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


def test_a_token_is_issued_once_and_its_secret_is_not_stored_in_the_clear(admin):
    address = reverse("tokens")
    form = form_data(admin.page(address)) | {"user": "admin", "purpose": "Ledger"}
    first, second = (admin.pages.post(address, form) for _ in range(2))
    assert (first.status_code, first.content) == (200, second.content)
    secret = re.search(r"<code>(.+?)</code>", first.content.decode())[1]
    assert Client(headers={"Authorization": f"Bearer {secret}"}).get("/api/v1/account/").status_code == 200
    stored = repr([row | {"body": bytes(row["body"])} for row in Answer.objects.values()])
    assert not any(text in stored for text in (secret, "Ledger", form["csrfmiddlewaretoken"][0]))

    Answer.objects.update(created_at=timezone.now() - timedelta(minutes=2))
    for chore in (lambda: None, repeats.forget_pages):
        chore()
        late = admin.pages.post(address, form)
        assert (late.status_code, secret in late.content.decode()) == (409, False)
    assert (Token.objects.filter(purpose="Ledger").count(), bytes(Answer.objects.get().body)) == (1, b"")


def test_a_reset_link_is_made_once_and_used_once(admin, analyst):
    key = {"csrfmiddlewaretoken": form_data(admin.page(reverse("tokens")))["csrfmiddlewaretoken"]}
    first, second = (admin.pages.post(reverse("user-reset-link", args=[analyst.user.pk]), key) for _ in range(2))
    assert first.content == second.content
    code, password = re.search(r"#([\w-]+)</code>", first.content.decode())[1], "a wholly new password"
    form = key | {"code": code, "new_password1": password, "new_password2": password}
    assert [Client().post(reverse("password-reset"), form).status_code for _ in range(2)] == [302, 302]


def test_every_form_that_posts_has_the_key(settings):
    templates = Path(settings.TEMPLATES[0]["DIRS"][0]).rglob("*.html")
    forms = [form for path in templates for form in re.findall(r"<form.*?</form>", path.read_text(), re.DOTALL)]
    posting = [form for form in forms if 'method="post"' in form]
    assert len(posting) > 10
    assert [form for form in posting if "{% csrf_token %}" not in form] == []


def test_only_signing_in_and_out_is_outside_the_guard():
    def views(patterns):
        for pattern in patterns:
            if hasattr(pattern, "url_patterns"):
                yield from () if pattern.namespace == "api" else views(pattern.url_patterns)
            elif hasattr(view := getattr(pattern.callback, "view_class", None), "post"):
                yield view

    outside = {view.__name__ for view in views(get_resolver().url_patterns) if not issubclass(view, Guarded)}
    # The two steps of a reset call `form_once` themselves.
    assert outside == {"SignIn", "Code", "SignOut", "Forgotten", "Reset"}
