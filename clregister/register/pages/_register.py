"""The register's own list, and the choices by which a reader shapes it."""

from collections.abc import Iterable, Mapping
from datetime import date

from django import forms
from django.db.models import QuerySet
from django.http import QueryDict
from django.urls import reverse
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from clregister.common import exports, tables
from clregister.common.errors import Invalid
from clregister.common.pages import Button, ListPage
from clregister.common.roles import Permission
from clregister.common.spelling import SpellingError, parse_date
from clregister.common.types import Context, Input, Label
from clregister.register import extensions, filters, selectors
from clregister.register._grouping import groupings
from clregister.register.models import Liability
from clregister.register.pages._listing import USUAL, Listing, stream
from clregister.register.positions import AsOfSchema
from clregister.register.totals import Positions

_SCALES = {"units": 1, "thousands": tables.THOUSANDS, "millions": tables.MILLIONS}


def _asked_date(text: str) -> tuple[date, str]:
    """The date in the address or else today, and what is wrong with the one given."""
    try:
        day = AsOfSchema.clean({"as_of": parse_date(text) if text.strip() else None})["as_of"]
    except SpellingError as error:
        return timezone.localdate(), str(error)
    except Invalid as invalid:
        return timezone.localdate(), invalid.faults[0].message
    return day or timezone.localdate(), ""


class _Display(forms.Form):
    """It only draws the inputs. A choice in the address that is not offered is passed over."""

    as_of = forms.DateField(label=_("Position at the end of"), widget=forms.DateInput({"type": "date"}, "%Y-%m-%d"))
    group = forms.ChoiceField(label=_("Group by"))
    scale = forms.ChoiceField(
        label=_("Amounts in"),
        choices=[("", _("A scale that suits")), *((name, tables.UNITS[unit]) for name, unit in _SCALES.items())],
    )
    columns = forms.MultipleChoiceField(label=_("Columns"), widget=forms.CheckboxSelectMultiple)

    def __init__(self, groups: Mapping[str, Label], columns: Mapping[str, Label], initial: dict[str, Input]) -> None:
        super().__init__(initial=initial, use_required_attribute=False)
        self.fields["group"].widget.choices = [("", "—"), *groups.items()]
        self.fields["columns"].widget.choices = list(columns.items())


class RegisterPage(ListPage[Liability]):
    """`export=position` is the table as it is shown. `export=table` with no `columns` is each whole record."""

    permission = Permission.READ_REGISTER
    template_name = "register/list.html"
    place = "register"
    title = _("Register")
    filters = filters.RegisterFilters
    as_of: date | None = None
    _whole_records = False

    def rows(self) -> QuerySet[Liability]:
        return selectors.liabilities_for(self.actor, self.as_of)

    def table(self, rows: QuerySet[Liability]) -> tables.Table:
        return Listing(self.actor, rows, Positions(self.as_of or timezone.localdate()), many=False).table()

    def context(self) -> Context:
        asked, (self.as_of, date_fault) = self.request.GET, _asked_date(self.request.GET.get("as_of", ""))
        chosen = filters.RegisterFilters(asked, self.rows(), request=self.request)
        rows = chosen.qs if chosen.is_valid() and not date_fault else chosen.queryset.none()
        known, group, positions = groupings(chosen.own), asked.get("group", ""), Positions(self.as_of)
        wanted, _dot, file_format = asked.get("export", "").rpartition(".")
        wanted = wanted if file_format in exports.FORMATS else ""
        self._whole_records = wanted in ("table", "all") and "columns" not in asked
        if wanted and (not self._whole_records or wanted == "all" or "sort" in asked):
            positions.complete(rows)
        unit = _SCALES.get(asked.get("scale", ""))
        listing = Listing(self.actor, rows, positions, grouping=known.get(group), unit=unit, many=chosen.is_plain())
        # A column by which the address sorts is shown, so that the order can be seen.
        names = {*(asked.getlist("columns") or USUAL), asked.get("sort", "").lstrip("-")}
        table = listing.table(names, chosen.own, dated=bool(wanted))
        if wanted == "position":
            table.order_by = asked.get("sort") or ()
            return {"position": table}
        table.export_as = "position"
        if chosen.form.has_changed() or date_fault:
            table.empty_text = _("Nothing matches these filters.")
        display = _Display(
            {name: grouping.label for name, grouping in known.items()},
            {name: column.verbose_name for name, column in listing.columns(chosen.own).items()},
            {"as_of": self.as_of, "group": group, "scale": asked.get("scale"), "columns": list(names)},
        )
        kept = {name: values for name, values in self._query().lists() if name != "group"}
        groups = listing.groups(group, kept, dated=bool(wanted))
        context: Context = {"table": table, "filters": chosen, "display": display, "date_fault": date_fault}
        return listing.context() | context | ({"groups": groups} if groups else {})

    def _query(self) -> QueryDict:
        """What shapes the list, less the page that it is on."""
        query = self.request.GET.copy()
        for name in ("page", "groups-page", "groups-sort", "export"):
            query.pop(name, None)
        return query

    def export_rows(self, name: str, table: tables.Table) -> exports.Sheet:
        if name == "groups":
            return table.export_rows()
        return extensions.EXPORTS["liabilities"](self.actor, table.data.data) if self._whole_records else stream(table)

    def buttons(self) -> Iterable[Button]:
        query = self._query()
        query.pop("columns", None)
        query["export"] = "table.xlsx"
        yield Button(_("Export every field"), f"?{query.urlencode()}", Permission.READ_REGISTER)
        yield Button(_("Import"), reverse("import-new"), Permission.RECORD)
        yield Button(_("Add liability"), reverse("liability-kinds"), Permission.PROPOSE, primary=True)
