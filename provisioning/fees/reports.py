"""What each report on fees and the reserve is asked, for its page and its API alike."""

from decimal import Decimal

from django.utils.translation import gettext_lazy as _

from clregister.common import fields
from clregister.common.errors import Conflict, Invalid
from clregister.common.schema import Schema
from clregister.register.models import Liability, fold
from provisioning.fees._positions import fee_accruals
from provisioning.fees.outlook import reserve_report
from provisioning.fees.quotes import Priced, prices
from provisioning.fees.statement import fee_statement
from provisioning.planning.reporting import Report, RunQuery
from simulations.runs.models import Run


class StatementQuery(Schema):
    as_of = fields.Date(_("At the end of"), _("Today, if left out."))


class QuoteQuery(RunQuery):
    reference = fields.Text(_("Liability"), _("Its reference."), limit=100)
    spread_percent = fields.Percent(
        _("Spread, %"), _("The extra interest without the guarantee. The policy's, if left out.")
    )


class ReserveQuery(Schema):
    run = fields.Integer(_("Valuation"), _("For the outlook. The latest, if left out."), least=1)
    yearly_appropriation = fields.Money(_("Appropriation"), _("For each year. The account's own plan, if left out."))
    confidence = fields.Real(_("Target probability"), _("As a fraction."), default="0.95", least="0.5", most="0.999")


def _quote(run: Run, reference: str, spread_percent: Decimal | None) -> Priced:
    if not reference:
        raise Conflict(_("Give a liability's reference."))
    liability = Liability.objects.filter(folded=fold(reference)).first()
    if liability is None:
        raise Invalid.at("reference", _("There is no liability “%s”.") % reference)
    for row in prices(run, liability.pk, spread_percent).rows:
        return row
    message = _(
        "Valuation %(run)s has no price for %(reference)s. A price needs an explicit liability that is in the "
        "valuation, has a probability, and is of a kind that can carry a fee."
    )
    raise Conflict(message % {"run": run.pk, "reference": liability.reference})


STATEMENT = Report(StatementQuery, fee_statement)
ACCRUALS = Report(StatementQuery, fee_accruals)
PRICES = Report(RunQuery, prices)
QUOTE = Report(QuoteQuery, _quote)
RESERVE = Report(ReserveQuery, reserve_report)
