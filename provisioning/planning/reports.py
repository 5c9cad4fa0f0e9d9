"""What each planning report is asked, for its page and its API alike."""

from django.utils.translation import gettext_lazy as _

from clregister.common import fields
from clregister.common.schema import Schema
from provisioning.planning.backtest import back_test
from provisioning.planning.calls import calls_by_budget_year
from provisioning.planning.debt import debt_report
from provisioning.planning.gap import liquidity_gap
from provisioning.planning.reporting import Report, RunQuery
from provisioning.planning.strategy import debt_strategy


class YearsQuery(RunQuery):
    years = fields.Integer(_("Budget years"), default=5, least=1, most=30)


class DebtQuery(YearsQuery):
    growth_percent = fields.Percent(
        _("GDP growth, %"), _("Nominal, a year. The latest recorded, if left out."), least=-50, most=1000
    )


class GapQuery(YearsQuery):
    step = fields.Choice(
        _("Step"), choices=[("year", _("Year")), ("quarter", _("Quarter")), ("month", _("Month"))], default="quarter"
    )


class BackTestQuery(Schema):
    until = fields.Date(_("Calls up to"), _("Today, if left out."))


CALLS = Report(YearsQuery, calls_by_budget_year)
STRATEGY = Report(YearsQuery, debt_strategy)
DEBT = Report(DebtQuery, debt_report)
GAP = Report(GapQuery, liquidity_gap)
BACK_TEST = Report(BackTestQuery, back_test)
