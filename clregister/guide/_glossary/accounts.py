"""The terms of the accounts."""

from django.utils.translation import gettext_lazy as _

from clregister.guide._glossary.term import Term

TERMS = (
    Term(
        _("Prudential provision"),
        _(
            "The amount to allow for in the budget, under the method that the policy chooses. It is not posted to the "
            "journal, and it usually differs from the amount recognised in the financial statements."
        ),
        "accounts.md",
        also=_("prudential"),
    ),
    Term(
        _("Provision"),
        _("An amount that is set aside for a payment whose size or timing is uncertain."),
        "accounts.md",
        also=_("provisions"),
    ),
    Term(
        _("Recognised in the financial statements"),
        _("Carried on the balance sheet under IPSAS 19 or IPSAS 41. This is the amount that the journal posts."),
        "accounts.md#the-amount-recognised",
        also=_("recognised"),
    ),
    Term(
        _("Disclosed"),
        _("Described in the notes to the financial statements, but not carried on the balance sheet."),
        "accounts.md#ipsas-19",
    ),
    Term(
        _("Loss allowance"),
        _("The amount that is deducted from a loan or a receivable for what is not expected to be collected."),
        "accounts.md#ipsas-41",
        alone=_("Allowance"),
    ),
    Term(
        _("Expected credit loss"),
        _(
            "The expected loss as IPSAS 41 measures it. In stage 1 it counts defaults within twelve months, and in "
            "stages 2 and 3 those over the whole life."
        ),
        "accounts.md#ipsas-41",
        also=_("ECL"),
    ),
    Term(
        _("IPSAS 19"),
        _(
            "The public sector accounting standard on provisions and contingent liabilities. A provision is "
            "recognised when a payment is more likely than not."
        ),
        "accounts.md#ipsas-19",
    ),
    Term(
        _("IPSAS 41"),
        _(
            "The public sector accounting standard on financial instruments. It puts a guarantee or a loan in stage 1 "
            "at first, in stage 2 once its risk has risen significantly, and in stage 3 on default."
        ),
        "accounts.md#ipsas-41",
        also=_("stage 1; stage 2; stage 3"),
    ),
    Term(
        _("Fair value"),
        _("The price that an independent party would charge for the same guarantee."),
        "accounts.md#ipsas-41",
    ),
    Term(
        _("Concession"),
        _(
            "The benefit of a loan at less than the market rate: what is owed, less the present value of the payments "
            "at the market rate."
        ),
        "accounts.md#ipsas-41",
        alone=_("Concession; Concessions"),
    ),
    Term(
        _("Memorandum item"),
        _("An amount that is shown for information, and is left out of the total."),
        "routine.md#periods",
        also=_("memorandum"),
    ),
    Term(
        _("Override"),
        _("A recorded departure from the policy for one liability, with its reason."),
        "accounts.md#policy-and-overrides",
        also=_("overrides"),
    ),
    Term(
        _("Restatement"),
        _("A correction of a closed period. It takes the original's place, and the original is kept."),
        "routine.md#correcting-a-closed-period",
        also=_("restates; restated"),
    ),
    Term(
        _("GFSM"),
        _(
            "The IMF's Government Finance Statistics Manual, which sets the classes in which contingent liabilities "
            "are reported."
        ),
        "statements.md",
    ),
    Term(
        _("Fiscal risk matrix"),
        _(
            "A table that divides the government's obligations into explicit and implicit, and into direct and "
            "contingent."
        ),
        "routine.md#periods",
    ),
)
