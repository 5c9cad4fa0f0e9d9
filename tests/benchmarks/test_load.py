"""A real installation with 100,000 loans and a closed period, used over loopback.

Building it takes minutes. Set LOAD_HOME to a folder to keep it from one run to the next.
"""

import os
import random
import re
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from statistics import quantiles

import pytest
import requests

from tests.benchmarks.tools import command, write_loans
from tests.launcher.installation import Installation, wait_until

pytestmark = pytest.mark.benchmark

LOANS, USERS, SECONDS, PASSWORD = 100_000, 50, 120, "a benchmark's own password"
MAKE_USERS = f"""
from django.contrib.auth.hashers import make_password
from clregister.accounts.models import User
secret = make_password({PASSWORD!r})
for number in range({USERS}):
    values = {{"password": secret, "roles": ["analyst", "approver"]}}
    User.objects.get_or_create(username=f"user-{{number}}", defaults=values)
"""
AWAIT_STATEMENTS = """
import time
from provisioning.statements.models import Order
while Order.objects.filter(pending=True).exists():
    time.sleep(1)
"""


class Browser(requests.Session):
    def __init__(self, port, number):
        super().__init__()
        self.root, self.trust_env = f"http://127.0.0.1:{port}", False
        form = {"username": f"user-{number}", "password": PASSWORD}
        self.get("/sign-in/")
        self.post("/sign-in/", form | {"csrfmiddlewaretoken": self.cookies["csrftoken"]}, allow_redirects=False)
        self.headers["X-CSRFToken"] = self.cookies["csrftoken"]
        # A server may close a kept connection just as it is used again, which a browser retries unasked.
        self.headers["Connection"] = "close"

    def request(self, method, url, **options):
        return super().request(method, self.root + url, timeout=900, **options)

    def api(self, route, body=None):
        response = self.request("GET" if body is None else "POST", f"/api/v1/{route}", json=body)
        assert response.ok, response.text
        return response.json()


def fill(home, browser, folder):
    if not browser.api("liabilities/?page_size=1")["count"]:
        write_loans(folder / "loans.csv", LOANS)
        command(home, "import", folder / "loans.csv")
    if not browser.api("periods/")["count"]:
        started = time.perf_counter()
        run = browser.api("runs/", {"as_of": "2024-12-31", "assumptions": {"scenarios": 1000}})
        wait_until(lambda: time.sleep(1) or browser.api(f"runs/{run['id']}/")["finished_at"], 3600)
        valued = time.perf_counter()
        browser.api(f"periods/{browser.api('periods/', {'run': run['id']})['id']}/close/", {})
        print(f"\nValued in {valued - started:.0f} s; booked and closed in {time.perf_counter() - valued:.0f} s")
        home_sql = "from django.db import connection; connection.cursor().execute('VACUUM ANALYZE')"
        command(home, "shell", "-c", home_sql)
    wait_until(lambda: time.sleep(1) or browser.api("liabilities/totals/")["total"], 3600)
    # A worker issues the period's statements after the close, and would take one of the cores.
    command(home, "shell", "-c", AWAIT_STATEMENTS)


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("load")
    installation = Installation(Path(os.environ.get("LOAD_HOME", folder / "home")))
    try:
        installation.port = installation.up().port
        installation.result_of("shell", "-c", MAKE_USERS)
        fill(installation.home, Browser(installation.port, 0), folder)
        yield installation
    finally:
        installation.close()


PAGES = {
    "list": lambda chance: (
        f"/register/?page={chance.randrange(1, 20)}&sort={chance.choice(['reference', '-amount', 'ends_on'])}"
    ),
    "search": lambda chance: (
        f"/register/?search={chance.choice(['Project ', 'company ', 'G-'])}{chance.randrange(9999)}"
    ),
    "detail": lambda chance: f"/register/{chance.randrange(1, LOANS)}/",
    "overview": lambda chance: "/",
}


def timed(browser, address):
    started = time.perf_counter()
    response = browser.get(address, allow_redirects=False)
    assert response.status_code == 200, (address, response.status_code)
    return time.perf_counter() - started


def at_95(seconds):
    return 1000 * quantiles(seconds, n=20, method="inclusive")[-1]


def test_pages_answer_within_300_ms(site):
    browser, chance, found = Browser(site.port, 0), random.Random(1), {}
    for name, address in PAGES.items():
        found[name] = at_95([timed(browser, address(chance)) for _ in range(66)][6:])
        print(f"\n{name}: {found[name]:.0f} ms at the 95th percentile", end="")
    assert max(found.values()) < 300


def count_of(liability):
    return int(re.fullmatch(r"(?:Count (\d+))?.*", liability["title"])[1] or 0)


def test_fifty_users_lose_no_update(site):
    """Each reads pages, with a second's thought between them, and adds one to a counter that ten of them share."""
    with ThreadPoolExecutor(4) as pool:
        browsers = list(pool.map(lambda number: Browser(site.port, number), range(USERS)))
    before = {pk: count_of(browsers[0].api(f"liabilities/{pk}/")) for pk in range(1, 6)}
    deadline = time.monotonic() + SECONDS

    def work(number):
        browser, chance, pk, statuses, seconds = browsers[number], random.Random(number), 1 + number % 5, Counter(), []
        while time.monotonic() < deadline:
            seconds.append(timed(browser, chance.choice(list(PAGES.values()))(chance)))
            time.sleep(chance.uniform(0, 2))
            read = browser.get(f"/api/v1/liabilities/{pk}/")
            change = {"title": f"Count {count_of(read.json()) + 1}"}
            written = browser.patch(
                f"/api/v1/liabilities/{pk}/", json=change, headers={"If-Match": read.headers["ETag"]}
            )
            statuses[pk, written.status_code] += 1
        return statuses, seconds

    with ThreadPoolExecutor(USERS) as pool:
        results = list(pool.map(work, range(USERS)))
    statuses = sum((found for found, _ in results), Counter())
    seconds = [taken for _, times in results for taken in times]
    saved = sum(count for (_, status), count in statuses.items() if status == 200)
    print(
        f"\n{len(seconds):,} pages in {at_95(seconds):,.0f} ms at the 95th percentile; {saved}/{statuses.total()} saved"
    )
    assert {status for _, status in statuses} == {200, 412}
    assert {pk: count_of(browsers[0].api(f"liabilities/{pk}/")) - was for pk, was in before.items()} == {
        pk: statuses[pk, 200] for pk in before
    }


@pytest.mark.parametrize("file_format", ["csv", "xlsx"])
def test_an_export_takes_bounded_memory(site, file_format):
    browser, started = Browser(site.port, 0), time.perf_counter()
    servers = [process for process in site.processes() if "gunicorn" in " ".join(process.cmdline())]

    def memory():
        return sum(process.memory_info().rss for process in servers) / 2**20

    base = peak = memory()
    with ThreadPoolExecutor(1) as pool:
        download = pool.submit(browser.get, f"/register/?export=table.{file_format}")
        while not download.done():
            peak = max(peak, memory())
            time.sleep(0.1)
    size, seconds = len(download.result().content) / 2**20, time.perf_counter() - started
    print(f"\n{file_format}: {size:.0f} MB in {seconds:.0f} s, with {peak - base:.0f} MB more memory")
    assert download.result().ok
    assert peak - base < 100
