"""A warning that someone has checked stays away until its values change."""

import re

from clregister.accounts.models import AuditEntry
from tests.ledger.conftest import _without_statements, book  # noqa: F401
from tests.ledger.tools import BULLET
from tests.support import form_data, loan

WHY = "Seen in the <b>gazette</b>"


def standing(reader):
    return {row["subject"]: row["key"] for row in reader.rows("data-quality/warnings/")}


def rate(user, day, dollars):
    return user.post("exchange-rates/", {"date": day, "currency": "KES", "rate": dollars})


def mark(user, key, expect=201):
    return user.post("checked-warnings/", {"key": key, "reason": WHY}, expect)


def test_a_checked_warning_is_no_caution_until_its_values_change(admin, analyst, approver, book):  # noqa: F811
    route = f"liabilities/{analyst.add(loan(terms=BULLET | {'outstanding': 3000, 'balance_date': '2020-12-31'}))}/"
    analyst.add(loan("G2", terms=BULLET | {"outstanding": 3000, "balance_date": "2020-12-31"}))
    twin = analyst.post("parties/", {"name": "Power Co. Ltd"})["id"]
    rate(analyst, "2020-09-30", "0.1")
    rate(analyst, "2020-12-31", "0.1")
    fallen = rate(analyst, "2021-03-31", "0.001")["id"]
    rate(analyst, "2021-06-30", "0.0011")
    march, june = (f"Exchange rate of 2021-{day}" for day in ("03-31", "06-30"))
    keys, period = standing(analyst), book("2021-12-31")["id"]
    assert set(keys) == {march, june, "G1", "G2", "Power Co. Ltd"}

    address = f"/register/quality/check/?key={keys[march]}"
    assert address in approver.page("/register/quality/")
    form = form_data(approver.page(address))
    assert approver.pages.post(address, form).status_code == 400
    assert approver.pages.post(address, form | {"reason": WHY}).url == "/register/quality/"
    assert "no longer stands" in approver.page(address)
    held = mark(analyst, keys["G1"], 202)["change"]
    assert set(standing(analyst)) == {"G1", "G2", "Power Co. Ltd"}
    approver.post(f"changes/{held}/approve/", expect=200)
    assert mark(approver, keys["Power Co. Ltd"])["checked_by"] == "approver"
    mark(approver, keys["G1"], 409)

    assert list(standing(analyst)) == ["G2"]
    cautions = " ".join(approver.get(f"periods/{period}/cautions/")["cautions"])
    assert [words in cautions for words in ("G2: ", "G1: ", "far too", "looks like")] == [True, False, False, False]
    assert "far above" not in analyst.page(f"/register/{route.split('/')[1]}/")
    entry = AuditEntry.objects.get(table="accounts_checkedwarning", after__subject="G1")
    assert (entry.actor, entry.approver, entry.after["reason"]) == ("analyst", "approver", WHY)
    page = analyst.page("/register/quality/")
    assert page.count("Seen in the &lt;b&gt;gazette") == 3

    analyst.pages.post(re.search(r"/register/quality/checked/\d+/delete/", page)[0])
    analyst.patch(route, {"title": "Dam"})
    assert set(standing(analyst)) == {"G2", "Power Co. Ltd"}
    analyst.delete(f"parties/{twin}/")
    analyst.patch(route, {"terms": {"outstanding": 30_000}})
    analyst.patch(f"exchange-rates/{fallen}/", {"rate": "0.0012"})
    assert set(standing(analyst)) == {march, june, "G1", "G2"}

    admin.patch("settings/", {"four_eyes": True})
    mark(approver, keys["G2"], 202)
