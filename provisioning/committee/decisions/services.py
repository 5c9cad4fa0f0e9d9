"""Recording the minister's decision, issuing what it approves, and letting an unused approval lapse."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal

from django.core.exceptions import PermissionDenied
from django.core.files.uploadedfile import UploadedFile
from django.utils import timezone
from django.utils.translation import gettext
from django.utils.translation import gettext_lazy as _

from clregister.accounts.models import Installation
from clregister.common import fields
from clregister.common.database import writing
from clregister.common.dates import add_months
from clregister.common.errors import Conflict, Fault, Invalid
from clregister.common.roles import Actor, Permission
from clregister.common.schema import Schema, Values, overlay, require_object
from clregister.common.templatetags import figures
from clregister.common.types import Input
from clregister.register.models import Liability, fold
from clregister.register.writer import Writer
from clregister.risk.models import Rating
from provisioning.committee import uploads
from provisioning.committee.applications import proposal
from provisioning.committee.applications.states import COMMITTEE, Step, taking
from provisioning.committee.appraisal.options import grade_held, require_as_appraised
from provisioning.committee.appraisal.services import appraisers
from provisioning.committee.clock import today
from provisioning.committee.limits.exposure import of_option
from provisioning.committee.limits.headroom import Headroom, Limits
from provisioning.committee.meetings.services import Names
from provisioning.committee.models import APPROVING, Application, Decision, Item, Outcome, State, Task, Waiver
from provisioning.committee.monitoring import follow_up, notices
from provisioning.committee.rules import charter_on
from provisioning.committee.values import OptionFigures
from provisioning.committee.verdicts import VerdictSchema, options_of, outcome_field, terms_of, verdict

_ENDS_AS: dict[str, str] = {Outcome.DEFER: State.SUBMITTED, Outcome.REJECT: State.REJECTED}


class _Signed(Schema):
    outcome = outcome_field(_("Decision"))
    date = fields.Date(_("Signed on"), _("Today, if blank."))
    signed_by = fields.Text(_("Signed by"), _("The office that decided."), default="Minister of Finance")


class DecisionSchema(_Signed, VerdictSchema):
    headings = {"notice": _("For the applicant"), "waives": _("Limits")}

    notice = fields.Paragraph(_("Message to the applicant"), _("Say nothing here of grades or probabilities."))
    lapses_on = fields.Date(_("Last day for issuing"), _("As the charter says, if blank."))
    waives = Names(_("Limits waived"), _("The ids of the limits that the minister allows it to exceed."))
    waiver_reason = fields.Paragraph(_("Reason and authority for the waiver"))

    def check(self, values: Values) -> Iterator[Fault]:
        if values["waives"] and not values["waiver_reason"]:
            yield Fault("waiver_reason", gettext("A waiver needs its reason."))
        if values["date"] and values["date"] > today():
            yield Fault("date", gettext("This date is in the future."))


class IssueSchema(Schema):
    reference = fields.Text(_("Reference in the register"), _("The application's own, if blank."), limit=100)


def awaiting(application: Application) -> Item:
    """The item whose recommendation is with the minister."""
    return application.items.exclude(outcome="").select_related("appraisal", "meeting").latest("pk")


def _increase(application: Application, option: OptionFigures, day: date) -> Decimal | None:
    try:
        require_as_appraised(application, option, day)
        return proposal.increase(application, option["data"], day)
    except Invalid as invalid:
        raise Conflict(gettext("The register would no longer accept these terms. %s") % invalid) from None


def effect_of(application: Application, option: OptionFigures, limits: Limits) -> tuple[Decimal | None, list[Headroom]]:
    """What an option would add on the limits' day, in its own currency, and the headroom that it would leave."""
    increase = _increase(application, option, limits.day)
    return increase, limits.after(of_option(option, increase))


def shortfall_in_words(row: Headroom) -> str:
    if row.left is None:
        return gettext("%(label)s (limit %(limit)d) cannot be checked. %(problem)s") % vars(row)
    message = gettext("%(label)s (limit %(limit)d, %(rule)s) would be exceeded by %(currency)s %(excess)s.")
    return message % {**vars(row), "excess": figures.money(-row.left)}


def _waived(headroom: list[Headroom], waives: list[str]) -> list[Headroom]:
    """Each limit is waived by name, so that a waiver cannot cover one that filled up after it was signed."""
    passed = [row for row in headroom if row.needs_waiver]
    if unwaived := [row for row in passed if str(row.limit) not in waives]:
        raise Conflict(
            " ".join([*map(shortfall_in_words, unwaived), gettext("Exceeding a limit needs a recorded waiver.")])
        )
    return passed


def _columns(item: Item, values: Values) -> Values:
    columns, day = verdict(values["outcome"], values, item.appraisal), values["date"] or today()
    if day < item.meeting.date:
        raise Invalid.at("date", gettext("The committee met only on %s.") % figures.day(item.meeting.date))

    def substance(outcome: str, option: int, conditions: list[Values]) -> tuple[str, int, set[tuple[str, bool]]]:
        return outcome, option, {(row["text"], row["before_issue"]) for row in conditions}

    advised = substance(item.outcome, item.option, item.conditions)
    departs = substance(columns["outcome"], columns["option"], columns["conditions"]) != advised
    if departs and not values["reasons"]:
        raise Invalid.at("reasons", gettext("This differs from the committee's recommendation. Give the reasons."))
    lapses_on = None
    if values["outcome"] in APPROVING:
        lapses_on = values["lapses_on"] or add_months(day, charter_on(day).lapse_months)
        if lapses_on < today():
            raise Invalid.at(
                "lapses_on", gettext("The approval would have lapsed already, on %s.") % figures.day(lapses_on)
            )
    named = {name: values[name] for name in ("signed_by", "notice")}
    return columns | named | {"date": day, "departs": departs, "lapses_on": lapses_on}


