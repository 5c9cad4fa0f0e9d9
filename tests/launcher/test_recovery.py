"""One installation of real processes loses its broker, is killed in mid-work, and is backed up and restored."""

import contextlib
import shutil
import signal
import zipfile

import psycopg
import pytest

from clregister.launcher.processes import cores
from clregister.launcher.scratch import scratch_folder
from tests.launcher.installation import wait_until
from tests.launcher.office import Office, embedded_database
from tests.support import loan

DEED = bytes(range(256)) * 40
# Sessions that wait for a table that the test has locked, and those of them that have already written something.
WAITING = "SELECT count(*) FROM pg_stat_activity WHERE wait_event = 'relation'"
STUCK = WAITING + " AND backend_xid IS NOT NULL"


@pytest.fixture(scope="module")
def started(shared):
    with scratch_folder() as folder:
        office = Office(shared, folder)
        with office.broker_running:
            office.open()
            yield office
            shared.close()


@pytest.fixture
def office(started):
    if not started.broker.is_kept():
        started.start_broker()
    return started


def test_without_the_broker_pages_work_and_jobs_wait_until_it_is_back(started):
    office = started
    assert "jobs will wait" in office.up.errors
    office.start_broker()
    wait_until(lambda: office.readiness() == "ready")
    services = {name: office.installation.process(name) for name in ("web", "worker", "scheduler")}

    with office.connect() as holder, holder.transaction():
        # The broker is lost while the worker holds a message that it has yet to acknowledge.
        holder.execute("LOCK runs_runliability IN SHARE MODE")
        under_way = office.start_run("2021-12-31")
        wait_until(lambda: office.sql(WAITING))
        office.broker.server.child.send(signal.SIGKILL)
        wait_until(lambda: not office.broker.is_kept())
    run = office.start_run("2020-12-31")
    assert "UKGI" in office.page("/register/")
    assert "The broker does not answer" in office.page("/administration/status/")
    assert (office.readiness(), office.get(run)["status"]) == ("degraded", "queued")

    office.age_jobs()
    office.start_broker()
    assert office.finished(run)["totals"]["framework_4"] == "262600000.00"
    office.finished(under_way)
    assert [name for name, service in services.items() if not service.is_running()] == []
    alive = {(each["service"], each["alive"]) for each in office.get("status/")["services"]}
    assert alive == {("worker", True), ("scheduler", True)}


def test_a_request_and_the_jobs_that_it_starts_log_one_id(office):
    office.finished(office.start_run("2020-12-31", headers={"X-Request-ID": "from-the-proxy"}))
    request, *_ = [line for line in office.log("web") if line["request_id"] == "from-the-proxy"]
    assert (request["path"], request["status"], request["user"]) == ("/api/v1/runs/", 202, "clerk")
    # The first step's message comes from the request, and the second's from the first step.
    wait_until(lambda: [line["request_id"] for line in office.log("worker")].count("from-the-proxy") > 1)


def large_file(prefix):
    """Seventy loans, with an unused column so wide that the file is left to a worker."""
    rows = (f"{prefix}{n},{prefix} {n},USD,1000,2024-01-01,2030-01-01,6,{'x' * 125_000}\n" for n in range(70))
    heading = "reference,beneficiary,currency,principal,start_date,maturity_date,rating,padding\n"
    return "large.csv", (heading + "".join(rows)).encode()


