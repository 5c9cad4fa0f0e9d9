"""Conditions, actions, early warnings, the scheduler's chores, and what waits for each role."""

import email
import re
import socketserver
import threading
from datetime import date
from smtplib import SMTPException

import environ
from django.core.files.uploadedfile import SimpleUploadedFile
from django.db import connection
from django.test.utils import CaptureQueriesContext

from clregister.common import tasks
from clregister.common.roles import Role
from clregister.register.models import Event, Liability
from provisioning.committee.clock import on_day
from provisioning.committee.models import Application, Notice
from provisioning.committee.monitoring import chores, notices
from provisioning.committee.monitoring.waiting import waiting_for
from provisioning.ledger.models import Line
from simulations.runs.models import Run, RunLiability
from simulations.runs.work import finish_here
from tests.committee.office import days, request
from tests.support import Caller, loan, messages


def with_condition(office, **condition):
    conditions = [{"text": "Sign the counter-guarantee", "due_date": days(30), **condition}]
    pk = office.approved(None, {"outcome": "accept_with_conditions", "conditions": conditions})
    return pk, office.analyst.rows(f"tasks/?application={pk}")[0]["id"]


def waiting(caller):
    return [row["text"] for row in caller.rows("waiting/")]


def test_a_condition_holds_the_issue_back_until_its_evidence_is_accepted(office):
    pk, task = with_condition(office, before_issue=True)
    route = f"tasks/{task}"
    assert "Sign the counter-guarantee" in office.issue(pk, 409)["detail"]
    assert "no new evidence" in office.analyst.post(f"{route}/settle/", {"status": "met"}, 409)["detail"]
    office.members[0].post(f"{route}/evidence/", {"text": "I saw it."}, 403)
    assert "text" in messages(office.agency.post(f"{route}/evidence/", {}, 400))
    office.agency.post(f"{route}/evidence/", {"text": "It is drafted."})
    office.analyst.post(f"{route}/settle/", {"status": "open", "remark": "It must be signed."}, 200)
    assert "More evidence is needed" in office.agency.rows("notices/")[0]["text"]

    colleague = Caller("colleague", "agency", ministry="energy")
    given = colleague.api.post(
        f"/api/v1/{route}/evidence/", {"file": SimpleUploadedFile("deed.pdf", b"The deed.")}
    ).json()
    document = office.analyst.send("GET", f"{route}/evidence/{given['evidence'][1]['id']}/document/")
    assert b"".join(document.streaming_content) == b"The deed."
    office.issue(pk, 409)
    office.analyst.post(f"{route}/settle/", {"status": "met"}, 200)
    assert "already met" in office.analyst.post(f"{route}/settle/", {"status": "met"}, 409)["detail"]
    office.issue(pk)


def test_only_an_approver_waives_or_postpones_a_condition(office):
    _, task = with_condition(office)
    Caller("other", "agency", ministry="Health")
    assert "cannot see this application" in office.analyst.patch(f"tasks/{task}/", {"owner": "other"}, 400)["detail"]
    office.analyst.patch(f"tasks/{task}/", {"due_date": days(60)}, 403)
    assert office.approver.patch(f"tasks/{task}/", {"due_date": days(60)})["due_date"] == days(60)
    waiver = {"status": "waived", "remark": "The law has changed."}
    office.analyst.post(f"tasks/{task}/settle/", waiver, 403)
    assert office.approver.post(f"tasks/{task}/settle/", waiver, 200)["settled_by"] == "approver"


def test_with_four_eyes_nobody_settles_on_their_own_evidence(office, admin):
    admin.patch("settings/", {"four_eyes": True})
    task = office.approver.post("tasks/", {"text": "Visit", "owner": "analyst", "due_date": days(3)})["id"]
    office.analyst.post(f"tasks/{task}/evidence/", {"text": "I went."})
    office.analyst.post(f"tasks/{task}/settle/", {"status": "met"}, 403)
    assert waiting(office.approver) == ["Review the evidence: Visit"]
    office.approver.post(f"tasks/{task}/settle/", {"status": "met"}, 200)


def signs(office):
    return {
        row["name"]: {warning["sign"] for warning in row["warnings"]} for row in office.members[0].rows("watchlist/")
    }


