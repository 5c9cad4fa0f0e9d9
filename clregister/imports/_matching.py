"""What an import's page shows of its file, and what the buttons of its matching form do."""

from collections import defaultdict
from collections.abc import Iterable, Mapping

from django.db import transaction
from django.http import QueryDict
from django.utils.translation import gettext as _

from clregister.common import fields, tables
from clregister.common.forms import SchemaForm
from clregister.common.roles import Actor
from clregister.common.schema import Values
from clregister.common.types import Context, Label
from clregister.imports import mapping_form, services
from clregister.imports._controls import Controls, labelled
from clregister.imports._guess.contents import is_taken
from clregister.imports._guess.model import CONFIDENCES
from clregister.imports._guessing import announce
from clregister.imports._layout import Total
from clregister.imports._plain import in_plain_words
from clregister.imports.loaders import LOADERS
from clregister.imports.loaders.liabilities import LiabilityLoader
from clregister.imports.models import Import
from clregister.imports.report import ListedProblem
from clregister.register.custom_fields import define_field

_ROLES = ("beneficiary", "creditor", "guarantor")
_MOST_OFFERS = 50


def _problems(problems: Iterable[ListedProblem], labels: Mapping[str, Label]) -> tables.Table | None:
    """Rows that share a problem stand on one line."""
    rows: dict[tuple[str | None, str], list[int]] = defaultdict(list)
    for problem in problems:
        rows[problem["column"], problem["message"]] += [problem["row"]] if problem["row"] else []

    def first_few(numbers: list[int]) -> str:
        more = _(" and %(count)d more") % {"count": len(numbers) - 5} if len(numbers) > 5 else ""
        return ", ".join(map(str, numbers[:5])) + more

    table = tables.table(
        [
            {"rows": numbers, "column": name and str(labels.get(name, name)), "message": in_plain_words(text, labels)}
            for (name, text), numbers in rows.items()
        ],
        rows=tables.Code(_("Rows"), first_few),
        column=tables.Text(_("Field")),
        message=tables.Text(_("Message")),
    )
    return table if rows else None


def _totals(totals: list[Total], specs: Mapping[str, fields.Value]) -> tables.Table | None:
    if not totals:
        return None
    columns: dict[str, tables.Text] = {"currency": tables.Code(_("Currency"))}
    if isinstance(spec := specs.get("type"), fields.Choice):
        types = {
            t["type"]: spec.choices[spec.to_internal_value(t["type"])] for t in totals if is_taken(spec, t["type"])
        }
        columns["type"] = tables.Text(spec.label, types.get)
    columns["count"] = tables.Amount(_("Rows"), 0)
    columns |= {name: tables.Amount(specs[name].label) for name in specs if name in totals[0]["amounts"]}
    own = _("As in the register")
    rows = [{"currency": t["currency"] or own, "type": t["type"], "count": t["rows"], **t["amounts"]} for t in totals]
    return tables.table(rows, **columns)


def _similar(record: Import) -> list[list[str]]:
    return list(record.report.get("similar", [])[:_MOST_OFFERS])


def report_context(record: Import, *, can_match: bool) -> Context:
    """Where the matching form is shown, it has the guesses and the similar names, so the warnings do not."""
    specs, report = LOADERS[record.kind].specs(), record.report
    labels = {name: str(spec.label) for name, spec in specs.items()}
    in_form = set(map(announce, record.layout.get("guesses", ()))) if can_match else set()
    offered = [(f"“{name}”", f"“{other}”") for name, other in _similar(record)] if can_match else []
    warnings = [
        warning
        for warning in report.get("warnings", ())
        if warning["message"] not in in_form
        if warning["row"]
        or not any(name in warning["message"] and other in warning["message"] for name, other in offered)
    ]
    return {
        "errors": _problems(report.get("errors", ()), labels),
        "warnings": _problems(warnings, labels),
        "totals": _totals(report.get("totals", []), specs),
    }


def form_context(record: Import, data: QueryDict | None) -> Context:
    columns, pickers = mapping_form.column_rows(record, data), mapping_form.row_pickers(record, data)
    cells = list(zip(*(column["cells"] for column in columns), strict=True))
    numbers = record.layout.get("numbers") or [""] * len(cells)
    guesses = [
        {"message": guess["message"], "confidence": guess["confidence"], "label": CONFIDENCES[guess["confidence"]]}
        for guess in record.layout.get("guesses", ())
        # The grid shows the rest.
        if guess["part"] != "columns" or (guess["name"] == "reference" and any(c["in_reference"] for c in columns))
    ]
    return {
        "form": mapping_form.options_form(record, data),
        "columns": columns,
        "lines": [{"number": number, "cells": line} for number, line in zip(numbers, cells, strict=False)],
        "fields": labelled(Controls(record).specs),
        "series": [picker for picker in pickers if picker["is_choice"]],
        "pickers": [picker for picker in pickers if not picker["is_choice"]],
        "guesses": guesses,
        "similar": _similar(record),
        "is_register": record.kind == LiabilityLoader.kind,
        "makes_references": any(column["in_reference"] for column in columns),
    }


def _take_as_one(record: Import, mapping: Values, position: str) -> None:
    """Spell a new party's name as the one that it resembles, wherever it stands in the file."""
    roles = [role for role in _ROLES if role in record.layout.get("matched", {})]
    for name, other in (pair for number, pair in enumerate(_similar(record)) if str(number) == position):
        for role in roles:
            earlier = mapping["values"].get(role, {})
            mapping["values"][role] = {old: other if new == name else new for old, new in earlier.items()} | {
                name: other
            }
        mapping["constants"] |= {role: other for role in _ROLES if mapping["constants"].get(role) == name}


def _keep_as_own_field(actor: Actor, record: Import, mapping: Values, address: str) -> None:
    for column in mapping_form.column_rows(record):
        if column["address"] == address and column["own_type"] and record.kind == LiabilityLoader.kind:
            # Two columns with one heading must not share a field.
            label = column["heading"] if address == column["heading"] else f"{column['heading']} ({column['letter']})"
            mapping["columns"][define_field(actor, label, column["own_type"]).column] = address


def preview_again(actor: Actor, record: Import, form: SchemaForm, data: QueryDict, version: int | None) -> None:
    """Preview the file as the posted form reads it, with whatever its button asked for."""
    mapping = mapping_form.mapping_from(record, form, data)
    # With no columns left, as on another sheet, they are guessed afresh.
    is_matched = bool(mapping["columns"])
    with transaction.atomic():
        _take_as_one(record, mapping, data.get("same", ""))
        _keep_as_own_field(actor, record, mapping, data.get("own", ""))
        services.import_preview(actor, record.pk, mapping, version, "meanings" if is_matched else "always")
