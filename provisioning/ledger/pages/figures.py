"""A period's movement by driver, and its accounting figure."""

from typing import Any

from django.db.models import Count, Sum
from django.utils.translation import gettext as _

from clregister.common import tables
from clregister.common.money import ZERO
from clregister.common.types import Context
from clregister.reference.policy import STANDARDS
from provisioning.ledger import display
from provisioning.ledger.filters import LineFilters
from provisioning.ledger.models import Driver, Line
from provisioning.ledger.movements import GROUPS, movement_of
from provisioning.ledger.pages.periods import OfPeriod
from provisioning.ledger.queries import MovementQuery
from simulations.runs.display import places_for


class MovementPage(OfPeriod):
    template_name = "ledger/movement.html"

    def context(self) -> Context:
        query = MovementQuery(self.request.GET, self.period)
        movement, group, driver = query.movement(), query.get("by"), query.get("driver")
        scale = display.driver_scale(movement)
        return self.frame() | {
            "filters": query,
            "group": GROUPS[group],
            "unit": display.unit_of(movement),
            "driver": driver and Driver(driver).label,
            "waterfall": display.waterfall(movement),
            "scale": scale,
            "lines": display.both_tables(movement, scale),
            "groups": display.groups_table(movement, group),
            "table": display.drivers_table(movement, query.chosen(movement)),
            "classes": display.classes_table(movement, group),
        }


class AccountingPage(OfPeriod):
    template_name = "ledger/accounting.html"

    def _summary(self, places: int) -> tables.Table:
        groups = self.period.lines.exclude(treatment=Line.Treatment.MEMORANDUM).values(
            "standard", "recognition", "stage"
        )
        sums = {f"all_{name}": Sum(name, default=ZERO) for name in ("estimate", "amount", "accounted")}
        rows: list[Any] = list(groups.annotate(count=Count("pk"), **sums).order_by("standard", "recognition", "stage"))

        def filtered(record: dict[str, Any]) -> str:
            given = (f"{name}={record[name] or ''}" for name in ("standard", "recognition", "stage"))
            return f"?{'&'.join(given)}#table"

        def amount(name: str, label: str) -> tables.Amount:
            return tables.Amount(label, places, sum(row[name] for row in rows))

        return tables.table(
            rows,
            _("No explicit liability was in force."),
            standard=tables.Code(_("Standard"), STANDARDS.get),
            recognition=tables.Tag(_("Recognition"), Line.Recognition.choices),
            stage=tables.Figure(_("Stage")),
            count=tables.Figure(_("Liabilities"), linkify=filtered),
            all_estimate=amount("all_estimate", _("Expected loss")),
            all_amount=amount("all_amount", _("Prudential provision")),
            all_accounted=amount("all_accounted", _("Recognised")),
        )

    def context(self) -> Context:
        period, places = self.period, places_for(self.period.total)
        filters = LineFilters(self.request.GET, period.lines.all())
        withheld, conceded = period.lines.exclude(withheld_reason=""), period.lines.exclude(concession=0)
        owed = period.receivables.filter(brought_forward=False).exclude(own_balance=0)
        return self.frame() | {
            "filters": filters,
            "summary": self._summary(places),
            "classes": display.classes_table(movement_of(period)),
            "table": tables.table(
                filters.qs if filters.is_valid() else period.lines.none(),
                _("Nothing matches these filters."),
                reference=tables.Code(_("Reference"), linkify=tables.link("working", "period__run_id", "liability_id")),
                standard=tables.Code(_("Standard")),
                recognition=tables.Tag(_("Recognition"), Line.Recognition.choices),
                stage=tables.Figure(_("Stage")),
                grounds=tables.Text(_("Grounds")),
                probability=tables.Chance(_("Probability of an outflow"), 1),
                estimate=tables.Amount(_("Expected loss"), places),
                amount=tables.Amount(_("Prudential provision"), places),
                accounted=tables.Amount(_("Recognised"), places),
            ),
            "receivables": owed
            and tables.table(
                owed,
                beneficiary=tables.Text(_("Beneficiary")),
                reference=tables.Code(_("Liability")),
                paid_on=tables.Day(_("Paid on")),
                currency=tables.Code(_("Currency")),
                own_balance=tables.Amount(_("Owed, with interest")),
                balance=tables.Amount(_("In %s") % period.currency, 2, sum(row.balance for row in owed)),
                allowance=tables.Amount(_("Allowance"), 2, sum(row.allowance for row in owed)),
            ),
            "concessions": conceded
            and tables.table(
                conceded,
                reference=tables.Code(_("Reference")),
                beneficiary=tables.Text(_("Borrower")),
                concession=tables.Amount(_("Not yet unwound"), 2, sum(line.concession for line in conceded)),
            ),
            "withheld": withheld
            and tables.table(
                withheld,
                reference=tables.Code(_("Reference")),
                title=tables.Text(_("Title")),
                withheld_reason=tables.Text(_("Reason")),
            ),
        }