def test_each_early_warning_puts_a_name_on_the_watchlist_until_it_ends(office):
    analyst = office.analyst
    analyst.post("national-figures/", {"date": "2020-12-31", "series": "revenue", "amount": 100_000})
    # A call is large from 100. Of the year's defaults 56% begin by 31 December and cost 1,000, and the rest 750.
    # That is 890 on average, so 11.1% expects 98.8 and 11.4% expects 101.4.
    analyst.add(loan("G1", beneficiary="Calm", risk={"pd_percent": ["11.1"], "pd_date": days(0)}))
    analyst.add(loan("G2", beneficiary="Shaky", risk={"pd_percent": ["11.4"], "pd_date": days(0)}))
    analyst.add(loan("G3", beneficiary="Called", risk={"pd_percent": [0]}))
    analyst.add(loan("G4", beneficiary="Fallen"))
    _, task = with_condition(office)
    assert signs(office) == {}

    for grade, day in ((3, days(-60)), (4, days(-5))):
        analyst.post("ratings/", {"beneficiary": "Fallen", "grade": grade, "effective_date": day})
    analyst.event("call", days(-10), 50, reference="G3")
    office.limit("stock", 5500)
    office.limit("issuance", 1112)
    office.value()
    expected = {"Shaky": {"large_call"}, "Fallen": {"downgrade"}, "Total stock": {"limit"}}
    expected["Called"] = {"default", "arrears", "large_call"}
    assert signs(office) == expected
    with on_day(date(2021, 7, 16)):
        assert signs(office) == expected | {"Power Company": {"condition"}}
        assert "Missed condition" in analyst.download("/committee/watchlist/?export=table.csv").decode()
        office.agency.post(f"tasks/{task}/evidence/", {"text": "Signed."})
        analyst.event("recovery", days(-1), 50, reference="G3")
        # A recovery ends the arrears, but the default lasts until it is cured.
        assert signs(office) == expected | {"Called": {"default", "large_call"}}
        chores.warn()
        chores.warn()
    assert sum("early warning" in row["text"] for row in analyst.rows("notices/")) == 5
    assert not any("early warning" in row["text"] for row in office.agency.rows("notices/"))


def test_late_fees_a_balance_past_maturity_and_an_old_grade_are_warnings_too(office):
    analyst = office.analyst
    analyst.add(loan("G1", beneficiary="Unpaid", start_date="2019-12-31", terms={"fee_percent": 1}))
    analyst.post("fee-entries/bill/", {"since": "2020-01-01", "until": "2020-12-31"}, 200)
    overdue = {"outstanding": "400", "balance_date": "2021-05-31", "maturity_date": "2021-03-31"}
    analyst.add(loan("G2", beneficiary="Overdue", terms=overdue))
    analyst.add(loan("G3", beneficiary="Forgotten"))
    analyst.post("ratings/", {"beneficiary": "Forgotten", "grade": 1, "effective_date": "2019-01-01"})
    office.value()
    assert signs(office) == {"Unpaid": {"arrears"}, "Overdue": {"arrears", "large_call"}, "Forgotten": {"review"}}


def test_each_role_is_shown_what_waits_for_it(office, admin, auditor):
    def all_waiting():
        roles = {
            "agency": office.agency,
            "analyst": office.analyst,
            "approver": office.approver,
            "member": office.members[0],
        }
        return {role: jobs for role, caller in roles.items() if (jobs := [job.split()[0] for job in waiting(caller)])}

    pk = office.agency.post("applications/", request())["id"]
    assert all_waiting() == {"agency": ["Finish"]}
    office.agency.post(f"applications/{pk}/submit/", expect=200)
    assert all_waiting() == {"analyst": ["Appraise"]}
    office.advise(office.appraise(pk, grade=5))
    assert all_waiting() == {"approver": ["Put"]}
    meeting, (item,) = office.meeting(pk)
    assert all_waiting() == {"approver": ["Run"], "member": ["Read", "Review"]}
    assert "Review and vote on" in office.members[0].page("/home/")
    office.vote(item, "accept", "accept", "accept")
    office.approver.post(f"agenda-items/{item}/recommend/", {}, 200)
    office.approver.post(f"meetings/{meeting}/close/", {}, 200)
    assert all_waiting() == {"approver": ["Record"]}
    office.decide(pk)
    assert all_waiting() == {"analyst": ["Issue"]}
    office.issue(pk)
    assert all_waiting() == {}

    Caller("lost", "agency")
    assert waiting(admin) == ["Give lost a ministry"]
    run = office.value("2021-06-30")["id"]
    period = office.analyst.post("periods/", {"run": run})["id"]
    assert waiting(office.approver) == ["Period to close: 2021 Q2"]
    office.approver.post(f"periods/{period}/close/", expect=200)
    assert waiting(auditor) == ["Verify the valuation behind 2021 Q2"]
    auditor.post(f"runs/{run}/verify/", expect=200)
    assert waiting(auditor) == []


