"""Early warnings, and the watchlist that they feed."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from django.db.models import TextChoices
from django.urls import reverse
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from clregister.common.money import ZERO
from clregister.common.templatetags import figures
from clregister.credit.alerts import warnings_on
from clregister.reference.market import Market, MissingData
from clregister.register import dated
from clregister.register.loans.contract import Loan
from clregister.register.loans.standing import compute_loan_standing
from clregister.register.models import Liability, Party, fold
from clregister.register.receivables import by_debtor, receivables_on
from clregister.risk.defaults import Defaults
from provisioning.committee.limits.headroom import Limits
from provisioning.committee.meetings import quality
from provisioning.committee.models import Charter, Measure, State, Task, Waiver
from provisioning.committee.rules import charter_on
from provisioning.fees.account import late_fees


class Sign(TextChoices):
    DEFAULT = "default", _("In default")
    DEMAND = "demand", _("Open demand")
    ARREARS = "arrears", _("Arrears")
    DOWNGRADE = "downgrade", _("Downgrade")
    CONDITION = "condition", _("Missed condition")
    LARGE_CALL = "large_call", _("Large call expected")
    SPREAD = "spread", _("Wider spread")
    LIMIT = "limit", _("Limit nearly used")
    REVIEW = "review", _("Overdue review")


@dataclass(frozen=True)
class Alert:
    """One warning about a beneficiary or a limit. `key` stays the same for as long as it is the same news."""

    sign: str
    name: str
    text: str
    address: str
    key: str
    # In place of the sign's label, where that would understate it.
    heading: str = ""

    @property
    def label(self) -> str:
        return self.heading or str(Sign(self.sign).label)


@dataclass(frozen=True)
class Watched:
    name: str
    address: str
    # What a beneficiary counts for against the limits. None for a limit.
    exposure: Decimal | None
    warnings: list[Alert]


# The apps above add their own warnings here.
MORE_WARNINGS: list[Callable[[], Iterator[Alert]]] = []


def _credit(day: date) -> Iterator[Alert]:
    for signal in warnings_on(day):
        key = f"{signal.party_id}:{signal.date}"
        yield Alert(signal.kind, signal.party, str(signal.text), reverse("party", args=[signal.party_id]), key)


def _overdue(day: date) -> Iterator[Alert]:
    """Beneficiaries in default, and the loans of those whose arrears are material."""
    defaults = Defaults.under_policy(day)
    live = Liability.objects.filter(draft=False).exclude(ends_on__lte=day)
    found = defaults.parties()
    for party in Party.objects.filter(pk__in=live.filter(beneficiary__in=list(found)).values("beneficiary")):
        default = found[party.pk]
        yield Alert(Sign.DEFAULT, party.name, default.reason, party.get_absolute_url(), f"{party.pk}:{default.since}")
    market = Market(day)
    for liability in live.filter(had_arrears=True).with_parties().with_events():
        if defaults.has_material_arrears(liability.beneficiary_id):
            loan, moved = Loan.of(dated.values_on(liability, day)), dated.movements(liability, day)
            state = compute_loan_standing(loan, moved, day, market.index_or_nil)
            if since := state.overdue_since:
                amount = f"{liability.currency} {figures.brief(state.overdue.total)}"
                text = gettext("%(amount)s is overdue on %(reference)s, the oldest of it since %(date)s.")
                text %= {"amount": amount, "reference": liability.reference, "date": figures.day(since)}
                address, key = f"{liability.get_absolute_url()}#position", f"past:{liability.pk}"
                yield Alert(Sign.ARREARS, liability.beneficiary.name, text, address, key)


def _arrears(limits: Limits) -> Iterator[Alert]:
    """What is overdue, payments made on its behalf and not recovered, and late fees."""
    yield from _overdue(limits.day)
    for owed in (row for row in by_debtor(receivables_on(limits.day)) if row.receivable > 0):
        amount, party = f"{owed.currency} {figures.brief(owed.receivable)}", owed.party
        text = gettext("It owes %(amount)s that the government paid for it.") % {"amount": amount}
        address = f"{reverse('party', args=[party.pk])}#events"
        yield Alert(Sign.ARREARS, party.name, text, address, f"paid:{party.pk}:{owed.currency}:{owed.paid}")
    for account in late_fees(limits.day):
        facts = {"amount": f"{account.currency} {figures.brief(account.late)}", "reference": account.reference}
        text = gettext("Fees of %(amount)s on %(reference)s are late.") % facts
        address = reverse("liability", args=[account.liability])
        yield Alert(Sign.ARREARS, account.beneficiary, text, address, f"fee:{account.liability}:{account.received}")


def _conditions(day: date) -> Iterator[Alert]:
    missed = Task.objects.filter(kind=Task.Kind.CONDITION, status=Task.State.OPEN, due_date__lt=day)
    for task in missed.select_related("application__liability__beneficiary"):
        application = task.application
        assert application, "A condition belongs to an application."
        name = application.liability.beneficiary.name if application.liability else application.beneficiary
        facts = {"reference": application.reference, "date": figures.day(task.due_date), "text": task.text.rstrip(".")}
        text = gettext("A condition of %(reference)s was due on %(date)s: %(text)s.") % facts
        yield Alert(Sign.CONDITION, name, text, task.get_absolute_url(), f"{task.pk}:{task.due_date}")


def _limits(limits: Limits, charter: Charter) -> Iterator[Alert]:
    """What is recorded directly can exceed a limit with no decision, so this says whether a waiver stands."""
    waivers = Waiver.objects.exclude(decision__application__status__in=(State.WITHDRAWN, State.LAPSED))
    waived = {(limit, fold(label)) for limit, label in waivers.values_list("limit_id", "label")}
    for row in limits.headroom():
        if row.over or (row.share is not None and row.share * 100 >= charter.nearly_used_percent):
            heading = gettext("Limit exceeded")
            if not row.over:
                words = gettext("Its limit of %(rule)s is %(share)s used.")
                heading = "" if row.left else gettext("Limit fully used")
            elif (row.limit, fold(row.label)) in waived:
                words = gettext("Its limit of %(rule)s is exceeded, and has been waived.")
            else:
                words = gettext("Its limit of %(rule)s is exceeded with no waiver.")
            text = words % {"rule": row.rule, "share": figures.percent(row.share, 0)}
            if row.over and row.share is not None:
                text += " " + gettext("Its utilisation is %s.") % figures.percent(row.share, 0)
            name = row.subject if row.measure == Measure.BENEFICIARY else row.label
            key = f"{row.limit}:{row.over}:{row.subject[:100]}"
            yield Alert(Sign.LIMIT, name, text, reverse("limits"), key, heading)


def _large_calls(limits: Limits, charter: Charter) -> Iterator[Alert]:
    run = limits.book.run
    if run is None:
        return
    found, expected = quality.positions(run), defaultdict[str, Decimal](Decimal)
    for item in found:
        expected[item.beneficiary] += item.expected_call
    large = (
        limits.national.get("revenue", sum((item.exposure for item in found), ZERO)) * charter.large_call_percent / 100
    )
    for name, amount in expected.items():
        if amount and amount >= large:
            facts = {"amount": f"{run.currency} {figures.brief(amount)}", "date": figures.day(run.as_of)}
            text = gettext("Calls of %(amount)s are expected in the year from %(date)s.") % facts
            yield Alert(Sign.LARGE_CALL, name, text, run.get_absolute_url(), f"{run.as_of}:{name[:100]}")


def early_warnings(limits: Limits) -> list[Alert]:
    """On the limits' day, the gravest sign first."""
    day, charter = limits.day, charter_on(limits.day)
    found = [
        *_credit(day),
        *_arrears(limits),
        *_conditions(day),
        *_limits(limits, charter),
        *_large_calls(limits, charter),
        *(alert for more in MORE_WARNINGS for alert in more()),
    ]
    return sorted(found, key=lambda alert: Sign.values.index(alert.sign))


def watchlist(limits: Limits) -> list[Watched]:
    """Those with the most kinds of warning first, and then the largest. A name leaves when its warnings end."""
    by_name: dict[str, list[Alert]] = defaultdict(list)
    for alert in early_warnings(limits):
        by_name[fold(alert.name)].append(alert)
    parties, entries = Party.objects.in_bulk(by_name, field_name="folded"), []
    for folded, alerts in by_name.items():
        party, exposure = parties.get(folded), None
        with suppress(MissingData):
            exposure = limits.total(limits.stock_by(Measure.BENEFICIARY).get(folded, ())) if party else None
        entries.append(
            Watched(alerts[0].name, party.get_absolute_url() if party else alerts[0].address, exposure, alerts)
        )
    return sorted(
        entries, key=lambda entry: (-len({a.sign for a in entry.warnings}), -(entry.exposure or 0), entry.name)
    )
