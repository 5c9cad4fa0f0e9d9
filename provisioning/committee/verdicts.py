"""The one shape of the analyst's advice, the committee's recommendation and the minister's decision."""

from collections.abc import Iterator
from typing import TypeAlias

from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from clregister.common import fields
from clregister.common.errors import Fault, Invalid
from clregister.common.roles import Permission
from clregister.common.schema import Rows, Schema, Values
from clregister.common.types import Label
from provisioning.committee.clock import today
from provisioning.committee.models import APPROVING, Application, Appraisal, Decision, Item, Outcome
from provisioning.committee.rules import user_named
from provisioning.committee.values import AppraisalFigures, OptionFigures

MOST_ALTERNATIVES = 5
# A record that holds an outcome, an option, reasons and conditions.
Verdict: TypeAlias = Appraisal | Item | Decision


class Condition(Schema):
    text = fields.Text(_("Condition"), required=True, limit=500)
    due_date = fields.Date(_("Due"), required=True)
    before_issue = fields.Flag(_("Before issue"))
    owner = fields.Text(_("Owner, if not the applicant"), limit=150)


def outcome_field(label: Label) -> fields.Choice:
    return fields.Choice(label, required=True, choices=Outcome.choices)


class VerdictSchema(Schema):
    option = fields.Integer(
        _("On the terms"), _("0 is as asked, and the alternatives count from 1."), default=0, most=MOST_ALTERNATIVES
    )
    reasons = fields.Paragraph(_("Reasons"), _("The applicant does not see them."))
    conditions = Rows(
        _("Conditions"),
        _(
            "The applicant sees those that the minister decides. One that is due before issue must be met before "
            "the liability can be issued."
        ),
        row=Condition,
        limit=30,
    )


def option_choice(appraisal: Appraisal) -> fields.Choice:
    names = [(place, option["name"]) for place, option in enumerate(options_of(appraisal))]
    return fields.Choice(_("On the terms"), _("To defer or reject, leave this as it is."), choices=names, default=0)


def stored_figures(appraisal: Appraisal) -> AppraisalFigures:
    """The figures of an appraisal whose calculation has finished."""
    assert appraisal.figures
    return appraisal.figures


def options_of(appraisal: Appraisal) -> list[OptionFigures]:
    return appraisal.figures["options"] if appraisal.figures else []


def _faults(outcome: str, option: int, conditions: list[Values], appraisal: Appraisal) -> Iterator[Fault]:
    if option >= len(options_of(appraisal)):
        yield Fault("option", gettext("The appraisal has no option %(number)d.") % {"number": option})
    if outcome == Outcome.ACCEPT and option:
        yield Fault("option", gettext("“Accept” means the terms as asked. For other terms, accept with conditions."))
    if outcome == Outcome.ACCEPT and conditions:
        yield Fault("conditions", gettext("“Accept” cannot have conditions. Clear them, or accept with conditions."))
    if outcome == Outcome.ACCEPT_WITH_CONDITIONS and not (option or conditions):
        yield Fault("conditions", gettext("Give a condition, or choose other terms."))
    if outcome == Outcome.REDUCE_OR_HEDGE and not option:
        yield Fault("option", gettext("Choose the alternative that reduces or hedges the risk."))
    for number, condition in enumerate(conditions, 1):
        if condition["due_date"] < today():
            yield Fault("conditions", gettext("Row %(row)d has a due date in the past.") % {"row": number})


def owner_for(application: Application, name: str, field: str) -> str:
    """The user name of someone who can see the application's conditions."""
    user = user_named(name or application.applicant, field)
    if not user.may(Permission.READ_REGISTER) or not Application.objects.visible_to(user).filter(pk=application.pk):
        raise Invalid.at(field, gettext("%(username)s cannot see this application. Name another owner.") % vars(user))
    return user.username


def verdict(outcome: str, values: Values, appraisal: Appraisal) -> Values:
    """The columns that the three share. To defer or reject is to choose no terms and set no conditions."""
    approves = outcome in APPROVING
    option, conditions = (values["option"], values["conditions"] or []) if approves else (0, [])
    if faults := list(_faults(outcome, option, conditions, appraisal)):
        raise Invalid(faults)
    owned = [row | {"owner": owner_for(appraisal.application, row["owner"], "conditions")} for row in conditions]
    return {
        "outcome": outcome,
        "option": option,
        "reasons": values["reasons"],
        "conditions": [Condition.dump(row) for row in owned],
    }


def terms_of(source: Verdict) -> Values:
    """The option and conditions of an appraisal or an agenda item, from which the next verdict starts."""
    return {"option": source.option, "conditions": source.conditions}


def in_words(source: Verdict, appraisal: Appraisal) -> str:
    """The outcome and its option, such as "Reduce or hedge: less cover"."""
    label = str(Outcome(source.outcome).label)
    return f"{label}: {options_of(appraisal)[source.option]['name']}" if source.option else label
