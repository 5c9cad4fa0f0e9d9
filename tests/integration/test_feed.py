"""The feed of changes, and the example client."""

import csv
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal
from pathlib import Path

from django.db import connection, connections

from clregister.integration import feed
from tests.support import loan


def read(caller, cursor="0", more=""):
    """Everything that can be had now, and the cursor after it."""
    seen = []
    while True:
        page = caller.get(f"feed/?cursor={cursor}&page_size=2{more}")
        seen, cursor = seen + page["results"], page["cursor"]
        if not page["more"] or not page["results"]:
            return seen, cursor


def test_the_feed_gives_each_change_once_in_order(analyst, admin):
    _, cursor = read(analyst, "now")
    pk = analyst.add(loan())
    analyst.post("liabilities/", loan("BAD", currency="?"), 400)
    analyst.patch(f"liabilities/{pk}/", {"title": "Dam"})
    event = analyst.event("call", "2021-06-30", "5")
    admin.post("users/", {"username": "new", "roles": ["analyst"]})
    seen, after = read(analyst, cursor)
    assert [(item["type"], item["action"]) for item in seen][:4] == [
        *[("parties", "insert")] * 2,
        ("liabilities", "insert"),
        ("liabilities", "update"),
    ]
    assert (seen[-1]["url"], seen[-1]["liability"]) == (f"/api/v1/events/{event['id']}/", pk)
    assert read(analyst, after) == ([], after)
    assert [item["id"] for item in read(analyst, cursor, "&type=events")[0]] == [event["id"]]
    analyst.get("feed/?type=users", 400)
    analyst.get("feed/?cursor=soon", 400)
    assert "before a restore" in analyst.get(f"feed/?cursor=9{after}", 409)["detail"]


def add_party(on, name):
    with on.cursor() as cursor:
        sql = """INSERT INTO register_party (version, name, folded, sector, draw_key)
                 VALUES (1, %s, %s, '', hashtext(%s)) RETURNING id"""
        cursor.execute(sql, [name] * 3)
        return cursor.fetchone()[0]


def test_a_change_that_commits_late_is_not_passed_over(transactional_db, analyst, monkeypatch):
    monkeypatch.setattr(feed, "PATIENCE_SECONDS", 0.1)
    _, cursor = read(analyst, "now")
    slow = connection.copy()
    slow.set_autocommit(False)
    first, second = add_party(slow, "slow"), add_party(connection, "quick")
    seen, cursor = read(analyst, cursor)
    slow.commit()
    slow.close()
    assert [item["id"] for item in seen + read(analyst, cursor)[0]] == [first, second]


def test_nothing_is_missed_while_many_write_and_some_roll_back(transactional_db, analyst):
    def write(writer):
        kept, own = [], connections.create_connection("default")
        own.set_autocommit(False)
        for number in range(25):
            pk = add_party(own, f"{writer}-{number}")
            own.cursor().execute("SELECT pg_sleep(%s)", [0.004 * ((writer + number) % 4)])
            kept += [pk] * bool(number % 5)
            own.commit() if number % 5 else own.rollback()
        own.close()
        return kept

    seen, cursor = read(analyst, "now")
    with ThreadPoolExecutor(4) as pool:
        writers = [pool.submit(write, writer) for writer in range(4)]
        while not all(writer.done() for writer in writers):
            more, cursor = read(analyst, cursor)
            seen += more
    seen += read(analyst, cursor)[0]
    assert sorted(item["id"] for item in seen) == sorted(pk for writer in writers for pk in writer.result())


def test_the_example_client_sends_balances_and_fetches_the_journal(live_server, analyst, approver, tmp_path):
    def client(*arguments):
        script = Path(__file__).parents[2] / "docs" / "client.py"
        variables = {"CLREGISTER_URL": live_server.url, "CLREGISTER_TOKEN": analyst.token, "no_proxy": "*"}
        return subprocess.run(
            [sys.executable, script, *arguments], env=os.environ | variables, capture_output=True, text=True
        )

    analyst.add(loan(risk={"pd_percent": ["10"]}))
    approver.post("policies/", {"effective_date": "2020-01-01", "accounting": {"basis": "accrual"}})
    balances, journal = tmp_path / "balances.csv", tmp_path / "journal.csv"
    balances.write_text("reference,outstanding,balance_date\nG9,600,2021-12-31\n")
    assert "liabilities.0.beneficiary" in client("send", balances).stderr
    balances.write_text("reference,outstanding,balance_date\nG1,600,2021-12-31\n")
    assert client("send", balances).stdout == "1 updated.\n"
    run = analyst.value("2021-12-31", discount_percent="0")
    approver.post(f"periods/{analyst.post('periods/', {'run': run['id']})['id']}/close/", expect=200)
    assert [client("fetch", journal).stderr for _ in "12"] == ["", ""]
    lines = list(csv.DictReader(journal.open()))
    # The accounts carry a year's expected loss: 10% of 600.
    assert [sum(Decimal(line[side]) for line in lines) for side in ("debit", "credit")] == [60, 60]
