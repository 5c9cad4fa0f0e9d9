"""Ten years of books for benchmarks.

The last period is valued, booked and closed as a user would. The others are copies, under their own dates, of one
real valuation of the quarter before: they have all their rows, and nothing moves between them.
"""

from datetime import date
from io import BytesIO
from pathlib import Path
from tempfile import TemporaryDirectory

from django.db import connection

from clregister.common.dates import add_months
from clregister.imports.services import import_start
from clregister.reference import services as reference
from clregister.register.models import Party
from clregister.risk.services import ratings
from provisioning.ledger.models import Driver, Explanation, Line, Period, Shift
from provisioning.ledger.services import period_book, period_close
from provisioning.standards.ipsas19 import LINES
from simulations.runs.models import Run, RunLiability, SealedInputs
from simulations.runs.services import run_start
from tests.benchmarks.tools import write_loans
from tests.support import Caller

LAST = date(2025, 12, 31)


def quarter(number):
    """The end of the quarter that is this many after the last closed one."""
    return add_months(LAST, 3 * number, 31)


def move_markets(user, number):
    """The euro, both curves and one beneficiary's grade in ten change every quarter."""
    day = quarter(number)
    reference.exchange_rates.save(user, data={"date": day, "currency": "EUR", "rate": f"{1.1 + number / 50:.2f}"})
    for currency, short in (("USD", 4), ("EUR", 2)):
        curve = [f"{short + number / 10 + year / 20:.2f}" for year in range(20)]
        reference.discount_curves.save(user, data={"date": day, "currency": currency, "spot_percent": curve})
    for place, party in enumerate(Party.objects.filter(name__startswith="Company")):
        if place % 10 == number % 10:
            ratings.save(user, data={"beneficiary": party.name, "grade": 2 + place % 6, "effective_date": day})


def value(user, number, scenarios=2000):
    run = run_start(user, {"as_of": quarter(number), "assumptions": {"scenarios": scenarios}}, here=True)
    assert run.status == "succeeded", run.error
    return run


def _copy_rows(model, column, source, **changed):
    """In SQL, since there are tens of thousands. `changed` are SQL expressions."""
    names = [field.column for field in model._meta.concrete_fields if field.column != "id"]
    quoted = {name: f'"{name}"' for name in names}
    with connection.cursor() as cursor:
        cursor.execute(
            f"INSERT INTO {model._meta.db_table} ({', '.join(quoted.values())}) "
            f"SELECT {', '.join(str((quoted | changed)[name]) for name in names)} "
            f"FROM {model._meta.db_table} WHERE {column} = %s",
            [source],
        )


def _copy(record, **changed):
    values = {field.attname: getattr(record, field.attname) for field in record._meta.concrete_fields}
    return type(record).objects.create(**values | {"id": None} | changed)


def _copy_period(model, day, previous):
    run = _copy(model.run, as_of=day, status="running")
    for table in (RunLiability, SealedInputs):
        _copy_rows(table, "run_id", model.run_id, run_id=run.pk)
    Run.objects.filter(pk=run.pk).update(status="succeeded")
    names = {"fiscal_year": str(day.year), "name": f"{day.year} Q{day.month // 3}", "period_type": "quarter"}
    period = _copy(model, run_id=run.pk, end_date=day, previous_id=previous and previous.pk, **names)
    _copy_rows(Line, "period_id", model.pk, period_id=period.pk)
    explanation = Explanation.objects.create(period=period, previous=previous)
    still = dict.fromkeys((*Driver.values, *LINES, *(f"accounted_{name}" for name in LINES)), 0)
    still |= {"opening": "closing", "accounted_opening": "accounted_closing", "booked_before": "true"}
    changed = {"explanation_id": explanation.pk, "run_id": run.pk, **(still if previous else {})}
    _copy_rows(Shift, "explanation_id", model.explanations.get().pk, **changed)
    Period.objects.filter(pk=period.pk).update(status="closed", closed_by="builder", closed_at=period.prepared_at)
    return period


def build(liabilities=2000, periods=40, framework=2, scenarios=2000):
    """Loans of up to 30 years, a third of them in euros. Gives the closed quarters up to `LAST`, oldest first."""
    user = Caller("builder", "analyst", "approver").user
    with TemporaryDirectory() as folder:
        write_loans(path := Path(folder) / "loans.csv", liabilities)
        rows = path.read_text().splitlines()
    file = BytesIO("\n".join(r if n % 3 else r.replace(",USD,", ",EUR,") for n, r in enumerate(rows)).encode())
    file.name = "loans.csv"
    assert not import_start(user, file, {}).report["errors"]
    for series, amount in (("gdp", 10**13), ("revenue", 2 * 10**12), ("direct_debt", 5 * 10**12)):
        reference.national_figures.save(user, data={"date": quarter(-periods), "series": series, "amount": amount})
    move_markets(user, -1)
    model, previous = period_book(user, {"run": value(user, -1, scenarios).pk, "framework": framework}), None
    for number in range(1 - periods, 0):
        previous = _copy_period(model, quarter(number), previous)
    model.delete()
    move_markets(user, 0)
    period_close(user, period_book(user, {"run": value(user, 0, scenarios).pk, "framework": framework}).pk)
    with connection.cursor() as cursor:
        cursor.execute("ANALYZE")
    return list(Period.objects.closed().order_by("end_date"))
