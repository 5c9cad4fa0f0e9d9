from tests.support import PLAIN, loan


def risky(reference="G1", *, terms=None, risk=None, **common):
    """1,000 over four years, 250 a year. Defaults of 10, 5, 4 and 2% meet exposures of 1,000, 750, 500 and 250."""
    return loan(reference, terms=terms, risk={"pd_percent": [10, 5, 4, 2], "lgd_percent": 60, **(risk or {})}, **common)


def valued(analyst, as_of="2020-12-31", **assumptions):
    run = analyst.value(as_of, **PLAIN | assumptions)
    assert run["status"] == "succeeded", run["error"]
    return run["id"]


def close(analyst, approver, as_of, **assumptions):
    period = analyst.post("periods/", {"run": valued(analyst, as_of, **assumptions)})["id"]
    approver.post(f"periods/{period}/close/", expect=200)
    return period


def column(rows, name):
    return [None if row[name] is None else float(row[name]) for row in rows]


def rate(analyst, day, dollars, currency="EUR"):
    analyst.post("exchange-rates/", {"date": day, "currency": currency, "rate": dollars})
