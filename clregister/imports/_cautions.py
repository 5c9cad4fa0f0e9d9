"""Warnings about a mapping that reads the file without error, but perhaps not as it was meant."""

from datetime import date

from django.utils.translation import gettext as _

from clregister.common.spelling.dates import in_words
from clregister.imports._guess.wording import dates_in
from clregister.imports.report import Report
from clregister.register.models import Liability, fold


def warn_of_stale_date(report: Report) -> None:
    """Last quarter's mapping may still give last quarter's date."""
    table = report.table
    if "balance_date" in table.matched or not table.rows:
        return
    heading, given = table.matched.get("outstanding", ""), table.rows[0].values.get("balance_date")
    stated = {day for readings in dates_in(heading) for day in readings}
    if stated and isinstance(given, date) and given not in stated:
        message = _("The balances are dated %(date)s, but their heading is “%(heading)s”. Check the balance date.")
        report.warn(None, "balance_date", message % {"date": in_words(given), "heading": heading})


def warn_of_changed_references(report: Report) -> None:
    """A reference made from a name and a date changes with them, and its liability would then count twice."""
    table = report.table
    places = table.source.places if table.source else {}
    made = places.get("reference", [])
    if not (made[1:] or made == places.get("beneficiary")):
        return
    rows = {fold(str(row.values.get("reference") or "")): row for row in table.rows}
    absent: dict[tuple[object, object], str] = {}
    for reference, currency, start, principal in Liability.objects.values_list(
        "reference", "currency", "start_date", "terms__principal"
    ):
        if rows.pop(fold(reference), None) is None:
            absent |= {(currency, mark): reference for mark in (start, principal and float(principal)) if mark}
    for row in rows.values():
        signed, agreed = row.values.get("start_date"), row.values.get("principal")
        marks = [(row.values.get("currency"), mark) for mark in (signed, agreed and float(str(agreed)))]
        if other := next((absent[mark] for mark in marks if mark in absent), None):
            message = _(
                "This row is new, but has the start date or the principal of “%(other)s”, which is in the register "
                "and not in the file. If they are the same liability, it would be counted twice."
            )
            report.warn(row.number, "reference", message % {"other": other})
