"""The terms of credit risk."""

from django.utils.translation import gettext_lazy as _

from clregister.guide._glossary.term import Term

TERMS = (
    Term(
        _("Default"),
        _(
            "A beneficiary is in default if it has grade 9, if a material amount is over 90 days past due, or if the "
            "government has paid a material amount for it."
        ),
        "arrears.md#default",
        also=_("in default"),
        alone=_("Default"),
    ),
    Term(
        _("Grade"),
        _(
            "A beneficiary's credit standing, from 1 (the strongest) to 9 (in default). Each grade has a probability "
            "of default for each year."
        ),
        "credit.md#scorecards",
        also=_("grades"),
    ),
    Term(
        _("Scorecard"),
        _("A set of weighted financial ratios and judgements that suggests a grade for a company."),
        "credit.md#scorecards",
        also=_("scorecards"),
    ),
    Term(
        _("Probability of default"),
        _(
            "The probability that a borrower fails to meet its obligations within a stated time. It is often "
            "shortened to PD."
        ),
        "methods.md#time-money-and-probability",
        also=_("default probability; default probabilities; probabilities of default; PD"),
    ),
    Term(
        _("Loss given default"),
        _(
            "The share of the exposure that is finally lost after a default. If 100 is paid and 35 is recovered, it "
            "is 65%. It is often shortened to LGD."
        ),
        "methods.md#loans",
        also=_("LGD"),
    ),
    Term(
        _("Exposure"),
        _("What the government could have to pay, before any probability or recovery is allowed for."),
        "methods.md#time-money-and-probability",
        also=_("exposures"),
    ),
    Term(
        _("Maximum exposure"),
        _(
            "The most that the government could have to pay, undiscounted and within any cap. For a loan this "
            "includes the interest that the guarantee covers."
        ),
        "methods.md#time-money-and-probability",
    ),
    Term(
        _("Maximum loss"),
        _("The maximum exposure, less what would be recovered even in the worst case."),
        "methods.md#time-money-and-probability",
    ),
    Term(
        _("Exposure basis"),
        _(
            "What a default is assumed to cost. Under acceleration, the whole loan falls due at once. Under debt "
            "service, the government pays each instalment for as long as the borrower is in distress."
        ),
        "methods.md#loans",
        also=_("acceleration"),
    ),
    Term(
        _("Persistence"),
        _("The probability that a borrower in distress in one year is still in distress in the next."),
        "methods.md#loans",
    ),
    Term(
        _("Credit spread"),
        _(
            "The interest that a borrower pays above the risk-free rate. It is quoted in basis points, of which 100 "
            "make one percentage point."
        ),
        "credit.md#sources-of-default-probability",
        also=_("basis points; market spreads; borrower's spread"),
    ),
    Term(
        _("Merton model"),
        _(
            "A way to estimate a company's probability of default from the value and volatility of its assets. The "
            "company defaults if its assets fall below its debt."
        ),
        "credit.md#sources-of-default-probability",
        also=_("Merton"),
    ),
    Term(
        _("Transition matrix"),
        _("A table of the probabilities that a borrower moves from each rating to each other rating within a year."),
        "credit.md#sources-of-default-probability",
        also=_("transition matrices"),
    ),
    Term(
        _("Risk factor"),
        _("Something outside the contract that makes a payment more likely, such as a drought or the price of fuel."),
        "register.md#risk-factors-and-failure-modes",
        also=_("risk factors"),
    ),
    Term(
        _("Failure mode"),
        _(
            "One way in which a project can fail and cost the government money. Its criticality ranks it by "
            "likelihood and severity."
        ),
        "register.md#risk-factors-and-failure-modes",
        also=_("failure modes; criticality"),
    ),
)
