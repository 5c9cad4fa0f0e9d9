"""The terms of limits, fees, planning and disaster financing."""

from django.utils.translation import gettext_lazy as _

from clregister.guide._glossary.term import Term

TERMS = (
    Term(
        _("Headroom"),
        _("What is left under a limit, after what is in use and what has been approved but not yet issued."),
        "committee.md#limits",
    ),
    Term(
        _("Utilisation"),
        _("The share of a limit that is in use or approved. Above 100%, the limit is exceeded."),
        "committee.md#limits",
    ),
    Term(
        _("Quorum"),
        _("The least number of votes with which the committee can make a recommendation."),
        "committee.md#meetings",
    ),
    Term(
        _("Watchlist"),
        _("The beneficiaries and limits that have an early warning, such as arrears or a downgrade."),
        "committee.md#monitoring",
        also=_("early warnings"),
    ),
    Term(
        _("Risk-based fee"),
        _("The fee that would cover the expected loss, a charge for unexpected loss, and administration."),
        "fees.md#pricing",
        also=_("risk-based price"),
    ),
    Term(_("Subsidy"), _("The risk-based fee less the fee that is charged, at present value."), "fees.md#pricing"),
    Term(
        _("Liquidity gap"),
        _("The cash that is expected to come in, less the cash that is expected to go out, in each period ahead."),
        "planning.md#liquidity-gap",
    ),
    Term(
        _("Back-test"),
        _("A comparison of the calls that a past valuation expected with the calls that were then paid."),
        "planning.md#back-test",
    ),
    Term(
        _("Equivalent loan"),
        _("A guarantee restated as a loan of the government's own, so that it can be included in the debt strategy."),
        "planning.md#debt-strategy",
        also=_("equivalent loans"),
    ),
    Term(
        _("Annual expected loss"),
        _("The average loss from disasters in a year, taken over a very long time."),
        "disasters.md#losses",
    ),
    Term(
        _("Return period"),
        _(
            "The average time between years with a loss of at least a given size. A 100-year loss has a probability "
            "of 1% in each year."
        ),
        "disasters.md#losses",
        also=_("return periods"),
    ),
    Term(
        _("Contingent credit"),
        _("A loan that is agreed in advance, and drawn only after a disaster."),
        "disasters.md#the-fund-each-year",
        also=_("credit line"),
    ),
    Term(
        _("Attachment point"),
        _("The loss above which reinsurance starts to pay. It stops at the exhaustion point."),
        "disasters.md#the-fund-each-year",
        also=_("first attachment; exhaustion point"),
    ),
    Term(
        _("Insurance multiple"),
        _("A premium divided by the expected payout. At a multiple of 2, cover that pays 1 on average costs 2."),
        "disasters.md#calculators",
        also=_("reinsurance multiple"),
        alone=_("Multiple; Multiples"),
    ),
    Term(
        _("Parametric cover"),
        _(
            "Insurance that pays on a measured index, such as wind speed, and not on the actual loss. Basis risk is "
            "the risk that the two differ."
        ),
        "disasters.md#the-fund-each-year",
        also=_("parametric; basis risk"),
    ),
    Term(
        _("Funding shortfall"),
        _("A year in which a disaster fund has used all its cash and credit, and still cannot pay."),
        "disasters.md#the-fund-each-year",
    ),
)
