"""The columns that every cost model's sheet has: whose block it is, and the way from a year's loss to its value."""

from collections.abc import Sequence

from django.utils.translation import gettext_lazy as _

from clregister.common.types import Label
from provisioning.statements.audit.grid import MONEY, SHARE, Field, Layout

NAMES = (
    Field("reference", _("Reference"), width=16),
    Field("conditions", _("Conditions"), width=24),
    Field("year", _("Year"), width=6),
)
MULTIPLIER = Field("multiplier", _("Stress: probabilities times"))
LGD_ADD = Field("lgd_add", _("Stress: added to the loss given default"))
LGD = Field("lgd", _("Loss given default"), SHARE)
MAXIMUM = Field("maximum", _("Limit or worst case"), MONEY)
ANNUAL_CAP = Field("annual_cap", _("Yearly cap"), MONEY)
LIFETIME_CAP = Field("lifetime_cap", _("Lifetime cap left"), MONEY)

# Framework 2's probability for an event that can recur, and the mean of a year's payment if there is one.
RECURRING = "MIN(1,N([weight.before])+(1-N([weight.before]))*[chance])"
GIVEN_PAYMENT = "IF([chance]>0,[mean]/[chance],0)"

_SPOT_RATES = Layout(
    _("Spot rates"),
    _(
        "Each currency's risk-free rates, at whole years from the valuation's date. A payment's rate is linear "
        "between them. The first rate holds before them, and the last after them."
    ),
    (Field("currency", _("Currency"), width=10), NAMES[2], Field("spot", _("Spot rate"), SHARE)),
)
_PAID_AT = Field("paid_at", _("Years until it is paid"), SHARE, "[year]")
_DISCOUNTING = (
    Field(
        "spot",
        _("Spot rate"),
        SHARE,
        "INDEX({spots},MEDIAN(1,INT([paid_at]),{spot_count}))*(1-MOD([paid_at],1))"
        "+INDEX({spots},MIN(INT([paid_at])+1,{spot_count}))*MOD([paid_at],1)",
    ),
    Field("discount", _("Discount factor"), SHARE, "(1+[spot])^(-[paid_at])"),
)


def model(
    name: Label,
    about: Label,
    *fields: Field,
    chance: str,
    loss: str,
    weight: str,
    exposure: str,
    worst: str = "[most]",
    discounting: Sequence[Field] = (_PAID_AT, *_DISCOUNTING),
) -> Layout:
    """A cost model's sheet, given its own columns and the formulas that lead from them to the common ones."""
    uplifted = "MIN(1,[weight]+unexpected_loss*alpha*SQRT([weight]*(1-[weight])))"
    results = (
        Field("chance", _("Probability of a payment in the year"), SHARE, chance),
        Field("loss", _("Loss if there is a payment"), MONEY, loss),
        Field("weight", _("Probability for the stress-based method"), SHARE, weight),
        *discounting,
        Field("expected", _("Expected loss"), MONEY, "[chance]*[loss]*[discount]", "SUM([expected.all])"),
        Field("scenario", _("Stress-based (2)"), MONEY, f"{uplifted}*[loss]*[discount]", "SUM([scenario.all])"),
        Field("most", _("Maximum exposure"), MONEY, head=exposure),
        Field("worst", _("Maximum loss"), MONEY, head=worst),
    )
    return Layout(name, about, (*NAMES, *fields, *results))
