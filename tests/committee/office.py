"""A treasury with its committee, which takes applications through their steps by the API."""

import json
from datetime import timedelta

from django.core.files.uploadedfile import SimpleUploadedFile

from clregister.common import jobs
from provisioning.committee.clock import today
from tests.support import Caller

CODES = ("purpose", "other_means", "trigger", "main_risks", "safeguards", "budget")
ANSWERS = {code: f"The answer on {code}." for code in CODES}
MEMBERS = ("committee", "committee-2", "committee-3")
STATES = ("draft", "submitted", "appraised", "tabled", "recommended", "approved", "issued")


def days(count):
    return (today() + timedelta(days=count)).isoformat()


def request(principal=1000, *, terms=None, **proposal):
    """A guarantee of a loan from today, repaid in four equal years with no interest."""
    start = today()
    loan = {
        "principal": str(principal),
        "maturity_date": start.replace(year=start.year + 4).isoformat(),
        **(terms or {}),
    }
    names = {"title": "New turbines", "beneficiary": "Power Company", "ministry": "Energy", "currency": "USD"}
    return {
        "summary": "A guarantee for new turbines.",
        "proposal": {**names, "start_date": start.isoformat(), "terms": loan, **proposal},
        "answers": ANSWERS,
    }


class Office:
    def __init__(self):
        self.analyst, self.approver = Caller("analyst", "analyst"), Caller("approver", "approver")
        self.agency = Caller("agency", "agency", ministry="Energy")
        self.members = [self.seat(name) for name in MEMBERS]
        stress = {"pd_multiplier": 2, "lgd_add_percent": 0}
        assumptions = {"scenarios": 4000, "discount_percent": "0", "confidence": 0.99, "stress": stress}
        self.approver.post("policies/", {"effective_date": "2000-01-01", "assumptions": assumptions})

    def seat(self, name, *roles):
        member = Caller(name, "committee", *roles)
        self.approver.post("members/", {"user": name, "division": f"Division of {name}", "since": "2000-01-01"})
        return member

    def value(self, as_of=None):
        return self.analyst.value(as_of or today().isoformat(), scenarios=4000)

    def limit(self, measure, amount=None, **more):
        return self.approver.post(
            "limits/", {"measure": measure, "amount": amount, "effective_date": "2000-01-01", **more}
        )["id"]

    def headroom(self, query=""):
        return {row["label"]: row for row in self.approver.rows(f"limits/headroom/{query}")}

    def state(self, pk):
        return self.analyst.get(f"applications/{pk}/")["status"]

    def submitted(self, data=None, by=None):
        by = by or self.agency
        pk = by.post("applications/", data or request())["id"]
        by.post(f"applications/{pk}/submit/", expect=200)
        return pk

    def appraise(self, pk, by=None, **inputs):
        by = by or self.analyst
        started = by.post(f"applications/{pk}/appraise/", {"alternatives": [], **inputs}, 202)
        jobs.attempt("committee.Appraisal", started["id"])
        appraisal = by.get(f"appraisals/{started['id']}/")
        assert appraisal["status"] == "succeeded", appraisal["error"]
        return appraisal

    def appraised(self, data=None, advice=None, by=None, **inputs):
        pk = self.submitted(data)
        self.advise(self.appraise(pk, by, **{"grade": 5, **inputs}), advice, by)
        return pk

    def advise(self, appraisal, advice=None, by=None):
        advice = {"outcome": "accept", "reasons": "Secret reasons.", **(advice or {})}
        return (by or self.analyst).post(f"appraisals/{appraisal['id']}/advise/", advice, 200)

    def meeting(self, *applications, date=None, present=MEMBERS):
        """A circulated meeting with its attendance recorded, and its items."""
        pk = self.approver.post("meetings/", {"date": date or days(0)})["id"]
        items = [self.approver.post(f"meetings/{pk}/agenda/", {"application": one})["id"] for one in applications]
        self.approver.post(f"meetings/{pk}/circulate/", expect=200)
        if present:
            self.approver.post(f"meetings/{pk}/attendance/", {"present": list(present)}, 200)
        return pk, items

    def vote(self, item, *choices):
        for member, choice in zip(self.members, choices, strict=False):
            member.post(f"agenda-items/{item}/vote/", {"choice": choice})

    def recommend(self, *applications, outcome="accept"):
        meeting, items = self.meeting(*applications)
        for item in items:
            self.vote(item, *[outcome] * 3)
            self.approver.post(f"agenda-items/{item}/recommend/", {}, 200)
        return meeting

    def send_decision(self, pk, by=None, signed=b"Signed.", **decision):
        data = {name: json.dumps(value) if isinstance(value, list) else value for name, value in decision.items()}
        file = {} if signed is None else {"file": SimpleUploadedFile("decision.pdf", signed)}
        return (by or self.approver).api.post(
            f"/api/v1/applications/{pk}/decide/", {"outcome": "accept", **data, **file}
        )

    def decide(self, pk, expect=201, **decision):
        response = self.send_decision(pk, **decision)
        assert response.status_code == expect, response.content
        return response.json()

    def approved(self, data=None, advice=None, **inputs):
        pk, outcome = self.appraised(data, advice, **inputs), (advice or {}).get("outcome", "accept")
        self.recommend(pk, outcome=outcome)
        self.decide(pk, outcome=outcome)
        return pk

    def issue(self, pk, expect=200, **data):
        return self.analyst.post(f"applications/{pk}/issue/", data, expect)
