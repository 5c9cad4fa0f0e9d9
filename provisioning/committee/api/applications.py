"""The API of applications, appraisals and decisions."""

from django.db.models import QuerySet
from django.http import FileResponse
from django.utils.translation import gettext as _
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import OpenApiParameter, extend_schema, extend_schema_field
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.parsers import MultiPartParser
from rest_framework.request import Request
from rest_framework.response import Response

from clregister.accounts.api import HistorySerializer
from clregister.accounts.approval import ReasonSchema
from clregister.accounts.audit import history
from clregister.accounts.models import CommandLine
from clregister.accounts.schemas import RecordSchema
from clregister.common import fields
from clregister.common.api import Endpoint, Readable, Writable
from clregister.common.errors import Conflict, Invalid
from clregister.common.filters import Filters, Id
from clregister.common.pages import stored_download
from clregister.common.roles import Permission
from clregister.common.types import Input, JsonObject
from provisioning.committee import uploads
from provisioning.committee.api import serializers as shapes
from provisioning.committee.applications import _documents, checklist, selectors, services
from provisioning.committee.applications.states import Step
from provisioning.committee.appraisal import services as appraising
from provisioning.committee.appraisal.schemas import AdviceSchema, AppraisalSchema
from provisioning.committee.clock import today
from provisioning.committee.decisions import services as deciding
from provisioning.committee.limits.headroom import Limits
from provisioning.committee.limits.views import HeadroomSerializer
from provisioning.committee.models import (
    Application,
    Appraisal,
    Attachment,
    Comment,
    Decision,
    Declaration,
    Outcome,
    State,
)
from provisioning.committee.rules import Question
from provisioning.committee.values import ApplicantOutcome
from provisioning.committee.verdicts import options_of


class ApplicantOutcomeSerializer(serializers.Serializer[ApplicantOutcome]):
    outcome = serializers.ChoiceField(Outcome.choices)
    date = serializers.DateField()
    signed_by = serializers.CharField()
    notice = serializers.CharField()
    lapses_on = serializers.DateField(allow_null=True)
    terms = shapes.GrantedTermsSerializer(allow_null=True, help_text="What an approval grants, with the fee.")


class ApplicationSerializer(RecordSchema, services.RequestSchema):
    """A line ministry reads `submitted` for `appraised`, `tabled` and `recommended`."""

    target = serializers.CharField(
        required=False, allow_null=True, allow_blank=True, help_text="For a change: the liability's reference."
    )
    proposal = serializers.DictField(
        help_text="The fields of `liabilities/`, without `reference` and `risk`. For a change, only those that differ."
    )
    answers = serializers.DictField(
        child=serializers.CharField(allow_blank=True), required=False, help_text="By the codes of `checklist/`."
    )
    reference = serializers.CharField(read_only=True)
    status = serializers.ChoiceField(State.choices, source="state", read_only=True)
    title = serializers.CharField(read_only=True)
    kind = serializers.CharField(read_only=True)
    beneficiary = serializers.CharField(read_only=True)
    ministry = serializers.CharField(read_only=True)
    currency = serializers.CharField(read_only=True)
    amount = fields.Money("Nominal amount", read_only=True)
    applicant = serializers.CharField(read_only=True)
    remark = serializers.CharField(read_only=True, help_text="Why it was sent back or withdrawn.")
    submitted_on = serializers.DateField(read_only=True, allow_null=True)
    decision = serializers.SerializerMethodField()
    liability = serializers.IntegerField(source="liability_id", read_only=True, allow_null=True)
    issued_on = serializers.DateField(read_only=True, allow_null=True)

    @extend_schema_field(ApplicantOutcomeSerializer(allow_null=True))
    def get_decision(self, application: Application) -> JsonObject | None:
        outcome = selectors.outcome_of(application)
        return ApplicantOutcomeSerializer(outcome).data if outcome else None


class AppraisalInputsSerializer(AppraisalSchema):
    """What is left out is as in the last appraisal. At first the alternatives are the usual four."""

    risk = serializers.DictField(required=False, help_text="As in `liabilities/`, for the application's kind.")


class SignedDecisionSerializer(deciding.DecisionSchema):
    file = serializers.FileField(help_text="The signed decision.")
    conditions = serializers.CharField(required=False, help_text="JSON text: a list, as in `decisions/`.")  # type: ignore[assignment]
    waives = serializers.CharField(required=False, help_text="JSON text: a list of the ids of limits.")  # type: ignore[assignment]


