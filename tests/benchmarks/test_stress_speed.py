"""Stress tests on 2,000 loans and 100,000 scenarios. Run: python3 manage.py test tests/benchmarks -m benchmark -s"""

import pytest
from django.db.models.functions import Mod

from clregister.register.models import Liability
from provisioning.stress import _valuing
from simulations.runs.services import run_start
from tests.benchmarks.test_committee_speed import timed
from tests.benchmarks.test_valuation_speed import AS_OF, record_loans

pytestmark = pytest.mark.benchmark


def test_2000_loans(analyst, approver):
    """A third of the loans are in euros, and five limits are in force. The target is 2 s."""
    record_loans(2000)
    Liability.objects.alias(third=Mod("pk", 3)).filter(third=0).update(currency="EUR")
    analyst.post("exchange-rates/", {"date": AS_OF, "currency": "EUR", "rate": "1.1"})
    for measure in ("stock", "issuance", "beneficiary", "sector", "var"):
        approver.post("limits/", {"measure": measure, "amount": 10**12, "effective_date": AS_OF})
    approver.post("macro-scenarios/", {"name": "Slump", "shocks": {"grades_down": 1, "fx_rise_percent": 35}})
    run = run_start(analyst.user, {"as_of": AS_OF}, here=True)
    question = {"depreciation_percent": 30, "downgrades": {"Company 4": 2}, "defaults": ["Company 5"]}
    _valuing._LAST.clear()
    for name, asked in (
        ("A process's first on a valuation", question),
        ("A later one", question | {"depreciation_percent": 20}),
        ("Every beneficiary a grade down", {"scenario": "Slump"}),
    ):
        with timed(name):
            answer = analyst.post(f"runs/{run.pk}/stress/", asked, 200)
        assert float(answer["after"]["var"]) > float(answer["before"]["var"])
        assert len(answer["limits"]) == 208
