from tests.support import loan

DUE, PAID_ON = "2023-06-30", "2023-07-20"


def guarantee(reference="G1", *, terms=None, **common):
    """80% of 6,000,000 at 5%. On 30 June 2023, 1,000,000 of principal and 300,000 of interest fall due."""
    lent = {"principal": 6_000_000, "interest_percent": 5, "maturity_date": "2028-06-30"}
    shared = {"start_date": "2022-06-30", "guaranteed_percent": 80, "creditor": "Bank", "ministry": "Energy"}
    return loan(reference, terms=lent | (terms or {}), **shared | common)


def worked_example(reference="G1", *, terms=None, **common):
    """The same instalment, with late interest at 8%, ACT/360."""
    rows = [{"date": DUE, "principal": 1_000_000, "interest": 300_000}, {"date": "2028-06-30", "principal": 5_000_000}]
    late = {"repayment": "custom", "schedule": rows, "day_count": "ACT/360", "late_interest_percent": 8}
    return guarantee(reference, terms=late | (terms or {}), **common)


def confirm(user, *rows, expect=201):
    instalments = [{"reference": "G1", "date": DUE} | row for row in rows]
    return user.post("payments-due/confirm/", {"instalments": instalments}, expect)


def receive(user, amount=1_300_000, expect=201, **more):
    data = {"reference": "G1", "due_date": DUE, "amount": amount, "received_on": "2023-07-03", **more}
    return user.post("demands/", data, expect)


def step(user, demand, name, day="2023-07-10", expect=200, **more):
    return user.post(f"demands/{demand['id']}/{name}/", {"date": day, **more}, expect)


def verified(user, amount=1_300_000, **more):
    demand = receive(user, amount, **more)
    step(user, demand, "notify")
    return step(user, demand, "verify")


def split(row):
    return row["principal"], row["interest"], row["late_interest"]
