"""A user who calls the API and opens pages, and the records that many tests start from."""

import json
from collections import defaultdict
from html.parser import HTMLParser

from django.core.files.uploadedfile import SimpleUploadedFile
from django.test import Client

PASSWORD = "a test's own password"

# The worked example of UK Government Investments, "Estimating losses for Guarantees and Indemnities", 2022,
# in units, not millions, so that cents show every digit of its known answers.
MILLION = 10**6
UKGI = {
    "reference": "UKGI",
    "beneficiary": "Borrower",
    "currency": "USD",
    "guaranteed_percent": "80",
    "start_date": "2020-12-31",
    "terms": {
        "principal": str(500 * MILLION),
        "interest_percent": "1",
        "interest_on": "original",
        "maturity_date": "2025-12-31",
    },
    "risk": {"pd_percent": ["2", "1.5", "1", "0.5", "0.25"], "lgd_percent": "65"},
}
PLAIN = {"discount_percent": "0", "stress": {}}


def loan(reference="G1", *, terms=None, risk=None, **common):
    """1,000 lent at the end of 2020 for four years, with no interest."""
    return {
        "reference": reference,
        "beneficiary": "Power Company",
        "currency": "USD",
        "start_date": "2020-12-31",
        **common,
        "terms": {"principal": "1000", "maturity_date": "2024-12-31", **(terms or {})},
        "risk": risk or {},
    }


def of_kind(kind, *, terms=None, risk=None, **common):
    return {**loan(common.pop("reference", "K1"), kind=kind, **common), "terms": terms or {}, "risk": risk or {}}


def messages(body):
    """An API error's messages by field."""
    return {error.get("field", error.get("column")): error["message"] for error in body["errors"]}


class _FormReader(HTMLParser):
    def __init__(self):
        super().__init__()
        self.data, self.name, self.in_text = defaultdict(list), None, False

    def handle_starttag(self, tag, attrs):
        given = dict(attrs)
        if tag == "input" and (given.get("type") != "checkbox" or "checked" in given):
            self.data[given["name"]].append(given.get("value", "on" if "checked" in given else ""))
        elif tag in ("select", "textarea"):
            self.name, self.in_text = given["name"], tag == "textarea"
            self.data[self.name].append("")
        elif tag == "option" and "selected" in given:
            self.data[self.name][-1] = given["value"]

    def handle_data(self, data):
        if self.in_text:
            self.data[self.name][-1] += data

    def handle_endtag(self, tag):
        self.in_text = False


def form_data(page):
    """What a browser would send for a page's forms, left as they are."""
    reader = _FormReader()
    reader.feed(page)
    return dict(reader.data)


class Caller:
    """Each call checks its status, which is the usual success unless `expect` says otherwise."""

    def __init__(self, name, *roles, ministry=""):
        from clregister.accounts.models import CommandLine
        from clregister.accounts.services import token_issue, user_save

        data = {"username": name, "roles": list(roles), "ministry": ministry, "password": PASSWORD}
        self.user = user_save(CommandLine(), data)
        self.token = token_issue(CommandLine(), {"user": name})[1]
        self.api = Client(headers={"Authorization": f"Bearer {self.token}"})
        self._pages = None

    @property
    def pages(self):
        if self._pages is None:
            self._pages = Client()
            self._pages.force_login(self.user)
        return self._pages

    def page(self, address, expect=200):
        response = self.pages.get(address)
        assert response.status_code == expect, address
        return response.content.decode()

    def download(self, address):
        response = self.pages.get(address)
        assert response.status_code == 200, address
        return b"".join(response.streaming_content)

    def send(self, method, route, data=None, headers=None):
        body = "" if data is None else json.dumps(data, default=str)
        return self.api.generic(method, f"/api/v1/{route}", body, "application/json", headers=headers)

    def _call(self, method, route, data, expect, headers=None):
        response = self.send(method, route, data, headers)
        assert response.status_code == expect, response.content
        return response.json() if response.content else None

    def get(self, route, expect=200):
        return self._call("GET", route, None, expect)

    def rows(self, route):
        return self.get(route)["results"]

    def post(self, route, data=None, expect=201, **options):
        return self._call("POST", route, data, expect, **options)

    def patch(self, route, data, expect=200, **options):
        return self._call("PATCH", route, data, expect, **options)

    def delete(self, route, expect=204):
        return self._call("DELETE", route, None, expect)

    def add(self, liability):
        return self.post("liabilities/", liability)["id"]

    def refused(self, liability):
        return messages(self.post("liabilities/", liability, 400))

    def flows(self, pk):
        rows = self.rows(f"liabilities/{pk}/cash-flows/")
        return [(row["date"], row["principal"], row["interest"]) for row in rows]

    def event(self, kind, day, amount=None, expect=201, reference="G1", **more):
        data = {"reference": reference, "type": kind, "date": day, "amount": amount, **more}
        return self.post("events/", data, expect)

    def upload(self, content, expect=201, name="file.csv", mapping=None, **fields):
        file = SimpleUploadedFile(name, content.encode() if isinstance(content, str) else content)
        given = {"mapping": json.dumps(mapping)} if mapping else {}
        response = self.api.post("/api/v1/imports/", {"file": file, **given, **fields})
        assert response.status_code == expect, response.content
        return response.json()

    def value(self, as_of, scope=None, **assumptions):
        """A run whose steps are done in this process, with its `rows` by reference."""
        from simulations.runs.models import Run
        from simulations.runs.work import finish_here

        request = {"as_of": as_of, "scope": scope or {}, "assumptions": {"scenarios": 1000, **assumptions}}
        pk = self.post("runs/", request, 202)["id"]
        finish_here(Run.objects.get(pk=pk))
        rows = self.rows(f"runs/{pk}/liabilities/?page_size=1000")
        return self.get(f"runs/{pk}/") | {"rows": {row["reference"]: row for row in rows}}

    def figures(self, as_of="2020-12-31", **assumptions):
        """The one liability's row, undiscounted and unstressed unless told otherwise, with floats for money."""
        run = self.value(as_of, **PLAIN | assumptions)
        assert run["status"] == "succeeded", run["error"]
        (row,) = run["rows"].values()
        figures = {name: value and float(value) for name, value in row.items() if name in run["totals"]}
        return row | figures | {"totals": run["totals"], "run": run["id"]}
