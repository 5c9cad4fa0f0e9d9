"""Booking a period, and reading its auditor's workbook."""

from pytest import approx

COMPARED = {"Expected loss": "expected_loss", "Full exposure (1)": "framework_1", "Stress-based (2)": "framework_2"}
SHOCKS = {"grades_down": 1, "interest_rise_percent": 3, "pd_multiplier": "1.5", "fx_rise_percent": 20}


def booked(analyst, framework=2, as_of="2020-12-31", **assumptions):
    run = analyst.value(as_of, **assumptions)
    assert run["status"] == "succeeded", run["error"]
    period = analyst.post("periods/", {"run": run["id"], "framework": framework})
    response = analyst.send("GET", f"reports/periods/{period['id']}/auditors-workbook/")
    assert response.status_code == 200
    return run, period, b"".join(response.streaming_content)


def reconciliation(book):
    heading, *rows = book["Reconciliation"].iter_rows(min_row=4, values_only=True)
    return {row[0]: dict(zip(heading, row, strict=True)) for row in rows}


def summary(book):
    return {row[0]: row[1:] for row in book["Summary"].iter_rows(values_only=True)}


def sheet(book, name):
    heading, *rows = book[name].iter_rows(min_row=4, values_only=True)
    return [dict(zip(heading, row, strict=True)) for row in rows]


def assert_agrees(book, rows, stored=lambda reference: reference.startswith("~")):
    """With a run's rows. A tilde marks the records of which some yearly figures have no formula."""
    found = reconciliation(book)
    assert found.keys() == rows.keys()
    differences = []
    for reference, row in found.items():
        for name, field in COMPARED.items():
            figure = rows[reference][field]
            if row[f"{name}: recalculated"] != (figure and approx(float(figure), abs=0.011)):
                differences.append(f"{reference}, {name}: {row[f'{name}: recalculated']} is not {figure}")
        assert (row["Extent of the formulas"] == "Some yearly figures stored") == stored(reference), reference
    assert not differences, "\n".join(differences)
    assert summary(book)["Liabilities that agree"][0] == len(rows)
