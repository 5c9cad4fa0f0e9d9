"""The pages of proposals and of the audit trail."""

from collections.abc import Collection, Iterable

from django.db.models import QuerySet
from django.shortcuts import get_object_or_404
from django.template.loader import render_to_string
from django.urls import reverse
from django.utils.functional import cached_property
from django.utils.text import Truncator
from django.utils.translation import gettext_lazy as _

from clregister.accounts import approval, oversight
from clregister.accounts.audit import Difference, Effect, effect_for, effects_of, history, sheet_of
from clregister.accounts.filters import AuditFilters, ChangeFilters
from clregister.accounts.models import AuditEntry, Change
from clregister.common import exports, tables
from clregister.common.pages import Action, Button, FormPage, ListPage, Page
from clregister.common.roles import Actor, Permission
from clregister.common.schema import Schema, Values
from clregister.common.types import Context


class Differences(tables.Text):
    def __init__(self) -> None:
        super().__init__(_("Before and after"), orderable=False)

    def render(self, record: Effect) -> str:
        return render_to_string("parts/differences.html", {"effect": record})

    def value(self, value: list[Difference]) -> str:
        return "; ".join(f"{line['field']}: {line['before']} → {line['after']}" for line in value)


def _effect_columns() -> dict[str, tables.Text]:
    return {
        "action": tables.Tag(_("Action"), AuditEntry.Action.choices),
        "what": tables.Code(_("Record")),
        "name": tables.Code(_("Name"), lambda name: Truncator(name).chars(40)),
        "differences": Differences(),
    }


def effects_table(actor: Actor, effects: Iterable[Effect]) -> tables.Table:
    shown = [seen for effect in effects if (seen := effect_for(actor, effect))]
    return tables.table(shown, _("Nothing would change."), **_effect_columns())


def history_table(actor: Actor, entries: Iterable[AuditEntry]) -> tables.Table:
    return tables.table(
        history(actor, entries),
        at=tables.Day(_("When")),
        actor=tables.Text(_("Who")),
        approver=tables.Text(_("Approved by")),
        **_effect_columns(),
    )


class AuditPage(ListPage[AuditEntry]):
    permission = Permission.AUDIT
    place = "audit"
    title = _("Audit trail")
    lead = _("The database itself writes every change here, and refuses to alter or remove an entry.")
    filters = AuditFilters

    def rows(self) -> QuerySet[AuditEntry]:
        return AuditEntry.objects.all()

    def table(self, rows: QuerySet[AuditEntry]) -> tables.Table:
        return entries_table(rows, approver=tables.Text(_("Approved by")))

    def export_rows(self, name: str, table: tables.Table) -> exports.Sheet:
        return sheet_of(table.data.data.iterator())


def entries_table(entries: Iterable[AuditEntry], **more: tables.Text) -> tables.Table:
    return tables.table(
        entries,
        _("Nothing is recorded."),
        at=tables.Day(_("When")),
        actor=tables.Text(_("Who")),
        **more,
        action=tables.Tag(_("Action"), AuditEntry.Action.choices),
        effect=_Entry(_("Record, before and after"), empty_values=(), orderable=False),
    )


class _Entry(tables.Text):
    def render(self, record: AuditEntry, table: tables.Table) -> str:  # type: ignore[override]
        if not hasattr(table, "effects"):
            entries = [row.record for row in table.paginated_rows]
            table.effects = dict(zip((entry.pk for entry in entries), effects_of(entries), strict=True))
        return render_to_string("parts/differences.html", {"effect": table.effects[record.pk], "named": True})

    def value(self, record: AuditEntry) -> str:
        (effect,) = effects_of([record])
        return f"{effect['what']} {effect['name']} {Differences().value(effect['differences'])}".strip()


class ChangeList(ListPage[Change]):
    permission = Permission.READ_REGISTER
    place = "changes"
    title = _("Approvals")
    lead = _("With four eyes on, every change waits here for a second person. A line ministry's always does.")
    filters = ChangeFilters
    template_name = "accounts/changes.html"

    def context(self) -> Context:
        return super().context() | (oversight.warnings() if self.actor.may(Permission.OVERSEE) else {})

    def rows(self) -> QuerySet[Change]:
        return Change.objects.visible_to(self.actor).defer("effects", "arguments")

    def table(self, rows: QuerySet[Change]) -> tables.Table:
        return tables.table(
            rows,
            _("Nothing has been proposed."),
            summary=tables.Text(_("Proposal"), linkify=tables.link("change")),
            status=tables.Tag(_("Status"), Change.State.choices),
            proposed_by=tables.Text(_("Proposed by")),
            proposed_at=tables.Day(_("Proposed")),
            decided_by=tables.Text(_("Decided by")),
            decided_at=tables.Day(_("Decided")),
        )


class OfChange:
    actor: Actor
    kwargs: dict[str, int]

    @cached_property
    def change(self) -> Change:
        change: Change = get_object_or_404(Change.objects.visible_to(self.actor), pk=self.kwargs["pk"])
        return change

    def back(self) -> str:
        return reverse("change", args=[self.kwargs["pk"]])


class ChangePage(OfChange, Page):
    permission = Permission.READ_REGISTER
    place = "changes"
    template_name = "accounts/change.html"

    def context(self) -> Context:
        change = self.change
        table = effects_table(self.actor, change.effects)
        return {
            "title": change.summary,
            "change": change,
            "table": table,
            "source": getattr(change, "source", None),
            "warnings": approval.warnings_for(self.actor, change),
        }

    def buttons(self) -> Iterable[Button]:
        args = [self.change.pk]
        if self.change.status != Change.State.PENDING:
            return
        if self.change.proposed_by == self.actor.username:
            yield Button(_("Withdraw"), reverse("change-withdraw", args=args), post=True)
        else:
            yield Button(_("Reject"), reverse("change-reject", args=args), Permission.APPROVE)
            yield Button(_("Approve"), reverse("change-approve", args=args), Permission.APPROVE, True, True)


class ChangeApprove(OfChange, Action):
    permission = Permission.APPROVE

    def warnings_read(self) -> Collection[str]:
        return [doubt.message for doubt in approval.warnings_for(self.actor, self.change)]

    def act(self) -> str:
        approval.change_approve(self.actor, self.change.pk)
        return str(_("Approved. The change has taken effect."))


class ChangeWithdraw(OfChange, Action):
    permission = Permission.READ_REGISTER

    def act(self) -> str:
        approval.change_withdraw(self.actor, self.change.pk)
        return str(_("Withdrawn."))


class ChangeReject(OfChange, FormPage):
    permission = Permission.APPROVE
    place = "changes"
    title = _("Reject a proposal")
    submit = _("Reject")
    done = _("Rejected. Nothing has changed.")

    def context(self) -> Context:
        return {"lead": self.change.summary}

    def schema(self) -> type[Schema]:
        return approval.ReasonSchema

    def save(self, values: Values) -> str:
        approval.change_reject(self.actor, self.change.pk, values)
        return self.back()
