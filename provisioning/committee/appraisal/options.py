"""The request and its alternatives, each as the data that the register would take."""

from datetime import date

from django.utils.translation import gettext as _

from clregister.common.errors import Conflict, Invalid
from clregister.common.money import plain
from clregister.common.schema import Values, overlay
from clregister.credit.chances import Chances
from clregister.register.kinds import KINDS
from clregister.register.models import Liability, Party
from clregister.register.parties import party_named
from clregister.register.schemas import GOVERNMENT
from provisioning.committee.applications import proposal
from provisioning.committee.appraisal.schemas import TERMS
from provisioning.committee.models import Application, Appraisal
from provisioning.committee.values import OptionFigures, PartyTerms


def as_asked() -> str:
    return _("As asked")


def party_of(application: Application) -> Party | None:
    if application.target:
        return application.target.beneficiary
    return party_named(application.beneficiary)


def grade_held(party: Party | None, day: date) -> int | None:
    curve = Chances(day).of(party.pk) if party else None
    return curve.grade if curve else None


def _risk(application: Application, risk: Values) -> Values:
    """For a change, only what differs, so that issuing it undoes nothing that the treasury records meanwhile."""
    if application.target is None:
        return {name: value for name, value in risk.items() if value not in (None, "")}
    held = application.target.risk
    return {name: value for name, value in risk.items() if (value or None) != (held.get(name) or None)}


def data_of(application: Application, inputs: Values, alternative: Values) -> Values:
    terms = {name: alternative[name] for name in TERMS if alternative.get(name) is not None}
    data = overlay({"terms": {}, **application.proposal}, {"terms": terms, "risk": _risk(application, inputs["risk"])})
    if alternative.get("guaranteed_percent"):
        data["guaranteed_percent"] = alternative["guaranteed_percent"]
    if alternative.get("direct_loan"):
        kind = KINDS[application.kind].as_direct_loan
        data |= {"kind": kind, "guaranteed_percent": "100", "creditor": GOVERNMENT, "facility": ""}
        data["terms"] |= {"cap": None, "covers": "principal_and_interest"}
    return data


def granted(liability: Liability) -> PartyTerms:
    """The terms that a decision states, and for whom."""
    return {
        "kind": liability.kind,
        "currency": liability.currency,
        "party": liability.beneficiary.pk,
        "guaranteed_percent": plain(liability.guaranteed_percent),
        "collateral_value": liability.terms.get("collateral_value"),
        "insured_percent": liability.terms.get("insured_percent"),
        "fee_percent": liability.terms.get("fee_percent"),
        "annual_charge": liability.terms.get("annual_charge"),
        "upfront_fee": liability.terms.get("upfront_fee"),
        "fee_timing": liability.terms.get("fee_timing"),
    }


def require_as_appraised(application: Application, option: OptionFigures, day: date) -> None:
    """A change writes only what differs, so the rest must still be as it was when the option was valued."""
    proposal.require_target_unmoved(application)
    if application.target is None:
        return
    now = granted(proposal.staged(application, option["data"], day))
    if moved := [name for name, value in now.items() if value != option.get(name)]:
        message = _(
            "The register's %(fields)s of %(reference)s has changed since the appraisal. Make a new application."
        )
        raise Conflict(message % {"fields": ", ".join(moved), "reference": application.target.reference})


def grade_since(appraisal: Appraisal, day: date) -> int | None:
    """The beneficiary's grade on a day, if it is not the one that was appraised."""
    grade = grade_held(party_of(appraisal.application), day)
    return None if grade == appraisal.inputs["grade"] else grade


def choices(inputs: Values) -> list[Values]:
    """The request, as an alternative that changes nothing, and then the alternatives."""
    return [{"name": as_asked()}, *(inputs["alternatives"] or ())]


def require_sound(application: Application, inputs: Values, day: date) -> None:
    """Each option must be one that the register would take."""
    for number, alternative in enumerate(choices(inputs)):
        row = _("Row %(row)d, %(fault)s")
        if alternative.get("direct_loan") and application.target_id:
            fault = _("a guarantee that is in force cannot become a direct loan.")
            raise Invalid.at("alternatives", row % {"row": number, "fault": fault})
        try:
            proposal.staged(application, data_of(application, inputs, alternative), day)
        except Invalid as invalid:
            if number:
                raise Invalid.at("alternatives", row % {"row": number, "fault": invalid}) from None
            raise
