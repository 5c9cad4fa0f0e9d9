"""The terms of the register and its payments."""

from django.utils.translation import gettext_lazy as _

from clregister.guide._glossary.term import Term

TERMS = (
    Term(
        _("Contingent liability"),
        _(
            "An obligation to pay that arises only if an uncertain event occurs, such as a borrower's failure to "
            "repay a guaranteed loan."
        ),
        "register.md#kinds",
        also=_("contingent liabilities"),
    ),
    Term(
        _("Explicit liability"),
        _("One that a law or a contract binds the government to meet."),
        "register.md#kinds",
        also=_("explicit; explicit liabilities"),
    ),
    Term(
        _("Implicit liability"),
        _(
            "One that no law or contract imposes, but that the government is expected to meet, such as relief after a "
            "disaster. It is never recognised in the financial statements."
        ),
        "register.md#kinds",
        also=_("implicit; implicit liabilities"),
    ),
    Term(
        _("Beneficiary"),
        _("The body whose obligation the government stands behind. For a guaranteed loan, it is the borrower."),
        alone=_("Beneficiary"),
    ),
    Term(
        _("On-lending"),
        _(
            "A loan that the government makes from money that it has borrowed. It is an asset, so it has a loss "
            "allowance instead of a provision."
        ),
        "collection.md#on-lending",
    ),
    Term(
        _("Indemnity"),
        _("A promise to compensate another party for losses from stated causes."),
        "methods.md#other-kinds",
    ),
    Term(
        _("Umbrella facility"),
        _("One authorised limit against which several guaranteed loans are drawn."),
        "register.md#umbrella-facilities",
        also=_("umbrella facilities"),
    ),
    Term(
        _("Nominal amount"),
        _(
            "The amount that the contract states, before the government's share and any cap are applied. For a loan "
            "it is the principal. For yearly payments or a revenue floor it is the sum over all the years."
        ),
        "register.md#kinds",
        also=_("recorded amount"),
    ),
    Term(
        _("Outstanding"),
        _("The principal that has been drawn and not yet repaid. A valuation counts the guaranteed share of it."),
        "methods.md#time-money-and-probability",
    ),
    Term(
        _("Grace period"),
        _("The time at the start of a loan during which no principal is repaid."),
        "register.md#loan-schedules",
    ),
    Term(
        _("Day count"),
        _(
            "The rule that turns the days of an interest period into a fraction of a year. Under ACT/360, 90 days are "
            "a quarter of a year."
        ),
        "register.md#loan-schedules",
    ),
    Term(
        _("Floating index"),
        _("A market interest rate, such as SOFR, from which a loan's rate is set again for each period."),
        "importing.md#curves",
        also=_("floating-rate indexes"),
    ),
    Term(_("Accrued interest"), _("Interest that has been earned since the last payment date and is not yet due.")),
    Term(
        _("Arrears"),
        _("Amounts that have fallen due and have not been paid."),
        "arrears.md",
        also=_("past due; days overdue"),
    ),
    Term(
        _("Call"),
        _("A payment that the government makes under a guarantee or a similar contract."),
        "arrears.md#recording-what-was-paid",
        also=_("actual calls; expected calls; stressed calls"),
        alone=_("Call; Calls"),
    ),
    Term(
        _("Demand"),
        _("A creditor's formal request that the government pay an instalment that the borrower has missed."),
        "payments.md#demands",
        alone=_("Demand; Demands"),
    ),
    Term(
        _("Receivable"),
        _(
            "What is owed to the government, such as a call that the beneficiary must pay back, or a fee that has "
            "been billed."
        ),
        "arrears.md#receivables",
        also=_("receivables"),
    ),
    Term(
        _("Recovery rate"),
        _("The share of what the government paid on calls that it has since been paid back."),
        "collection.md#recovery-rates",
        also=_("recovery rates"),
    ),
    Term(
        _("Write-off"),
        _("The removal from the accounts of an amount that is not expected to be collected."),
        "collection.md#receivables",
        also=_("written off"),
    ),
    Term(
        _("Haircut"),
        _("The share by which the value of collateral is reduced, to allow for its price in a forced sale."),
        "methods.md#loans",
    ),
    Term(
        _("Four eyes"),
        _("The rule that a change takes effect only when a second person has approved it."),
        "control.md#four-eyes",
    ),
    Term(
        _("Reporting currency"),
        _("The currency to which every liability is converted, and in which the accounts are kept."),
        "routine.md#once",
    ),
)
