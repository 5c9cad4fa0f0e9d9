"""The columns that every cost model's sheet has: whose block it is, and the way from a year's loss to its value."""

from typing import Any

from django.utils.translation import gettext_lazy as _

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


def model(
    name: Any, about: Any, *fields: Field, chance: str, loss: str, weight: str, exposure: str, worst: str = "[most]"
) -> Layout:
    """A cost model's sheet, given its own columns and the formulas that lead from them to the common ones."""
    uplifted = "MIN(1,[weight]+unexpected_loss*alpha*SQRT([weight]*(1-[weight])))"
    results = (
        Field("chance", _("Chance of a payment in the year"), SHARE, chance),
        Field("loss", _("Loss if there is a payment"), MONEY, loss),
        Field("weight", _("Framework 2's probability"), SHARE, weight),
        Field("spot", _("Spot rate"), SHARE),
        Field("discount", _("Discount factor"), SHARE, "(1+[spot])^(-[year])"),
        Field("expected", _("Expected loss"), MONEY, "[chance]*[loss]*[discount]", "SUM([expected.all])"),
        Field("scenario", _("Framework 2"), MONEY, f"{uplifted}*[loss]*[discount]", "SUM([scenario.all])"),
        Field("most", _("Maximum exposure"), MONEY, head=exposure),
        Field("worst", _("Maximum loss"), MONEY, head=worst),
    )
    return Layout(name, about, (*NAMES, *fields, *results))
