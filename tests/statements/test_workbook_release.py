"""The auditor's workbook of the periods that the release closed, whose cost models are by whole years."""

import pytest

from tests.release.restored import Restored, released_figures, restoring
from tests.statements.tools import fetch
from tests.statements.workbooks import reconciliation, summary


@pytest.fixture(scope="module")
def release(django_db_setup, django_db_blocker, tmp_path_factory):
    with django_db_blocker.unblock(), restoring(tmp_path_factory.mktemp("home")):
        yield


def test_an_old_period_recalculates_to_the_figures_that_the_release_gave(release, db, recalculate):
    restored = Restored()
    pk, run = restored.periods["2024-12-31"], restored.runs["2024-12-31"]
    book = recalculate(fetch(restored.auditor, f"reports/periods/{pk}/auditors-workbook/"))
    names = {"expected_loss": "Expected loss", "framework_1": "Full exposure (1)", "framework_2": "Stress-based (2)"}
    given = (body for route, body in released_figures().items() if route.startswith(f"runs/{run}/liabilities/"))
    old = {row["reference"]: [float(row[name]) for name in names] for row in given}
    rows = reconciliation(book)
    assert {key: [row[f"{name}: recalculated"] for name in names.values()] for key, row in rows.items()} == old
    assert summary(book)["Liabilities that agree"][0] == len(old)
    assert {"Acceleration", "Debt service"} <= set(book.sheetnames)
