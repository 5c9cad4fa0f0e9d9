"""The charter and the members."""

import re
from collections.abc import Iterator
from datetime import date

from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from clregister.accounts.models import User
from clregister.accounts.records import Records
from clregister.accounts.schemas import RecordSchema
from clregister.common import fields
from clregister.common.errors import Fault, Invalid
from clregister.common.roles import Permission
from clregister.common.schema import Rows, Schema, Values, in_order
from provisioning.committee.clock import today
from provisioning.committee.models import Charter, Member

TOPICS = {
    "rationale": _("Rationale"),
    "exposure": _("Exposure"),
    "risk_and_return": _("Risk and return"),
    "mitigation": _("Mitigation"),
    "affordability": _("Affordability"),
}
_STARTING_QUESTIONS = [
    ("purpose", "rationale", _("What public aim does this serve, and why does it need the government?")),
    ("other_means", "rationale", _("Why is this better than other means, such as a grant or a loan?")),
    ("trigger", "exposure", _("What would make the government pay, and when does the obligation end?")),
    ("main_risks", "risk_and_return", _("What is likeliest to go wrong, and what does the government get back?")),
    ("safeguards", "mitigation", _("What security, sharing of risk and reporting will protect the government?")),
    ("budget", "affordability", _("From which budget would a call be paid, and what would have to give way?")),
]


class Question(Schema):
    code = fields.Text(_("Code"), required=True, limit=40)
    topic = fields.Choice(_("Topic"), required=True, choices=list(TOPICS.items()))
    text = fields.Text(_("Question"), required=True, limit=500)
    optional = fields.Flag(_("Optional"))

    def check(self, values: Values) -> Iterator[Fault]:
        if not re.fullmatch(r"[a-z][a-z0-9_]*", values["code"]):
            yield Fault("code", gettext("Use only small letters, digits and _, and start with a letter."))


class CharterSchema(RecordSchema):
    headings = {
        "effective_date": _("Meetings and decisions"),
        "reminder_days": _("Monitoring"),
        "questions": _("The checklist"),
    }

    effective_date = fields.Date(_("In force from"), required=True)
    quorum = fields.Integer(_("Quorum"), _("Votes needed on each application."), default=3, least=1, most=100)
    lapse_months = fields.Integer(_("An unused approval lapses after, months"), default=12, least=1, most=120)
    reminder_days = fields.Integer(_("Remind this many days ahead"), default=14, most=365)
    nearly_used_percent = fields.Percent(_("A limit is nearly used from, %"), default=90)
    large_call_percent = fields.Percent(
        _("An expected call is large from, % of revenue"),
        _("For one beneficiary within a year. With no figure for revenue, it is a share of the total stock."),
        default="0.1",
    )
    questions = Rows(
        _("Questions"), _("Answers are kept by code, so keep the code when you reword a question."), row=Question
    )

    def check(self, values: Values) -> Iterator[Fault]:
        codes = [question["code"] for question in values["questions"] or ()]
        for code in sorted({code for code in codes if codes.count(code) > 1}):
            yield Fault("questions", gettext("Two questions have the code “%(code)s”.") % {"code": code})


def charter_on(day: date) -> Charter:
    """The latest recorded by then, or else the starting one."""
    if charter := Charter.objects.filter(effective_date__lte=day).first():
        return charter
    questions = [{"code": code, "topic": topic, "text": str(text)} for code, topic, text in _STARTING_QUESTIONS]
    return Charter(**CharterSchema.clean({"effective_date": date(1900, 1, 1), "questions": questions}))


class _UserName(fields.Text):
    def to_representation(self, value: object) -> str:
        return str(value)


class MemberSchema(RecordSchema):
    user = _UserName(_("User name"), _("A user with the committee role."), required=True, suggest="users")
    division = fields.Text(_("Division"), _("The part of the treasury that they speak for."), required=True)
    chair = fields.Flag(_("Chairs the committee"))
    since = fields.Date(_("Member from"), required=True)
    until = fields.Date(_("Member until"))

    def check(self, values: Values) -> Iterator[Fault]:
        return in_order(values, "since", "until")


def user_named(name: str, field: str) -> User:
    user = User.objects.filter(username__iexact=name, is_active=True).first()
    if user is None:
        raise Invalid.at(field, gettext("There is no active user %(name)s.") % {"name": fields.quoted(name)})
    return user


def _member_columns(values: Values, member: Member) -> Values:
    if member.pk and member.user.username == values["user"]:
        return values | {"user": member.user}
    user = user_named(values["user"], "user")
    if not user.may(Permission.VOTE):
        raise Invalid.at("user", gettext("%(username)s does not have the committee role.") % vars(user))
    return values | {"user": user}


charters = Records(
    "charter",
    Charter,
    CharterSchema,
    ["effective_date"],
    prepare=lambda values, charter: values | {"questions": values["questions"] or []},
    start=lambda: CharterSchema.dump(charter_on(today())) | {"effective_date": today().isoformat()},
    propose=Permission.PROPOSE_POLICY,
    direct=Permission.APPROVE,
)
members = Records(
    "member",
    Member,
    MemberSchema,
    ["user"],
    prepare=_member_columns,
    start=lambda: {"since": today().isoformat()},
    propose=Permission.PROPOSE_POLICY,
    direct=Permission.APPROVE,
)
