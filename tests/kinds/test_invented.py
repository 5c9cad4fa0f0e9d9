"""Kinds that are added as docs/architecture.md says, and by nothing else, count wherever they should."""

from dataclasses import dataclass
from datetime import date

import pytest
from django.core.exceptions import ImproperlyConfigured

from clregister.common import fields
from clregister.register.kinds import KIND_CHOICES, KINDS, base
from clregister.register.kinds._checks import check_kinds
from clregister.register.kinds.loan import LoanGuarantee
from clregister.register.schemas import LiabilitySchema, _kind_field
from provisioning.committee.clock import on_day
from provisioning.statements.audit.blocks import check_writers
from simulations.engine.costs import MODELS, CostModel, Known, Outcomes
from simulations.engine.costs._checks import check_models
from simulations.runs.resolve import RESOLVERS, check_resolvers, credit
from simulations.runs.resolve.case import Resolved
from tests.statements.tools import close, fetch, read, table
from tests.support import loan, of_kind

DAY = "2020-12-31"


class BondTerms(base.Terms):
    bonded = fields.Money("Amount bonded", required=True)


class BondRisk(base.Risk):
    failure_percent = fields.Percent("Probability of failure, %")


class PerformanceBond(base.Kind):
    code = "performance_bond"
    label = "Performance bond"
    description = nature = "The government pays if a contractor does not finish."
    class_name = "Performance bonds"
    gfsm_line = base.GfsmLine.OTHER_GUARANTEES
    is_issued = gives_recourse = True
    terms, risk = BondTerms, BondRisk
    amount_fields, model_fields = ("terms.bonded",), ("risk.failure_percent",)


def resolve_bond(case):
    amount, probability = float(case.terms["bonded"]), float(case.risk["failure_percent"]) / 100
    return Resolved([Outcomes(amounts=[amount], probabilities=[probability], year=1, maximum=amount)])


class ExportCredit(LoanGuarantee):
    code = "export_credit"
    label, class_name = "Export credit", "Export credits"


@pytest.fixture
def register_kind(monkeypatch):
    """What listing a kind in `KINDS` and `RESOLVERS` does when the application starts."""
    before = list(KIND_CHOICES)

    def register(kind, resolver):
        check_kinds([kind])
        monkeypatch.setitem(KINDS, kind.code, kind)
        monkeypatch.setitem(RESOLVERS, kind.code, resolver)
        KIND_CHOICES.append((kind.code, kind.label))
        chosen = LiabilitySchema.inputs()["kind"]
        monkeypatch.setattr(chosen, "spellings", _kind_field(chosen.absent).spellings)

    yield register
    KIND_CHOICES[:] = before


def close_beside_a_guarantee_of_100(analyst, approver, invented):
    """Each of the two has an expected loss of a tenth of its amount."""
    analyst.add(loan("OLD", terms={"principal": 100, "maturity_date": "2021-12-31"}, risk={"pd_percent": [10]}))
    analyst.add(invented)
    period = close(analyst, approver, DAY, framework=1)
    booked = analyst.get(f"periods/{period}/")
    totals = analyst.get(f"runs/{booked['run']}/")["totals"]
    assert (totals["maximum_exposure"], totals["expected_loss"], booked["total"]) == ("1000.00", "100.00", "1000.00")
    with on_day(date(2020, 12, 31)):
        for measure in ("stock", "issuance"):
            approver.post("limits/", {"measure": measure, "amount": 5000, "effective_date": "2000-01-01"})
        assert [row["left"] for row in approver.rows("limits/headroom/")] == ["4000.00", "4000.00"]
    for statement in ("fiscal-risk", "notes"):
        assert KINDS[invented["kind"]].class_name in str(read(analyst, period, statement))
    calls = analyst.get(f"planning/calls/?run={booked['run']}")
    assert calls["rows"][0]["expected"] == "100.00"
    assert fetch(analyst, f"reports/periods/{period}/auditors-workbook/").startswith(b"PK")
    return period


def gfsm_lines(analyst, period):
    rows = table(read(analyst, period, "gfsm"), "Explicit contingent")
    return [rows[code]["31 Dec 2020"] for code in ("6M6", "6M61", "6M62")]


def test_an_invented_guarantee_with_its_own_terms(analyst, approver, register_kind):
    register_kind(PerformanceBond(), resolve_bond)
    bond = of_kind("performance_bond", beneficiary="Builder", terms={"bonded": 900}, risk={"failure_percent": 10})
    period = close_beside_a_guarantee_of_100(analyst, approver, bond)
    assert gfsm_lines(analyst, period) == ["1000.00", "100.00", "900.00"]
    statement = read(analyst, period, "guarantees")
    assert table(statement, "Guaranteed debt, by beneficiary").keys() == {"Power Company"}
    assert table(statement, "Other guarantees")["Performance bonds"]["31 Dec 2020"] == "900.00"


def test_an_invented_guarantee_of_debt(analyst, approver, register_kind):
    register_kind(ExportCredit(), credit.loan)
    terms = {"principal": 900, "maturity_date": "2021-12-31"}
    export = loan("NEW", kind="export_credit", beneficiary="Exporter", terms=terms, risk={"pd_percent": [10]})
    period = close_beside_a_guarantee_of_100(analyst, approver, export)
    assert gfsm_lines(analyst, period) == ["1000.00", "1000.00", "0.00"]
    debt = table(read(analyst, period, "guarantees"), "Guaranteed debt, by beneficiary")
    assert (debt["Exporter"]["Closing"], debt["Total"]["Closing"]) == ("900.00", "1000.00")


@pytest.mark.parametrize("fact", ["gfsm_line", "class_name", "nature", "is_issued", "gives_recourse", "amount_fields"])
def test_a_kind_that_leaves_out_a_fact_is_refused(monkeypatch, fact):
    monkeypatch.delattr(PerformanceBond, fact)
    with pytest.raises(ImproperlyConfigured, match=f"PerformanceBond must declare {fact}"):
        check_kinds([PerformanceBond()])


@pytest.mark.parametrize(
    ("facts", "cause"),
    [
        ({"gfsm_line": base.GfsmLine.GUARANTEED_DEBT}, "must have a balance exactly if it is guaranteed debt"),
        ({"has_balance": True}, "exactly if its terms are a loan's"),
        ({"gfsm_line": base.GfsmLine.ASSET}, "must be an asset"),
        ({"amount_fields": ("terms.bondd",)}, "does not have: terms.bondd"),
    ],
)
def test_a_kind_whose_facts_disagree_is_refused(facts, cause):
    with pytest.raises(ImproperlyConfigured, match=cause):
        check_kinds([type("Odd", (PerformanceBond,), facts)()])


def test_a_kind_needs_a_resolver(monkeypatch):
    monkeypatch.setitem(KINDS, "performance_bond", PerformanceBond())
    with pytest.raises(ImproperlyConfigured, match="These have none: performance_bond"):
        check_resolvers()


def test_a_cost_model_needs_its_facts_its_methods_and_its_formulas(monkeypatch):
    @dataclass(frozen=True, kw_only=True)
    class Bare(CostModel):
        code = "bare"

    with pytest.raises(TypeError, match="likelihood_fields, severity_fields, profile, under, payments, years"):
        check_models([Bare])
    with pytest.raises(TypeError, match="does not have: amonts"):
        check_models([type("Odd", (Known,), {"likelihood_fields": ("amonts",)})])
    monkeypatch.setitem(MODELS, "bare", Bare)
    with pytest.raises(ImproperlyConfigured, match="These have none: bare"):
        check_writers()
