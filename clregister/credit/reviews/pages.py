"""The pages of the rating committee."""

from collections.abc import Iterable, Mapping
from typing import Any, Unpack
from urllib.parse import urlencode

from django.contrib import messages
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponseBase
from django.shortcuts import get_object_or_404, redirect
from django.urls import reverse
from django.utils import timezone
from django.utils.functional import cached_property
from django.utils.translation import gettext_lazy as _

from clregister.accounts.approval import ReasonSchema
from clregister.common import fields, tables
from clregister.common.errors import Invalid
from clregister.common.pages import Action, Button, ButtonOptions, FormPage, ListPage, Page
from clregister.common.roles import Permission
from clregister.common.schema import Schema, Values
from clregister.common.templatetags.figures import day
from clregister.common.types import Context, Input, Label
from clregister.credit.models import Review, Scorecard, Statement
from clregister.credit.reviews import display, schemas, services
from clregister.credit.reviews.api import ReviewFilters
from clregister.credit.sources.market import agency_table, latest_agency_ratings
from clregister.register.models import Party, fold

State = Review.State


class ReviewList(ListPage[Review]):
    filters = ReviewFilters
    place = "reviews"
    title = _("Rating committee")
    lead = _(
        "An analyst scores a company and proposes a grade, other analysts give their views, and the chair decides."
    )

    def rows(self) -> QuerySet[Review]:
        return Review.objects.all()

    def table(self, rows: QuerySet[Review]) -> tables.Table:
        to_review = lambda record: record.get_absolute_url()  # noqa: E731
        return display.review_table(
            rows, beneficiary=tables.Text(_("Beneficiary"), linkify=to_review, order_by="beneficiary__folded")
        )

    def buttons(self) -> Iterable[Button]:
        yield Button(_("Score a company"), reverse("review-start"), Permission.RECORD, primary=True)


class _OfReview(Page):
    place = "reviews"

    @cached_property
    def record(self) -> Review:
        return get_object_or_404(Review.objects.select_related("beneficiary", "scorecard"), pk=self.kwargs["pk"])


class ReviewPage(_OfReview):
    template_name = "credit/review.html"

    def context(self) -> Context:
        review, when = self.record, self.record.effective_date or timezone.localdate()
        before = review.beneficiary.ratings.filter(effective_date__lte=when).exclude(pk=review.rating_id or 0).first()
        return {
            "title": review.beneficiary.name,
            "kind": _("Rating review"),
            "state": (review.status, review.get_status_display()),
            "review": review,
            "before": before,
            "later": review.beneficiary.ratings.filter(effective_date__gt=when).last(),
            "outdated": review.is_open and services.is_outdated(review),
            "table": display.lines_table(review.result),
            "pull": display.pull_chart(review.result),
            "views": display.opinion_table(review),
            "agencies": agency_table(latest_agency_ratings(review.beneficiary, when)),
        }

    def buttons(self) -> Iterable[Button]:
        review = self.record
        own = review.prepared_by == self.actor.username

        def button(label: Label, step: str, permission: Permission, **options: Unpack[ButtonOptions]) -> Button:
            return Button(label, reverse(f"review-{step}", args=[review.pk]), permission, **options)

        if review.status == State.DRAFT or (review.status == State.PROPOSED and own):
            yield button(_("Withdraw"), "withdraw", Permission.RECORD, post=True, confirm=_("Withdraw this review?"))
        if review.status == State.DRAFT and own:
            yield button(_("Change the scores"), "edit", Permission.RECORD)
            yield button(_("Propose a grade"), "propose", Permission.RECORD, primary=True)
        if review.status == State.PROPOSED:
            if not own:
                yield button(_("Give your view"), "view", Permission.RECORD, primary=True)
            yield button(_("Reject"), "reject", Permission.APPROVE)
            yield button(_("Confirm or override"), "confirm", Permission.APPROVE, primary=True)
        if review.rating_id:
            yield Button(_("Value the register"), reverse("run-new"), Permission.RUN, primary=True)


class ReviewStart(FormPage):
    permission = Permission.RECORD
    place = "reviews"
    title = _("Score a company")
    submit = _("Next")
    done = ""

    def schema(self) -> type[Schema]:
        return schemas.ChoiceSchema

    def initial(self) -> Mapping[str, Input]:
        return self.request.GET.dict()

    def save(self, values: Values) -> str:
        party, card, statement = services.subject_of(schemas.ChoiceSchema.clean(values))
        if begun := party.reviews.filter(status__in=(State.DRAFT, State.PROPOSED)).first():
            messages.info(self.request, _("This beneficiary already has an open review."))
            return begun.get_absolute_url()
        chosen = {"beneficiary": party.name, "scorecard": card.name, "year_end": statement.year_end}
        return f"{reverse('review-new')}?{urlencode(chosen)}"


