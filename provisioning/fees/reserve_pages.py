"""The pages of the contingency reserve account."""

from collections.abc import Iterable, Mapping
from datetime import date
from decimal import Decimal
from itertools import accumulate
from typing import TypeVar

from django.db.models import QuerySet
from django.urls import reverse
from django.utils.http import urlencode
from django.utils.translation import gettext_lazy as _

from clregister.accounts.record_views import RecordsPage
from clregister.common import charts, tables
from clregister.common.pages import Button
from clregister.common.roles import Permission
from clregister.common.templatetags.figures import day, level, percent
from clregister.common.types import Context, Label
from provisioning.fees import reports, services
from provisioning.fees.api import ReserveEntryFilters
from provisioning.fees.models import ReserveEntry, ReserveRule
from provisioning.fees.outlook import Outlook, Reserve
from provisioning.planning.display import amounts, rows_of, side_by_side
from provisioning.planning.reporting import ReportPage

TABS = {"reserve": _("Balance and outlook"), "reserve-entries": _("Entries"), "reserve-rules": _("Rules")}
_MOVEMENT = {
    "opening": _("Opening"),
    "appropriations": _("Appropriations"),
    "fees": _("Fees"),
    "recoveries": _("Recoveries"),
    "interest": _("Interest"),
    "calls": _("Calls"),
    "releases": _("Releases"),
    "from_budget": _("Calls met by the budget"),
    "closing": _("Closing"),
}


def _outlook(outlook: Outlook) -> charts.Chart:
    rows, bad = rows_of(outlook.years), _("Calls so far, at %s") % level(outlook.confidence)
    labels: dict[str, Label] = {
        "appropriations": _("Appropriations"),
        "fees": _("Expected fees"),
        "resources": _("Resources so far"),
        "expected_calls": _("Expected calls"),
        "calls_at_confidence": bad,
    }
    figure = side_by_side(
        outlook.currency,
        [day(year.date) for year in outlook.years],
        (labels["resources"], [year.resources for year in outlook.years], charts.FALL),
        (_("Expected calls so far"), list(accumulate(year.expected_calls for year in outlook.years)), charts.PALE),
        (bad, [year.calls_at_confidence for year in outlook.years], charts.RISE),
    )
    facts = {"chance": percent(outlook.chance, 1), "date": day(outlook.years[-1].date)}
    return charts.Chart(
        _("The account lasts to %(date)s in %(chance)s of scenarios") % facts,
        _("It lasts if calls on explicit liabilities never exceed its resources. No recovery or interest is counted."),
        *figure,
        tables.table(
            rows,
            date=tables.Day(_("Year to")),
            **amounts(rows, labels, totals=False),
            chance=tables.Chance(_("Probability that it lasts"), 1),
        ),
    )


def _events_of(record: Mapping[str, Decimal | date]) -> str:
    moved = any(record[name] for name in ("fees", "recoveries", "calls"))
    query = urlencode({"since": str(record["date"]), "until": str(record["date"])})
    return f"{reverse('events' if moved else 'reserve-entries')}?{query}"


class ReservePage(ReportPage):
    report = reports.RESERVE
    template_name = "fees/reserve.html"
    place, tabs = "reserve", TABS
    title = _("Contingency reserve account")
    lead = _("The account receives fees, appropriations and recoveries, and pays calls.")

    def show(self, result: Reserve) -> Context:
        years, days, still = (
            rows_of(result.years),
            rows_of(reversed(result.days)),
            _("The account has no transactions yet."),
        )
        columns = amounts(years, _MOVEMENT, totals=False)
        return {
            "called_since": sum(day.calls for day in result.days if result.outlook and day.date > result.outlook.as_of),
            "outlook": result.outlook and _outlook(result.outlook),
            "years": tables.table(years, still, name=tables.Code(_("Fiscal year")), **columns),
            "days": tables.table(
                days, still, date=tables.Day(_("Date"), linkify=_events_of), **amounts(days, _MOVEMENT, totals=False)
            ),
        }

    def buttons(self) -> Iterable[Button]:
        yield from super().buttons()
        if self.answered:
            yield Button(_("Add an entry"), reverse("reserve-entry-new"), Permission.RECORD, primary=True)
        else:
            yield Button(_("Add a rule"), reverse("reserve-rule-new"), Permission.PROPOSE_POLICY, primary=True)


_Record = TypeVar("_Record", ReserveEntry, ReserveRule)


class _ReserveList(RecordsPage[_Record]):
    template_name = "fees/list.html"
    place = "reserve"

    def context(self) -> Context:
        return super().context() | {"tabs": TABS}


class ReserveEntryPage(_ReserveList[ReserveEntry]):
    records = services.reserve_entries
    filters = ReserveEntryFilters
    title = _("Entries of the reserve account")
    lead = _("Appropriations, interest and releases. Fees, calls and recoveries come from the register's events.")

    def table(self, rows: QuerySet[ReserveEntry]) -> tables.Table:
        return tables.table(
            rows,
            _("No entries yet. Open the account with a rule, then add its first appropriation."),
            date=tables.Day(_("Date"), linkify=self.edit_link()),
            type=tables.Text(_("Entry")),
            currency=tables.Code(_("Currency")),
            amount=tables.Amount(_("Amount")),
            note=tables.Text(_("Note")),
        )


class ReserveRulePage(_ReserveList[ReserveRule]):
    records = services.reserve_rules
    title = _("Rules of the reserve account")
    lead = _("Each rule applies from its date until the next. The first opens the account.")

    def table(self, rows: QuerySet[ReserveRule]) -> tables.Table:
        return tables.table(
            rows,
            _("There is no reserve account yet. Add a rule to open one."),
            effective_date=tables.Day(_("In force from"), linkify=self.edit_link()),
            funded=tables.Flag(_("Funded")),
            fee_share_percent=tables.Figure(_("Share of fees, %")),
            currency=tables.Code(_("Currency")),
            yearly_appropriation=tables.Amount(_("Planned appropriation a year")),
            note=tables.Text(_("Reason")),
        )
