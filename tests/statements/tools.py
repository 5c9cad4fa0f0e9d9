from provisioning.ledger.services import overrides


def grade(analyst, beneficiary, number, day="2020-12-31"):
    analyst.post("ratings/", {"beneficiary": beneficiary, "grade": number, "effective_date": day})


def close(analyst, approver, day, **booking):
    """The id of a period that is valued at a day, and closed unless `approver` is None."""
    run = analyst.value(day, discount_percent="0", stress={})
    assert run["status"] == "succeeded", run["error"]
    pk = analyst.post("periods/", {"run": run["id"], **booking})["id"]
    if approver:
        approver.post(f"periods/{pk}/close/", expect=200)
    return pk


def read(caller, pk, statement, edition="internal", query=""):
    return caller.get(f"reports/periods/{pk}/{statement}/{edition}/{query}")["document"]


def table(document, title):
    """The table whose title starts so: each row, by its first cell, as its other cells by their column."""
    (found,) = (b for b in document["blocks"] if b["type"] == "table" and b["title"].startswith(title))
    labels = [column["label"] for column in found["columns"]][1:]
    rows = [*found["rows"], *filter(None, [found["total"]])]
    return {row[0] or row[1]: dict(zip(labels, row[1:], strict=True)) for row in rows}


def fetch(caller, route):
    response = caller.send("GET", route)
    assert response.status_code == 200, route
    return b"".join(response.streaming_content)


def withhold(approver, reference, day="2020-12-31"):
    data = {"liability": reference, "effective_date": day, "reason": "Advice", "withheld_reason": "Talks with Litigant"}
    overrides.save(approver.user, data=data)
