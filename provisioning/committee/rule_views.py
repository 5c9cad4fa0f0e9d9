"""The pages and the API of the charter and the members."""

from django.db.models import QuerySet
from django.utils.translation import gettext_lazy as _

from clregister.accounts.record_views import RecordsEndpoint, RecordsPage
from clregister.common import describe, tables
from clregister.common.types import Context
from provisioning.committee import rules
from provisioning.committee.applications.checklist import questions_of
from provisioning.committee.clock import today
from provisioning.committee.models import Charter, Member


class MemberPage(RecordsPage):
    records = rules.members
    place = "members"
    title = _("Members")
    lead = _("Those in office on a meeting's day are called to it. A member needs the committee role.")

    def rows(self) -> QuerySet[Member]:
        return Member.objects.select_related("user")

    def table(self, rows: QuerySet[Member]) -> tables.Table:
        return tables.table(
            rows,
            _("The committee has no members yet."),
            member=tables.Code(_("Member"), accessor="user__username", linkify=self.edit_link()),
            name=tables.Text(_("Name"), accessor="user__name"),
            division=tables.Text(_("Division")),
            chair=tables.Flag(_("Chair")),
            since=tables.Day(_("From")),
            until=tables.Day(_("Until")),
        )


class CharterPage(RecordsPage[Charter]):
    template_name = "committee/charters.html"
    records = rules.charters
    place = "charters"
    title = _("Charter")
    lead = _("The committee's rules and the checklist. To change either, add a charter: it starts from today's.")

    def table(self, rows: QuerySet[Charter]) -> tables.Table:
        return tables.table(
            rows,
            _("None is recorded, so the starting charter applies."),
            effective_date=tables.Day(_("In force from"), linkify=self.edit_link()),
            quorum=tables.Figure(_("Quorum")),
            lapse_months=tables.Figure(_("Approval lapses after, months")),
            reminder_days=tables.Figure(_("Days of notice")),
            nearly_used_percent=tables.Figure(_("Nearly used, %")),
            large_call_percent=tables.Figure(_("Large call, %")),
        )

    def context(self) -> Context:
        stored = rules.CharterSchema.dump(rules.charter_on(today())) | {"effective_date": None}
        questions = tables.table(
            questions_of(None),
            _("The checklist has no questions."),
            topic=tables.Code(_("Topic"), rules.TOPICS.get),
            text=tables.Text(_("Question")),
            optional=tables.Flag(_("Optional")),
        )
        return super().context() | {"facts": describe.facts(rules.CharterSchema, stored), "questions": questions}


class MemberEndpoint(RecordsEndpoint):
    """The committee's members and their divisions."""

    records = rules.members


class CharterEndpoint(RecordsEndpoint):
    """The committee's rules and the checklist's questions, each from a date on. A new one starts from today's."""

    records = rules.charters