def test_the_scheduler_values_each_quarter_once(office):
    assert set(chores.CHORES) <= set(tasks.HOURLY)
    assert chores.draft_valuation() is None
    office.analyst.add(loan(risk={"pd_percent": [1]}))
    run = finish_here(chores.draft_valuation())
    assert (run.as_of, run.status, run.requested_by) == (date(2021, 3, 31), "succeeded", "(scheduler)")
    assert chores.draft_valuation() is None
    assert waiting(office.analyst) == ["Review and book the draft valuation at 31 Mar 2021"]
    office.analyst.post("periods/", {"run": run.pk})
    assert waiting(office.analyst) == []

    office.analyst.add(loan("G2", currency="EUR"))
    with on_day(date(2021, 7, 1)):
        finish_here(chores.draft_valuation())
        assert waiting(office.analyst) == ["See why the draft valuation at 30 Jun 2021 failed"]
        assert (chores.draft_valuation(), Run.objects.count()) == (None, 2)


def test_a_reminder_comes_once_ahead_and_each_week_when_late(office):
    office.approver.post("tasks/", {"text": "Visit the dam", "owner": "agency", "due_date": "2021-07-31"})
    counts = []
    for day in ("07-16", "07-17", "07-31", "08-01", "08-07", "08-08"):
        with on_day(date.fromisoformat(f"2021-{day}")):
            chores.remind()
            counts.append(sum("This " in row["text"] for row in office.agency.rows("notices/")))
    assert counts == [0, 1, 1, 2, 2, 3]
    office.agency.post("notices/read/", expect=204)
    assert office.agency.rows("notices/?read=false") == []


def test_notices_are_mailed_once_and_only_where_a_server_is_set(office, admin, settings, mailoutbox, monkeypatch):
    admin.patch(f"users/{office.agency.user.pk}/", {"email": "agency@example.invalid"})
    task = office.approver.post("tasks/", {"text": "Visit\r\nBcc: x", "owner": "agency", "due_date": days(3)})["id"]
    chores.remind()
    notices.mail_unread()
    assert mailoutbox == []

    settings.EMAIL_ENABLED, settings.SITE_URL = True, "https://register.example.invalid"
    with monkeypatch.context() as broken:
        broken.setattr(notices, "send_mail", lambda *arguments: (_ for _ in ()).throw(SMTPException("Down.")))
        notices.mail_unread()
    notices.mail_unread()
    notices.mail_unread()
    (mail,) = mailoutbox
    assert (mail.recipients(), mail.subject) == (["agency@example.invalid"], "clregister: 2 notices for you")
    assert f"https://register.example.invalid/committee/tasks/{task}/" in mail.body


def test_what_waits_is_found_without_reading_the_register_or_a_valuations_rows(db):
    users = [Caller(role, role, ministry="Energy").user for role in Role.values]
    with CaptureQueriesContext(connection) as asked:
        for user in users:
            waiting_for(user)
    tables = set(re.findall(r'(?:FROM|JOIN) "(\w+)"', " ".join(query["sql"] for query in asked)))
    assert Application._meta.db_table in tables
    assert not tables & {model._meta.db_table for model in (Liability, Event, RunLiability, Line)}


class MailServer(socketserver.StreamRequestHandler):
    """As much of SMTP as one client needs. It has no mailbox called "gone"."""

    def handle(self):
        self.wfile.write(b"220 Ready\r\n")
        for line in self.rfile:
            if line.upper().startswith(b"DATA"):
                self.wfile.write(b"354 Go on\r\n")
                self.server.mails.append(email.message_from_bytes(b"".join(iter(self.rfile.readline, b".\r\n"))))
            self.wfile.write(b"550 Unknown\r\n" if b"<gone@" in line else b"250 OK\r\n")


def test_mail_goes_by_smtp_and_one_refused_address_holds_no_other_back(office, admin, settings):
    for caller, name in ((office.analyst, "gone"), (office.agency, "agency")):
        admin.patch(f"users/{caller.user.pk}/", {"email": f"{name}@example.invalid"})
        office.approver.post("tasks/", {"text": "Visit São Tomé", "owner": caller.user.username, "due_date": days(3)})
    with socketserver.TCPServer(("127.0.0.1", 0), MailServer) as server:
        server.mails = []
        threading.Thread(target=server.serve_forever, args=[0.05], daemon=True).start()
        for name, value in environ.Env.email_url_config(f"smtp://127.0.0.1:{server.server_address[1]}").items():
            setattr(settings, name, value)
        settings.EMAIL_ENABLED = True
        notices.mail_unread()
        notices.mail_unread()
        server.shutdown()
    (mail,) = server.mails
    assert mail["To"] == "agency@example.invalid"
    assert "Visit São Tomé" in mail.get_payload(decode=True).decode()
    assert [notice.user.username for notice in Notice.objects.filter(mailed=False)] == ["analyst"]
