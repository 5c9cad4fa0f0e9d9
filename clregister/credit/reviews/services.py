"""The steps of a rating review: score, propose, give views, and decide."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from decimal import Decimal

from django.core.exceptions import PermissionDenied
from django.shortcuts import get_object_or_404
from django.utils import timezone
from django.utils.translation import gettext as _

from clregister.accounts.approval import ReasonSchema
from clregister.accounts.models import Installation
from clregister.common.database import REGISTER, writing
from clregister.common.dates import add_years
from clregister.common.errors import Conflict, Fault, Invalid
from clregister.common.fields import quoted
from clregister.common.roles import Actor, Permission
from clregister.common.schema import Values, overlay
from clregister.common.types import Input
from clregister.credit.company_accounts.ratios import figures_of
from clregister.credit.models import Opinion, Review, Scorecard, Statement
from clregister.credit.reviews import schemas
from clregister.credit.scorecards import scoring
from clregister.credit.scorecards.services import card_for, cards_in_use
from clregister.register.models import Party, fold
from clregister.risk.models import Rating
from clregister.risk.services import with_beneficiary

State = Review.State


def subject_of(values: Values) -> tuple[Party, Scorecard, Statement]:
    """The company, the card and the accounts that clean values of a `ChoiceSchema` stand for."""
    party, cards = with_beneficiary(values)["beneficiary"], cards_in_use()
    named = (card for card in cards if fold(card.name) == fold(values["scorecard"]))
    card = next(named, None) if values["scorecard"] else card_for(party, cards)
    if card is None:
        raise Invalid.at("scorecard", _("Name one of: %(cards)s.") % {"cards": ", ".join(card.name for card in cards)})
    accounts = party.statements.filter(basis=Statement.Basis.ACTUAL)
    statement = (accounts.filter(year_end=values["year_end"]) if values["year_end"] else accounts).first()
    if statement is None:
        years = ", ".join(str(year.year_end) for year in accounts[:10])
        message = _("It has accounts only for the years to %(years)s.") if years else _("Record its accounts first.")
        raise Invalid.at("year_end" if years else "beneficiary", message % {"years": years})
    return party, card, statement


def _by_factor(card: Scorecard, rows: list[Values]) -> dict[str, scoring.FactorScore]:
    names, found, faults = {fold(row["name"]): row["name"] for row in card.factors}, {}, []
    for row in rows:
        name = names.get(fold(row["factor"]))
        if name is None or name in found:
            message = _("%(name)s is scored twice.") if name else _("The scorecard has no factor %(name)s.")
            faults.append(message % {"name": quoted(row["factor"])})
        else:
            found[name] = scoring.FactorScore(factor=name, score=row["score"], comment=row["comment"])
    faults += [_("%(name)s has no score.") % {"name": quoted(name)} for name in names.values() if name not in found]
    if faults:
        raise Invalid(Fault("scores", message) for message in faults)
    return found


def _scored(data: Input) -> Values:
    values = schemas.ScoringSchema.clean(data)
    party, card, statement = subject_of(values)
    scores = _by_factor(card, values["scores"] or [])
    result = scoring.score(card, figures_of(statement), scores) | {"currency": statement.currency}
    return {
        "beneficiary": party,
        "scorecard": card,
        "year_end": statement.year_end,
        "scores": list(scores.values()),
        "result": result,
        "scorecard_grade": result["grade"],
    }


def scoring_data(review: Review) -> Values:
    return {
        "beneficiary": review.beneficiary.name,
        "scorecard": review.scorecard.name,
        "year_end": review.year_end,
        "scores": review.scores,
    }


def is_outdated(review: Review) -> bool:
    """Whether the accounts that an open review scored have changed since."""
    statement = review.beneficiary.statements.filter(basis=Statement.Basis.ACTUAL, year_end=review.year_end).first()
    scored = {name: amount and Decimal(amount) for name, amount in review.result["figures"].items()}
    return statement is None or figures_of(statement) != scored


@contextmanager
def _step(actor: Actor, permission: Permission, pk: int, version: int | None, *states: str) -> Iterator[Review]:
    with writing(actor, permission, REGISTER):
        review = get_object_or_404(Review.objects.select_for_update(), pk=pk)
        if review.status not in states:
            now = review.get_status_display().lower()
            raise Conflict(_("This step cannot be taken now: the review is %(state)s.") % {"state": now})
        review.expect(version)
        yield review


def _own(actor: Actor, review: Review) -> None:
    if review.prepared_by != actor.username:
        raise PermissionDenied(_("Only %(name)s, who scored it, can do this.") % {"name": review.prepared_by})


def review_start(actor: Actor, data: Input) -> Review:
    with writing(actor, Permission.RECORD, REGISTER):
        values = _scored(data)
        if values["beneficiary"].reviews.filter(status__in=(State.DRAFT, State.PROPOSED)).exists():
            raise Conflict(_("This beneficiary already has an open rating review. Finish or withdraw that one."))
        return Review.objects.create(**values, prepared_by=actor.username)


def review_rescore(actor: Actor, pk: int, data: Input, version: int | None = None) -> Review:
    """Score a draft again, on the card and the accounts as they now stand."""
    with _step(actor, Permission.RECORD, pk, version, State.DRAFT) as review:
        _own(actor, review)
        values = _scored(overlay(scoring_data(review), data))
        if values["beneficiary"] != review.beneficiary:
            raise Invalid.at("beneficiary", _("A review stays with its beneficiary. Start another."))
        review.write(values)
        return review


def _check(review: Review, start: date) -> None:
    if is_outdated(review):
        raise Conflict(_("The accounts have changed since they were scored. They must be scored again."))
    if review.beneficiary.ratings.filter(effective_date=start).exclude(confirmed_by="").exists():
        raise Invalid.at("effective_date", _("The committee has already given a grade from this day. Choose another."))


def review_propose(actor: Actor, pk: int, data: Input, version: int | None = None) -> Review:
    with _step(actor, Permission.RECORD, pk, version, State.DRAFT) as review:
        _own(actor, review)
        values = schemas.ProposalSchema.clean(data)
        grade, start = values.pop("grade") or review.scorecard_grade, values["effective_date"]
        if grade != review.scorecard_grade and not values["rationale"]:
            raise Invalid.at("rationale", _("Say why the grade is not the scorecard's %d.") % review.scorecard_grade)
        _check(review, start)
        due = values["review_date"] or add_years(start, 1)
        review.write(values | {"status": State.PROPOSED, "proposed_grade": grade, "review_date": due})
        return review


def opinion_give(actor: Actor, pk: int, data: Input) -> Review:
    """A member's later view replaces their earlier one, which the audit trail keeps."""
    with _step(actor, Permission.RECORD, pk, None, State.PROPOSED) as review:
        if review.prepared_by == actor.username:
            raise PermissionDenied(_("You proposed this grade. The views are those of the other analysts."))
        values = schemas.OpinionSchema.clean(data)
        if values["grade"] != review.proposed_grade and not values["comment"]:
            raise Invalid.at("comment", _("Say why you differ from the proposal."))
        Opinion.objects.update_or_create(values, review=review, member=actor.username)
        return review


