"""The note on accounting policies."""

from collections.abc import Iterator

from django.utils.translation import gettext as _

from clregister.common.schema import Values
from clregister.common.templatetags import figures
from clregister.reference.policy import CASH, AccountingSchema, policy_on
from clregister.register.kinds import KINDS
from provisioning.documents.model import Block, Bullets, Paragraph
from provisioning.standards.ipsas41 import PAST_DUE_DAYS
from provisioning.statements.edition import Edition
from provisioning.statements.papers.classes import kinds_in, name_of


def _provisions(rules: Values) -> str:
    text = _(
        "Under IPSAS 19, a provision is recognised when a payment is more likely than not and can be estimated. It is "
        "measured at the present value of the expected payments. Any other obligation is a contingent liability, and "
        "is treated as remote if the probability of a payment is below %s%%."
    ) % figures.number(rules["remote_percent"])
    single = _("A single obligation, such as a legal claim, is also measured at its expected value.")
    if rules["single_obligation"] == "likeliest_outcome":
        single = _(
            "As an exception, a single obligation, such as a legal claim, is measured at the most likely of the "
            "outcomes in which something is paid."
        )
    return f"{text} {single}"


def _staging(rules: Values) -> str:
    text = _(
        "A loan is in stage 3 if its borrower is in default. It is in stage 2 if a material amount is over %(days)d "
        "days past due, if its risk has risen significantly since origination, or if its risk then is unknown. A "
        "significant rise is a fall of %(grades)d or more on the nine-grade scale, or a probability of default that "
        "is at least %(multiple)s times what was expected. An approver may set another stage, with a reason."
    ) % {
        "days": PAST_DUE_DAYS,
        "grades": rules["stage_2_grades"],
        "multiple": figures.number(rules["stage_2_multiple"]),
    }
    if rules["low_risk_grade"]:
        low = _("A loan that is no riskier than grade %d has low risk, and is in stage 2 only if it is past due.")
        text += " " + low % rules["low_risk_grade"]
    return text


def _credit_losses(edition: Edition, rules: Values) -> Iterator[str]:
    """A period that holds no receivables may have been booked before the present rules, so it states fewer."""
    dossier = edition.dossier
    staged = kinds_in(item.kind for item in dossier.now if item.standard == "ipsas_41")
    if not staged:
        return
    text = _(
        "Under IPSAS 41 (%s), the expected credit loss is recognised. In stage 1 it covers defaults in the next "
        "twelve months. In stages 2 and 3 it covers the whole life."
    ) % ", ".join(str(name_of(kind)).lower() for kind in staged)
    if any(not KINDS[kind].is_asset for kind in staged):
        text += " " + _("A guarantee is carried at the higher of that loss and its unamortised initial value.")
    yield text
    if edition.period.holds_assets:
        yield _staging(rules)
    if edition.period.holds_assets and any(KINDS[kind].is_asset for kind in staged):
        yield _(
            "The loss on on-lending is discounted at the loan's effective interest rate. Where a loan is made below "
            "a recorded market rate, the concession is an expense when it is lent, and unwinds as revenue."
        )


def _receivables(edition: Edition) -> str:
    if not edition.period.holds_assets:
        return _("What beneficiaries owe for calls is disclosed, and is not recognised as an asset.")
    return _(
        "A call that the beneficiary must pay back is recognised as a receivable, with any interest that it bears. "
        "Its allowance is the balance times the loss given default. An older call, or one that names no liability, "
        "is recognised once its balance is confirmed, with the allowance that the confirmation states. Damages, "
        "revenue top-ups and other payments that nobody owes back leave no receivable."
    )


def policies(edition: Edition) -> Iterator[Block]:
    period = edition.period
    if period.accounting_basis == CASH:
        yield Paragraph(
            _(
                "The accounts are kept on the cash basis. A call is an expense when it is paid, and these notes "
                "disclose the government's contingent liabilities as a memorandum."
            )
        )
        return
    rules = AccountingSchema.load(policy_on(period.end_date).accounting)
    points = [
        _provisions(rules),
        *_credit_losses(edition, rules),
        _receivables(edition),
        _("Foreign currencies are converted at the closing rate. Implicit liabilities are not recognised."),
    ]
    for opening in (one for one in edition.dossier.chain[1:] if one and one.opening):
        text = _(
            "The period to %s is the opening period of these accounts. What it recognised was taken to accumulated "
            "surplus, and is not part of revenue or expense."
        )
        points.append(text % figures.day(opening.end_date))
    yield Paragraph(_("The accounts are kept on the accrual basis, in %s.") % period.currency)
    yield Bullets(points)
    yield Paragraph(_("These policies are a reading of the standards. Their conformity is not certified."), "note")
