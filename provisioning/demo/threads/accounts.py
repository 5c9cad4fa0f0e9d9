"""The accounts: national revenue, overrides of the policy, an older receivable, a withdrawal and a restatement."""

from typing import TYPE_CHECKING

from clregister.common.roles import Role
from clregister.common.types import Input
from clregister.reference import services as reference
from clregister.reference.models import NationalFigure
from clregister.register import services as register
from clregister.register.models import Liability
from provisioning.demo.country import CURRENCY, millions
from provisioning.ledger import services as ledger
from provisioning.ledger._withdrawal import period_withdraw
from provisioning.ledger.models import Period
from simulations.runs.services import run_start

if TYPE_CHECKING:
    from provisioning.demo.story import Story

_FERRIES = "Coastal Ferries"


def _override(story: "Story", liability: str, year: int, reason: str, **departures: Input) -> None:
    data = {"liability": liability, "effective_date": story.on(year), "reason": reason, **departures}
    ledger.overrides.save(story.users[Role.APPROVER], data=data)


def _older_receivable(story: "Story") -> None:
    """A call from before the books began, on a guarantee that the register never held."""
    owed = {"beneficiary": _FERRIES, "currency": CURRENCY}
    register.parties.save(story.analyst, data={"name": _FERRIES, "sector": "Transport"})
    call = {"type": "call", "date": story.on(-2, 4, 12), "amount": millions(18), "note": "From the old cash book"}
    register.event_record(story.analyst, data={**owed, **call})
    agreed = {"effective_date": story.on(0), "balance": millions(18), "reason": "Its audited accounts show the debt."}
    ledger.confirmations.save(story.users[Role.APPROVER], data={**owed, **agreed, "allowance_percent": 80})


def _closed_by_mistake(story: "Story") -> None:
    approver, run = story.users[Role.APPROVER], run_start(story.analyst, {"as_of": story.on(1, 9, 30)}, here=True)
    period = ledger.period_close(approver, ledger.period_book(story.analyst, {"run": run.pk}).pk)
    reason = "The valuation was dated 30 September by mistake. It is the whole year that should be closed."
    period_withdraw(approver, pk=period.pk, data={"reason": reason})


def during_year(story: "Story", year: int) -> None:
    gdp = NationalFigure.objects.get(series=NationalFigure.Series.GDP, date=story.on(year))
    revenue = {"date": gdp.date, "series": NationalFigure.Series.REVENUE, "amount": gdp.amount * 22 / 100}
    reference.national_figures.save(story.analyst, data=revenue)
    if year == 0:
        for role, code, name in (("cash", "1110", "Treasury single account"), ("provisions", "2710", "Provisions")):
            ledger.accounts.save(story.users[Role.APPROVER], data={"role": role, "code": code, "name": name})
        _older_receivable(story)
    elif year == 1:
        _closed_by_mistake(story)
    elif year == 2:
        withheld = "The claim is before a tribunal, and an estimate would seriously prejudice the government's case."
        _override(story, "C-601", year, "On the Attorney General's advice.", withheld_reason=withheld)
    elif year == 4:
        _override(story, "G-110", year, "The airline has missed an instalment, so it is provided in full.", framework=1)
        _override(story, "G-161", year, "Priced against the lender's quote without it.", initial_value=millions(4.2))


def after_close(story: "Story", year: int) -> None:
    if year != 1:
        return
    rail = Liability.objects.get(reference="G-120")
    register.liability_save(story.analyst, pk=rail.pk, data={"risk": {"lgd_percent": 70}})
    reason = "The audit found that the locomotives are pledged to another lender: G-120 would lose 70%, not 60%."
    run = run_start(story.analyst, {"as_of": story.on(year)}, here=True)
    original = Period.objects.closed().get(end_date=story.on(year))
    restatement = ledger.period_book(story.analyst, {"run": run.pk, "restates": original.pk, "reason": reason})
    ledger.period_close(story.users[Role.APPROVER], restatement.pk)