class ApplicationCommentSerializer(serializers.ModelSerializer[Comment]):
    class Meta:
        model = Comment
        fields = ["id", "author", "date", "text"]


class AttachmentSerializer(serializers.ModelSerializer[Attachment]):
    class Meta:
        model = Attachment
        fields = ["id", "filename", "description", "internal", "author", "date"]


class AttachmentUploadSerializer(services.AttachmentSchema):
    file = serializers.FileField()


class DeclarationSerializer(serializers.ModelSerializer[Declaration]):
    class Meta:
        model = Declaration
        fields = ["id", "member", "date", "reason"]


class ApplicationEndpoint(Writable[Application]):
    """Requests for a new liability or a change. A POST makes a draft; a step out of order answers 409."""

    queryset = Application.objects.visible_to(CommandLine()).none()
    serializer_class = ApplicationSerializer
    filterset_class = selectors.ApplicationFilters
    read_permission = Permission.READ_REGISTER
    write_permission = Permission.PROPOSE
    permissions = {
        **dict.fromkeys(("comments", "conflicts", "history", "headroom"), Permission.READ_ALL),
        "send_back": Step.RETURN.permission,
        "attach": Permission.ANNOTATE,
        **{
            step.name.lower(): step.permission
            for step in (Step.APPRAISE, Step.COMMENT, Step.DECLARE, Step.DECIDE, Step.ISSUE)
        },
    }

    def visible(self) -> QuerySet[Application]:
        return Application.objects.visible_to(self.actor).select_related("target").prefetch_related("decisions")

    def save(self, pk: int | None, data: Input, version: int | None) -> Application:
        data = shapes.without_read_only(ApplicationSerializer, data)
        return (
            services.application_edit(self.actor, pk, data, version)
            if pk
            else services.application_draft(self.actor, data)
        )

    @extend_schema(request=None)
    @action(detail=True, methods=["post"])
    def submit(self, request: Request, pk: str) -> Response:
        """Every question that is not optional must have its answer."""
        return self._saved(services.application_submit(self.actor, int(pk), self.version()))

    @extend_schema(request=ReasonSchema)
    @action(detail=True, methods=["post"])
    def withdraw(self, request: Request, pk: str) -> Response:
        return self._saved(services.application_withdraw(self.actor, int(pk), request.data))

    @extend_schema(request=ReasonSchema)
    @action(detail=True, methods=["post"], url_path="return", url_name="return")
    def send_back(self, request: Request, pk: str) -> Response:
        """Make it a draft again. The applicant reads the reason."""
        return self._saved(services.application_return(self.actor, int(pk), request.data))

    @extend_schema(request=AppraisalInputsSerializer, responses={202: shapes.AppraisalSerializer})
    @action(detail=True, methods=["post"])
    def appraise(self, request: Request, pk: str) -> Response:
        """Start an appraisal. Follow it under `appraisals/`, and advise there once it has succeeded."""
        return Response(
            shapes.AppraisalSerializer(appraising.appraisal_start(self.actor, int(pk), request.data)).data, 202
        )

    @extend_schema(responses=ApplicationCommentSerializer(many=True), filters=False)
    @action(detail=True)
    def comments(self, request: Request, pk: str) -> Response:
        return self.page_of(self.get_object().comments.all(), ApplicationCommentSerializer)

    @extend_schema(request=services.CommentSchema, responses={201: ApplicationCommentSerializer})
    @comments.mapping.post
    def comment(self, request: Request, pk: str) -> Response:
        return Response(ApplicationCommentSerializer(services.comment_add(self.actor, int(pk), request.data)).data, 201)

    @extend_schema(responses=AttachmentSerializer(many=True), filters=False)
    @action(detail=True, parser_classes=[MultiPartParser])
    def documents(self, request: Request, pk: str) -> Response:
        return self.page_of(_documents.attachments_of(self.actor, self.get_object()), AttachmentSerializer)

    @extend_schema(request=AttachmentUploadSerializer, responses={201: AttachmentSerializer})
    @documents.mapping.post
    def attach(self, request: Request, pk: str) -> Response:
        """Attach a document. A line ministry's is never `internal`."""
        data, upload = uploads.fields_of(request.data), request.FILES.get("file")
        return Response(AttachmentSerializer(services.attachment_add(self.actor, int(pk), data, upload)).data, 201)

    @extend_schema(
        operation_id="applications_document_download",
        parameters=[OpenApiParameter("document", int, "path")],
        responses={(200, "application/octet-stream"): OpenApiTypes.BINARY},
    )
    @action(detail=True, url_path=r"documents/(?P<document>[0-9]{1,18})")
    def document(self, request: Request, pk: str, document: str) -> FileResponse:
        return _documents.download(self.actor, int(pk), int(document))

    @extend_schema(responses=DeclarationSerializer(many=True), filters=False)
    @action(detail=True)
    def conflicts(self, request: Request, pk: str) -> Response:
        return self.page_of(self.get_object().declarations.all(), DeclarationSerializer)

    @extend_schema(request=ReasonSchema, responses={201: DeclarationSerializer})
    @conflicts.mapping.post
    def declare(self, request: Request, pk: str) -> Response:
        """Declare your own conflict of interest."""
        return Response(DeclarationSerializer(services.conflict_declare(self.actor, int(pk), request.data)).data, 201)

    @extend_schema(
        responses=HeadroomSerializer(many=True),
        parameters=[OpenApiParameter("option", int, description="0, as asked, if left out.")],
        filters=False,
    )
    @action(detail=True)
    def headroom(self, request: Request, pk: str) -> Response:
        """What approving an appraised option today would leave under each limit."""
        application, given = self.get_object(), request.query_params.get("option", "0")
        appraisal = appraising.current(application)
        if appraisal is None or not appraisal.figures or application.state not in Step.COMMENT.sources:
            raise Conflict(_("This is known from an application's appraisal until its decision."))
        if not fields.is_id(given) or int(given) >= len(options_of(appraisal)):
            raise Invalid.at("option", _("The appraisal has no such option."))
        rows = deciding.effect_of(application, options_of(appraisal)[int(given)], Limits(today()))[1]
        return self.page_of(rows, HeadroomSerializer)

    @extend_schema(request=SignedDecisionSerializer, responses={201: shapes.MinisterDecisionSerializer})
    @action(detail=True, methods=["post"], parser_classes=[MultiPartParser])
    def decide(self, request: Request, pk: str) -> Response:
        """Record the minister's decision. Where it follows the recommendation, `option` and `conditions` do too."""
        data = uploads.fields_of(request.data, ("conditions", "waives"))
        decision = deciding.decision_record(self.actor, int(pk), data, request.FILES.get("file"))
        return Response(shapes.MinisterDecisionSerializer(decision).data, 201)

    @extend_schema(request=deciding.IssueSchema)
    @action(detail=True, methods=["post"])
    def issue(self, request: Request, pk: str) -> Response:
        """Write the approved terms into the register. `liability` in the answer is the entry's id."""
        return self._saved(deciding.application_issue(self.actor, int(pk), request.data))

    @extend_schema(responses=HistorySerializer(many=True), filters=False)
    @action(detail=True)
    def history(self, request: Request, pk: str) -> Response:
        return self.page_of(history(self.actor, selectors.history_of(self.get_object())), HistorySerializer)