def decision_record(actor: Actor, pk: int, data: Input, upload: UploadedFile | None) -> Decision:
    """Where it follows the recommendation, its terms and conditions start from that."""
    with taking(Step.DECIDE, actor, pk) as application:
        if Installation.current().four_eyes and actor.username in {*appraisers(application), application.applicant}:
            raise PermissionDenied(gettext("You made or appraised this application, so someone else must record it."))
        item = awaiting(application)
        outcome = _Signed.clean({"outcome": require_object(data).get("outcome")})["outcome"]
        start = terms_of(item) if outcome == item.outcome else {}
        values = DecisionSchema.clean(overlay(start, data))
        columns = _columns(item, values)
        if upload is None:
            raise Invalid.at("file", gettext("Attach the signed decision."))
        option, approves = options_of(item.appraisal)[columns["option"]], columns["outcome"] in APPROVING
        increase, headroom = effect_of(application, option, Limits(today())) if approves else (None, [])
        waived = _waived(headroom, values["waives"] or [])
        decision = Decision.objects.create(
            **columns | uploads.kept(upload),
            item=item,
            application=application,
            figures=option,
            headroom=[row.as_json() for row in headroom],
            increase=increase,
            recorded_by=actor.username,
        )
        for row in waived:
            facts = {"limit_id": row.limit, "label": row.label, "currency": row.currency}
            excess = None if row.left is None else -row.left
            Waiver.objects.create(decision=decision, excess=excess, reason=values["waiver_reason"], **facts)
        _take_effect(application, decision)
        return decision


def _take_effect(application: Application, decision: Decision) -> None:
    status = _ENDS_AS.get(decision.outcome, State.APPROVED)
    again = application.round + (decision.outcome == Outcome.DEFER)
    application.write({"status": status, "lapses_on": decision.lapses_on, "round": again})
    Task.objects.bulk_create(
        Task(kind=Task.Kind.CONDITION, application=application, **condition) for condition in decision.conditions
    )
    facts = {"name": application, "outcome": decision.get_outcome_display().lower()}
    notices.tell_applicant(application, gettext("The decision on %(name)s is: %(outcome)s.") % facts)


def approval_of(application: Application) -> Decision:
    return application.decisions.select_related("item__appraisal").get(outcome__in=APPROVING)


def _require_ready(application: Application, decision: Decision) -> None:
    if unmet := application.tasks.unsettled().filter(before_issue=True).first():
        raise Conflict(gettext("This condition must be met before issue: %(text)s") % vars(unmet))
    increase = _increase(application, decision.figures, today())
    if increase is None and decision.increase is not None:
        raise Conflict(gettext("What it would add to the exposure is no longer quantified. Make a new application."))
    if increase is not None and decision.increase is not None and increase > max(decision.increase, 0):
        message = gettext(
            "It would now add %(now)s to the exposure, but %(then)s was approved. Make a new application."
        )
        raise Conflict(message % {"now": figures.money(increase), "then": figures.money(decision.increase)})


def _describe_beneficiary(application: Application, liability: Liability, inputs: Values) -> None:
    """Give it the sector and grade that it was appraised on, unless it has its own."""
    party = liability.beneficiary
    if inputs["sector"] and not party.sector:
        party.write({"sector": inputs["sector"]})
    if inputs["grade"] and grade_held(party, today()) is None:
        note = gettext("From the appraisal of application %(reference)s.") % {"reference": application.reference}
        since = today() if application.target_id else min(today(), liability.start_date or today())
        Rating.objects.create(beneficiary=party, effective_date=since, grade=inputs["grade"], note=note)


def application_issue(actor: Actor, pk: int, data: Input) -> Application:
    """Write the approved terms into the register. The decision was the second pair of eyes."""
    with taking(Step.ISSUE, actor, pk) as application:
        decision, reference = approval_of(application), IssueSchema.clean(data)["reference"]
        _require_ready(application, decision)
        written = proposal.as_written(application, decision.figures["data"], today())
        if application.target is None:
            written["reference"] = reference or written["reference"]
            if Liability.objects.filter(folded=fold(written["reference"])).exists():
                raise Invalid.at("reference", gettext("Another liability has this reference."))
        elif reference:
            raise Invalid.at("reference", gettext("A liability keeps its reference through a change."))
        writer = Writer(actor)
        liability, _changed = writer.stage(application.target, written)
        writer.finish()
        _describe_beneficiary(application, liability, decision.item.appraisal.inputs)
        issue = {"issued_on": today(), "issued_at": timezone.now(), "issued_by": actor.username}
        application.write({"status": State.ISSUED, "liability": liability, **issue})
        facts = {"name": application, "reference": liability.reference}
        notices.tell_applicant(application, gettext("%(name)s is issued, as %(reference)s.") % facts)
        return application


def lapse_unused(actor: Actor) -> None:
    """An approval is void from the day after its last, whether or not this has run. This records that, and tells."""
    with writing(actor, Permission.CONVENE, COMMITTEE):
        for application in Application.objects.filter(status=State.APPROVED, lapses_on__lt=today()):
            application.write({"status": State.LAPSED})
            follow_up.drop_conditions(actor, application, gettext("The approval lapsed."))
            notices.tell_applicant(application, gettext("The approval of %(name)s has lapsed.") % {"name": application})
