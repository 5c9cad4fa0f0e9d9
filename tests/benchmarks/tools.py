import csv
import os
import random
import subprocess
import sys
import time
from datetime import date, timedelta

COLUMNS = (
    "reference title beneficiary creditor sector portfolio currency guaranteed_percent start_date maturity_date "
    "principal outstanding balance_date interest_percent payments_per_year lgd_percent rating"
)


def write_loans(path, count):
    """Loans of up to 30 years, ten to a beneficiary."""
    chance = random.Random(1)
    with path.open("w", newline="") as file:
        rows = csv.writer(file)
        rows.writerow(COLUMNS.split())
        for number in range(count):
            party, principal = number // 10, chance.randrange(10**6, 10**9)
            start = date(2015, 1, 1) + timedelta(chance.randrange(3000))
            maturity = date(2025, 6, 30) + timedelta(chance.randrange(29 * 365))
            names = (
                f"G-{number}",
                f"Project {number}",
                f"Company {party}",
                f"Bank {number % 40}",
                f"Sector {party % 5}",
            )
            amounts = (
                f"{principal}.00",
                f"{principal * chance.random():.2f}",
                "2024-12-31",
                f"{chance.uniform(0, 9):.2f}",
            )
            rows.writerow((*names, "SOE", "USD", 80, start, maturity, *amounts, 2, 60, 1 + party % 7))


def command(home, *arguments):
    """Seconds on the clock, and the command's peak memory in MB. PostgreSQL's time counts, and its memory does not."""
    own = {name: value for name, value in os.environ.items() if not name.startswith(("DATABASE_", "REDIS_", "DJANGO_"))}
    started = time.perf_counter()
    process = subprocess.Popen(
        [sys.executable, "-m", "clregister.launcher", *map(str, arguments)],
        env=own | {"CLREGISTER_HOME": str(home)},
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        text=True,
    )
    with process.stdout as stdout:
        output = stdout.read()
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = status
    assert status == 0
    return output, time.perf_counter() - started, usage.ru_maxrss / 1024