class ScoringForm(FormPage):
    """A score and a comment for each of the card's business factors, with its guidance."""

    permission = Permission.RECORD
    place = "reviews"
    submit = _("Score")
    done = ""

    def dispatch(self, request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponseBase:
        try:
            return super().dispatch(request, *args, **kwargs)
        except Invalid as invalid:
            messages.error(request, " ".join(fault.message for fault in invalid.faults))
            return redirect("review-start")

    @cached_property
    def record(self) -> Review | None:
        return get_object_or_404(Review, pk=self.kwargs["pk"]) if self.kwargs else None

    @cached_property
    def chosen(self) -> Values:
        given = services.scoring_data(self.record) if self.record else self.request.GET
        return schemas.ChoiceSchema.clean({name: given.get(name) for name in schemas.ChoiceSchema.inputs()})

    @cached_property
    def subject(self) -> tuple[Party, Scorecard, Statement]:
        return services.subject_of(self.chosen)

    def schema(self) -> type[Schema]:
        headings: dict[str, Label] = {}
        inputs: dict[str, fields.Value] = {}
        for number, factor in enumerate(self.subject[1].factors):
            headings[f"score_{number}"] = f"{factor['name']} · {factor['weight_percent']}%"
            inputs[f"score_{number}"] = schemas.score_field(factor["name"], _("From 1 (best) to 9."))
            inputs[f"comment_{number}"] = fields.Paragraph(_("Why"), factor["guidance"], limit=1000)
        return type("Scores", (Schema,), {"headings": headings, **inputs})

    def initial(self) -> Mapping[str, Input]:
        """The draft's own scores, or else those of the last review that was decided."""
        party, card, _statement = self.subject
        earlier = self.record or party.reviews.exclude(rating=None).first()
        known = {fold(row["factor"]): row for row in (earlier.scores if earlier else ())}
        return {
            f"{part}_{number}": known[fold(factor["name"])][part]
            for number, factor in enumerate(card.factors)
            for part in ("score", "comment")
            if fold(factor["name"]) in known
        }

    def context(self) -> Context:
        party, card, statement = self.subject
        lead = _("On the scorecard “%(card)s”. The ratios come from the accounts to %(date)s.")
        return {
            "title": party.name,
            "kind": _("Business factors"),
            "lead": lead % {"card": card, "date": day(statement.year_end)},
        }

    def save(self, values: Values) -> str:
        values = self.schema().clean(values)
        scores = [
            {"factor": factor["name"], "score": values[f"score_{number}"], "comment": values[f"comment_{number}"]}
            for number, factor in enumerate(self.subject[1].factors)
        ]
        data = self.chosen | {"scores": scores}
        if self.record:
            return services.review_rescore(self.actor, self.record.pk, data, self.version()).get_absolute_url()
        return services.review_start(self.actor, data).get_absolute_url()


class _StepForm(_OfReview, FormPage):
    permission = Permission.RECORD

    def back(self) -> str:
        return str(self.record.get_absolute_url())

    def context(self) -> Context:
        return {"kind": self.record.beneficiary.name}


class ProposalForm(_StepForm):
    title = _("Propose a grade")
    submit = _("Submit to the committee")
    done = _("The grade is before the rating committee.")

    def schema(self) -> type[Schema]:
        return schemas.ProposalSchema

    def initial(self) -> Mapping[str, Input]:
        return {"grade": self.record.scorecard_grade, "effective_date": timezone.localdate().isoformat()}

    def save(self, values: Values) -> str:
        return services.review_propose(self.actor, self.record.pk, values, self.version()).get_absolute_url()


class OpinionForm(_StepForm):
    title = _("Your view")

    def schema(self) -> type[Schema]:
        return schemas.OpinionSchema

    def initial(self) -> Mapping[str, Input]:
        own = self.record.opinions.filter(member=self.actor.username).values("grade", "comment").first()
        return {"grade": own["grade"], "comment": own["comment"]} if own else {"grade": self.record.proposed_grade}

    def save(self, values: Values) -> str:
        return services.opinion_give(self.actor, self.record.pk, values).get_absolute_url()


class ConfirmationForm(_StepForm):
    permission = Permission.APPROVE
    title = _("Confirm or override the grade")
    submit = _("Confirm")
    done = _("The grade is recorded. Valuations from its date on will use it.")

    def schema(self) -> type[Schema]:
        return schemas.ConfirmationSchema

    def initial(self) -> Mapping[str, Input]:
        dates = {name: str(getattr(self.record, name) or "") for name in ("effective_date", "review_date")}
        return {"grade": self.record.proposed_grade, **dates}

    def save(self, values: Values) -> str:
        return services.review_confirm(self.actor, self.record.pk, values, self.version()).get_absolute_url()


class RejectionForm(_StepForm):
    permission = Permission.APPROVE
    title = _("Reject the proposal")
    lead = _("The present grade stays, and the company can be scored again.")
    submit = _("Reject")

    def schema(self) -> type[Schema]:
        return ReasonSchema

    def save(self, values: Values) -> str:
        return services.review_reject(self.actor, self.record.pk, values).get_absolute_url()


class Withdrawal(Action):
    permission = Permission.RECORD

    def act(self) -> str:
        services.review_withdraw(self.actor, self.kwargs["pk"])
        return str(_("Withdrawn."))

    def back(self) -> str:
        return reverse("review", args=[self.kwargs["pk"]])
