"""On a beneficiary's page: what the government pays in the next twelve months if it fails today.

It is read from the register, so it needs no valuation, no grade and no probability.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from math import fsum

from django.urls import reverse
from django.utils import timezone
from django.utils.http import urlencode
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from clregister.accounts.models import Installation
from clregister.common import tables
from clregister.common.money import ZERO, to_money
from clregister.common.pages import Button
from clregister.common.roles import Actor
from clregister.common.types import Context
from clregister.reference.assumptions import AssumptionsSchema
from clregister.reference.market import MissingData
from clregister.reference.policy import policy_on
from clregister.register import dated
from clregister.register.extensions import Section
from clregister.register.kinds import KINDS
from clregister.register.models import Basis, Liability, Party
from clregister.register.totals import position_of_beneficiary
from clregister.risk.defaults import DEFAULT_GRADE
from provisioning.committee.limits.exposure import ExposureCalculator
from provisioning.stress._question import query_of
from simulations.engine.costs import Instalments
from simulations.runs.resolve import RESOLVERS
from simulations.runs.resolve.case import Case, Setting

MOST_LIABILITIES = 300
# A year, with room for the rounding of a payment's time.
_YEAR = 1 + 1e-9


@dataclass
class _Line:
    """Amounts are in the liability's own currency, and None where they are not known."""

    liability: Liability
    exposure: Decimal | None = None
    payment: Decimal | None = None
    grounds: str = ""


def _payment(setting: Setting, liability: Liability) -> tuple[Decimal | None, str]:
    day, kind = setting.as_of, KINDS[liability.kind]
    values = dated.values_on(liability, day)
    if values["basis"] != Basis.EXPLICIT:
        return ZERO, _("It is implicit, so nothing binds us to pay.")
    if kind.is_asset:
        return ZERO, _("We are the lender: we pay nothing, and stop being repaid.")
    if not kind.gives_recourse:
        return ZERO, _("A default does not by itself trigger it.")
    if (liability.start_date or day) > day:
        return ZERO, _("It has not begun.")
    events = [event for event in liability.events_in_force if event.date <= day]
    resolved = RESOLVERS[liability.kind](Case(setting, liability, values, events, assumed_grade=DEFAULT_GRADE))
    if resolved is None:
        return ZERO, _("Nothing is owed.")
    if not resolved.parts:
        return None, resolved.reason
    sure = [part for part in resolved.parts if part.certain or isinstance(part, Instalments)]
    paid = fsum(fsum(part.before_recoveries().expected_payments()[part.payment_times <= _YEAR]) for part in sure)
    grounds = [_("All that is owed falls due at once.")] if sure else []
    if any(isinstance(part, Instalments) for part in sure):
        grounds = [_("We pay each instalment as it falls due.")]
    if len(sure) < len(resolved.parts):
        grounds.append(_("A termination payment would be additional."))
    return to_money(paid), " ".join(grounds)


def _lines(liabilities: Iterable[Liability], setting: Setting) -> list[_Line]:
    calculator, lines = ExposureCalculator(), []
    for liability in (one for one in liabilities if not dated.has_ended(one, setting.as_of)):
        lines.append(line := _Line(liability))
        try:
            line.exposure = calculator.of(liability, setting.as_of)
            line.payment, line.grounds = _payment(setting, liability)
        except MissingData as missing:
            line.grounds = str(missing)
    return lines


def _setting(day: date) -> Setting:
    currency = Installation.current().reporting_currency
    setting = Setting(day, currency, AssumptionsSchema.load(policy_on(day).assumptions))
    # The failure is given, so no override can rebut it.
    setting.defaults.rebuttals = {}
    return setting


def _section(actor: Actor, party: Party) -> Context | None:
    day = timezone.localdate()
    living = party.liabilities.filter(draft=False).exclude(ends_on__lte=day).with_parties().with_events()
    liabilities = list(living[: MOST_LIABILITIES + 1])
    if not liabilities:
        return None
    query = query_of({"depreciation_percent": "0", "downgrades": {}, "defaults": [party.name], "scenario": ""})
    button = Button(_("Stress test its default"), f"{reverse('stress')}?{urlencode(query, doseq=True)}")
    if len(liabilities) > MOST_LIABILITIES:
        return {"failure_button": button, "failure_most": MOST_LIABILITIES}
    setting = _setting(day)
    lines, exposure, payment, gaps = _lines(liabilities, setting), ZERO, ZERO, []
    for line in lines:
        own = line.liability.currency
        try:
            rate = setting.market.quote(own, setting.currency).rate if line.exposure or line.payment else ZERO
        except MissingData as missing:
            gaps.append(f"{missing} {_('The totals leave out the liabilities in %s.') % own}")
            continue
        exposure += to_money((line.exposure or ZERO) * rate)
        payment += to_money((line.payment or ZERO) * rate)
        if line.exposure is None or line.payment is None:
            gaps.append(_("The totals leave out the amounts that the table shows as unknown."))
    position = position_of_beneficiary(party)
    unit = position.unit if position else 1
    table = tables.table(
        lines,
        _("None of its liabilities is in force."),
        reference=tables.Code(
            _("Reference"), accessor="liability__reference", linkify=tables.link("liability", "liability__pk")
        ),
        currency=tables.Code(_("Currency"), accessor="liability__currency"),
        exposure=tables.Scaled(_("Our exposure"), unit),
        payment=tables.Scaled(_("We pay within a year"), unit),
        grounds=tables.Text(_("Why")),
    )
    totals: Context = {"day": day, "currency": setting.currency, "exposure": exposure, "payment": payment}
    totals["unit"] = tables.UNITS[unit]
    if position and not gaps:
        totals |= {"principal": position.guaranteed, "rest": exposure - position.guaranteed}
    return {"failure": totals | {"gaps": list(dict.fromkeys(gaps))}, "failure_lines": table, "failure_button": button}


PARTY_SECTION = Section(4, "failure", gettext_lazy("If it fails"), "stress/failure.html", _section)
