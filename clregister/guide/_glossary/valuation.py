"""The terms of valuation and simulation."""

from django.utils.translation import gettext_lazy as _

from clregister.guide._glossary.term import Term

TERMS = (
    Term(
        _("Valuation"),
        _(
            "A calculation of what the liabilities may cost, as at one date. Its inputs are kept, so that it can be "
            "repeated exactly."
        ),
        "routine.md#valuations",
        alone=_("Valuation; Valuations"),
    ),
    Term(
        _("Present value"),
        _(
            "What a future payment is worth on the valuation's date. At a discount rate of 5%, 105 payable in a year "
            "has a present value of 100."
        ),
        "methods.md#time-money-and-probability",
        also=_("discount rate; discount factor"),
    ),
    Term(
        _("Discount curve"),
        _(
            "The risk-free interest rates, by year, at which future payments in a currency are brought to their "
            "present value."
        ),
        "importing.md#curves",
        also=_("discount curves; spot rates"),
    ),
    Term(
        _("Expected loss"),
        _(
            "The average cost over all possible outcomes, at present value. A 2% probability of paying 100, of which "
            "65 would be lost, gives 1.30 before discounting."
        ),
        "methods.md#time-money-and-probability",
    ),
    Term(
        _("Unexpected loss"),
        _("The amount by which the loss in a bad outcome exceeds the average loss."),
        "simulation.md#reading-a-valuation",
    ),
    Term(
        _("Provisioning method"),
        _(
            "A method of setting the prudential provision: expected loss (0), full exposure (1), stress-based (2), "
            "mean plus risk margin (3) or value at risk (4)."
        ),
        "methods.md#the-four-frameworks",
        also=_("framework; frameworks; method for the prudential provision"),
    ),
    Term(
        _("Full exposure"),
        _("The method that provides for all that is owed or covered, however unlikely a call is. It is method 1."),
        "methods.md#the-four-frameworks",
        also=_("framework 1; provided in full"),
    ),
    Term(
        _("Stress-based"),
        _(
            "The method that works out the probability-weighted loss under normal and under stressed conditions, and "
            "takes the larger. It is method 2, and exceeds the expected loss by design."
        ),
        "methods.md#the-four-frameworks",
        also=_("framework 2"),
    ),
    Term(
        _("Mean plus risk margin"),
        _("The method that adds alpha standard deviations to the average cost. It is method 3."),
        "methods.md#the-four-frameworks",
        also=_("framework 3"),
    ),
    Term(
        _("Risk margin (alpha)"),
        _(
            "The number of standard deviations that is added to the average cost. With an average of 10, a deviation "
            "of 4 and an alpha of 1, the provision is 14."
        ),
        "credit.md#alpha",
        also=_("alpha; risk margin"),
    ),
    Term(
        _("Value at risk"),
        _(
            "The loss that the portfolio stays within at a stated confidence level. At 99.95%, only one scenario in "
            "2,000 is worse. It is method 4."
        ),
        "methods.md#the-four-frameworks",
        also=_("framework 4; VaR"),
    ),
    Term(
        _("Expected shortfall"),
        _("The average loss in the scenarios that lie beyond the value at risk."),
        "simulation.md#reading-a-valuation",
    ),
    Term(
        _("Confidence level"),
        _("The share of scenarios that a figure must cover. At 99%, it is exceeded in one scenario in a hundred."),
        "simulation.md#reading-a-valuation",
        alone=_("Confidence"),
    ),
    Term(
        _("Standard deviation"),
        _("A measure of how far outcomes typically lie from their average."),
        also=_("standard deviations"),
    ),
    Term(
        _("Standard error"),
        _(
            "How far a simulated figure may be from the true one, because only a sample of scenarios was drawn. Four "
            "times as many scenarios roughly halve it."
        ),
        "simulation.md#sampling-and-standard-errors",
    ),
    Term(
        _("Volatility"),
        _("The standard deviation of the yearly percentage change in a price, a rate or a revenue."),
        "simulation.md#the-market-model",
    ),
    Term(
        _("Asset correlation"),
        _(
            "How strongly the financial health of two beneficiaries moves together, from 0 to 1. A higher one makes "
            "joint defaults more likely, and leaves each one's own probability as it is."
        ),
        "simulation.md#the-model",
    ),
    Term(
        _("Latent variable"),
        _(
            "The random number that represents a beneficiary's financial health in a scenario. The beneficiary "
            "defaults when it is low enough."
        ),
        "simulation.md#the-model",
    ),
    Term(
        _("Credit cycle"),
        _("The common factor that makes defaults more frequent in all sectors at once."),
        "simulation.md#the-model",
    ),
    Term(
        _("Market model"),
        _(
            "The volatilities and correlations by which exchange rates, interest rates and other variables move in "
            "the simulation."
        ),
        "simulation.md#the-market-model",
    ),
    Term(
        _("Wrong-way risk"),
        _(
            "The extra average loss that arises because exposure tends to be high just when borrowers default, as "
            "when the currency falls."
        ),
        "simulation.md#reading-a-valuation",
    ),
    Term(
        _("Diversification benefit"),
        _(
            "The amount by which the portfolio's expected shortfall is less than the sum of each liability's own, "
            "because they do not all go wrong together."
        ),
        "simulation.md#reading-a-valuation",
        also=_("diversification"),
    ),
    Term(
        _("Stress test"),
        _(
            "A calculation under stated adverse conditions, such as a fall in the currency or a downgrade. It says "
            "what would happen, and not how likely that is."
        ),
        "methods.md#the-four-frameworks",
        also=_("under stress; stressed"),
        alone=_("Stress"),
    ),
    Term(
        _("Reverse stress test"),
        _("A search for the smallest shock that would use up a company's cash."),
        "credit.md#company-stress-tests",
    ),
    Term(
        _("Macro scenario"),
        _("A named set of changes to the economy, such as a recession, that can be applied as a stress."),
        "credit.md#macro-scenarios",
        also=_("macro scenarios"),
    ),
    Term(
        _("Seed"),
        _(
            "The number from which a simulation's random draws start. The same seed and inputs always give the same "
            "figures."
        ),
        "simulation.md#sampling-and-standard-errors",
        alone=_("Seed"),
    ),
)
