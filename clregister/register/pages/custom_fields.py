"""The pages on which an office defines fields of its own."""

from collections.abc import Collection, Mapping

from django.db.models import Func, IntegerField, OuterRef, QuerySet, Subquery
from django.utils.translation import gettext_lazy as _

from clregister.accounts.record_views import RecordForm, RecordsPage
from clregister.common import tables
from clregister.common.types import Input
from clregister.register.custom_fields import custom_fields
from clregister.register.models import CustomField, Liability

_SEEN_BY = _("A line ministry sees these fields on its own liabilities, so keep grades and provisions out of them.")


class CustomFieldList(RecordsPage[CustomField]):
    records = custom_fields
    place = "custom-fields"
    title = _("Own fields")
    lead = _(
        "Add what your office records and the register does not. Each field appears in a liability's form, and in "
        "imports, filters and exports. None of them affects a calculation."
    )

    def table(self, rows: QuerySet[CustomField]) -> tables.Table:
        holders = Liability.objects.filter(custom__has_key=OuterRef("code")).order_by()
        count = Subquery(holders.values(count=Func("pk", function="COUNT", output_field=IntegerField())))
        return tables.table(
            rows.annotate(count=count),
            _("The office has no field of its own yet. Add one here, or from a column of a file as you import it."),
            label=tables.Text(_("Name"), linkify=self.edit_link(), order_by="folded"),
            type=tables.Text(_("Type")),
            choices=tables.Text(_("Choices"), ", ".join, orderable=False),
            column=tables.Code(_("Column in files"), order_by="code"),
            count=tables.Figure(_("Liabilities with a value")),
            retired=tables.Flag(_("Retired")),
        )


class CustomFieldForm(RecordForm):
    lead = _SEEN_BY

    def initial(self) -> Mapping[str, Input]:
        return {**super().initial(), "choices": "\n".join(self.record.choices) if self.record else ""}

    def leave_out(self) -> Collection[str]:
        return () if self.record else ("replacement", "retired")
