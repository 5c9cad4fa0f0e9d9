"""Two systems that use clregister, in Python's standard library alone.

export CLREGISTER_URL=http://127.0.0.1:8000 CLREGISTER_TOKEN=...
python3 client.py send balances.csv    # a debt system: reference, outstanding, balance_date
python3 client.py fetch journal.csv    # a general ledger: adds the entries that the file lacks
"""

import csv
import hashlib
import json
import os
import sys
import time
from pathlib import Path
from typing import Any
from urllib.error import HTTPError
from urllib.request import Request, urlopen

JOURNAL = ["entry", "date", "description", "code", "currency", "debit", "credit"]


def call(route: str, body: Any = None) -> Any:
    headers = {"Authorization": f"Bearer {os.environ['CLREGISTER_TOKEN']}", "Content-Type": "application/json"}
    data = None if body is None else json.dumps(body).encode()
    if data:
        # If the answer is lost, sending the same batch again does the work once.
        headers["Idempotency-Key"] = hashlib.sha256(data).hexdigest()
    while True:
        try:
            with urlopen(Request(f"{os.environ['CLREGISTER_URL']}/api/v1/{route}", data, headers)) as response:
                return json.load(response)
        except HTTPError as error:
            if error.code != 429:
                sys.exit(f"{error.code}: {json.load(error)['detail']}")
            time.sleep(int(error.headers["Retry-After"]))


def send(path: Path) -> None:
    with path.open(newline="", encoding="utf-8-sig") as file:
        loans = [{"reference": row.pop("reference"), "terms": row} for row in csv.DictReader(file)]
    for start in range(0, len(loans), 1000):
        answer = call("liabilities/bulk/", {"liabilities": loans[start : start + 1000]})
        print(
            f"Proposal {answer['change']} waits for an approver."
            if "change" in answer
            else f"{answer['updated']} updated."
        )


def fetch(path: Path) -> None:
    with path.open("a+", newline="", encoding="utf-8") as file:
        file.seek(0)
        last = max((int(row["entry"]) for row in csv.DictReader(file)), default=0)
        writer = csv.DictWriter(file, JOURNAL, extrasaction="ignore")
        if not path.stat().st_size:
            writer.writeheader()
        while entries := call(f"journal-entries/?after={last or ''}")["results"]:
            writer.writerows(entry | line | {"entry": entry["id"]} for entry in entries for line in entry["lines"])
            last = entries[-1]["id"]


if __name__ == "__main__":
    {"send": send, "fetch": fetch}[sys.argv[1]](Path(sys.argv[2]))