def _end(actor: Actor, review: Review, status: str, **values: str | int | date | Rating | None) -> Review:
    review.write({"status": status, "decided_by": actor.username, "decided_at": timezone.now(), **values})
    return review


def review_confirm(actor: Actor, pk: int, data: Input, version: int | None = None) -> Review:
    """Record the chair's decision, which sets the beneficiary's grade."""
    with _step(actor, Permission.APPROVE, pk, version, State.PROPOSED) as review:
        if review.prepared_by == actor.username and Installation.current().four_eyes:
            raise PermissionDenied(_("You proposed this, so someone else must confirm it."))
        given = {name: value for name, value in schemas.ConfirmationSchema.clean(data).items() if value}
        proposed = {
            "grade": review.proposed_grade,
            "effective_date": review.effective_date,
            "review_date": review.review_date,
        }
        values = schemas.ConfirmationSchema.clean(proposed | given)
        overrides = values["grade"] != review.proposed_grade
        if overrides and not values["reason"]:
            raise Invalid.at("reason", _("Say why you override the proposed grade %d.") % review.proposed_grade)
        _check(review, values["effective_date"])
        key = {"beneficiary": review.beneficiary, "effective_date": values["effective_date"]}
        rating = Rating.objects.filter(**key).first() or Rating(**key)
        note = values["reason"] if overrides else review.rationale or values["reason"]
        rating.write(
            {
                "grade": values["grade"],
                "review_date": values["review_date"],
                "note": note,
                "confirmed_by": actor.username,
            }
        )
        return _end(actor, review, State.OVERRIDDEN if overrides else State.CONFIRMED, rating=rating, **values)


def review_reject(actor: Actor, pk: int, data: Input) -> Review:
    with _step(actor, Permission.APPROVE, pk, None, State.PROPOSED) as review:
        return _end(actor, review, State.REJECTED, **ReasonSchema.clean(data))


def review_withdraw(actor: Actor, pk: int) -> Review:
    """Any analyst may withdraw a draft, so that one left behind blocks nobody."""
    with _step(actor, Permission.RECORD, pk, None, State.DRAFT, State.PROPOSED) as review:
        if review.status == State.PROPOSED:
            _own(actor, review)
        return _end(actor, review, State.WITHDRAWN)