class ChecklistEndpoint(Endpoint):
    """The questions that an application must answer today."""

    serializer_class = Question
    read_permission = Permission.READ_REGISTER
    filter_backends = []

    def list(self, request: Request) -> Response:
        return self.page_of(checklist.questions_of(None), Question)


class OfApplication(Filters):
    application = Id("application_id")


class AppraisalEndpoint(Readable[Appraisal]):
    """The latest comes first. `outcome` is the analyst's advice, and is blank until it is given."""

    queryset = Appraisal.objects.all()
    serializer_class = shapes.AppraisalSerializer
    filterset_class = OfApplication
    write_permission = Step.ADVISE.permission

    @extend_schema(request=AdviceSchema)
    @action(detail=True, methods=["post"])
    def advise(self, request: Request, pk: str) -> Response:
        """Finish the appraisal. It cannot change afterwards."""
        return self.answer(appraising.appraisal_advise(self.actor, int(pk), request.data))

    @extend_schema(request=None)
    @action(detail=True, methods=["post"])
    def cancel(self, request: Request, pk: str) -> Response:
        """Stop a calculation that has not ended."""
        return self.answer(appraising.appraisal_cancel(self.actor, int(pk)))


class DecisionEndpoint(Readable[Decision]):
    """The minister's decisions. They are recorded under `applications/`, and never change."""

    queryset = Decision.objects.select_related("item").prefetch_related("waivers")
    serializer_class = shapes.MinisterDecisionSerializer
    filterset_class = OfApplication

    @extend_schema(responses={(200, "application/octet-stream"): OpenApiTypes.BINARY})
    @action(detail=True)
    def document(self, request: Request, pk: str) -> FileResponse:
        """The signed decision."""
        return stored_download(self.actor, self.get_object())