@pytest.mark.parametrize(
    ("year", "victims"),
    [pytest.param(2020, ("web", "worker", "scheduler"), marks=pytest.mark.slow), (2021, ("postgres",)), (2022, ())],
    ids=["the services", "the database", "everything"],
)
def test_kill_9_in_a_run_a_close_and_an_import_loses_nothing_and_leaves_no_half(office, year, victims):
    alone, period = office.book(f"{year}-12-31")
    with contextlib.closing(office.connect()) as holder:
        holder.execute("BEGIN; LOCK runs_runliability, statements_issue, register_liability IN SHARE MODE")
        run = office.start_run(f"{year}-12-31")
        wait_until(lambda: office.sql(WAITING))
        before = office.sql(STUCK)
        closing = office.send(f"periods/{period}/close/")
        wait_until(lambda: office.sql(STUCK) == before + 1)
        accepted = office.post("imports/", {"file": large_file(f"Y{year}-")}, 202)
        if cores() > 1:  # otherwise the run holds the only worker
            wait_until(lambda: office.sql(STUCK) == before + 2)
        office.kill(*victims)
    closing.close()
    if victims:
        office.up.wait_for("PostgreSQL ended" if "postgres" in victims else "The scheduler process ended")
        wait_until(lambda: office.up.get("/healthz")[0] == 200)
    else:
        office.start_broker()  # a new one, with no messages
        office.up = office.installation.up()

    assert office.get(f"periods/{period}/")["status"] == "open"
    closes = f"SELECT count(*) FROM accounts_auditentry WHERE \"table\" = 'ledger_period' AND record_id = {period}"
    assert office.sql(closes + " AND after ->> 'status' = 'closed'") == 0
    parties = f"SELECT count(*) FROM register_party WHERE name LIKE 'Y{year}-%'"
    assert office.sql(parties) in (0, 70)

    office.sweep()
    assert office.finished(run)["totals"] == alone["totals"]
    assert office.finished(f"imports/{accepted['id']}/")["created"] == office.sql(parties) == 70
    assert office.post(f"periods/{period}/close/", expect=200)["status"] == "closed"


def contents(connection, last_entry):
    """A digest of each table's rows, and where each sequence stands, but for what a restore itself changes."""
    tables = connection.execute("SELECT tablename FROM pg_tables WHERE schemaname = 'public'").fetchall()
    found = dict(connection.execute("SELECT sequencename, last_value FROM pg_sequences"))
    for (table,) in tables:
        only = f"WHERE id <= {last_entry}" if table == "accounts_auditentry" else ""
        digest = f"SELECT md5(string_agg(md5(t::text), '' ORDER BY md5(t::text))) FROM {table} t {only}"
        found[table] = connection.execute(digest).fetchone()
    passing = ("operations_", "accounts_auditentry_id", "accounts_requestcount")
    return {name: value for name, value in found.items() if not name.startswith(passing)}


def test_a_worker_backs_up_one_instant_while_people_work(office):
    with office.connect() as holder, holder.transaction():
        # The tables go by name, so the backup stops before it comes to the parties.
        holder.execute("LOCK ledger_account")
        route = f"backups/{office.post('backups/', expect=202)['id']}/"
        wait_until(lambda: office.sql(WAITING))
        office.post("liabilities/", loan("LATE", beneficiary="Latecomer"))
    with zipfile.ZipFile(office.finished(route)["file"]) as archive:
        parties = archive.read("tables/register_party.tsv")
    assert (b"Borrower" in parties, b"Latecomer" in parties) == (True, False)


@pytest.mark.slow
@pytest.mark.promise
def test_a_backup_restores_into_a_given_database_and_from_there_into_a_new_home(office, unused, own_servers, tmp_path):
    run, period = office.book("2023-12-31")
    office.post(f"periods/{period}/close/", expect=200)
    office.post("notes/", {"liability": 1, "text": "The deed", "file": ("deed.pdf", DEED)})
    first, second = tmp_path / "first", tmp_path / "second"
    last_entry = office.sql("SELECT max(id) FROM accounts_auditentry")
    office.installation.result_of("backup", first)
    with office.connect() as connection:
        original = contents(connection, last_entry)
    refused = office.installation.run("restore", first, "--replace")
    assert (refused.returncode, "Stop it" in refused.errors) == (1, True)

    elsewhere = own_servers | {"CLREGISTER_HOME": str(tmp_path / "home")}
    unused.result_of("restore", first, **elsewhere)
    unused.result_of("backup", second, **elsewhere)
    shutil.copytree(office.home.cache / "numba", unused.home / "cache/numba")
    unused.result_of("restore", second)
    with embedded_database(unused) as connection:
        assert contents(connection, last_entry) == original
        assert connection.execute("SELECT 1 FROM common_storedfile WHERE content = %s", [DEED]).fetchall()
        later = connection.execute("SELECT action FROM accounts_auditentry WHERE id > %s ORDER BY id", [last_entry])
        assert later.fetchall() == [("restore",), ("restore",)]
        with pytest.raises(psycopg.IntegrityError, match="cannot change"):
            connection.execute("DELETE FROM accounts_auditentry")
        assert "repeated exactly" in unused.result_of("verify", str(run["id"]))
    assert (unused.home / "secrets/secret-key").read_text() == office.home.secret("secret-key")
