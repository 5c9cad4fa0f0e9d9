"""Every statement and the auditor's workbook, with 2,000 liabilities and 40 closed periods."""

import time
from itertools import product

import pytest

from clregister.accounts.models import User
from clregister.common.jobs import attempt
from provisioning.ledger.services import period_book
from provisioning.statements.models import Order
from provisioning.statements.papers import EDITIONS, STATEMENTS
from tests.benchmarks import books

BUDGET = 10


@pytest.mark.benchmark
def test_any_report_takes_under_ten_seconds(approver, capsys):
    closed = books.build(liabilities=2000, periods=40)[-1]
    builder = User.objects.get(username="builder")
    books.move_markets(builder, 1)
    draft = period_book(builder, {"run": books.value(builder, 1).pk})
    seconds = {}

    def timed(name, work, *arguments):
        clock, processor = time.perf_counter(), time.process_time()
        work(*arguments)
        seconds[name] = time.perf_counter() - clock
        with capsys.disabled():
            print(f"{name:<44}{seconds[name]:6.2f} s, {time.process_time() - processor:6.2f} s of it in this process")

    # A worker does this after the close, so it has no budget.
    timed("issuing all twelve", attempt, "statements.Order", Order.objects.get(period=closed).pk)
    seconds.clear()
    for (state, period), statement, edition in product((("closed", closed), ("draft", draft)), STATEMENTS, EDITIONS):
        address, name = f"/reports/periods/{period.pk}/{statement}/{edition}/", f"{state} {statement} {edition}"
        timed(f"{name} pdf", approver.download, f"{address}pdf/")
        if period is closed:
            timed(f"{name} xlsx", approver.download, f"{address}xlsx/")
            timed(f"{name} page", approver.page, address)
    timed("auditor's workbook", approver.download, f"/reports/periods/{closed.pk}/auditors-workbook/")
    assert {name: taken for name, taken in seconds.items() if taken > BUDGET} == {}
