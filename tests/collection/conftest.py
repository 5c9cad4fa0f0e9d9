from io import BytesIO

import pytest
from pypdf import PdfReader

from tests.support import loan


@pytest.fixture
def pdf_text():
    return lambda content: " ".join(" ".join(page.extract_text() for page in PdfReader(BytesIO(content)).pages).split())


@pytest.fixture
def called(analyst):
    """Calls of 1,000 and 500 at 10%. On 2022-12-31 they have earned 200 and 50, and a recovery of 450 comes in."""
    terms = {"principal": 10_000, "recourse_interest_percent": 10, "ministry_share_percent": 20}
    terms |= {"collateral_value": 1500, "collateral_haircut_percent": 40, "insured_percent": 25}
    pk = analyst.add(loan(ministry="Energy", terms=terms, risk={"lgd_percent": 60}))
    analyst.event("call", "2020-12-31", 1000)
    analyst.event("call", "2021-12-31", 500)
    analyst.event("recovery", "2022-12-31", 450)
    return pk


@pytest.fixture
def lent(analyst):
    """4,000 at 5% in four yearly instalments, of which the first two are missed. Late interest is 10%."""
    terms = {"principal": 4000, "interest_percent": 5, "late_interest_percent": 10}
    pk = analyst.add(loan("L1", kind="on_lending", ministry="Water", terms=terms))
    analyst.event("repayment", "2021-12-31", 0, reference="L1")
    analyst.event("repayment", "2022-12-31", 0, reference="L1")
    return pk
