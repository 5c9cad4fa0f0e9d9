"""The statements. Each module's `write` turns an edition into a document."""

from collections.abc import Callable
from typing import NamedTuple

from django.utils.translation import gettext_lazy as _

from clregister.common.types import Label
from provisioning.documents.model import Document
from provisioning.statements.edition import Edition
from provisioning.statements.papers import fiscal_risk, gfsm, guarantees, notes


class Kind(NamedTuple):
    label: Label
    about: Label
    write: Callable[[Edition], Document]


# The keys are stored, and stand in addresses.
STATEMENTS = {
    "fiscal-risk": Kind(
        _("Fiscal risk statement"),
        _("For the minister and the budget: what is at risk, what it may cost, and how it is controlled."),
        fiscal_risk.write,
    ),
    "notes": Kind(
        _("Notes to the financial statements"),
        _("For the financial statements: what is recognised, how it moved, and what is only disclosed."),
        notes.write,
    ),
    "guarantees": Kind(
        _("Statement of guarantees"),
        _("For the legislature: limits, and guarantees issued, repaid and called, with their fees."),
        guarantees.write,
    ),
    "gfsm": Kind(
        _("GFSM Table 4.6"),
        _("For the statistics office: contingent liabilities in the IMF's classes."),
        gfsm.write,
    ),
}
EDITIONS = {"internal": _("Internal"), "public": _("Public"), "statutory": _("Statutory")}
